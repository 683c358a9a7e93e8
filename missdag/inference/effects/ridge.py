"""Ridge regression, linear or logistic, from sums of squares.

An effect needs hundreds of these small fits, and scikit-learn's checks would take longer than all of them.
Its `Ridge` and `LogisticRegression` are the oracles in the tests.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from missdag.arrays import Indices, Matrix, Vector

#: The block of the inputs that are not shrunk, and their penalty, which only keeps the equations solvable.
FREE, SLIGHT = 0, 1e-6
ROUNDS, MOST_STEPS, LEAST_PENALTY, MOST_PENALTY = 15, 25, 1e-2, 1e9
#: In place of a fold, for a row that is never held out.
KEPT = -1
#: A residual of over this many standard deviations is no evidence for a slope.
TAME = 3.0


@dataclass(frozen=True)
class Ridge:
    """Weighted least squares of `response` on `inputs`, which have no intercept unless one is among them."""

    inputs: Matrix
    response: Vector
    weights: Vector
    gram: Matrix
    moments: Vector

    @classmethod
    def of(cls, inputs: Matrix, response: Vector, weights: Vector) -> "Ridge":
        weighted = inputs.T * weights
        return cls(inputs, response, weights, weighted @ inputs, weighted @ response)

    @classmethod
    def logistic(
        cls, inputs: Matrix, events: Vector, weights: Vector, penalties: Vector, start: Vector | None = None
    ) -> "Ridge":
        """The last of Newton's steps, each of which is a least squares."""
        slopes = np.zeros(inputs.shape[1]) if start is None else start
        for _ in range(MOST_STEPS):
            chances = expit(logits := inputs @ slopes)
            curvature = np.maximum(chances * (1 - chances), 1e-4)
            step = cls.of(inputs, logits + (events - chances) / curvature, weights * curvature)
            move = step.solve(penalties) - slopes
            if (size := np.abs(move).max()) < 0.02:
                break
            slopes = slopes + move / max(size / 2, 1)
        return step

    def solve(self, penalties: Vector) -> Vector:
        return np.linalg.solve(self.gram + np.diag(penalties), self.moments).astype(np.float64)

    def tamed(self, penalties: Vector) -> tuple["Ridge", float]:
        """With its outliers drawn in, and the variance that this takes from the noise."""
        residuals = self.response - self.inputs @ self.solve(penalties)
        cases = np.count_nonzero(self.weights)
        spread = np.sqrt(self.weights @ residuals**2 / self.weights.sum())
        drawn_in = residuals.clip(-TAME * spread, TAME * spread)
        excess = self.weights @ (residuals**2 - drawn_in**2) / cases
        response = self.response - residuals + drawn_in
        return replace(self, response=response, moments=self.inputs.T @ (self.weights * response)), excess

    def cross_fitted(self, penalties: Vector, folds: Indices) -> Matrix:
        """Each row's slopes, from the rows outside its fold."""
        count = folds.max() + 2  # the last is for the rows that are kept
        grams, moments = (
            np.tile(self.gram + np.diag(penalties), (count, 1, 1)),
            np.tile(self.moments, (count, 1)),
        )
        for fold in range(count - 1):
            inputs = self.inputs[rows := np.flatnonzero(folds == fold)]
            weighted = inputs.T * self.weights[rows]
            grams[fold] -= weighted @ inputs
            moments[fold] -= weighted @ self.response[rows]
        return np.linalg.solve(grams, moments[..., None]).astype(np.float64)[folds, :, 0]

    def likeliest_penalties(self, blocks: Indices, redundancy: float, is_chance: bool = False) -> Vector:
        """One for each block of inputs, to maximise the evidence (MacKay, 1992).

        The rows count for `redundancy` times fewer. A logistic regression's noise is known.
        """
        penalties = np.where(blocks == FREE, SLIGHT, 10.0 * redundancy)
        fit, excess = (self, 0.0) if is_chance else self.tamed(penalties)
        cases, total = np.count_nonzero(self.weights) / redundancy, self.weights @ fit.response**2
        for _ in range(ROUNDS):
            inverse = np.linalg.inv(self.gram + np.diag(penalties))
            slopes, used = inverse @ fit.moments, 1 - penalties * inverse.diagonal()
            left = max(total - slopes @ (fit.moments + penalties * slopes), 1e-12 * total)
            variance = redundancy if is_chance else left / max(cases - used.sum(), 1) + excess * redundancy
            each = variance * np.bincount(blocks, used) / (np.bincount(blocks, slopes**2) + 1e-100)
            penalties = np.where(blocks == FREE, SLIGHT, each.clip(LEAST_PENALTY, MOST_PENALTY)[blocks])
        return penalties
