"""The imputed tables that effects are estimated from, with the names and labels that users know."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.columns.kinds import NOMINAL, ColumnType
from missdag.columns.table import Table
from missdag.text import listed


@dataclass(frozen=True)
class Completed:
    """Each of `tables` is `table` with its gaps drawn, and its censored cells drawn beyond their limits."""

    table: Table
    tables: Sequence[Matrix]

    @property
    def names(self) -> Sequence[Hashable]:
        return self.table.names

    @property
    def types(self) -> Sequence[ColumnType]:
        return self.table.types

    def as_numbers(self, column: int, cells: Vector) -> Vector:
        """Of an outcome. A binary one counts 0 and 1, and a stray third value is a gap."""
        if not self.is_binary(column):
            return cells
        levels = self.types[column].levels
        return np.where(np.isin(cells, levels), cells == levels[1], np.nan)

    def event(self, column: int) -> Any:
        """The level of a binary column whose risk is meant."""
        return self.label(column, self.types[column].levels[1]) if self.is_binary(column) else None

    def is_binary(self, column: int) -> bool:
        return len(self.types[column].levels) == 2

    def is_nominal(self, column: int) -> bool:
        return self.types[column].kind == NOMINAL and not self.is_binary(column)

    def label(self, column: int, value: float) -> Any:
        if self.table.labels[column] is None:
            return int(value) if float(value).is_integer() else float(value)
        return self.table.labels[column].tolist()[int(value)]

    def comparisons(self, column: int) -> list[tuple[Any, Any] | None]:
        """The `values` that between them describe a cause."""
        if not self.is_nominal(column):
            return [None]
        levels, counts = np.unique(self.tables[0][self.table.used, column], return_counts=True)
        usual = levels[counts.argmax()]
        return [(self.label(column, usual), self.label(column, other)) for other in levels if other != usual]

    def number(self, column: int, label: Any) -> float:
        """The number that stands in the tables for a value that a user gives."""
        name, levels = self.names[column], self.types[column].levels
        if not levels:
            if not isinstance(label, Real) or not np.isfinite(float(label)):
                raise ValueError(f"Column {name!r} holds numbers, so its values cannot be {label!r}.")
            return float(label)
        known = [self.label(column, level) for level in levels]
        if not isinstance(label, Hashable) or label not in known:
            choices = listed(list(map(repr, known)), 10)
            raise ValueError(f"Column {name!r} has no level {label!r}. Choose values from {choices}.")
        return levels[known.index(label)]
