"""A real table as the source of look-alikes."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..lookalike.design import FEWEST_DONORS, LEAST_GAIN, Design, Equation, draw_rows
from ..lookalike.makers import MAKERS
from ..lookalike.strength import Strengths
from ..sample import Sample, Shape
from .table import KnownTable

#: Choosing parents takes time in the square of the columns. Further real rows would add time and little else.
MAX_COLUMNS, MOST_REAL_ROWS = 200, 5000


@dataclass(frozen=True)
class LookAlike:
    """Each seed has a graph of its own, which is the same at any number of rows and by any `maker`."""

    real: KnownTable
    maker: str | None = None
    _equations: dict[int, list[Equation]] = field(default_factory=dict, repr=False)

    has_gaps = False

    def checked(self) -> "LookAlike":
        if len(self.names) > MAX_COLUMNS:
            raise ValueError(
                f"A look-alike takes at most {MAX_COLUMNS} columns, not {len(self.names):,}. "
                "List some in `drop`."
            )
        design, columns = self.design(np.random.default_rng(0)), range(len(self.names))
        strengths = Strengths(design.real, design.unordered)
        if not any(design.parents(strengths, j, [i for i in columns if i != j]) for j in columns):
            raise ValueError(
                "A look-alike of this table would have no edges. It needs two columns that share "
                f"{FEWEST_DONORS} recorded rows, of which one explains {LEAST_GAIN:.0%} of the other and "
                "is no near copy. Add rows or columns."
            )
        return self

    @property
    def names(self) -> tuple[str, ...]:
        return self.real.names

    @property
    def shape(self) -> Shape:
        return replace(self.real.shape, redrawn=True)

    @property
    def notes(self) -> tuple[str, ...]:
        share = np.isnan(self.real.values).mean()
        gaps = (
            f"The table lacks {share:.1%} of its cells. Its look-alike has only the gaps that `rate` makes."
        )
        return (*self.real.notes, *[gaps] * self.real.has_gaps)

    def design(self, rng: np.random.Generator) -> Design:
        """On some of the real rows, among which every column has its share of recorded cells."""
        values = self.real.values[rng.permutation(len(self.real.values))]
        # A sparse column would otherwise be left with no cell to give.
        needed = ~np.isnan(values) & (np.cumsum(~np.isnan(values), axis=0) <= FEWEST_DONORS)
        kept = needed.any(axis=1) | (np.arange(len(values)) < MOST_REAL_ROWS)
        return Design(values[kept], self.real.unordered)

    def sample(self, rows: int, rng: np.random.Generator) -> Sample:
        own = np.random.default_rng(seed := int(rng.integers(2**63)))
        design = self.design(own)
        if seed not in self._equations:
            self._equations.clear()  # a sweep goes seed by seed
            self._equations[seed] = design.equations(own)
        equations = self._equations[seed]
        if self.maker is not None:
            equations = [
                design.equation(each.child, each.parents, MAKERS[self.maker], rng) for each in equations
            ]
        table, truth = draw_rows(equations, rows, rng)
        real = self.real
        return KnownTable(real.names, table, real.kinds, real.unordered, truth).sample(rows, rng)
