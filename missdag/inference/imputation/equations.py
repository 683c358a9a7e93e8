"""The two forms of equation, each with a draw of its parameters given a completed table."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import lapack
from scipy.special import expit

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.inference.regression import NEWTON_STEPS, descend, softplus

# The noise of a stratum leans on that of the whole table as on this many rows.
POOLED_ROWS = 10
LEAST_VARIANCE = 1e-10
# Past this many multiplications, a Hessian serves several sweeps.
DEAR_HESSIAN, HESSIAN_SWEEPS = 2e8, 8


def _factor(precision: Matrix) -> Matrix:
    """Of a matrix that rounding may have left just short of positive definite, and which this changes."""
    precision.flat[:: len(precision) + 1] *= 1 + 1e-11
    return lapack.dpotrf(precision, lower=True)[0]


def gaussian_draw(precision: Matrix, potential: Vector, rng: np.random.Generator) -> Vector:
    """From the normal distribution with this precision, whose mean is precision⁻¹ potential."""
    lower = _factor(precision)
    return lapack.dpotrs(lower, potential + lower @ rng.standard_normal(len(potential)), lower=True)[0]


def signs_of(states: Matrix, stages: Indices) -> Matrix:
    """1 where a category stops at a stage, -1 where it goes on, and 0 where it never got there."""
    return 1.0 * (states == stages) - (states > stages)


def log_chances(signs: Matrix, logits: Matrix) -> Vector:
    """Of answers to yes-or-no questions, summed along the last axis."""
    return -np.einsum("...k,...k->...", np.abs(signs), softplus(-signs * logits))


class Equation:
    """Predicts `column` from the `features` at those positions, whose normal `prior` has this precision.

    `coefficients` has a row for each feature and a column for each predictor. With groups, each of the
    `latents` is a column that holds their own coefficients, of the feature at its position. The products of
    the two are the features at `offsets`, which are simply added.
    """

    coefficients: Matrix
    stages: Indices = np.zeros(1, dtype=int)
    latents: Mapping[int, int] = {}
    offsets: Indices = np.zeros(0, dtype=int)

    def __init__(self, column: int, features: Indices, prior: Matrix) -> None:
        self.column, self.features, self.prior = column, features, prior

    def padded(self, width: int) -> Matrix:
        """The coefficients of all the features, with zeros for those of other equations."""
        coefficients = np.zeros((width, self.coefficients.shape[1]))
        coefficients[self.features], coefficients[self.offsets] = self.coefficients, 1.0
        return coefficients


class Gaussian(Equation):
    """A linear equation whose noise has a variance for each stratum.

    `crowding` is a further prior precision, as a number of rows, for the features of a crowded equation.
    """

    def __init__(self, column: int, features: Indices, prior: Matrix, crowding: Vector, strata: int) -> None:
        super().__init__(column, features, prior)
        self.crowding, self.variances = crowding, np.ones(strata)
        self.coefficients = np.zeros((len(features), 1))

    def draw(self, grams: Matrix, response: int, rng: np.random.Generator) -> None:
        """From each stratum's Gram matrix, which has the intercept at 0 and the column at `response`."""
        used, size = np.concatenate([self.features, self.offsets, [response]]), len(self.features)
        own, rows = grams.take(used, axis=1).take(used, axis=2), grams[:, 0, 0]
        gram, count = own[:, :size].T @ (1 / self.variances), rows.sum()
        precision, to_noise = gram[:size] + self.prior, np.full(len(used), -1.0)
        precision.flat[:: size + 1] += self.crowding * (len(rows) / self.variances.sum())
        drawn = gaussian_draw(precision, gram[-1] + to_noise[size:-1] @ gram[size:-1], rng)
        to_noise[:size], to_noise[-1] = -drawn, 1.0
        squares = np.maximum(own @ to_noise @ to_noise, 0.0)
        # One row's worth of prior keeps a table with more features than rows from an exact fit.
        pooled = (squares.sum() + 1 / (1 + count) ** 2) / rng.chisquare(count + 1e-9) + LEAST_VARIANCE
        self.coefficients, self.variances = drawn[:, None], np.array([min(pooled, 100.0)])
        if len(grams) > 1:
            self.variances = (squares + POOLED_ROWS * self.variances) / rng.chisquare(rows + POOLED_ROWS)


class Logistic(Equation):
    """At each of some `stages`, whether a category stops at that level, given that it got there.

    The stages share a feature's coefficient unless it is among their `own`.
    """

    def __init__(
        self, column: int, features: Indices, prior: Matrix, stages: Sequence[int], own: Mask
    ) -> None:
        super().__init__(column, features, prior)
        self.stages = np.array(stages)
        self.coefficients = np.zeros((len(features), len(stages)))
        widths = np.where(own, len(stages), 1)
        #: Where each coefficient is among the free parameters.
        self._places = (np.cumsum(widths) - widths)[:, None] + own[:, None] * np.arange(len(stages))
        self._prior, self._draws = np.zeros((widths.sum(),) * 2), 0
        self._prior[self._places[:, None], self._places] = prior[..., None]

    def _hessian(self, features: Matrix, weights: Matrix) -> Matrix:
        hessian = self._prior.copy()
        for places, own in zip(self._places.T, weights.T, strict=True):
            scaled = features[own > 0] * np.sqrt(own[own > 0])[:, None]
            hessian[places[:, None], places] += scaled.T @ scaled
        return hessian

    def draw(self, features: Matrix, states: Vector, offsets: Vector, rng: np.random.Generator) -> None:
        """The mode under random weights on the rows (Newton and Raftery's weighted likelihood bootstrap).

        A normal approximation would at times undo a perfect prediction, which no weights can. One Newton
        step from the last draw is enough, unless the table has since changed by more than chance.
        """
        signs = signs_of(states[:, None], self.stages)
        counts = np.abs(signs) * rng.standard_exponential((len(states), 1))

        def loss(trial: Vector) -> float:
            logits = features @ trial[self._places] + offsets[:, None]
            return float(np.vdot(counts, softplus(-signs * logits)) + trial @ self._prior @ trial / 2)

        free = np.empty(len(self._prior))
        free[self._places] = self.coefficients
        for step in range(NEWTON_STEPS):
            wrong = expit(-signs * (features @ free[self._places] + offsets[:, None]))
            pulls = features.T @ (counts * signs * wrong)
            gradient = np.bincount(self._places.ravel(), pulls.ravel()) - self._prior @ free
            if step or self._draws % HESSIAN_SWEEPS == 0 or features.size * len(free) < DEAR_HESSIAN:
                self._lower = _factor(self._hessian(features, counts * wrong * (1 - wrong)))
            direction = lapack.dpotrs(self._lower, gradient, lower=True)[0]
            free = descend(loss, free, direction)
            if gradient @ direction < (4 * len(free) + 10 if self._draws else 0.1):
                break
        self.coefficients, self._draws = free[self._places], self._draws + 1
