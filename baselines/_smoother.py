"""The E-step of a vector autoregression about each subject's own levels, by a Kalman smoother.

A row is its subject's levels plus a deviation. The state holds the deviations of one step and of the `lags`
before it, and then the levels. The backward pass is de Jong's, which inverts no state's covariance.
"""

import numpy as np
from scipy.linalg import block_diag

from missdag.arrays import Matrix


def expected_moments(
    grid: Matrix, slopes: Matrix, noise: Matrix, start: Matrix, levels: Matrix
) -> tuple[Matrix, Matrix]:
    """The second moments of the stacked deviations, and those of the levels.

    A deviation is its past times `slopes`, plus noise of covariance `noise`. `start` is the covariance of
    the stacked deviations at the first step, and `levels` that of the levels.
    """
    (subjects, steps, nodes), width = grid.shape, len(start)
    move = block_diag(np.eye(width, k=-nodes), np.eye(nodes))
    move[:nodes, : len(slopes)] = slopes.T
    reading = np.eye(nodes, len(move)) + np.eye(nodes, len(move), k=width)
    mean, spread = np.zeros((subjects, len(move), 1)), np.tile(block_diag(start, levels), (subjects, 1, 1))
    passed = []
    for row in grid.transpose(1, 0, 2)[..., None]:
        seen = ~np.isnan(row)
        reads = reading * seen
        weighted = np.linalg.solve(reads @ spread @ _t(reads) + np.eye(nodes) * ~seen, reads)
        score, information = _t(weighted) @ (np.nan_to_num(row) - reads @ mean), _t(reads) @ weighted
        carry = move - move @ spread @ information
        passed.append((mean, spread, score, information, carry))
        mean, spread = move @ (mean + spread @ score), carry @ spread @ move.T
        spread = (spread + _t(spread)) / 2
        spread[:, :nodes, :nodes] += noise
    pull, firmness, total = np.zeros_like(mean), np.zeros_like(spread), np.zeros_like(move)
    for mean, spread, score, information, carry in passed[: len(slopes) // nodes - 1 : -1]:
        pull, firmness = score + _t(carry) @ pull, information + _t(carry) @ firmness @ carry
        smoothed = (mean + spread @ pull)[..., 0]
        total += smoothed.T @ smoothed + (spread - spread @ firmness @ spread).sum(axis=0)
    total = (total + total.T) / (2 * subjects * (steps - len(slopes) // nodes))
    return total[:width, :width], total[width:, width:]


def _t(matrices: Matrix) -> Matrix:
    return matrices.swapaxes(-1, -2)
