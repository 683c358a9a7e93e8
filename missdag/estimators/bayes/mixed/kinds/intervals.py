"""What ordinal and censored columns share: a cell says only in which interval its hidden value z lies.

Children may follow z, or the value that was recorded. So in interval k their feature is

    (1 - share) anchors[k] + share z,

where the anchors are the recorded values on z's scale, and `share` has a uniform prior.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.estimators.bayes.mixed.kinds.cell_kernels import draw_interval_cells, draw_share
from missdag.estimators.bayes.mixed.kinds.column import Box, Cells, Column, Conditional, Dice, Levels

# A chain starts near the hidden value. At 0 children would say nothing of z, and the share could not rise.
FIRST_SHARE = 0.85


@dataclass
class Intervals:
    """Interval k runs from cuts[k] to cuts[k + 1]. Where it is not `coarse`, z itself is recorded."""

    cuts: Vector
    anchors: Vector
    coarse: Mask
    share: float = FIRST_SHARE

    def feature(self, hidden: Vector, levels: Indices | Levels) -> Vector:
        mixed = (1 - self.share) * self.anchors[levels] + self.share * hidden
        return np.where(self.coarse[levels], mixed, hidden)

    def locate(self, hidden: Vector) -> Indices:
        return np.searchsorted(self.cuts[1:-1], hidden)

    def update(self, cells: Cells, given: Conditional, box: Box) -> None:
        draw_interval_cells(
            cells.block,
            cells.known,
            cells.levels,
            cells.wild,
            given.potentials,
            given.precision,
            self.cuts,
            self.anchors,
            self.coarse,
            self.share,
            box,
        )

    def learn(self, cells: Cells, given: Conditional, box: Box) -> None:
        self.share = draw_share(
            cells.block,
            cells.levels,
            given.potentials[0],
            given.precision[0, 0],
            self.anchors,
            self.coarse,
            self.share,
            box,
        )

    def observe(
        self, known: Indices, mean: Vector | float, spread: float, rng: np.random.Generator
    ) -> tuple[Matrix, Vector]:
        """Given z's prior: a draw of the block within each known interval, and its log probability."""
        low = (np.where(known < 0, -np.inf, self.cuts[known]) - mean) / spread
        high = (np.where(known < 0, np.inf, self.cuts[known + 1]) - mean) / spread
        side = np.where(low > 0, -1.0, 1.0)  # the lower tail keeps its precision
        below, within = (
            log_ndtr(np.minimum(side * low, side * high)),
            log_ndtr(np.maximum(side * low, side * high)),
        )
        log_chance = within + np.log(-np.expm1(np.minimum(below - within, -1e-300)))
        hidden = mean + spread * side * ndtri_exp(
            np.logaddexp(below, log_chance - rng.standard_exponential(len(low)))
        )
        return np.array(
            [self.feature(hidden, np.where(known < 0, self.locate(hidden), known)), hidden]
        ), log_chance


class Coarse(Column):
    """A column that has `intervals`."""

    has_response, joint = True, False
    intervals: Intervals

    def as_recorded(self) -> Self:
        other = self.copy()
        other.intervals.share = 0.0
        return other

    def update(self, cells: Cells, given: Conditional, dice: Dice) -> None:
        self.intervals.update(cells, given, dice.box)

    def learn(self, cells: Cells, given: Conditional, dice: Dice) -> None:
        self.intervals.learn(cells, given, dice.box)
