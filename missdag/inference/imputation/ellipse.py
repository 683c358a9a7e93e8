"""Elliptical slice sampling (Murray, Adams and MacKay, 2010), for many independent targets at once."""

from collections.abc import Callable

import numpy as np

from missdag.arrays import Indices, Matrix

#: A row has so many tries. Short arrays cost little more than a call, so they are tried this many at a time.
SHRINKS, BATCH = 16, 500


def slice_step(
    current: Matrix,
    mean: Matrix,
    fresh: Matrix,
    log_likelihood: Callable[[Matrix, Indices], Matrix],
    rng: np.random.Generator,
) -> Matrix:
    """Moves each row under a Gaussian prior, of which `fresh` is a draw, times a likelihood.

    `log_likelihood(points, rows)` is asked only about the rows that have not yet moved, and the points have a
    first axis of tries. It needs no tuning, and it starts anywhere on an ellipse, so it can cross a U.
    """
    result, rows, left = current.copy(), np.arange(len(current)), SHRINKS
    heights = log_likelihood(current[None], rows)[0] - rng.standard_exponential(len(rows))
    high = rng.uniform(0, 2 * np.pi, len(rows))
    low, along, across = high - 2 * np.pi, current - mean, fresh - mean
    while left and len(rows):
        angles = rng.random((min(left, 6, 1 + BATCH // len(rows)), len(rows)))
        for each in angles:  # were it to fail, the bracket would shrink to it
            each[:] = low + (high - low) * each
            low, high = np.where(each < 0, each, low), np.where(each < 0, high, each)
        points = (
            mean[rows] + along[rows] * np.cos(angles)[..., None] + across[rows] * np.sin(angles)[..., None]
        )
        inside = log_likelihood(points, rows) >= heights[rows]
        moved = inside.any(axis=0)
        result[rows[moved]] = points[inside.argmax(axis=0)[moved], moved]
        rows, low, high, left = rows[~moved], low[~moved], high[~moved], left - len(angles)
    return result
