"""A fitted table with what its graph suggests: the source of imputations, for it and for other rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import NO_LIMITS
from missdag.columns.table import Table
from missdag.inference.design import Term
from missdag.inference.effects.completed import Completed
from missdag.inference.imputation.tables import imputations
from missdag.inference.visits.tables import joined, timed_imputations

# Effects pool this many imputed tables, and fewer for a table of over a million cells.
EFFECT_TABLES, LEAST_EFFECT_TABLES, EFFECT_CELLS = 8, 5, 8_000_000


@dataclass(frozen=True)
class Study:
    """`seed` draws the tables that effects are estimated from."""

    table: Table
    graph: Mask
    terms: Sequence[tuple[int, Term]]
    seed: int
    lags: int = 0

    @cached_property
    def grid(self) -> tuple[Table, Indices]:
        """The table with a row of gaps for each absent visit, and the place of each fitted row."""
        if not self.table.times:
            return self.table, np.arange(len(self.table))
        return replace(self.table, inherited=self.table.skips).on_grid(whole=True)

    def _draw(self, table: Table, rng: np.random.Generator, **options: Any) -> Iterator[Matrix]:
        draw = partial(timed_imputations, lags=self.lags) if table.times else imputations
        return draw(table, self.graph, rng, terms=self.terms, **options)

    def imputations(
        self, rng: np.random.Generator, absent: bool = False, beyond_limits: bool = False
    ) -> Iterator[Matrix]:
        """Of the fitted rows, or with `absent` of the whole grid.

        With `beyond_limits`, a cell at a limit holds its drawn value beyond it, even if it has no gaps.
        """
        grid, places = self.grid
        return (
            each if absent else each[places] for each in self._draw(grid, rng, beyond_limits=beyond_limits)
        )

    def imputations_of(self, others: Table, rng: np.random.Generator) -> Iterator[Matrix]:
        """Of other rows. They may repeat the fitted ones, so they teach the model only in a new group."""
        if others.times:
            both, counted, places = joined(self.table, others)
        else:
            both = self.table.stacked(others)
            counted, places = np.arange(len(both)) < len(self.table), np.arange(len(self.table), len(both))
            if self.table.groups and others.groups:
                counted[places] = others.groups.codes >= len(self.table.groups.acted)
        return (each[places] for each in self._draw(both, rng, counted=counted))

    @cached_property
    def completed(self) -> Completed:
        """Drawn for the first effect, and kept for the next."""
        table = self.grid[0]
        count = int(np.clip(EFFECT_CELLS // table.values.size, LEAST_EFFECT_TABLES, EFFECT_TABLES))
        limited = any(own.limits != NO_LIMITS for own in table.types)
        drawn = self.imputations(np.random.default_rng(self.seed), absent=True, beyond_limits=limited)
        is_whole = not limited and not np.isnan(table.known[slice(None) if table.times else table.used]).any()
        return Completed(table, list(islice(drawn, 1 if is_whole else count)))
