"""The rows that an effect is estimated from, and how they depend on one another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import dct

from missdag.arrays import Indices, Matrix, Vector
from missdag.columns.checks.cells import Cells
from missdag.columns.checks.independence import serial_columns
from missdag.columns.kinds import NO_LIMITS
from missdag.inference.effects.completed import Completed
from missdag.inference.regression import group_means

FOLDS = 12
# With fewer groups than this, an effect within them takes its rows as independent.
LEAST_CLUSTERS = 20
# Groups show their own levels if this share of the recorded cells are not the first of their group.
LEAST_REPEATS = 0.2
# The variance of a series is read from its slowest cosines: one for this many independent rows' worth.
ROWS_A_COSINE, LEAST_COSINES, MOST_COSINES = 4, 4, 60


@dataclass(frozen=True)
class Sample:
    """The `rows` of the data, with `weights` whose mean is 1.

    A group may shift any column, so a cause that varies within groups is compared within them, unless
    `across_groups`.
    """

    data: Completed
    rows: Indices
    weights: Vector
    cause: int
    outcome: int
    across_groups: bool = False

    def __len__(self) -> int:
        return len(self.rows)

    def cells(self, table: int, column: int) -> Vector:
        """An effect is of and on what was recorded, so only other columns are read beyond their limits."""
        cells, limits = self.data.tables[table][self.rows, column], self.data.types[column].limits
        if column not in (self.cause, self.outcome) or limits == NO_LIMITS:
            return cells
        return np.where(np.isnan(own := self.recorded[:, column]), cells.clip(*limits), own)

    @property
    def tables(self) -> range:
        return range(len(self.data.tables))

    @cached_property
    def recorded(self) -> Matrix:
        """With NaN in the gaps."""
        return self.data.table.known[self.rows]

    @cached_property
    def outcomes(self) -> Vector:
        """As they were recorded, outliers and all."""
        return self.data.as_numbers(self.outcome, self.recorded[:, self.outcome])

    @cached_property
    def groups(self) -> Indices | None:
        groups = self.data.table.groups
        return None if groups is None else np.unique(groups.codes[self.rows], return_inverse=True)[1]

    @cached_property
    def has_repeats(self) -> bool:
        """Whether groups record the outcome more than once."""
        if self.groups is None:
            return False
        codes = self.groups[~np.isnan(self.outcomes)]
        return len(np.unique(codes)) <= (1 - LEAST_REPEATS) * len(codes)

    @cached_property
    def is_within(self) -> bool:
        is_constant = self.data.table.constant[[self.cause, self.outcome]].any()
        return self.has_repeats and not (self.across_groups or is_constant)

    @cached_property
    def clusters(self) -> Indices | None:
        """The groups, if they are the independent cases."""
        if self.groups is None or (self.is_within and self.groups.max() + 1 < LEAST_CLUSTERS):
            return None
        return self.groups

    @cached_property
    def memory(self) -> float:
        """How many rows that follow one another are worth an independent one. Mere sorting does not count."""
        if self.clusters is not None:
            return 1.0
        columns = np.flatnonzero(~np.isnan(self.recorded).all(axis=0))
        about = columns.tolist(), range(len(self)), np.zeros(len(columns), bool)
        series = serial_columns(Cells(self.recorded[:, columns], *about, groups=self.groups))
        if len(series) < 2 or not {self.cause, self.outcome} & set(columns[list(series)].tolist()):
            return 1.0
        shared = min(max(series.values()) ** 2, 0.999)
        return (1 + shared) / (1 - shared)

    @cached_property
    def redundancy(self) -> float:
        """What the rows are divided by when models weigh their evidence."""
        is_across = self.clusters is not None and self.has_repeats and not self.is_within
        return len(self) / self.cases if is_across else self.memory

    @property
    def cases(self) -> int:
        return len(self) if self.clusters is None else int(self.clusters.max()) + 1

    @cached_property
    def folds(self) -> Indices:
        """A cluster stays whole, and so does a stretch of a series."""
        places = (
            np.arange(self.cases) if self.memory > 1 else np.random.default_rng(0).permutation(self.cases)
        )
        folds = places * FOLDS // self.cases
        return folds if self.clusters is None else folds[self.clusters]

    def centred(self, values: Matrix, weights: Vector | None = None) -> Matrix:
        """Less their mean, which for an effect within groups is their group's."""
        weights = self.weights if weights is None else weights
        if self.is_within and self.groups is not None:
            return values - group_means(values, self.groups, weights)[self.groups]
        return values - weights @ values / weights.sum()

    def by_case(self, values: Vector) -> Vector:
        return values if self.clusters is None else np.bincount(self.clusters, values).astype(np.float64)

    def enlarged(self, residuals: Vector, leverages: Vector) -> Vector:
        """By what a fit with these leverages, and the centring, took from their row or cluster."""
        if self.clusters is not None:
            leverages = (self.by_case(leverages) + 1 / self.cases)[self.clusters]
        elif self.is_within and self.groups is not None:
            leverages = leverages + 1 / np.bincount(self.groups)[self.groups]
        else:
            leverages = leverages + self.weights / len(self)
        return residuals / np.sqrt(1 - leverages.clip(0, 0.9))

    def _cosines(self) -> int:
        return int(np.clip(len(self) / self.memory / ROWS_A_COSINE, LEAST_COSINES, MOST_COSINES))

    def covariance(self, influence: Matrix) -> Matrix:
        """Of estimates whose errors are the sums of these columns. A series follows Lazarus et al. (2018)."""
        if self.memory > 1:
            slow = dct(influence, norm="ortho", axis=0)[1 : 1 + self._cosines()]
            return slow.T @ slow * len(self) / len(slow)
        sums = np.array([self.by_case(own) for own in influence.T])
        return sums @ sums.T

    def variance(self, influence: Vector) -> float:
        return float(self.covariance(influence[:, None])[0, 0])

    def freedom(self, multipliers: Vector, fitted: int) -> float:
        """Of the variance of a sum of the outcomes with these multipliers, by Satterthwaite's rule."""
        squares = self.by_case(multipliers**2)
        recorded = np.count_nonzero(self.by_case(np.isfinite(self.outcomes).astype(np.float64)))
        freedom = min(squares.sum() ** 2 / max(squares @ squares, 1e-300), recorded - fitted)
        return float(min(freedom, self._cosines()) if self.memory > 1 else freedom)
