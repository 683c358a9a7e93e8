"""Brings rows of earlier formats up to date.

Reading adds the columns that they lack. The scores follow from each row's stored graph once the true one is
at hand: always for a simulation, and with its files for an outside data set.
"""

from collections.abc import Iterable
from typing import Any

from missdag.arrays import Mask

from ..data import Setting
from ..data.known import Known
from ..data.simulation import known_of
from ..scoring.metrics import decode_edges, shd
from .rows import OPTIONAL_COLUMNS, Row
from .scores import cause_scores, edge_scores

ADDED_IN_FORMAT_2 = ("distortion", "skeleton_f1", "aid", "auprc")
ADDED_IN_FORMAT_3 = (
    *("shd_pag", "causes_claimed", "causes_false", "forward_arrows", "backward_arrows"),
    *("pag", "cause_probabilities"),
)
ADDED_IN_FORMAT_4 = OPTIONAL_COLUMNS


def with_all_columns(row: Any) -> Any:
    """Something read from disk, with blank cells for the columns of each later format."""
    if not isinstance(row, dict):
        return row
    first = ADDED_IN_FORMAT_2 if row.keys().isdisjoint(ADDED_IN_FORMAT_2) else ()
    added = (*first, *ADDED_IN_FORMAT_3, *ADDED_IN_FORMAT_4)
    return row | {column: "" for column in added if column not in row}


def stored_guess(row: Row, truth: Mask) -> Mask | None:
    """The row's graph, unless its SHD shows that it was not scored against this truth."""
    try:
        guess = decode_edges(row["edges"], len(truth))
    except (ValueError, IndexError):
        return None
    return guess if str(shd(truth=truth, guess=guess)) == row["shd"] else None


def _is_of_format_1(row: Row) -> bool:
    return row["status"] == "ok" and bool(row["shd"]) and not row["skeleton_f1"]


def lacks_scores(row: Row) -> bool:
    return _is_of_format_1(row) or (
        row["status"] == "ok" and not (row["causes_claimed"] or row["true_effect"])
    )


def add_scores(row: Row, known: Known) -> None:
    if known.graph is not None and stored_guess(row, known.graph) is not None:
        if _is_of_format_1(row):
            scores = edge_scores(row, known, row["model"])
            row.update({column: scores[column] for column in ADDED_IN_FORMAT_2 if column in scores})
        row.update(cause_scores(row, known, row["model"]))


def score_simulations(rows: Iterable[Row]) -> None:
    """Fill in what format 1 lacks, where that needs no file and no plug-in.

    This happens at every reading, so the many rows of format 2 wait for `run` to add their new scores.
    """
    truths: dict[Setting, Known] = {}
    for row in filter(_is_of_format_1, rows):
        setting = Setting(
            row["model"], row["graph"], int(row["nodes"]), int(row["samples"]), seed=int(row["seed"])
        )
        if setting.is_simulated:
            if setting not in truths:
                truths[setting] = known_of(setting)
            add_scores(row, truths[setting])
