"""A fitted table with what its graph suggests: the source of imputations, for it and for other rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.columns.kinds import NO_LIMITS
from missdag.columns.table import Table
from missdag.inference.design import Term
from missdag.inference.effects.completed import Completed
from missdag.inference.imputation.tables import imputations

# Effects pool this many imputed tables, and fewer for a table of over a million cells.
EFFECT_TABLES, LEAST_EFFECT_TABLES, EFFECT_CELLS = 8, 5, 8_000_000


@dataclass(frozen=True)
class Study:
    """`seed` draws the tables that effects are estimated from."""

    table: Table
    graph: Mask
    terms: Sequence[tuple[int, Term]]
    seed: int

    def imputations(self, rng: np.random.Generator, beyond_limits: bool = False) -> Iterator[Matrix]:
        """With `beyond_limits`, a cell at a limit holds its drawn value beyond it, even if it has no gaps."""
        return imputations(self.table, self.graph, rng, terms=self.terms, beyond_limits=beyond_limits)

    def imputations_of(self, others: Table, rng: np.random.Generator) -> Iterator[Matrix]:
        """Of other rows. They may repeat the fitted ones, so they teach the model only in a new group."""
        rows, both = len(self.table), self.table.stacked(others)
        counted = np.arange(len(both)) < rows
        if self.table.groups and others.groups:
            counted[rows:] = others.groups.codes >= len(self.table.groups.acted)
        return (each[rows:] for each in imputations(both, self.graph, rng, terms=self.terms, counted=counted))

    @cached_property
    def completed(self) -> Completed:
        """Drawn for the first effect, and kept for the next."""
        count = int(np.clip(EFFECT_CELLS // self.table.values.size, LEAST_EFFECT_TABLES, EFFECT_TABLES))
        limited = any(own.limits != NO_LIMITS for own in self.table.types)
        drawn = self.imputations(np.random.default_rng(self.seed), beyond_limits=limited)
        is_whole = not limited and not np.isnan(self.table.known[self.table.used]).any()
        return Completed(self.table, list(islice(drawn, 1 if is_whole else count)))
