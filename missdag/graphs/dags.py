"""Graphs as boolean matrices: [i, j] is i -> j, and an undirected edge is True both ways."""

import numpy as np

from missdag.arrays import Indices, Mask, Matrix


def _peel_sources(adjacency: Mask) -> list[int]:
    """Nodes in a topological order, stopping short of any that lie on or below a cycle."""
    parents_left = adjacency.sum(axis=0)
    order: list[int] = []
    while (sources := np.flatnonzero(parents_left == 0)).size:
        order.extend(sources.tolist())
        parents_left -= adjacency[sources].sum(axis=0)
        parents_left[sources] = -1
    return order


def is_dag(adjacency: Mask) -> bool:
    """Whether every edge is directed and none lies on a cycle."""
    return len(_peel_sources(adjacency != 0)) == len(adjacency)


def topological_order(dag: Mask) -> Indices:
    """The nodes, parents before children."""
    order = _peel_sources(dag != 0)
    if len(order) < len(dag):
        raise ValueError("The graph has a cycle, so it has no topological order.")
    return np.array(order, dtype=np.int64)


def prune_to_dag(weights: Matrix, threshold: float = 0.0) -> Mask:
    """Drop edges weaker than the threshold, then the weakest one by one until no cycle is left."""
    strength = np.abs(weights)
    np.fill_diagonal(strength, 0.0)
    edges = np.flatnonzero((strength >= threshold) & (strength > 0))
    edges = edges[np.argsort(-strength.flat[edges], kind="stable")]

    def strongest(count: int) -> Mask:
        graph = np.zeros(weights.shape, dtype=bool)
        graph.flat[edges[:count]] = True
        return graph

    acyclic, cyclic = 0, len(edges) + 1
    count = len(edges)
    while cyclic - acyclic > 1:
        acyclic, cyclic = (count, cyclic) if is_dag(strongest(count)) else (acyclic, count)
        count = (acyclic + cyclic) // 2
    return strongest(acyclic)


def cpdag(dag: Mask, allowed: Mask | None = None) -> Mask:
    """The Markov equivalence class of a DAG: an edge is directed if all members agree on it.

    With `allowed`, only members whose edges are all allowed count.
    """
    from missdag.graphs.class_kernels import class_of  # numba is slow to import, and few commands need it

    allowed = np.ones(dag.shape, dtype=bool) if allowed is None else allowed
    return class_of(np.array(dag, dtype=bool, order="C"), np.array(allowed, dtype=bool, order="C"))


def consistent_dag(pdag: Mask) -> Mask:
    """Orient the undirected edges with no cycle and no new collider (Dor and Tarsi, 1992)."""
    from missdag.graphs.class_kernels import move_to_dag

    dag = np.zeros(pdag.shape, dtype=bool)
    if not move_to_dag(np.array(pdag, dtype=bool, order="C"), dag, np.zeros(len(dag), dtype=bool)):
        raise ValueError("No DAG has this graph's skeleton, directed edges and colliders.")
    return dag
