"""A continuous column: an increasing function of its hidden value, but for a share of wild cells."""

from functools import cached_property

import numpy as np
from scipy.stats import cauchy, norm

from missdag.arrays import Indices, Matrix, Vector
from missdag.columns.gaps import Curve
from missdag.columns.kinds import ColumnType
from missdag.estimators.bayes.mixed.kinds.cell_kernels import WILD_SPREAD, draw_wild_cells
from missdag.estimators.bayes.mixed.kinds.column import (
    EXACT,
    GAP,
    Cells,
    Column,
    Conditional,
    Dice,
    Observation,
)
from missdag.estimators.bayes.mixed.kinds.scale import fences, normal_scores, raw_scale

#: The Beta prior on a column's share of wild cells, and the most that it may be.
WILD_PRIOR, MOST_WILD = (0.2, 100.0), 0.1
# A chain starts with the cells beyond this score set aside.
FAR = 4.5
#: A value is ordinary, and so never wild, up to this share of the span of the middle 80% beyond that span.
ORDINARY = 0.45
# `distortion` is 1 - r² between the two scales. They are alike below the first, and a chain starts from
# normal scores above the second.
ALIKE, SKEWED = 0.008, 0.07


class Continuous(Column):
    """`scales` are the raw scale and normal scores, and `transformed` says which is in use."""

    joint = True

    def __init__(self, seen: Vector, censored: tuple[bool, bool] = (False, False)) -> None:
        low, high = bounds = fences(seen)
        inliers = seen[(low <= seen) & (seen <= high)]
        self.scales = raw_scale(inliers), normal_scores(inliers, bounds, censored)
        self.bounds, self.range = bounds, (inliers.min(), inliers.max())
        lowest, highest = np.quantile(inliers, [0.1, 0.9])
        self.usual = np.array([lowest, highest]) + ORDINARY * (highest - lowest) * np.array([-1, 1])
        self.whole = bool((inliers == inliers.round()).all())
        self.resolution = float(np.median(np.diff(np.unique(inliers))))
        self.distortion = 1 - np.corrcoef(inliers, self.scales[1].forward(inliers))[0, 1] ** 2
        self.transformed = bool(self.distortion > SKEWED)
        self.wild_share = WILD_PRIOR[0] / sum(WILD_PRIOR)

    @classmethod
    def of(cls, seen: Vector, kind: ColumnType, tabled: bool) -> Column | None:
        return cls(seen)

    def scalings(self) -> list[Column]:
        if self.distortion <= ALIKE:
            return [self]
        other = self.copy()
        other.transformed = not self.transformed
        return [other, self] if self.transformed else [self, other]

    def hidden(self, values: Vector) -> Vector:
        return self.scales[self.transformed].forward(values)

    @cached_property
    def _usual_scores(self) -> list[Vector]:
        return [scale.forward(self.usual) for scale in self.scales]

    def start(self, values: Vector, cells: Cells, rng: np.random.Generator) -> None:
        cells.known[:] = np.where(np.isnan(values), GAP, EXACT)
        cells.exact[:] = np.nan_to_num(self.hidden(values))
        cells.wild[:] = np.abs(cells.exact) > FAR
        cells.block[:] = np.where(cells.wild, 0.0, cells.exact)

    def update(self, cells: Cells, given: Conditional, dice: Dice) -> None:
        mean, spread = given.of_response()
        drawn = mean + spread * dice.rng.standard_normal(len(mean))
        np.copyto(cells.block[0], drawn, where=self.unsettled(cells))

    def screen(self, cells: Cells, given: Conditional, dice: Dice, learn: bool) -> None:
        """Wild cells are judged as if children followed the hidden value.

        An ordinary value is left alone: in a row that fits badly, nothing says which of its cells is wrong.
        """
        potential = given.potentials[0] if len(given.precision) == 1 else given.potentials.sum(axis=0)
        own = cells.block, cells.known, cells.exact, cells.wild, self._usual_scores[self.transformed]
        wild, sound = draw_wild_cells(*own, potential, given.precision.sum(), self.wild_share, dice.box)
        if learn:
            self.wild_share = min(dice.rng.beta(WILD_PRIOR[0] + wild, WILD_PRIOR[1] + sound), MOST_WILD)

    def possible(self, values: Vector) -> Vector:
        """Within the range that was seen, and whole if every value seen was."""
        return np.clip(values.round() if self.whole else values, *self.range)

    def read(self, cells: Cells) -> Vector:
        return self.possible(self.scales[self.transformed].backward(cells.block[-1]))

    def along(self, curve: Curve, cells: Cells, cases: Indices) -> Vector:
        """The curve is moved to the hidden scale, which is quicker than reading the cells."""
        return np.interp(cells.block[-1].take(cases), self.hidden(curve[0]), curve[1])

    def typical(self, samples: Matrix) -> Vector:
        return self.possible(samples.mean(axis=0))

    def recorded_features(self, values: Vector, rng: np.random.Generator) -> Matrix:
        if self.joint:  # ties would have no entropy
            values = values + self.resolution * (rng.random(len(values)) - 0.5)
        beyond = (values < self.bounds[0]) | (values > self.bounds[1])
        return np.where(beyond, np.nan, self.hidden(values))[None]

    def slopes(self, cells: Cells) -> tuple[Vector | float, Vector | float]:
        scale = self.scales[self.transformed]
        slope = scale.slope(np.clip(cells.block[-1], *scale.forward(np.array(self.range))))
        return slope, slope

    def observe(self, values: Vector, given: Conditional, rng: np.random.Generator) -> Observation:
        mean, spread = given.of_response()
        seen, hidden = ~np.isnan(values), np.nan_to_num(self.hidden(values))
        share = max(self.wild_share, 1e-6)
        wild = np.log(share) + cauchy.logpdf(hidden, scale=WILD_SPREAD)
        either = np.logaddexp(wild, np.log1p(-share) + norm.logpdf(hidden, mean, spread))
        exact = seen & (rng.random(len(values)) >= np.exp(wild - either))
        block = np.where(exact, hidden, rng.normal(mean, spread))[None]
        return block, 0, np.where(seen, either - np.log(self.scales[self.transformed].slope(hidden)), 0.0)
