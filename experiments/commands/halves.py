"""`missdag-bench halves`: fit both halves of a real table, and count the confident claims that differ."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path

import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from missdag import BayesianMissDAG
from missdag.arguments import choose
from missdag.models.families import MODELS
from missdag.tables.options import ReadOptions
from missdag.tables.read import read_table
from missdag_baselines.bayes_missdag import VERSIONS

from ..data import stream
from ..planning.keys import digest
from ..scoring.agreement import Agreement, agreement
from ..storage.small_table import HALVES, read_small_table, write_small_table
from ..terminal import say, show_table

COUNTS = [*(field.name for field in fields(Agreement)), "unconverged"]
COLUMNS = ["table", "rows", "model", "comparison", "split", *COUNTS, "key"]


def _fit(rows: pd.DataFrame, model: str, seed: int) -> tuple[BayesianMissDAG, bool]:
    """And whether it warned that its chains disagree."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = BayesianMissDAG(model, seed, progress=False).fit(rows)
    return fit, any(issubclass(warning.category, ConvergenceWarning) for warning in caught)


def _compare(first: tuple[BayesianMissDAG, bool], second: tuple[BayesianMissDAG, bool]) -> dict[str, int]:
    (one, warned), (other, also_warned) = first, second
    edges, links = (
        (one.edge_probabilities_, other.edge_probabilities_),
        (one.link_probabilities_, other.link_probabilities_),
    )
    return asdict(agreement(edges, links)) | {"unconverged": warned + also_warned}


def _split(frame: pd.DataFrame, rows: int, model: str, split: int) -> dict[str, dict[str, int]]:
    """The first split also fits one half again, under another seed."""
    chosen = frame.iloc[stream(split, "halves").permutation(len(frame))[:rows]]
    first = _fit(chosen[::2], model, 0)
    found = {"halves": _compare(first, _fit(chosen[1::2], model, 0))}
    return found | ({} if split else {"seeds": _compare(first, _fit(chosen[::2], model, 1))})


def halves(
    source: Path, model: str, splits: int, rows: int | None, columns: Sequence[str], root: Path
) -> None:
    """Each finished split is stored, and stays good until the table or the model's version changes."""
    choose("model", model, MODELS)
    frame = read_table(str(source), ReadOptions(columns=columns, numbers_only=model != "mixed")).frame
    name = source.stem.lstrip("=+-@")  # so that no spreadsheet takes it for a formula
    rows, path = min(rows or len(frame), len(frame)), root / HALVES
    key = digest([frame.to_csv(), rows, model, VERSIONS[model]])
    stored = partial(read_small_table, path, COLUMNS, "halves")
    for split in sorted(set(range(splits)) - set(stored().query("key == @key")["split"])):
        about = {"table": name, "rows": rows, "model": model, "split": split, "key": key}
        new = [
            about | {"comparison": what} | counts
            for what, counts in _split(frame, rows, model, split).items()
        ]
        kept = [
            row
            for row in stored().to_dict("records")
            if row["key"] == key or (row["table"], row["model"]) != (name, model)
        ]
        write_small_table(path, pd.DataFrame([*kept, *new], columns=COLUMNS))
    totals = stored().query("key == @key and split < @splits").groupby("comparison")[COUNTS].sum()
    show_table(
        ["between", *(count.replace("_", " ") for count in COUNTS)], totals.itertuples(), text_columns=1
    )
    say(f"\nA claim at 0.9 or more fails if the other fit gives it less than 0.5. Results: {path}")
