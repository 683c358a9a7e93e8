"""Where each row stands among its subject's visits, and so which other rows it reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import CONTINUOUS, MAX_LEVELS, ORDINAL, ColumnType
from missdag.columns.times import SHARED


@dataclass(frozen=True)
class Spans:
    """Each row's `step`, and the `first` and `last` that its subject attended.

    A subject's earliest rows have no past. They read the next rows instead, as if time ran backwards.
    """

    step: Indices
    first: Indices
    last: Indices
    lags: int

    @classmethod
    def of(cls, attended: Mask, lags: int) -> Self:
        """From [subject, step]."""
        steps = np.arange(count := attended.shape[1])
        first, last = attended.argmax(axis=1), (attended * steps).max(axis=1)
        return cls(np.tile(steps, len(attended)), first.repeat(count), last.repeat(count), lags)

    @property
    def outside(self) -> Indices:
        """By how many steps a row comes before the first or after the last."""
        return np.maximum(self.first - self.step, self.step - self.last).clip(0)

    @property
    def is_early(self) -> Mask:
        return self.step < self.first + self.lags

    def readings(self, with_first: bool) -> Iterator[tuple[int, Indices, Mask]]:
        """For each lag, and as lag 0 for the first visit: the fields of a `Link` from `lag` on."""
        for lag in range(1, self.lags + 1):
            back = np.where(self.step - lag < self.first, -np.minimum(lag, self.step.max() - self.step), lag)
            yield lag, back, ~self.is_early & (self.step + lag <= self.last)
        if with_first:
            yield 0, self.step - self.first, np.zeros(len(self.step), bool)

    def clocks(self, rows: Mask) -> Iterator[tuple[Matrix, ColumnType]]:
        """Columns for the course of time over these rows. A panel's may be steep at first, or jump."""
        steps = self.step.clip(self.step[rows].min(), self.step[rows].max()).astype(np.float64)
        levels, is_panel = tuple(np.unique(steps).tolist()), np.sum(self.step == 0) >= SHARED
        if len(levels) > 1:
            is_few = is_panel and len(levels) <= MAX_LEVELS
            yield steps, ColumnType(ORDINAL, levels) if is_few else ColumnType(CONTINUOUS)
        if len(levels) > 2 and is_panel:
            yield np.log1p(steps), ColumnType(CONTINUOUS)
