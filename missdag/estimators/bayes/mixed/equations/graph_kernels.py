"""The shared graph moves and order search, compiled for this model's score."""

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.compiled import dispatch_on, inner_kernel, kernel
from missdag.estimators.bayes.graph_moves import move_parents, reverse_edges, score
from missdag.estimators.bayes.mixed.equations.score_kernels import family_score
from missdag.estimators.bayes.mixed.equations.scores import (
    CONSTANT,
    FEATURES,
    FIRST_TERM,
    LAST_TERM,
    MEMBERS,
    PROBIT,
    START,
    STRATUM,
    VARIABLES,
    Scores,
    list_inputs,
    list_nodes,
)
from missdag.estimators.bayes.mixed.kinds.column import Box
from missdag.kernels.order_search import Families, Search, descend, grow_shrink

# The search takes costs by row, and ratios near 1. Scores are divided by this for it.
SCORE_UNIT = 1e4
LEAST_GAIN = 1e-4
# The search scores a new parent only if its partial correlation promises to repay this share of its price.
# It says less of what a probit will gain, so there it counts for more.
HOPE, PROBIT_HOPE = 0.7, 2.0


@inner_kernel
def _score(scores: Scores, child: int, members: Indices, k: int, ready: int, lower: Matrix) -> float:
    return family_score(scores, child, members, k)


@inner_kernel
def _find_promise(scores: Scores, child: int, members: Indices, k: int) -> None:
    """Sum each variable's squared partial correlations with the child's features, in extended[-1]."""
    blocks, extended = scores.blocks, scores.extended
    inputs, gram = list_inputs(scores, child, members, k)[0], scores.grams[blocks[STRATUM, child]]
    promise, left = extended[-1], extended[-2]
    for v in range(len(gram)):
        promise[v], left[v] = 0.0, gram[v, v]
    for i in range(inputs + blocks[FEATURES, child]):
        own = scores.lists[VARIABLES, i] if i < inputs else blocks[START, child] + i - inputs
        row, given = extended[i], gram[own]
        scale = 1 / np.sqrt(max(left[own], 1e-300))
        for v in range(len(gram)):
            row[v] = given[v] * scale
        for m in range(min(i, inputs)):
            loading, earlier = extended[m, own] * scale, extended[m]
            for v in range(len(gram)):
                row[v] -= loading * earlier[v]
        for v in range(len(gram) if i < inputs else 0):
            left[v] -= row[v] * row[v]
        for v in range(0 if i < inputs else len(gram)):
            promise[v] += row[v] * row[v] / left[v]


@inner_kernel
def _best_addition(
    scores: Scores, child: int, parents: Mask, ratios: Vector, earlier: Mask, allowed: Mask
) -> tuple[int, int]:
    """Write each node's ratio. Returns the best two earlier ones to add, or the child if none gains.

    They are the same node, unless they interact: neither of those need gain anything alone.
    """
    blocks, members, nodes = scores.blocks, scores.lists[MEMBERS], len(parents)
    k = list_nodes(parents, members)
    present, best, most = family_score(scores, child, members, k), (child, child), LEAST_GAIN
    _find_promise(scores, child, members, k)
    promise, cases = scores.extended[-1], scores.freedoms[blocks[STRATUM, child]]
    cases *= PROBIT_HOPE if blocks[PROBIT, child] else 1.0
    for turn in range(nodes + 3 * (blocks[LAST_TERM, child] - blocks[FIRST_TERM, child])):
        first = second = turn
        if turn >= nodes:  # a term's first parent, its last, and both
            term, choice = (turn - nodes) // 3 + blocks[FIRST_TERM, child], (turn - nodes) % 3
            first, second = scores.terms[term, choice % 2], scores.terms[term, min(choice, 1)]
        else:
            ratios[turn], total, slopes = 1.0, 0.0, blocks[FEATURES, turn] * blocks[FEATURES, child]
            for feature in range(blocks[FEATURES, turn]):
                total += promise[blocks[START, turn] + feature]
            hopeless = cases * total / 2 < HOPE * scores.edge_price + slopes * (1 + HOPE * scores.slope_price)
            if hopeless and not (blocks[CONSTANT, turn] or blocks[CONSTANT, child]):
                continue
            if blocks[PROBIT, child] and (not earlier[turn] or cases * total / 2 < most):
                ratios[turn] = 0.0  # it cannot be the one to add now, and is too dear to score in vain
                continue
        if allowed[first] and allowed[second] and not (parents[first] or parents[second]):
            members[k], members[k + 1] = first, second
            gain = family_score(scores, child, members, k + 1 + (first != second)) - present
            ratios[first] = min(ratios[first], 1 - gain / SCORE_UNIT)
            ratios[second] = min(ratios[second], 1 - gain / SCORE_UNIT)
            if gain > most and earlier[first] and earlier[second]:
                best, most = (first, second), gain
    return best


@inner_kernel
def _grow_shrink(
    scores: Scores, child: int, parents: Mask, ratios: Vector, earlier: Mask, allowed: Mask, required: Mask
) -> float:
    members = scores.lists[MEMBERS]
    while True:
        first, second = _best_addition(scores, child, parents, ratios, earlier, allowed)
        if first != child:
            parents[first] = parents[second] = True
            continue
        k = list_nodes(parents, members)
        present, worst, most = family_score(scores, child, members, k), child, LEAST_GAIN
        for place in range(k - 1, -1, -1):  # each in turn goes last, and is left out
            members[place], members[k - 1] = members[k - 1], members[place]
            gain = family_score(scores, child, members, k - 1) - present
            if gain > most and not required[members[k - 1]]:
                worst, most = members[k - 1], gain
        if worst == child:
            return -present / SCORE_UNIT
        parents[worst] = False


dispatch_on(score, Scores, _score)
dispatch_on(grow_shrink, Scores, _grow_shrink)


@kernel
def move_graph(scores: Scores, parents: Mask, free: Mask, beta: float, box: Box) -> None:
    move_parents(scores, parents, free, beta, box[0])
    reverse_edges(scores, parents, free, beta, box[0])


@inner_kernel
def descend_scores(search: Search, order: Indices, families: Families, turns: Indices) -> None:
    descend(search, order, families, turns)
