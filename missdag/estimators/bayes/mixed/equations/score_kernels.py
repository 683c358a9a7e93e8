"""The score of a node's parents, and the draw of its equations.

With G the Gaussian score, a tabled node j with parents P, of which T are tabled, scores

    G(j | P) - G(j | T) + BDeu(j | T).

That is the conditional Gaussian model, with one covariance for all levels. It is score equivalent too.
"""

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.compiled import inner_kernel, kernel
from missdag.estimators.bayes.mixed.equations.group_kernels import acted_score, between_score
from missdag.estimators.bayes.mixed.equations.probit_kernels import probit_score
from missdag.estimators.bayes.mixed.equations.scores import (
    CONSTANT,
    FEATURES,
    KEY,
    NODES,
    PROBIT,
    SLOPES,
    START,
    STRATUM,
    TABLED,
    VARIABLES,
    WIDTH,
    Scores,
    factorise,
    gaussian_score,
    list_inputs,
    list_nodes,
    solve_slopes,
)
from missdag.estimators.bayes.mixed.equations.tables import table_score
from missdag.estimators.bayes.mixed.kinds.column import Box


@inner_kernel
def _evaluate(scores: Scores, child: int, members: Indices, k: int) -> float:
    blocks, features = scores.blocks, scores.blocks[FEATURES, child]
    total = -scores.edge_price * k
    if blocks[TABLED, child]:
        family, count, cases = scores.lists[NODES], 0, scores.levels.shape[1]
        for place in range(k):
            family[count] = members[place]
            count += blocks[TABLED, members[place]] > 0
        family[count] = child
        total += table_score(
            scores.levels,
            blocks[TABLED],
            family[: count + 1],
            scores.prior_rows,
            scores.cells[:cases],
            scores.cells[cases:],
        )
        if count == k:
            return total
        inputs = list_inputs(scores, child, family, count)[0]
        total -= gaussian_score(scores, 0, child, inputs) - scores.slope_price * inputs * features
    inputs, price = list_inputs(scores, child, members, k)
    total -= price + scores.slope_price * inputs * features
    if blocks[PROBIT, child]:
        total += probit_score(scores, child, inputs)
    elif blocks[STRATUM, child]:
        total += acted_score(scores, child, members, k)
    elif not blocks[CONSTANT, child]:
        total += gaussian_score(scores, 0, child, inputs)
    return total + between_score(scores, child, members, k) if len(scores.grams) > 1 else total


@inner_kernel
def family_score(scores: Scores, child: int, members: Indices, k: int) -> float:
    """The log marginal likelihood and prior of the parents members[:k]."""
    key = scores.salt ^ (scores.blocks[KEY, child] >> 1)
    for place in range(k):
        key ^= scores.blocks[KEY, members[place]]
    slot = key & (len(scores.keys) - 1)
    if scores.keys[slot] != key:
        scores.keys[slot], scores.values[slot] = key, _evaluate(scores, child, members, k)
    return scores.values[slot]


@kernel
def draw_equations(scores: Scores, parents: Mask, strata: Indices, box: Box) -> tuple[Matrix, Vector]:
    """Regress every variable on its inputs, and a feature on those before it in its block too.

    Each node reads the Gram matrix of its stratum. Returns the weights, less intercepts, and the scales.
    """
    blocks, lists, lower = scores.blocks, scores.lists, scores.lower
    rng, width = box[0], len(scores.log_ridge) - len(scores.prices)
    weights, scales = np.zeros((width, len(scores.log_ridge) + 1)), np.empty(width)
    for child in range(len(parents)):
        inputs = list_inputs(scores, child, lists[NODES], list_nodes(parents[child], lists[NODES]))[0]
        for place in range(blocks[WIDTH, child]):
            row = inputs + place * (place < blocks[FEATURES, child])
            variable = lists[VARIABLES, row] = blocks[START, child] + place
            factorise(scores.grams, strata[child], lists, row + 1, lower)
            squares = 2 * rng.standard_gamma((scores.nu + row + scores.freedoms[strata[child]]) / 2)
            scales[variable] = 1 / (lower[row, row] * np.sqrt(squares))
            for i in range(row):
                lower[SLOPES, i] = lower[row, i] + scales[variable] * rng.standard_normal()
            solve_slopes(lower, row)
            for i in range(row):
                weights[variable, lists[VARIABLES, i]] = lower[SLOPES, i]
    return weights, scales
