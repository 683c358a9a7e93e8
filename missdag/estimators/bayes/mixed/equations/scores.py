"""All that the kernels know of a set of rows when they score a node's parents, and its Gaussian part.

A block scores as its features do in turn under the BGe prior, so equivalent DAGs score alike. With k inputs,
a variable's variance has the prior ridge / chi-squared(nu + k), and a weight N(0, variance / input's ridge).
"""

from typing import NamedTuple

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.compiled import inner_kernel
from missdag.estimators.bayes.mixed.equations.tables import Counts
from missdag.estimators.bayes.mixed.kinds.column import Levels
from missdag.kernels.cholesky import factorise_row

#: The rows of `blocks`. For each node: its first variable; its numbers of features and of variables; its
#: number of levels if it is tabled; a random key; the first of its two strata if it is acted on; whether it
#: is constant within groups; the range of its terms; and whether it is scored by a probit.
START, FEATURES, WIDTH, TABLED, KEY, STRATUM, CONSTANT, FIRST_TERM, LAST_TERM, PROBIT = range(10)
#: The rows of `lists`: the variables of a family, those that `lower` factorises, and two lists of nodes.
VARIABLES, FACTORED, NODES, MEMBERS = range(4)
#: The last rows of `lower`, counted from the end: the pivots' logarithms, and some slopes.
LOGS, SLOPES = -1, -2


class Scores(NamedTuple):
    """`grams`, `freedoms` and `shifts` are as in `Statistics`, with the ridges added to the first.

    A parent costs `edge_price`, a slope `slope_price` beyond what its prior charges, and a term its `prices`.
    `terms` has the first and the last parent of each. Only a probit reads `cases`. The fields from `lists` on
    are scratch space, and a cache whose keys start from `salt`.
    """

    grams: Matrix
    freedoms: Vector
    constants: Matrix
    log_ridge: Vector
    nu: float
    prior_rows: float
    edge_price: float
    slope_price: float
    blocks: Indices
    terms: Indices
    prices: Vector
    levels: Levels
    shifts: Matrix
    cases: Matrix
    lists: Indices
    lower: Matrix
    extended: Matrix
    cells: Counts
    salt: int
    keys: Indices
    values: Vector


@inner_kernel
def list_nodes(chosen: Mask, members: Indices) -> int:
    k = 0
    for node in range(len(chosen)):
        members[k] = node
        k += chosen[node]
    return k


@inner_kernel
def list_inputs(scores: Scores, child: int, members: Indices, k: int) -> tuple[int, float]:
    """List the features of the parents that vary within groups, and the terms that the parents complete.

    Returns their number, and the price of the terms.
    """
    blocks, lists, count, price = scores.blocks, scores.lists, 0, 0.0
    for place in range(k):
        node = members[place]
        for feature in range(0 if blocks[CONSTANT, node] else blocks[FEATURES, node]):
            lists[VARIABLES, count], count = blocks[START, node] + feature, count + 1
    for term in range(blocks[FIRST_TERM, child], blocks[LAST_TERM, child]):
        found = 0
        for place in range(k):
            found += (members[place] == scores.terms[term, 0]) + (members[place] == scores.terms[term, 1])
        if found == 2:
            lists[VARIABLES, count] = len(scores.log_ridge) - len(scores.prices) + term
            count, price = count + 1, price + scores.prices[term]
    return count, price


@inner_kernel
def factorise(grams: Matrix, stratum: int, lists: Indices, count: int, lower: Matrix) -> None:
    """The Cholesky factor of the listed variables, with inverse pivots. Rows that it already has are kept."""
    same, ready = 0, min(count, lists[FACTORED, -1]) if lists[FACTORED, -2] == stratum else 0
    while same < ready and lists[FACTORED, same] == lists[VARIABLES, same]:
        same += 1
    for i in range(same, count):
        own = lists[FACTORED, i] = lists[VARIABLES, i]
        for j in range(i + 1):
            lower[i, j] = grams[stratum, own, lists[VARIABLES, j]]
        lower[LOGS, i] = np.log(factorise_row(lower, i))
    lists[FACTORED, -2], lists[FACTORED, -1] = stratum, count


@inner_kernel
def solve_slopes(lower: Matrix, row: int) -> None:
    """Turn lower[SLOPES], which holds a row's projections on those before it, into its slopes on them."""
    for i in range(row - 1, -1, -1):
        lower[SLOPES, i] *= lower[i, i]
        for j in range(i):
            lower[SLOPES, j] -= lower[i, j] * lower[SLOPES, i]


@inner_kernel
def gaussian_score(scores: Scores, stratum: int, child: int, inputs: int) -> float:
    """The log marginal likelihood of the child's features, given so many of the listed variables."""
    lists, lower, count = scores.lists, scores.lower, inputs + scores.blocks[FEATURES, child]
    for i in range(inputs, count):
        lists[VARIABLES, i] = scores.blocks[START, child] + i - inputs
    factorise(scores.grams, stratum, lists, count, lower)
    total = volume = 0.0
    for i in range(count):
        excess = lower[LOGS, i] - scores.log_ridge[lists[VARIABLES, i]]
        if i >= inputs:
            misfit = volume + (scores.nu + i) * excess + scores.freedoms[stratum] * lower[LOGS, i]
            total += scores.constants[stratum, i] - misfit / 2
        volume += excess
    return total
