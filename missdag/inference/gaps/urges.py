"""The ways in which a column's gaps might follow its own value, and the whole column that each implies.

The column is some increasing function of a normal score z. A cell goes missing when a normal urge, which
is correlated with z, is high; or else at random. That says which score each recorded cell has, by its rank.
"""

from itertools import product

import numpy as np
from scipy.special import exprel, ndtr, ndtri

from missdag.arrays import Matrix, Vector
from missdag.columns.kinds import ColumnType
from missdag.inference.variables import Measurement

#: Even quantiles of z, and the correlations that are tried.
SCORES, CORRELATIONS = ndtri((np.arange(300) + 0.5) / 300), np.sin(np.linspace(-1.53, 1.53, 61))
#: The shares of the gaps that may be random, with their prior probabilities.
RANDOM_SHARES = {0.0: 0.7, 0.25: 0.2, 0.5: 0.1}
#: A model under which the column or its logarithm is plainly normal has this many times the prior odds. With
#: no such bound, skew alone would settle the strength. A normal sample is about `CROOKED`.
NORMAL_ODDS, CROOKED = 10.0, 2.0
#: This share of the recorded cells, at each end, is too sparse to draw the tail from.
TAIL = 0.03
#: A tail may grow as exp(g z) for these g. It may fade fast, but real tails that seem to soar seldom do.
GROWTHS = np.arange(-15, 3) / 10


def _tail(values: Vector, scores: Vector, beyond: Vector) -> Vector:
    """The values at scores `beyond` the last of these. It bends only if that clearly fits better."""
    curves = scores * exprel(GROWTHS[:, None] * scores)
    curves -= curves.mean(axis=1, keepdims=True)
    slopes = curves @ values / ((curves**2).sum(axis=1) + 1e-12)
    misses = ((values - values.mean() - slopes[:, None] * curves) ** 2).sum(axis=1)
    best, scores = np.argmin(misses + values.var() * (GROWTHS != 0)), np.r_[scores[-1], beyond]
    rises = scores * exprel(GROWTHS[best] * scores)
    return values[-1] + slopes[best] * (rises[1:] - rises[0])


class Urges:
    """Each model has a row of `chances` along `SCORES`, and one of `scores` for the recorded cells."""

    def __init__(self, cells: Vector, kind: ColumnType, with_random: bool) -> None:
        self.gaps, self.seen = np.isnan(cells), cells[~np.isnan(cells)]
        self.values, places, counts = np.unique(self.seen, return_inverse=True, return_counts=True)
        self.shares, self.correlations = np.array(
            [*product(RANDOM_SHARES if with_random else [0], CORRELATIONS)]
        ).T
        rate, correlations = self.gaps.mean(), self.correlations[:, None]
        floors = rate * self.shares[:, None]
        urges = (correlations * SCORES + ndtri((rate - floors) / (1 - floors))) / np.sqrt(1 - correlations**2)
        self.chances = floors + (1 - floors) * ndtr(urges).clip(1e-12, 1 - 1e-9)
        kept = (1 - self.chances) / (1 - self.chances).sum(axis=1, keepdims=True)
        self.ranks, tops = kept.cumsum(axis=1) - kept / 2, counts.cumsum() / len(self.seen)
        self.middles, self.levels = tops - counts / len(self.seen) / 2, np.searchsorted(tops[:-1], self.ranks)
        scores = np.array([np.interp(self.middles, own, SCORES) for own in self.ranks])
        if kind.levels:  # the gaps cannot tell one part of a level from another
            edges = np.array([np.interp(np.r_[0, tops], own, SCORES) for own in self.ranks])
            edges[:, 0], edges[:, -1] = -np.inf, np.inf
            scores = -np.diff(np.exp(-(edges**2) / 2)) / np.sqrt(2 * np.pi) / np.diff(ndtr(edges)).clip(1e-12)
        #: Whether the gaps may pass the recorded values, at each end.
        self.is_open = [not kind.levels and limit is None for limit in kind.limits]
        is_free = np.isin(self.levels, np.compress(self.is_open, [0, len(tops) - 1]))
        of_gaps = np.where(is_free, SCORES, np.take_along_axis(scores, self.levels, axis=1))
        self.gap_scores, self.scores = np.average(of_gaps, axis=1, weights=self.chances), scores[:, places]
        self.possible = Measurement(self.values, kind)
        self.raw = self._crookedness(self.seen)
        self.logged = self._crookedness(np.log(self.seen)) if self.values[0] > 0 else self.raw + 1

    def _crookedness(self, cells: Vector) -> Vector:
        """Of the cells' plot against each model's scores (Shapiro and Francia, 1972), as far as those go."""
        ends = len(cells) // len(SCORES)
        inner = np.argsort(cells)[ends : len(cells) - ends]
        cells, scores = cells[inner] - cells[inner].mean(), self.scores[:, inner]
        return len(cells) - (scores @ cells) ** 2 / (len(cells) * scores.var(axis=1) * cells.var() + 1e-300)

    @property
    def log_priors(self) -> Vector:
        normal = np.logaddexp(0, np.log(NORMAL_ODDS) + CROOKED - np.minimum(self.raw, self.logged))
        return np.log([RANDOM_SHARES[share] for share in self.shares]) + all(self.is_open) * normal

    def column(self, model: int) -> Vector:
        """Its values along `SCORES`."""
        is_logged = all(self.is_open) and self.logged[model] < min(self.raw[model], 2 * CROOKED)
        values, ranks = np.log(self.values) if is_logged else self.values, self.ranks[model]
        found = values[self.levels[model]]
        for side in np.compress(self.is_open, [-1, 1]):
            points = 0.5 + side * np.linspace(TAIL - 0.5, 0.5 - TAIL)
            scores, known = (
                side * np.interp(points, ranks, SCORES),
                side * np.interp(points, self.middles, values),
            )
            beyond = side * SCORES > scores[-1]
            found[beyond] = side * _tail(known, scores, side * SCORES[beyond])
        found = np.sort(np.exp(found) if is_logged else found)
        return (found.round() if self.possible.whole else found).clip(*self.possible.bounds)

    def beside(self, driver: Vector) -> tuple[Matrix, Vector]:
        """The urge's slopes on z and on a second driver, and its noise's variance (Pearson's selection)."""
        gaps, correlations, seen = self.gaps, self.correlations, driver[~self.gaps]
        cut = ndtri(1 - gaps.mean())
        mills = np.exp(-(cut**2) / 2) / np.sqrt(2 * np.pi) / (1 - gaps.mean())
        pull, ties = (driver.mean() - seen.mean()) / mills, self.scores @ (seen - seen.mean()) / len(seen)
        ties = (ties + mills * (cut + mills) * correlations * pull).clip(-0.99, 0.99)
        slopes = np.array([correlations - ties * pull, pull - ties * correlations]) / (1 - ties**2)
        return slopes, 1 - slopes[0] * correlations - slopes[1] * pull
