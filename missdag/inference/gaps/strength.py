"""How strongly a column's gaps follow its own value, and so where the missing values lie.

The column is some increasing function of a normal score z. A cell goes missing when an urge, which has a
correlation with z, is high, or else at random. Each such model gives the recorded cells their scores, and the
gaps a mean score. The gaps cannot bend the regression of any clue on z (Tang, Little and Raghunathan, 2003),
so a model is as likely as that regression, from the recorded rows, predicts the clues' mean in the others.
With no clue to the column, all the models stay equally likely.
"""

from itertools import product

import numpy as np
from scipy.special import exprel, ndtr, ndtri, softmax

from missdag.arrays import Mask, Matrix, Vector
from missdag.columns.gaps import Chance, Selection
from missdag.columns.kinds import ColumnType
from missdag.columns.table import Table
from missdag.inference.gaps.clues import Case
from missdag.inference.gaps.prediction import sparse_slopes
from missdag.inference.variables import Measurement

#: Even quantiles of z, and the correlations that are tried.
SCORES, CORRELATIONS = ndtri((np.arange(600) + 0.5) / 600), np.sin(np.linspace(-1.53, 1.53, 61))
#: The shares of the gaps that may be random, with their prior probabilities.
RANDOM_SHARES = {0.0: 0.7, 0.25: 0.2, 0.5: 0.1}
#: The regression is allowed to miss by this share of the distance that it is carried.
BEND = 0.1
#: A model under which the column is plainly normal has up to this many times the prior odds of the others.
NORMAL_ODDS = 10.0
#: This share of the recorded cells, at each end, is too sparse to draw the tail from.
TAIL = 0.02
#: The tail may grow as that of a log-normal with any of these standard deviations, or their negatives.
GROWTHS = np.linspace(-1.2, 1.2, 25)
PEN, FROM = 1.0, -0.48
FOLDS, DRAWS = 5, 24
#: No value is taken as quite certain to be recorded, or to be missing.
UNSURE = 5e-4


def _prediction(case: Case) -> Vector:
    """Of each row's score, from a fit to other rows."""
    folds, found = np.random.default_rng(0).permutation(len(case.cells)) % FOLDS, np.zeros(len(case.cells))
    for fold in range(FOLDS):
        if (taught := ~case.gaps & (folds != fold)).any():
            slopes = sparse_slopes(case.features[:, taught], case.scores[taught])[0]
            found[folds == fold] = slopes @ case.features[:, folds == fold]
    return found


def _tail(values: Vector, scores: Vector, beyond: Vector) -> Vector:
    """The values at scores `beyond` the last of these. It bends only if that clearly fits better."""
    curves = scores * exprel(GROWTHS[:, None] * scores)
    curves -= curves.mean(axis=1, keepdims=True)
    slopes = curves @ values / ((curves**2).sum(axis=1) + 1e-12)
    misses = ((values - values.mean() - slopes[:, None] * curves) ** 2).sum(axis=1) / (values.var() + 1e-300)
    best = np.argmin(misses + PEN * (np.abs(GROWTHS) > 1e-9))
    rises = np.r_[scores[-1], beyond] * exprel(GROWTHS[best] * np.r_[scores[-1], beyond])
    return values[-1] + slopes[best] * (rises[1:] - rises[0])


class _Models:
    """Each has a row of `chances` along `SCORES`, and of `scores` for the distinct recorded `values`."""

    def __init__(self, case: Case, kind: ColumnType, random_shares: list[float]) -> None:
        seen, rate = case.cells[~case.gaps], case.gaps.mean()
        self.values, self.places, self.counts = np.unique(seen, return_inverse=True, return_counts=True)
        self.shares, self.correlations = np.array(list(product(random_shares, CORRELATIONS))).T
        floors, correlations = rate * self.shares[:, None], self.correlations[:, None]
        urges = (correlations * SCORES + ndtri((rate - floors) / (1 - floors))) / np.sqrt(1 - correlations**2)
        self.chances = floors + (1 - floors) * ndtr(urges).clip(1e-12, 1 - 1e-9)
        kept = (1 - self.chances) / (1 - self.chances).sum(axis=1, keepdims=True)
        self.ranks, tops = kept.cumsum(axis=1) - kept / 2, self.counts.cumsum() / len(seen)
        self.middles = tops - self.counts / len(seen) / 2
        self.scores = np.array([np.interp(self.middles, own, SCORES) for own in self.ranks])
        self.levels = np.searchsorted(tops[:-1], self.ranks)
        #: Whether the gaps may pass the recorded values, at each end.
        self.is_open = [not kind.levels and limit is None for limit in kind.limits]
        self.bounds = Measurement(self.values, kind)

    @property
    def gap_scores(self) -> Vector:
        """The mean. A gap that has a recorded value has its score."""
        last = len(self.values) - 1
        is_free = (self.levels == 0) & self.is_open[0] | (self.levels == last) & self.is_open[1]
        scores = np.where(is_free, SCORES, np.take_along_axis(self.scores, self.levels, axis=1))
        return np.average(scores, axis=1, weights=self.chances)

    def column(self, model: int) -> Vector:
        """Its values along `SCORES`."""
        found, ranks = self.values[self.levels[model]], self.ranks[model]
        for side in (side for side, is_open in zip((-1, 1), self.is_open, strict=True) if is_open):
            points = 0.5 + side * np.linspace(FROM, 0.5 - TAIL, 50)
            scores = side * np.interp(points, ranks, SCORES)
            values = side * np.interp(points, self.middles, self.values)
            beyond = side * SCORES > scores[-1]
            found[beyond] = side * _tail(values, scores, side * SCORES[beyond])
        return np.sort(found.round() if self.bounds.whole else found).clip(*self.bounds.bounds)


def _evidence(case: Case, models: _Models, driver: Vector) -> tuple[Vector, Vector]:
    """Each model's log-likelihood, and the covariance of its scores with the driver in the recorded rows."""
    gaps, count, clue = case.gaps, int((~case.gaps).sum()), _prediction(case)
    scores, seen = models.scores[:, models.places], driver[~gaps] - driver[~gaps].mean()
    cells = case.cells[~gaps] - case.cells[~gaps].mean()
    ties, crooked = (
        scores @ seen / count,
        count - (scores @ cells) ** 2 / (count * scores.var(axis=1) * cells.var() + 1e-300),
    )
    along, apart = count / (seen @ seen + 1e-9), driver[gaps].mean() - driver[~gaps].mean()
    clue = clue - driver * (clue[~gaps] @ seen) * along / count
    distances = models.gap_scores - scores.mean(axis=1) - ties * along * apart
    squares = count * (scores.var(axis=1) - ties**2 * along) + 1e-9
    slopes = (scores @ (clue[~gaps] - clue[~gaps].mean())) / squares
    noises = np.maximum(clue[~gaps].var() - slopes**2 * squares / count, 1e-12)
    misses = clue[gaps].mean() - clue[~gaps].mean() - slopes * distances
    variances = noises * (1 / gaps.sum() + (1 + along * apart**2) / count + distances**2 / squares)
    logs = -(misses**2) / (variances + (BEND * slopes * distances) ** 2) / 2
    return logs + all(models.is_open) * np.logaddexp(0, np.log(NORMAL_ODDS) + 2 - crooked), ties


def _with_driver(correlations: Vector, ties: Vector, driver: Vector, gaps: Mask) -> tuple[Matrix, Vector]:
    """The urge's slopes on z and on the driver, and its noise's variance, by Pearson's selection formula."""
    rate, cut = gaps.mean(), ndtri(1 - gaps.mean())
    mills = np.exp(-(cut**2) / 2) / np.sqrt(2 * np.pi) / (1 - rate)
    pull = (driver[gaps].mean() - driver[~gaps].mean()) * rate / mills
    ties = (ties + mills * (cut + mills) * correlations * pull).clip(-0.99, 0.99)
    slopes = np.array([correlations - ties * pull, pull - ties * correlations]) / (1 - ties**2)
    return slopes, 1 - slopes[0] * correlations - slopes[1] * pull


def _curve(cells: Vector, heights: Vector) -> tuple[Vector, Vector]:
    knots, places, counts = np.unique(cells, return_inverse=True, return_counts=True)
    return knots, np.bincount(places, heights) / counts


def measure(case: Case, table: Table, second: int | None = None, absent: float = 0.0) -> Selection:
    """`second` is a feature that drives the gaps too, and a share of the rows is `absent` at random."""
    driver = np.zeros(len(case.cells)) if second is None else case.features[second]
    models = _Models(case, table.types[case.column], list(RANDOM_SHARES) if second is None else [0.0])
    logs, ties = _evidence(case, models, driver)
    logs += np.log([RANDOM_SHARES[share] for share in models.shares])
    slopes, noises = _with_driver(models.correlations, ties, driver, case.gaps)
    order = np.argsort(models.gap_scores)
    shares = softmax(np.where(noises > 0, logs, logs - 1e6))[order].cumsum()
    drawn = order[np.searchsorted(shares, (np.arange(DRAWS) + 0.5) / DRAWS)].tolist()
    columns, chances = {model: models.column(model) for model in set(drawn)}, {}
    for model, column in columns.items():
        own, curves = models.chances[model], {}
        if second is not None and (other := int(case.owners[second])) != case.column:
            cells, noise = table.known[case.rows, other], np.sqrt(max(noises[model], 0.01))
            own = ndtr((slopes[0, model] * SCORES + ndtri(case.gaps.mean())) / noise)
            seen = ~np.isnan(cells)
            curves[other - case.column] = _curve(cells[seen], slopes[1, model] * driver[seen] / noise)
        knots, heights = _curve(column, absent + (1 - absent) * own)
        chances[model] = Chance({0: (knots, ndtri(heights.clip(UNSURE, 1 - UNSURE))), **curves})
    values, weights = (
        np.array([columns[model] for model in drawn]),
        absent + (1 - absent) * models.chances[drawn],
    )
    weights = weights / weights.sum(axis=1, keepdims=True)
    order = np.argsort(values, axis=None)
    missing = values.ravel()[order][np.searchsorted(weights.ravel()[order].cumsum(), ndtr(SCORES) * DRAWS)]
    return Selection([chances[model] for model in drawn], (values * weights).sum(axis=1), missing)
