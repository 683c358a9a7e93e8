"""Draws a column's cells from the real rows whose parents resemble a new row's."""

from collections.abc import Callable, Sequence

import numpy as np
from sklearn.tree import ExtraTreeRegressor

from missdag.arrays import Indices, Matrix, Vector

from .strength import coded

#: From new rows' parents to a real row for each.
Donors = Callable[[Matrix, np.random.Generator], Indices]
#: Makes those from the real parents, the `coded` real column, and which of the parents are unordered.
Maker = Callable[[Matrix, Matrix, Sequence[bool], np.random.Generator], Donors]
TREES, SMALLEST_SPLIT, SMALLEST_LEAF = 16, 40, 5


def placing(parents: Matrix, unordered: Sequence[bool]) -> Callable[[Matrix], Matrix]:
    """Gives any cells of these parents the codes that the real ones have."""
    tables: list[tuple[Vector, Matrix]] = []
    for column, free in zip(parents.T, unordered, strict=True):
        levels, first = np.unique(column, return_index=True)
        tables.append((levels, coded(column, free)[first]))

    def place(rows: Matrix) -> Matrix:
        pairs = zip(tables, rows.T, strict=True)
        return np.hstack([codes[np.searchsorted(levels[:-1], cells)] for (levels, codes), cells in pairs])

    return place


def from_pools(real: Indices, new: Indices, rng: np.random.Generator) -> Indices:
    """For each `new` label, a random one of the rows that have it in `real`."""
    order = np.argsort(real, kind="stable")
    first, last = np.searchsorted(real[order], new, "left"), np.searchsorted(real[order], new, "right")
    return order[rng.integers(first, last)]


def forest(parents: Matrix, child: Matrix, unordered: Sequence[bool], rng: np.random.Generator) -> Donors:
    """A real row in the same leaf of a random one of several trees.

    One tree would make the column a step function of its parents. These cut at random places, so together
    they follow a line, a curve or an interaction about as the real table does.
    """
    place = placing(parents, unordered)
    real = place(parents).astype(np.float32)
    trees = [
        ExtraTreeRegressor(
            min_samples_split=SMALLEST_SPLIT, min_samples_leaf=SMALLEST_LEAF, random_state=int(seed)
        ).fit(real, child)
        for seed in rng.integers(2**32, size=TREES)
    ]
    leaves = [tree.tree_.apply(real) for tree in trees]

    def donors(rows: Matrix, rng: np.random.Generator) -> Indices:
        new, asked = place(rows).astype(np.float32), rng.integers(TREES, size=len(rows))
        chosen = np.empty(len(rows), dtype=np.int64)
        for number, tree in enumerate(trees):
            chosen[asked == number] = from_pools(leaves[number], tree.tree_.apply(new[asked == number]), rng)
        return chosen

    return donors
