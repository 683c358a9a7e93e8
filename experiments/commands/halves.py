"""`missdag-bench halves`: fit both halves of a real table, and count the confident claims that differ."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from missdag import BayesianMissDAG
from missdag.arguments import choose
from missdag.arrays import Indices
from missdag.graphs.links import CONFIDENT
from missdag.models.families import MODELS
from missdag.tables.options import ReadOptions
from missdag.tables.read import read_table
from missdag_baselines.bayes_missdag import VERSIONS

from ..data import stream
from ..data.row_order import two_halves
from ..planning.keys import digest
from ..scoring.agreement import DOUBTED, Agreement, Beliefs, agreement
from ..storage.small_table import HALVES, read_small_table, write_small_table
from ..terminal import note, say, show_table

COUNTS = [*(field.name for field in fields(Agreement)), "unconverged"]
ABOUT = ["table", "rows", "model", "hidden_causes", "groups", "threshold"]
COLUMNS = [*ABOUT, "comparison", "split", *COUNTS, "key"]
#: The columns that release 0.1 lacked, and what its rows have there.
ADDED = {"hidden_causes": False, "groups": 0, "threshold": 0.9, "causes": None, "failed_causes": None}


@dataclass(frozen=True)
class _Trial:
    """A table, and how its halves are fitted."""

    frame: pd.DataFrame
    groups: Indices | None
    model: str
    hidden_causes: bool

    def fit(self, rows: Indices, seed: int) -> tuple[Beliefs, bool]:
        """And whether it warned that its chains disagree. Any seed but 0 also shuffles the columns."""
        estimator = BayesianMissDAG(self.model, seed, hidden_causes=self.hidden_causes, progress=False)
        width = self.frame.shape[1]
        order = stream(seed, "columns").permutation(width) if seed else np.arange(width)
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = estimator.fit(
                self.frame.iloc[rows, order], groups=None if self.groups is None else self.groups[rows]
            )
        back = np.ix_(order.argsort(), order.argsort())
        chances = fit.edge_probabilities_, fit.link_probabilities_, fit.cause_probabilities_
        beliefs = Beliefs(fit.adjacency_[back], *(each[back] for each in chances))
        return beliefs, any(issubclass(warning.category, ConvergenceWarning) for warning in caught)

    def split(self, rows: int, split: int) -> dict[str, dict[str, int]]:
        """The first split also fits one half again, under another seed and order of the columns."""
        one, other = two_halves(len(self.frame), rows, self.groups, stream(split, "halves"))
        first, warned = self.fit(one, 0)
        seconds = {"halves": self.fit(other, 0)} | ({} if split else {"seeds": self.fit(one, 1)})
        return {
            what: asdict(agreement(first, second)) | {"unconverged": warned + also_warned}
            for what, (second, also_warned) in seconds.items()
        }


def halves(
    source: Path,
    model: str,
    splits: int,
    rows: int | None,
    columns: Sequence[str],
    root: Path,
    group: str | None = None,
    hidden_causes: bool = True,
) -> None:
    """Each finished split is stored, and stays good until the table, a flag or the model's version changes.

    As in `missdag fit`, hidden causes are allowed wherever the model can have them.
    """
    is_mixed = choose("model", model, MODELS) == "mixed"
    if group is not None and not is_mixed:
        raise ValueError(f"--group needs --model mixed, and not {model}.")
    table = read_table(str(source), ReadOptions(columns=columns, numbers_only=not is_mixed, group=group))
    for warning in table.remarks.warnings:
        note(f"Warning: {warning}")
    groups = None if table.groups is None else pd.factorize(table.groups)[0]
    trial = _Trial(table.frame, groups, model, hidden_causes and is_mixed)
    name = source.stem.lstrip("=+-@")  # so that no spreadsheet takes it for a formula
    rows, path = min(rows or len(table.frame), len(table.frame)), root / HALVES
    labels = [] if groups is None else groups.tolist()
    about = dict(
        zip(ABOUT, (name, rows, model, trial.hidden_causes, len(set(labels)), CONFIDENT), strict=True)
    )
    key = digest([table.frame.to_csv(), labels, about | {"table": ""}, VERSIONS[model]])

    stored = partial(read_small_table, path, COLUMNS, "halves", ADDED)
    for split in sorted(set(range(splits)) - set(stored().query("key == @key")["split"])):
        new = [
            about | {"comparison": what, "split": split, "key": key} | counts
            for what, counts in trial.split(rows, split).items()
        ]
        kept = [
            row
            for row in stored().to_dict("records")
            if row["key"] == key or (row["table"], row["model"]) != (name, model)
        ]
        write_small_table(
            path, pd.DataFrame([*kept, *new], columns=COLUMNS).astype(dict.fromkeys(COUNTS, "Int64"))
        )
    totals = stored().query("key == @key and split < @splits").groupby("comparison")[COUNTS].sum().astype(int)
    show_table(
        ["between", *(count.replace("_", " ") for count in COUNTS)], totals.itertuples(), text_columns=1
    )
    say(f"\nA claim at {CONFIDENT} or more fails if the other fit gives it under {DOUBTED}. Results: {path}")
