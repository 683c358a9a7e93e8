"""What a fit has learnt of its groups and times before any chain runs, for all rows that it meets."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from missdag.arrays import Matrix
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.kinds import make_column
from missdag.estimators.bayes.mixed.kinds.column import Column
from missdag.estimators.bayes.mixed.rows.levelling import Levelling
from missdag.estimators.bayes.mixed.rows.series.waves import waves_of


@dataclass(frozen=True)
class Design:
    """`unlevelled` are the rescaled columns, as recorded. A table with no groups has none.

    `waves` are the frequencies of the trends and seasons in rows with times.
    """

    levelling: Levelling
    unlevelled: dict[int, Column]
    waves: tuple[float, ...] = ()

    @classmethod
    def of(cls, table: Table, lags: int = 0) -> Self:
        # With lags, a subject's spread would be judged on too few independent rows.
        levelling = Levelling.none(len(table.names)) if lags else Levelling.of(table)
        rescaled = np.flatnonzero((levelling.factors != 1).any(axis=0)).tolist()
        waves = waves_of(table, lags) if table.times and not table.acted.any() else ()
        return cls(levelling, {j: make_column(table.values[:, j], table.types[j]) for j in rescaled}, waves)

    def levelled(self, table: Table) -> Table:
        """As the chains see it."""
        origins, factors = self.levelling.of_rows(table)
        times = table.times and replace(table.times, waves=self.waves)
        return replace(table, values=(table.known - origins) / factors, times=times)

    def restored(self, table: Table, levelled: Matrix) -> Matrix:
        """The table's values, with its gaps taken from a completion of the levelled table."""
        origins, factors = self.levelling.of_rows(table)
        values = origins + factors * levelled
        for j, column in self.unlevelled.items():
            values[:, j] = column.typical(values[None, :, j])
        return np.where(np.isnan(table.values), values, table.values)
