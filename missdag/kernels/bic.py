"""The Gaussian BIC of one node's parents, and what adding or dropping any one parent would do to it.

A node is a block of one or more columns. Its cost is BIC / n: the log-determinant of its residual covariance,
plus `price` for each slope. With indicator columns for categories this is the degenerate Gaussian score of
Andrews, Ramsey and Cooper (2019). A change in cost is reported as its exponential, a ratio that is below 1
for an improvement, so that nodes of one column need no logarithm.
"""

from typing import NamedTuple

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.compiled import inner_kernel
from missdag.kernels.cholesky import substitute

# A smaller share of a column's variance is rounding error.
LEAST_VARIANCE = 1e-12
# No slope can repay more than the range of the costs, so a larger price changes nothing.
HIGHEST_PRICE = 30.0


class Bic(NamedTuple):
    """The score, and one regression's work space. Node j owns the columns starts[j]:starts[j + 1].

    After conditioning on columns[:size], factor[:size] is their Cholesky factor extended to every column,
    and `residual` holds the variance that is left in each column.
    """

    correlation: Matrix
    starts: Indices
    price: float
    columns: Indices
    factor: Matrix
    residual: Vector
    listed: Indices
    scratch: Matrix

    @classmethod
    def of(cls, correlation: Matrix, n: float, penalty: float, widths: Indices | None = None) -> "Bic":
        size = len(correlation)
        starts = np.arange(size + 1) if widths is None else np.concatenate([[0], np.cumsum(widths)])
        if starts[-1] != size or (np.diff(starts) < 1).any():
            raise ValueError(f"widths must be at least 1 each, and add up to the {size} columns.")
        if not np.isfinite(correlation).all():
            raise ValueError("The correlation matrix has NaN or infinite cells.")
        return cls(
            np.array(correlation, dtype=np.float64, order="C"),
            starts.astype(np.int64),
            slope_price(n, penalty),
            np.empty(size, np.int64),
            np.empty((size, size)),
            np.empty(size),
            np.empty(size, np.int64),
            np.empty((size, size)),
        )


def slope_price(n: float, penalty: float) -> float:
    return float(min(penalty * np.log(n) / n, HIGHEST_PRICE))


@inner_kernel
def condition_on(bic: Bic, size: int, node: int) -> int:
    """Add a node to the regressors, by one Cholesky update for each column. Returns the new size."""
    correlation, factor, residual = bic.correlation, bic.factor, bic.residual
    for column in range(bic.starts[node], bic.starts[node + 1]):
        scale = 1 / np.sqrt(residual[column]) if residual[column] > LEAST_VARIANCE else 0.0
        row = factor[size]
        for j in range(len(row)):
            row[j] = scale * correlation[column, j]
        for k in range(size):
            loading, earlier = scale * factor[k, column], factor[k]
            for j in range(len(row)):
                row[j] -= loading * earlier[j]
        for j in range(len(row)):
            residual[j] -= row[j] * row[j]
        bic.columns[size] = column
        size += 1
    return size


@inner_kernel
def regress(bic: Bic, parents: Mask) -> int:
    """Start a regression on these nodes. Returns its size."""
    for j in range(len(bic.residual)):
        bic.residual[j] = 1.0
    size = 0
    for node in range(len(parents)):
        if parents[node]:
            size = condition_on(bic, size, node)
    return size


@inner_kernel
def _log_determinant(bic: Bic, size: int, extra: int, child: int) -> float:
    """Of the child's covariance given the first `size` regressors and the columns listed[:extra]."""
    listed, lower, count = bic.listed, bic.scratch, extra
    for column in range(bic.starts[child], bic.starts[child + 1]):
        listed[count] = column
        count += 1
    total = 0.0
    for i in range(count):
        for j in range(i + 1):
            value = 1.0 if i == j else bic.correlation[listed[i], listed[j]]
            for k in range(size):
                value -= bic.factor[k, listed[i]] * bic.factor[k, listed[j]]
            lower[i, j] = value
        pivot = substitute(lower, i)
        lower[i, i] = 1 / np.sqrt(pivot) if pivot > LEAST_VARIANCE else 0.0
        total += np.log(max(pivot, LEAST_VARIANCE)) if i >= extra else 0.0
    return total


@inner_kernel
def cost(bic: Bic, size: int, child: int) -> float:
    """Of the current regressors as this child's parents."""
    slopes = size * (bic.starts[child + 1] - bic.starts[child])
    return _log_determinant(bic, size, 0, child) + bic.price * slopes


@inner_kernel
def _block_ratio(bic: Bic, size: int, child: int, node: int, drop: bool, before: float) -> float:
    """For adding or dropping one node, where either it or the child may have several columns."""
    first, last = bic.starts[node], bic.starts[node + 1]
    extra = 0
    for k in range(size if drop else last - first):
        column = bic.columns[k] if drop else first + k
        if not (drop and first <= column < last):
            bic.listed[extra] = column
            extra += 1
    kept = 0 if drop else size
    slopes = (kept + extra) * (bic.starts[child + 1] - bic.starts[child])
    return np.exp(_log_determinant(bic, kept, extra, child) + bic.price * slopes - before)


@inner_kernel
def additions(bic: Bic, size: int, child: int, parents: Mask, ratios: Vector) -> None:
    """Write the ratio for adding each node. Those of the child and its parents have no meaning."""
    factor, residual = bic.factor, bic.residual
    if len(ratios) < len(residual):
        before = cost(bic, size, child)
        for node in range(len(ratios)):
            taken = parents[node] or node == child
            ratios[node] = 1.0 if taken else _block_ratio(bic, size, child, node, taken, before)
        return
    for j in range(len(ratios)):
        ratios[j] = bic.correlation[child, j]
    for k in range(size):
        loading, row = factor[k, child], factor[k]
        for j in range(len(ratios)):
            ratios[j] -= loading * row[j]
    variance = max(residual[child], LEAST_VARIANCE)
    scale = np.exp(bic.price) / variance
    for j in range(len(ratios)):
        explained = ratios[j] * ratios[j] / residual[j] if residual[j] > LEAST_VARIANCE else 0.0
        ratios[j] = scale * max(variance - explained, LEAST_VARIANCE)


@inner_kernel
def removals(bic: Bic, size: int, child: int, parents: Mask, ratios: Vector) -> None:
    """Write the ratio for dropping each parent, and leave the other ratios as they are.

    Dropping column j adds slope_j² / inv(regressors' covariance)_jj to the residual variance.
    """
    factor, columns, solved = bic.factor, bic.columns, bic.scratch[0]
    if len(ratios) < len(bic.residual):
        before = cost(bic, size, child)
        for node in range(len(ratios)):
            if parents[node]:
                ratios[node] = _block_ratio(bic, size, child, node, parents[node], before)
        return
    variance, discount = max(bic.residual[child], LEAST_VARIANCE), np.exp(-bic.price)
    for j in range(size):
        slope = precision = 0.0
        for i in range(j, size):  # column j of the factor's inverse
            value = 1.0 if i == j else 0.0
            for k in range(j, i):
                value -= factor[k, columns[i]] * solved[k]
            pivot = factor[i, columns[i]]
            solved[i] = value / pivot if pivot > 0 else 0.0
            slope += solved[i] * factor[i, child]
            precision += solved[i] * solved[i]
        lost = slope * slope / precision if precision > 0 else 0.0
        ratios[columns[j]] = discount * (1 + lost / variance)
