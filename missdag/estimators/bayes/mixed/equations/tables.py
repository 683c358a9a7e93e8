"""Tables of a nominal column's probabilities given its tabled parents, under the BDeu prior."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from missdag.arrays import Indices, Matrix, Vector
from missdag.compiled import inner_kernel, kernel
from missdag.estimators.bayes.mixed.kinds.column import Levels

#: The weights, in rows, that the prior may have. Sharp tables call for a light one.
PRIOR_ROWS = np.array([2.0, 4.0, 8.0, 16.0, 32.0, 64.0])
#: The most cells in a table.
MAX_CELLS = 1 << 14

Counts: TypeAlias = NDArray[np.uint32]


@inner_kernel
def count_cells(levels: Levels, sizes: Indices, family: Indices, cells: Counts, counts: Counts) -> int:
    """Count the cases in each cell of the family's table. Returns its rows, or 0 if they are too many."""
    total = 1
    for case in range(len(cells)):
        cells[case] = 0
    for member in family:
        size, own = np.uint32(sizes[member]), levels[member]
        total = min(total * sizes[member], MAX_CELLS + 1)
        for case in range(len(cells)):
            cells[case] = cells[case] * size + own[case]
    if total > MAX_CELLS:
        return 0
    for cell in range(total):
        counts[cell] = 0
    for case in range(len(cells)):
        counts[cells[case]] += 1
    return total // sizes[family[-1]]


@inner_kernel
def table_score(
    levels: Levels, sizes: Indices, family: Indices, weight: float, cells: Counts, counts: Counts
) -> float:
    """The log marginal likelihood of the child's levels, under a prior of this weight."""
    rows, size = count_cells(levels, sizes, family, cells, counts), sizes[family[-1]]
    if not rows:  # far below any table's score, and lower with each parent
        return -10.0 * len(cells) * len(family)
    prior, total = weight / (rows * size), 0.0
    empty_cell, empty_row = math.lgamma(prior), math.lgamma(prior * size)
    for row in range(rows):
        cases = 0
        for cell in range(row * size, (row + 1) * size):
            if counts[cell]:
                cases += counts[cell]
                total += math.lgamma(prior + counts[cell]) - empty_cell
        if cases:
            total -= math.lgamma(prior * size + cases) - empty_row
    return total


@kernel
def table_scores(levels: Levels, sizes: Indices, family: Indices, weights: Vector) -> Vector:
    cells, counts = np.empty(levels.shape[1], np.uint32), np.empty(MAX_CELLS, np.uint32)
    scores = np.empty(len(weights))
    for k in range(len(weights)):
        scores[k] = table_score(levels, sizes, family, weights[k], cells, counts)
    return scores


@kernel
def log_probabilities(levels: Levels, sizes: Indices, family: Indices, weight: float) -> Matrix:
    """The logarithm of the table's posterior mean."""
    cells, counts = np.empty(levels.shape[1], np.uint32), np.empty(MAX_CELLS, np.uint32)
    rows, size = count_cells(levels, sizes, family, cells, counts), sizes[family[-1]]
    table, prior = np.empty((rows, size)), weight / (rows * size)
    for row in range(rows):
        total = prior * size
        for level in range(size):
            total += counts[row * size + level]
        for level in range(size):
            table[row, level] = math.log((prior + counts[row * size + level]) / total)
    return table


@kernel
def add_table_term(
    table: Matrix, family: Indices, sizes: Indices, levels: Levels, node: int, logits: Matrix, cases: Indices
) -> None:
    """Add the table's log probability for each level that `node`, one of the family, might take."""
    for place in range(len(cases)):
        for level in range(logits.shape[1]):
            row = 0
            for member in family[:-1]:
                row = row * sizes[member] + (level if member == node else levels[member, cases[place]])
            own = level if family[-1] == node else levels[family[-1], cases[place]]
            logits[place, level] += table[row, own]


@dataclass(frozen=True)
class ProbabilityTable:
    """`family` lists the parents and then the child. `logs` has a row for each combination of the parents."""

    family: Indices
    logs: Matrix
