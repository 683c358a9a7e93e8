"""The one basis of curves: up to seven smooth functions of a standardised value, beyond its straight line."""

import numpy as np
from scipy.special import ndtr

from missdag.arrays import Matrix, Vector
from missdag.compiled import kernel

#: A curve is tabulated this many standard deviations each way, and is level beyond them.
REACH, POINTS, WAVES = 5.0, 101, 6


def _functions() -> Matrix:
    """A parabola with straight arms, and waves that fade in the tails, made orthonormal under N(0, 1)."""
    x = np.linspace(-REACH, REACH, POINTS)
    waves = np.cos(np.pi * np.arange(1, WAVES + 1)[:, None] * ndtr(x / 1.5))
    functions, weights = np.array([x**0, x, np.hypot(x, 3), *waves]), np.exp(-(x**2) / 2)
    factor = np.linalg.cholesky(functions * weights @ functions.T / weights.sum())
    return np.linalg.solve(factor, functions)[2:]


FUNCTIONS = _functions()


@kernel
def interpolate(heights: Matrix, values: Vector) -> Matrix:
    """Each row of heights at these values. The grid is even, so this is quicker than `np.interp`."""
    found = np.empty((len(heights), len(values)))
    for case in range(len(values)):
        place = (values[case] + REACH) * ((POINTS - 1) / (2 * REACH))
        place = min(place, POINTS - 1.000001) if place > 0 else 0.0  # NaN too must stay on the grid
        point = int(place)
        for row in range(len(heights)):
            found[row, case] = heights[row, point] + (place - point) * (
                heights[row, point + 1] - heights[row, point]
            )
    return found


def curve_basis(values: Vector) -> Matrix:
    """A row for each function, from smooth to wiggly."""
    return interpolate(FUNCTIONS, values)
