"""The Cholesky factor of a small matrix, a row at a time, so that a search can keep the rows that it has."""

import numpy as np

from missdag.arrays import Matrix
from missdag.compiled import inner_kernel

#: A pivot is at least this share of its diagonal cell, so a matrix that rounding made singular gives no NaN.
LEAST_PIVOT = 1e-14


@inner_kernel
def substitute(lower: Matrix, row: int) -> float:
    """Solve the factor above for lower[row, :row], in place. Returns what is left of the diagonal cell."""
    pivot = lower[row, row]
    for j in range(row):
        total = lower[row, j]
        for k in range(j):
            total -= lower[row, k] * lower[j, k]
        lower[row, j] = total = total * lower[j, j]
        pivot -= total * total
    return pivot


@inner_kernel
def factorise_row(lower: Matrix, row: int) -> float:
    """Turn the matrix's next row, which is in lower[row, :row + 1], into the factor's. Returns its pivot.

    The factor's diagonal is kept as its reciprocal, 1 / sqrt(pivot), which spares the later rows a division.
    """
    pivot = max(substitute(lower, row), LEAST_PIVOT * lower[row, row])
    lower[row, row] = 1 / np.sqrt(pivot)
    return pivot
