"""Partial ancestral graphs: what holds in every graph with the same independences, whatever is hidden.

The marks are causal-learn's. marks[i, j] is the mark at i on the edge between i and j, or 0 for no edge. A
tail says that i is a cause of j, directly or not, an arrowhead that it is not, and a circle that it may be.
So i -> j has marks[i, j] == TAIL and marks[j, i] == ARROWHEAD. Rows are taken not to be selected.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from missdag.arrays import Mask
from missdag.graphs.ancestral import (
    as_matrix,
    hide,
    maximal_ancestral_graph,
    members,
    row_sets,
    spread,
    union,
)
from missdag.graphs.knowledge import Knowledge

Marks: TypeAlias = NDArray[np.int64]
TAIL, ARROWHEAD, CIRCLE = -1, 1, 2


class _Pag:
    """For each node, its neighbours, and those whose edge has an arrowhead or a tail at the node."""

    def __init__(self, linked: Mask, heads: Mask, tails: Mask) -> None:
        self.neighbours, self.heads, self.children = row_sets(linked), row_sets(heads), row_sets(tails)
        self.parents = row_sets(tails.T)

    def circles(self, node: int) -> int:
        return self.neighbours[node] & ~self.heads[node] & ~self.children[node]

    def apart(self, node: int) -> int:
        return ~self.neighbours[node] & ~(1 << node)

    def direct(self, cause: int, effect: int) -> None:
        self.children[cause] |= 1 << effect
        self.parents[effect] |= 1 << cause
        self.heads[effect] |= 1 << cause

    def marks(self) -> Marks:
        kinds = [as_matrix(sets) for sets in (self.heads, self.children, self.neighbours)]
        return np.select(kinds, [ARROWHEAD, TAIL, CIRCLE]).astype(np.int64)

    def _effects_if(self, cause: int, child: int) -> int:
        """What cause -> child would make effects of `cause`, since it may start no new collider."""
        steps, reached = [(cause, child)], {child: 1 << cause}
        while steps:
            before, node = steps.pop()
            for after in members(self.circles(node) & self.apart(before) | self.children[node]):
                if not reached.get(after, 0) >> node & 1:
                    reached[after] = reached.get(after, 0) | 1 << node
                    steps.append((node, after))
        return sum(1 << node for node in reached)

    def effects(self, cause: int) -> int:
        """The nodes that descend from `cause` in every graph (Roumpelaki et al., 2016).

        Of two neighbours that are not adjacent, and make no collider with it, at least one is its child.
        """
        found, circles = self.children[cause], self.circles(cause)
        forks = {
            node: self._effects_if(cause, node) for node in members(circles) if circles & self.apart(node)
        }
        for one, other in combinations(forks, 2):
            if self.apart(one) >> other & 1:
                found |= forks[one] & forks[other]
        return spread(self.children, found)

    def leads_apart(self, colliders: int, end: int) -> bool:
        """Whether a path of colliders, all parents of `end`, leads from these to a node apart from `end`."""
        parents = self.parents[end]
        fresh = colliders
        while fresh:
            if union(self.heads, fresh) & self.apart(end):
                return True
            fresh = ~colliders & sum(
                1 << other
                for other in members(parents)
                if union(self.heads, self.heads[other] & fresh) >> other & 1
            )
            colliders |= fresh
        return False

    def is_discriminated(self, node: int, end: int) -> bool:
        firsts = sum(1 << first for first in members(self.parents[end]) if self.heads[first] >> node & 1)
        return self.leads_apart(firsts, end)

    def needs_arrowhead(self, node: int, other: int) -> bool:
        """Zhang's rules 2 and 3, for the mark at `node`."""
        if union(self.heads, self.parents[node]) >> other & 1 or self.heads[node] & self.children[other]:
            return True
        sides = self.heads[node] & self.circles(other)
        return any(sides & self.apart(side) for side in members(sides))


def _orient_locally(graph: _Pag, causes: Mask) -> bool:
    """Zhang's (2008) rules 1 to 4. Being sound, they can give a circle only its true mark."""
    changed = False
    for node in range(len(causes)):
        for other in members(graph.circles(node)):
            if causes[node, other]:
                if not (graph.heads[node] & graph.apart(other) or graph.is_discriminated(node, other)):
                    continue
                graph.direct(node, other)
            elif graph.needs_arrowhead(node, other):
                graph.heads[node] |= 1 << other
            elif graph.is_discriminated(node, other):
                graph.heads[node] |= 1 << other
                graph.heads[other] |= 1 << node
            else:
                continue
            changed = True
    return changed


def _orient_by_paths(graph: _Pag) -> bool:
    """Zhang's rules 8 to 10, which come to this: an edge into a sure effect starts with a tail."""
    changed = False
    for node in range(len(graph.heads)):
        if half_open := sum(
            1 << other for other in members(graph.circles(node)) if graph.heads[other] >> node & 1
        ):
            for other in members(half_open & graph.effects(node)):
                graph.direct(node, other)
                changed = True
    return changed


def pag(
    dag: Mask,
    confounded: Mask | None = None,
    *,
    hidden: Sequence[int] = (),
    knowledge: Knowledge | None = None,
) -> Marks:
    """The PAG over the nodes that are not `hidden`. The `confounded` pairs share further hidden causes.

    `knowledge` is about the nodes that are left. An edge that it forbids gets an arrowhead at its source,
    and one that it requires is directed, unless the graph says otherwise. The marks that follow are all
    right, but with knowledge the rules may leave a circle that could be decided.
    """
    linked, causes = maximal_ancestral_graph(*hide(dag, hidden, confounded))
    into = linked & ~causes
    apart = ~linked & ~np.eye(len(linked), dtype=bool)
    heads, tails = into & (into.astype(float) @ apart > 0), np.zeros_like(linked)
    if knowledge is not None:
        tails = knowledge.required & linked & causes
        heads |= (into & ~knowledge.allowed) | tails.T
    graph = _Pag(linked, heads, tails)
    while _orient_locally(graph, causes) or _orient_by_paths(graph):
        pass
    return graph.marks()


def definite_arrows(marks: Marks) -> Mask:
    """[i, j] for each edge i -> j, which says that i is a cause of j whatever is hidden."""
    return (marks == TAIL) & (marks.T == ARROWHEAD)


def definite_causes(marks: Marks) -> Mask:
    """[i, j] if i is a cause of j, directly or not, in every graph that the PAG stands for."""
    graph = _Pag(marks != 0, marks == ARROWHEAD, definite_arrows(marks))
    causes = as_matrix([graph.effects(node) for node in range(len(marks))])
    np.fill_diagonal(causes, False)
    return causes
