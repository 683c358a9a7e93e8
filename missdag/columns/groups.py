"""Rows in groups: which group each row is in, which columns an experiment acted on, and which never vary."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from missdag.arrays import Indices, Mask, Matrix


@dataclass(frozen=True)
class Groups:
    """`codes` numbers each row's group from 0. acted[g, j] if column j was set or acted on in group g."""

    codes: Indices
    acted: Mask

    @classmethod
    def of(cls, codes: Indices, columns: int, targets: Mapping[int, Iterable[int]] | None = None) -> Self:
        acted = np.zeros((codes.max() + 1, columns), dtype=bool)
        for code, own in (targets or {}).items():
            acted[code, list(own)] = True
        return cls(np.asarray(codes, dtype=np.int64), acted)

    def take(self, rows: Indices | Mask | slice) -> Self:
        """Of some rows. The groups keep their numbers."""
        return type(self)(self.codes[rows], self.acted)

    def joined(self, others: "Groups") -> Self:
        """With the rows of `others` after these. They number the same groups alike, and may have more."""
        acted = np.vstack([self.acted, others.acted[len(self.acted) :]])
        return type(self)(np.concatenate([self.codes, others.codes]), acted)

    def _extremes(self, X: Matrix) -> tuple[Matrix, Matrix]:
        """Each group's least and greatest recorded cell in each column, or NaN."""
        low, high = np.full((2, *self.acted.shape), np.nan)
        np.fmin.at(low, self.codes, X)
        np.fmax.at(high, self.codes, X)
        return low, high

    def constant(self, X: Matrix) -> Mask:
        """The columns that hold at most one value in each group."""
        low, high = self._extremes(X)
        return (low < high).sum(axis=0) == 0

    def spread(self, X: Matrix, constant: Mask) -> Matrix:
        """X with the gaps of the `constant` columns filled from their groups' other rows."""
        return np.where(constant & np.isnan(X), self._extremes(X)[0][self.codes], X)

    def once(self, X: Matrix) -> Matrix:
        """X with each constant column's value in just one row of its group, so that it counts as one."""
        constant, first = self.constant(X), np.zeros((len(X), 1), dtype=bool)
        first[np.unique(self.codes, return_index=True)[1]] = True
        return np.where(constant & ~first, np.nan, self.spread(X, constant))
