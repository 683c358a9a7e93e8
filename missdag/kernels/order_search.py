"""Local search over causal orders: move one node at a time, and repair the parent sets that it disturbs.

Every matrix here has a row for each child. A score gathers its terms in a named tuple, and names its kernel
for `grow_shrink` with `dispatch_on`.
"""

from typing import Any, NamedTuple

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.compiled import generic_inner_kernel, inner_kernel

# A smaller gain in cost may be rounding error.
LEAST_GAIN = 1e-9
# Positions whose costs differ by less are tied, as those of equivalent DAGs are.
TIE = 1e-12


class Families(NamedTuple):
    """Each node's parents and their cost, and the ratio for adding any other node to them."""

    parents: Mask
    costs: Vector
    ratios: Matrix

    @classmethod
    def empty(cls, rows: int, nodes: int) -> "Families":
        return cls(np.zeros((rows, nodes), dtype=bool), np.zeros(rows), np.ones((rows, nodes)))


class Search(NamedTuple):
    """The problem, and work space. `earlier` marks the nodes that come before the child in hand.

    `trial` has a row for each node, which holds its family once the moving node has passed it, if `changed`.
    The moving node's own row holds its best family so far, and one more row its current one.
    So many nodes at the head of the order are `fixed` there.
    """

    scores: Any
    allowed: Mask
    required: Mask
    trial: Families
    changed: Mask
    earlier: Mask
    fixed: int

    @classmethod
    def of(cls, scores: Any, allowed: Mask, required: Mask, fixed: int = 0) -> "Search":
        """From matrices in which [i, j] is i -> j."""
        nodes = len(allowed)
        by_child = (np.array(edges.T, dtype=bool, order="C") for edges in (allowed, required))
        changed, earlier = np.zeros((2, nodes), dtype=bool)
        return cls(
            scores, next(by_child), next(by_child), Families.empty(nodes + 1, nodes), changed, earlier, fixed
        )


@inner_kernel
def _copy(source: Families, row: int, target: Families, to: int) -> None:
    target.costs[to] = source.costs[row]
    for j in range(source.parents.shape[1]):
        target.parents[to, j] = source.parents[row, j]
    for j in range(source.parents.shape[1]):
        target.ratios[to, j] = source.ratios[row, j]


def grow_shrink(
    scores: Any, child: int, parents: Mask, ratios: Vector, earlier: Mask, allowed: Mask, required: Mask
) -> float:
    """Add or drop earlier nodes until no change lowers the cost of these parents, and return that cost.

    Each other node's ratio is left below 1 if adding it would lower the cost.
    """
    raise NotImplementedError("Only compiled code can call this.")


@generic_inner_kernel
def _refit(search: Search, child: int, families: Families, row: int) -> None:
    families.costs[row] = grow_shrink(
        search.scores,
        child,
        families.parents[row],
        families.ratios[row],
        search.earlier,
        search.allowed[child],
        search.required[child],
    )


@generic_inner_kernel
def _sweep(
    search: Search, order: Indices, families: Families, start: int, step: int, least: float
) -> tuple[int, float]:
    """Swap order[start] past its neighbours in one direction, in `trial` only.

    Returns the position with the lowest change in cost, and that change, or `start` if all exceed `least`.
    """
    trial, earlier, node, own = search.trial, search.earlier, order[start], len(order)
    for position in range(len(order)):
        earlier[order[position]] = position < start
    _copy(families, node, trial, own)
    best, others = start, 0.0
    for position in range(start + step, len(order) if step > 0 else search.fixed - 1, step):
        other = order[position]
        if search.required[other, node] or search.required[node, other]:
            break
        if step > 0:
            theirs = families.parents[other, node]
            ours = trial.ratios[own, other] < 1 - LEAST_GAIN and search.allowed[node, other]
        else:
            theirs = families.ratios[other, node] < 1 - LEAST_GAIN and search.allowed[other, node]
            ours = trial.parents[own, other]
        search.changed[other], earlier[other] = theirs, False
        if theirs:
            _copy(families, other, trial, other)
            trial.parents[other, node] = earlier[node] = step < 0
            _refit(search, other, trial, other)
            earlier[node] = False
            others += trial.costs[other] - families.costs[other]
        earlier[other] = step > 0
        if ours:
            trial.parents[own, other] = step > 0
            _refit(search, node, trial, own)
        change = others + trial.costs[own] - families.costs[node]
        if change < least + TIE:
            best, least = position, min(change, least)
            _copy(trial, own, trial, node)
    return best, least


@generic_inner_kernel
def _move(search: Search, order: Indices, families: Families, start: int, end: int) -> None:
    """Take order[start] to the position `end`, with the families that `_sweep` found on the way."""
    node, step = order[start], 1 if end > start else -1
    for position in range(start, end, step):
        other = order[position] = order[position + step]
        if search.changed[other]:
            _copy(search.trial, other, families, other)
    order[end] = node
    _copy(search.trial, node, families, node)


@generic_inner_kernel
def descend(search: Search, order: Indices, families: Families, turns: Indices) -> None:
    """Fit the families to this order, then move each node of `turns` to its best place until none gains.

    A tie goes to the farthest position, rightwards and leftwards in alternate rounds. That costs nothing,
    and crosses plateaus on which the search would otherwise stop.
    """
    for node in range(len(order)):
        search.earlier[node] = False
    for child in order:
        for node in range(len(order)):
            kept = families.parents[child, node] and search.earlier[node]
            families.parents[child, node] = kept or search.required[child, node]
        _refit(search, child, families, child)
        search.earlier[child] = True
    turn = idle = 0
    while idle < len(turns):
        for start in range(len(order)):
            if order[start] == turns[turn % len(turns)]:
                break
        end, least = start, 0.0
        for side in range(2):
            step = 2 * ((side + turn // len(turns)) % 2) - 1
            position, least = _sweep(search, order, families, start, step, least)
            end = end if position == start else position
        if end != start:
            _move(search, order, families, start, end)
        turn, idle = turn + 1, 0 if least < -LEAST_GAIN else idle + 1
