"""The one test of whether a regression needs a curve or a product."""

from dataclasses import dataclass

import numpy as np

from missdag.arrays import Matrix, Vector

#: As a share of a function's sum of squares. A column with few values makes the basis singular.
RIDGE = 1e-3


def residuals_on(inputs: Matrix, responses: Matrix) -> Matrix:
    """Of least squares, with a variable in each row."""
    gram = inputs @ inputs.T
    gram.flat[:: len(gram) + 1] += 1e-8 * (1 + gram.diagonal())
    return responses - np.linalg.solve(gram, inputs @ responses.T).T @ inputs


@dataclass(frozen=True)
class ScoreTest:
    """Of a response on the first 1, 2, ... functions of a basis, beside some other inputs.

    `evidence` is half of White's score statistic, which allows for uneven noise, on the scale of a likelihood
    ratio. `slopes` has a row for each.
    """

    left: Matrix
    explained: Vector
    evidence: Vector
    slopes: Matrix

    @classmethod
    def of(cls, response: Matrix, basis: Matrix, inputs: Matrix) -> "ScoreTest":
        left = residuals_on(inputs, np.concatenate([basis, response]))
        functions, noise = left[:-1], left[-1]
        uneven, variance, scores = functions * noise, noise @ noise / len(noise) + 1e-12, functions @ noise
        ridge = (RIDGE * np.vdot(basis, basis) / len(basis) + 1e-12) * np.eye(len(basis))
        grams = np.array([functions @ functions.T, uneven @ uneven.T / variance]) + ridge
        whitening = np.linalg.inv(np.linalg.cholesky(grams))
        projections = whitening @ scores
        plain, robust = (projections**2).cumsum(axis=1) / variance
        slopes = (projections[0, :, None] * whitening[0]).cumsum(axis=0)
        explained = (plain / len(noise)).clip(1e-9, 1 - 1e-9)
        return cls(left, explained, -robust * np.log1p(-explained) / (2 * explained), slopes)
