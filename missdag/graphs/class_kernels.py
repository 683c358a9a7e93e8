"""From a DAG to its class and back. They are compiled, since a search or a summary needs thousands."""

import numpy as np

from missdag.arrays import Mask
from missdag.compiled import inner_kernel, kernel


@inner_kernel
def _is_compelled(graph: Mask, source: int, target: int) -> bool:
    """Whether one of Meek's (1995) four rules orients source - target as source -> target."""
    for a in range(len(graph)):
        if graph[a, source] and not (graph[source, a] or graph[a, target] or graph[target, a]):
            return True
        if graph[a, target] and not graph[target, a]:
            if graph[source, a] and not graph[a, source]:
                return True
            for b in range(len(graph) if graph[source, a] or graph[a, source] else 0):
                if b != a and b != target and graph[source, b] and graph[b, source]:
                    apart = not (graph[a, b] or graph[b, a])
                    if apart and graph[source, a] and graph[b, target] and not graph[target, b]:
                        return True
                    if graph[b, a] and not (graph[a, b] or graph[b, target] or graph[target, b]):
                        return True
    return False


@kernel
def class_of(dag: Mask, allowed: Mask) -> Mask:
    """The CPDAG of the DAGs that are equivalent to this one and have only allowed edges."""
    d = len(dag)
    graph = np.zeros((d, d), np.bool_)
    for source in range(d):
        for target in range(d):
            if dag[source, target]:
                graph[source, target], graph[target, source] = True, allowed[target, source]
                for other in range(d):
                    if dag[other, target] and not (
                        other == source or dag[other, source] or dag[source, other]
                    ):
                        graph[target, source] = False
    changed = True
    while changed:
        changed = False
        for source in range(d):
            for target in range(d):
                if dag[source, target] and graph[target, source] and _is_compelled(graph, source, target):
                    graph[target, source], changed = False, True
    return graph


@inner_kernel
def _can_be_last(pdag: Mask, node: int) -> bool:
    """Whether it has no child, and each undirected neighbour is adjacent to all else that it is."""
    for other in range(len(pdag)):
        if pdag[node, other]:
            if not pdag[other, node]:
                return False
            for third in range(len(pdag)):
                if pdag[third, node] and third != other and not (pdag[other, third] or pdag[third, other]):
                    return False
    return True


@inner_kernel
def move_to_dag(pdag: Mask, dag: Mask, placed: Mask) -> bool:
    """Take one sink after another from `pdag` to `dag`, and mark it as `placed`. False if there is none."""
    for _ in range(len(pdag)):
        node = len(pdag) - 1
        while node >= 0 and (placed[node] or not _can_be_last(pdag, node)):
            node -= 1
        if node < 0:
            return False
        placed[node] = True
        for other in range(len(pdag)):
            dag[other, node] = pdag[other, node]
            pdag[other, node] = pdag[node, other] = False
    return True
