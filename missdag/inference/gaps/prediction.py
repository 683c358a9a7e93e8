"""A regression that keeps only the features that matter (Tipping's relevance vector machine, 2001)."""

import numpy as np

from missdag.arrays import Mask, Matrix, Vector

#: No slope's prior variance falls below this share of what one row's worth of noise would give it.
ITERATIONS, FLOOR = 4, 0.3
FOLDS = 5


def sparse_slopes(features: Matrix, response: Vector) -> tuple[Vector, Matrix, float]:
    """Their posterior mean and covariance, and the noise's variance. `features` has a row for each."""
    rows, centred = len(response), features - features.mean(axis=1, keepdims=True)
    gram, moments = centred @ centred.T, centred @ response
    total = rows * response.var() + 1e-9
    priors, noise = np.full(len(gram), 0.1), total / rows
    for _ in range(ITERATIONS):
        covariance = np.linalg.inv(gram / noise + np.diag(1 / priors))
        slopes = covariance @ moments / noise
        left = total - slopes @ (2 * moments - gram @ slopes) + np.vdot(gram, covariance)
        noise = max(left / rows, 1e-4)
        priors = slopes**2 / np.maximum(1 - covariance.diagonal() / priors, 1e-6) + FLOOR / rows
    return slopes, covariance, noise


def held_out(features: Matrix, response: Vector, known: Mask) -> Vector:
    """Each row's prediction from other rows. A fit to the row itself would find a clue in pure noise."""
    folds, found = np.random.default_rng(0).permutation(len(response)) % FOLDS, np.zeros(len(response))
    for fold in range(FOLDS):
        if (taught := known & (folds != fold)).any():
            slopes = sparse_slopes(features[:, taught], response[taught])[0]
            found[folds == fold] = slopes @ features[:, folds == fold]
    return found
