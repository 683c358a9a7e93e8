"""Lays rows out in stretches of consecutive steps, and says which rows can be drawn at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from missdag.arrays import Indices, Matrix

#: Absent steps are rows of gaps, up to this many times the steps in a case. A longer break ends a stretch.
BRIDGED_CASES = 2


@dataclass(frozen=True)
class Stretches:
    """For each row: its group, its step, and how many rows of its stretch come `before` and `after` it.

    The rows that were given are at `places`. A stretch that is too short for one case is lengthened.
    """

    lags: int
    codes: Indices
    steps: Indices
    before: Indices
    after: Indices
    places: Indices

    @classmethod
    def of(cls, codes: Indices, steps: Indices, lags: int) -> Self:
        order = np.lexsort((steps, codes))
        codes, steps = codes[order], steps[order]
        is_far = np.diff(steps) > 1 + BRIDGED_CASES * (lags + 1) * (lags > 0)
        is_first = np.r_[True, (np.diff(codes) != 0) | is_far]
        firsts, own = steps[is_first], is_first.cumsum() - 1
        counts = np.maximum(steps[np.roll(is_first, -1)] - firsts, lags) + 1
        starts = counts.cumsum() - counts
        before = np.arange(counts.sum()) - starts.repeat(counts)
        places = (starts[own] + steps - firsts[own])[np.argsort(order)]
        rows = codes[is_first].repeat(counts), firsts.repeat(counts) + before
        return cls(lags, *rows, before, counts.repeat(counts) - 1 - before, places)

    def spread(self, values: Matrix) -> Matrix:
        """The given rows in their places, among rows of gaps."""
        rows = np.full((len(self.codes), values.shape[1]), np.nan)
        rows[self.places] = values
        return rows

    @property
    def sources(self) -> Indices:
        """[k, case] is the row that is k steps before the case's own."""
        return np.flatnonzero(self.before >= self.lags) - np.arange(self.lags + 1)[:, None]

    def batches(self) -> list[Indices]:
        """Sets of rows that share no case, and lie alike to the ends of their stretches. Largest first."""
        lags = self.lags
        before, after = np.minimum(self.before, lags), np.minimum(self.after, lags)
        phases = np.where((before == lags) & (after == lags), self.before % (lags + 1), 0)
        keys = np.ravel_multi_index((before, after, phases), (lags + 1,) * 3)
        return sorted((np.flatnonzero(keys == key) for key in np.unique(keys)), key=len, reverse=True)
