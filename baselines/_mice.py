"""Imputations by R's mice (van Buuren and Groothuis-Oudshoorn, 2011).

R takes longer to load mice than to fill a table, so one process serves every call. It ends when we do.
"""

import shutil
import subprocess
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from pandas import DataFrame

#: mice's own default.
IMPUTATIONS = 5
# A request is a line: a file of doubles, the rows, the imputations, the seed, whether to keep collinear
# predictors, and each column's method. `quadratic` imputes a column and its square, which comes last.
SERVER = """
requests <- file("stdin", "r")
while (length(line <- readLines(requests, 1))) {
  words <- strsplit(line, "\\t")[[1]]
  numbers <- as.integer(words[2:5])
  methods <- words[-(1:5)]
  answer <- tryCatch({
    table <- as.data.frame(matrix(readBin(words[1], "double", numbers[1] * length(methods)), numbers[1]))
    table[is.na(table)] <- NA
    labelled <- methods %in% c("logreg", "polyreg", "factor-pmm")
    methods <- sub("factor-", "", methods)
    table[labelled] <- lapply(table[labelled], factor)
    gaps <- colSums(is.na(table)) > 0
    predictors <- mice::make.predictorMatrix(table)
    if (any(curved <- methods == "quadratic")) {
      methods[ncol(table)] <- sprintf("~I(%s^2)", names(table)[curved])
      predictors[curved, ncol(table)] <- 0
    }
    drawn <- suppressWarnings(mice::mice(
      table, m = numbers[2], method = ifelse(gaps, methods, ""), predictorMatrix = predictors,
      maxit = if (sum(gaps) > 1) 5 else 1, seed = numbers[3], printFlag = FALSE,
      eps = if (numbers[4]) 0 else 1e-4, ls.meth = if (numbers[4]) "ridge" else "qr",
      remove.collinear = !numbers[4], quad.outcome = names(table)[ncol(table) - 1]))
    cells <- lapply(mice::complete(drawn, "all"), lapply, function(column)
      if (is.factor(column)) as.double(levels(column))[column] else as.double(column))
    writeBin(unlist(cells, use.names = FALSE), words[1])
    "done"
  }, error = function(error) gsub("\\\\s+", " ", conditionMessage(error)))
  cat("\\nanswer:", answer, "\\n")
  flush(stdout())
}
"""
REMEDY = "Install R with the packages mice and nnet (on Debian, r-cran-mice and r-cran-nnet)."


@cache
def _server() -> "subprocess.Popen[str]":
    start = "eval(parse(text = Sys.getenv('SERVER')))"
    return subprocess.Popen(
        ["env", f"SERVER={SERVER}", "Rscript", "-e", start],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


@cache
def lacks_mice() -> str | None:
    """How to install it, or None if it is there."""
    probe = ["Rscript", "-e", "invisible(find.package('mice')); invisible(find.package('nnet'))"]
    is_there = shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode
    return None if is_there else f"R's mice was not found. {REMEDY}"


def _ask(*words: object) -> None:
    server = _server()
    assert server.stdin is not None and server.stdout is not None
    print(*words, sep="\t", file=server.stdin, flush=True)
    said = next((line[7:].strip() for line in server.stdout if line.startswith("answer:")), "It stopped.")
    if said != "done":
        server.communicate()
        _server.cache_clear()
        raise ValueError(f"mice failed: {said[:300]}")


def imputations(
    table: "DataFrame",
    seed: int,
    count: int = IMPUTATIONS,
    methods: Mapping[object, str] | None = None,
    matching: bool = False,
) -> list["DataFrame"]:
    """By mice's defaults. A caller who names some columns' `methods` also has no predictor dropped.

    With `matching`, factors too are filled by predictive mean matching.
    """
    import pandas as pd

    if reason := lacks_mice():
        raise ValueError(reason)
    labelled = table.select_dtypes("category")
    numbers = table.assign(**{name: own.cat.codes.where(own.notna()) for name, own in labelled.items()})
    chosen = {
        name: "logreg" if own.nunique() == 2 else "polyreg" if name in labelled else "pmm"
        for name, own in table.items()
    }
    if matching:
        chosen = {name: "factor-pmm" if name in labelled else "pmm" for name in table}
    with TemporaryDirectory() as folder:
        numbers.to_numpy(float).T.tofile(path := Path(folder, "cells"))
        _ask(path, len(table), count, seed, int(bool(methods)), *(chosen | dict(methods or {})).values())
        drawn = np.fromfile(path).reshape(count, table.shape[1], len(table))
    tables = [pd.DataFrame(cells.T, table.index, table.columns) for cells in drawn]
    for filled in tables:
        for name, own in labelled.items():
            filled[name] = pd.Categorical.from_codes(filled[name].astype(int), dtype=own.dtype)
    return tables
