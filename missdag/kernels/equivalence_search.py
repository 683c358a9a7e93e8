"""The Insert and Delete operators of greedy equivalence search (Chickering, 2002, theorems 15 and 17).

Both change one regression: of a target on its parents and on a clique of its undirected neighbours. So each
clique is visited once, and that one regression scores the operators for every source.
"""

import numpy as np

from missdag.arrays import Indices, Mask
from missdag.compiled import inner_kernel, kernel
from missdag.kernels.bic import Bic, additions, regress, removals

# Equivalent operators differ by rounding error alone, which must not pass for a gain.
LEAST_GAIN = 1e-13
#: The most cliques among one node's neighbours. Their number doubles with each member.
MOST_CLIQUES = 1 << 14
NONE_IMPROVES, TOO_DENSE = -1, -2


@inner_kernel
def _joins(cpdag: Mask, node: int, clique: Indices) -> bool:
    """Whether the node is adjacent to every other member."""
    joined = True
    for member in clique:
        joined &= member == node or cpdag[node, member] or cpdag[member, node]
    return joined


@inner_kernel
def _next_clique(cpdag: Mask, target: int, clique: Indices, members: int, given: Mask) -> int:
    """Step depth first from clique[:members] to the next, in `given` too. Returns its size; 0 ends."""
    first = clique[members - 1] + 1 if members else 0
    while True:
        for node in range(first, len(cpdag)):
            if cpdag[node, target] and cpdag[target, node] and _joins(cpdag, node, clique[:members]):
                clique[members], given[node] = node, True
                return members + 1
        if not members:
            return 0
        members -= 1
        first, given[clique[members]] = clique[members] + 1, False


@inner_kernel
def _can_insert(cpdag: Mask, source: int, target: int, given: Mask, seen: Mask, stack: Indices) -> bool:
    """Whether `given` holds the target's neighbours next to the source, and blocks every path to it."""
    for node in range(len(cpdag)):
        seen[node] = given[node] or node == target
        neighbour = cpdag[node, target] and cpdag[target, node]
        if neighbour and not given[node] and (cpdag[node, source] or cpdag[source, node]):
            return False
    stack[0], height = target, 1
    while height and not seen[source]:
        height -= 1
        reached = stack[height]
        for node in range(len(cpdag)):
            if cpdag[reached, node] and not seen[node]:
                seen[node], stack[height] = True, node
                height += 1
    return not seen[source]


@kernel
def best_operator(bic: Bic, cpdag: Mask, inserting: bool, regressors: Mask) -> tuple[int, int]:
    """The source and target of the best valid operator, with the target's `regressors` before it.

    The source is NONE_IMPROVES or TOO_DENSE if there is none to give.
    """
    nodes = len(cpdag)
    given, seen, ratios = np.empty(nodes, np.bool_), np.empty(nodes, np.bool_), np.empty(nodes)
    clique, stack = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    best, least = (NONE_IMPROVES, 0), 1 - LEAST_GAIN
    for target in range(nodes):
        for node in range(nodes):
            given[node] = cpdag[node, target] and not cpdag[target, node]
        members = 0
        for _ in range(MOST_CLIQUES):
            size = regress(bic, given)
            if inserting:
                additions(bic, size, target, given, ratios)
            else:
                removals(bic, size, target, given, ratios)
            for source in range(nodes):
                if inserting:
                    apart = source != target and not (cpdag[source, target] or cpdag[target, source])
                    better = apart and ratios[source] < least
                    better = better and _can_insert(cpdag, source, target, given, seen, stack)
                else:
                    better = (
                        given[source] and ratios[source] < least and _joins(cpdag, source, clique[:members])
                    )
                if better:
                    best, least = (source, target), ratios[source]
                    for node in range(nodes):
                        regressors[node] = given[node]
            members = _next_clique(cpdag, target, clique, members, given)
            if not members:
                break
        else:
            return TOO_DENSE, target
    return best


@inner_kernel
def apply_operator(pdag: Mask, inserting: bool, source: int, target: int, regressors: Mask) -> None:
    """Change the class into a graph whose extensions are those of the next class."""
    for node in range(len(pdag)):
        neighbour = pdag[node, target] and pdag[target, node] and node != source
        adjacent = pdag[node, source] or pdag[source, node]
        if inserting and neighbour and regressors[node] and not adjacent:
            pdag[target, node] = False
        if not inserting and neighbour and adjacent and not regressors[node]:
            pdag[node, target] = False
            pdag[node, source] &= not pdag[source, node]
    pdag[source, target], pdag[target, source] = inserting, False
