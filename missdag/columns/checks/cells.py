"""A table as the checks see it, with the summaries that several of them need."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.text import listed, quoted


@dataclass(frozen=True)
class Cells:
    """`values` has NaN for gaps, and no empty row. A `coded` column holds numbers in place of categories."""

    values: Matrix
    names: Sequence[Hashable]
    row_labels: Sequence[Hashable]
    coded: Mask
    #: The detection limits that the user has declared. A pile of values there is no code.
    limits: Mapping[Hashable, Sequence[float | None] | None] = field(default_factory=dict)
    #: By a coded column's name, the label of each of its codes.
    words: Mapping[Hashable, Mapping[float, object]] = field(default_factory=dict)
    #: The number of each row's group, if the user has given groups.
    groups: Indices | None = None
    #: How many earlier steps the fit reads, if the user has given times. The rows are then in their order.
    lags: int | None = None

    @cached_property
    def seen(self) -> Mask:
        return ~np.isnan(self.values)

    @cached_property
    def tallies(self) -> list[tuple[Vector, Indices]]:
        """Each column's distinct values, in rising order, and their counts."""
        return [np.unique(column[~np.isnan(column)], return_counts=True) for column in self.values.T]

    @cached_property
    def levels(self) -> Indices:
        """Each cell's place among its column's distinct values, and -1 in the gaps."""
        places = [
            np.searchsorted(own, column) for (own, _), column in zip(self.tallies, self.values.T, strict=True)
        ]
        return np.where(self.seen, np.column_stack(places), -1)

    @cached_property
    def ranks(self) -> Matrix:
        """Each cell's centred rank in its column, and zero in the gaps. No outlier can sway these."""
        middles = [
            np.append((counts.cumsum() - counts / 2) / counts.sum() - 0.5, 0.0) for _, counts in self.tallies
        ]
        return np.column_stack([own[places] for own, places in zip(middles, self.levels.T, strict=True)])

    @cached_property
    def shared(self) -> Matrix:
        """The number of rows in which each pair of columns is observed."""
        seen = self.seen.astype(np.float64)
        return seen.T @ seen

    @property
    def _centred(self) -> Matrix:
        means = np.nansum(self.values, axis=0) / np.maximum(self.seen.sum(axis=0), 1)
        return np.where(self.seen, self.values - means, 0.0)

    @cached_property
    def spread(self) -> Vector:
        return np.sqrt((self._centred**2).sum(axis=0) / np.maximum(self.seen.sum(axis=0), 1))

    @cached_property
    def standardised(self) -> Matrix:
        """With zero in the gaps."""
        return self._centred / np.where(self.spread > 0, self.spread, 1.0)

    @cached_property
    def correlation(self) -> Matrix:
        """Of each pair, over the rows that have both. It is 0 where it is undefined."""
        z, seen, count = self.standardised, self.seen.astype(np.float64), np.maximum(self.shared, 1)
        means = z.T @ seen / count
        variances = (z**2).T @ seen / count - means**2
        scale = np.sqrt(np.maximum(variances * variances.T, 0))
        covariance = z.T @ z / count - means * means.T
        return np.divide(covariance, scale, out=np.zeros_like(scale), where=scale > 1e-9).clip(-1, 1)

    def without(self, codes: Mapping[Hashable, Sequence[float]]) -> "Cells":
        """With gaps in place of these values of these columns."""
        values = self.values.copy()
        for name, column in zip(self.names, values.T, strict=True):
            column[np.isin(column, codes.get(name, ()))] = np.nan
        return replace(self, values=values)

    def sample(self, most: int) -> "Cells":
        """At most so many rows, always the same, for a search that needs neither order nor labels."""
        if len(self.values) <= most:
            return self
        rows = np.random.default_rng(0).choice(len(self.values), most, replace=False)
        return replace(self, values=self.values[rows], row_labels=range(most), groups=None)

    def spelt(self, column: int, value: float) -> str:
        word = self.words.get(self.names[column], {}).get(value)
        return f"{value:.6g}" if word is None else quoted(str(word))

    def label(self, column: int) -> str:
        name = self.names[column]
        return quoted(name) if isinstance(name, str) else f"column {name}"

    def labels(self, columns: Iterable[int]) -> str:
        return listed([self.label(column) for column in columns])

    def detailed(self, details: Mapping[int, str]) -> str:
        """Such as "'dose' (3), 'pain' (5)"."""
        return listed([f"{self.label(column)} ({detail})" for column, detail in details.items()])
