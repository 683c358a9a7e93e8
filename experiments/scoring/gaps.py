"""Scores of what a method says about the gaps. A column that had gaps before masking is never judged."""

import numpy as np

from missdag.arrays import Mask, Matrix, Vector
from missdag.columns.kinds import NOMINAL
from missdag.graphs.links import CONFIDENT

from ..data import Dataset

#: For a column's own value and for the other columns: the true and the false causes, and those named of each.
ACCOUNT_SCORES = tuple(
    f"gap_{cause}_{count}" for cause in ("own", "other") for count in ("true", "found", "untrue", "false")
)
GAP_SCORES = ("gap_mean_error", *ACCOUNT_SCORES)


def _masked(data: Dataset) -> Mask:
    return np.isnan(data.observed.sum(axis=0)) & ~np.isnan(data.complete.sum(axis=0))


def account_scores(data: Dataset, probabilities: Matrix) -> dict[str, int]:
    if (truth := data.gap_causes) is None:
        return {}
    own, named = np.eye(len(truth), dtype=bool), probabilities >= CONFIDENT
    cells = (truth, truth & named, ~truth, ~truth & named)
    counts = (int((each & part & _masked(data)).sum()) for part in (own, ~own) for each in cells)
    return dict(zip(ACCOUNT_SCORES, counts, strict=True))


def mean_error(data: Dataset, means: Vector) -> float:
    """The mean distance of the masked columns' means from those before masking, in standard deviations."""
    varies = np.fmax.reduce(data.observed) > np.fmin.reduce(data.observed)
    judged = _masked(data) & varies & (np.array(data.kinds) != NOMINAL)
    if not judged.any():
        return np.nan
    observed, complete = data.observed[:, judged], data.complete[:, judged]
    # Standardising gives the two tables different units, which the cells that both have will convert.
    shared = np.where(np.isnan(observed), np.nan, complete)
    moved = (means[judged] - np.nanmean(observed, axis=0)) / np.nanstd(observed, axis=0)
    errors = np.nanmean(shared, axis=0) + moved * np.nanstd(shared, axis=0) - complete.mean(axis=0)
    return float(np.mean(np.abs(errors) / complete.std(axis=0)))
