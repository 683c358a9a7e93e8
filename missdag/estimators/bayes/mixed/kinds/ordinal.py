"""A binary or ordinal column: the interval in which a hidden Gaussian value lies (an ordered probit)."""

import numpy as np
from scipy.special import ndtri

from missdag.arrays import Indices, Matrix, Vector
from missdag.columns.kinds import ColumnType
from missdag.estimators.bayes.mixed.kinds.cell_kernels import boxed
from missdag.estimators.bayes.mixed.kinds.column import (
    GAP,
    Cells,
    Column,
    Conditional,
    Dice,
    Observation,
    level_counts,
)
from missdag.estimators.bayes.mixed.kinds.intervals import Coarse, Intervals

#: An event is rare if its cut lies further out than this, which leaves it 15% of the rows.
RARE_CUT = float(ndtri(0.85))
#: Below this share a binary column's children nearly follow its recorded value.
EVENT_SHARE = 0.3


class Ordinal(Coarse):
    """The cuts are the normal quantiles of the grades' shares."""

    def __init__(self, seen: Vector, levels: Vector) -> None:
        counts = level_counts(seen, levels)
        shares = counts / counts.sum()
        cuts = np.r_[-np.inf, ndtri(shares.cumsum()[:-1]), np.inf]
        means = -np.diff(np.exp(-(cuts**2) / 2)) / np.sqrt(2 * np.pi) / shares
        centred = levels - shares @ levels

        self.cause_slope = float(
            shares @ centred**2 / (shares @ (centred * means))
        )  # z is regressed on the value
        self.levels = levels
        self.intervals = Intervals(cuts, centred / self.cause_slope, np.ones(len(levels), bool))

    @classmethod
    def of(cls, seen: Vector, kind: ColumnType, tabled: bool) -> Column | None:
        return cls(seen, np.array(kind.levels)) if kind.levels else None

    @property
    def can_curve(self) -> bool:
        return len(self.levels) > 2

    @property
    def _is_rare(self) -> bool:
        return len(self.levels) == 2 and abs(self.intervals.cuts[1]) > RARE_CUT

    def is_event(self, neighbours: int) -> bool:
        """With one neighbour it always is: a hidden value that causes that fits as a probit on it does."""
        return len(self.levels) == 2 and (self.intervals.share < EVENT_SHARE or neighbours <= 1)

    def _grades(self, values: Vector) -> Indices:
        """A number that the fit never saw counts as the nearest grade, unless it is far outside them."""
        nearest = np.searchsorted((self.levels[1:] + self.levels[:-1]) / 2, values)
        return np.where(np.abs(values - self.levels[nearest]) <= np.ptp(self.levels), nearest, GAP)

    def start(self, values: Vector, cells: Cells, rng: np.random.Generator) -> None:
        cells.known[:] = self._grades(values)
        cells.wild[:] = (cells.known == GAP) & ~np.isnan(values)
        draw = Conditional(np.zeros(cells.block.shape), np.diag([0.0, 1.0]))
        self.intervals.update(cells, draw, boxed(rng))

    def learn(self, cells: Cells, given: Conditional, dice: Dice) -> None:
        if len(self.levels) == 2:  # one cut does not fix z's scale, which would drift
            hidden, cut = cells.block[1], self.intervals.cuts[1]
            hidden[:] = cut + (hidden - cut) / (hidden.std() or 1.0)
        super().learn(cells, given, dice)
        if self._is_rare and not given.precision[0, 0]:
            # With no child the share is free. A rare event's z is mostly drawn, and would pin its parents.
            self.intervals.share = 0.0
            cells.block[0] = self.intervals.anchors[cells.levels]

    def read(self, cells: Cells) -> Vector:
        return self.levels[cells.levels]

    def typical(self, samples: Matrix) -> Vector:
        return np.sort(samples, axis=0)[len(samples) // 2]

    def recorded_features(self, values: Vector, rng: np.random.Generator) -> Matrix:
        grades = self._grades(values)
        return np.where(grades == GAP, np.nan, self.intervals.anchors[grades])[None]

    def slopes(self, cells: Cells) -> tuple[Vector | float, Vector | float]:
        feature, values = cells.block[0] - cells.block[0].mean(), self.read(cells)
        return self.cause_slope, float(feature @ values / max(feature @ feature, 1e-12))

    def observe(self, values: Vector, given: Conditional, rng: np.random.Generator) -> Observation:
        block, logs = self.intervals.observe(self._grades(values), *given.of_response(), rng)
        return block, 0, logs
