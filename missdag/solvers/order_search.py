"""FLOP's iterated local search over causal orders (Wienöbst, Henckel and Weichwald, arXiv 2510.04970)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from missdag.arrays import Indices, Mask, Matrix
from missdag.graphs.knowledge import Knowledge
from missdag.kernels.bic import LEAST_VARIANCE, Bic
from missdag.kernels.bic_orders import descend_bic
from missdag.kernels.order_search import LEAST_GAIN, Families, Search


@dataclass(frozen=True)
class OrderedDag:
    """A DAG, a causal order of its nodes, and its BIC on the scale of correlations."""

    dag: Mask
    order: Indices
    bic: float


def first_order(bic: Bic, knowledge: Knowledge) -> Indices:
    """Start from the most correlated pair, then always take the node that those before it explain best.

    From a random order, a node's parents may be far ancestors, too weakly correlated for growing to find.
    Nodes that can only be causes of those that are left, as in an earlier tier, go first.
    """
    nodes, firsts, widths = len(knowledge.allowed), bic.starts[:-1], np.diff(bic.starts)
    correlation = bic.correlation
    factor, residual = np.zeros_like(correlation), np.ones(len(correlation))
    unexplained = 1 - np.maximum.reduceat(np.abs(np.triu(correlation, 1)).max(axis=1), firsts)
    precedes = (knowledge.allowed & ~knowledge.allowed.T) + nodes * knowledge.required
    waiting, order, size = precedes.sum(axis=0).astype(float), np.empty(nodes, np.int64), 0
    for position in range(nodes):
        node = order[position] = np.where(waiting == waiting.min(), unexplained, np.inf).argmin()
        waiting -= precedes[node]
        waiting[node] = np.inf
        for column in range(firsts[node], firsts[node] + widths[node]):
            if residual[column] > LEAST_VARIANCE:
                row = correlation[column] - factor[:size, column] @ factor[:size]
                factor[size] = row / np.sqrt(residual[column])
                residual -= factor[size] ** 2
                size += 1
        unexplained = np.add.reduceat(residual, firsts) / widths
    return order


def _perturbed(order: Indices, required: Mask, fixed: int, rng: np.random.Generator) -> Indices:
    """After ln d swaps of two random nodes. A swap that would reverse a required edge is left out."""
    sources, targets = np.nonzero(required)
    positions, free = np.argsort(order), np.sort(order[fixed:])
    for pair in free[rng.integers(len(free), size=(max(1, round(np.log(len(free)))), 2))]:
        positions[pair] = positions[pair[::-1]]
        if (positions[sources] > positions[targets]).any():
            positions[pair] = positions[pair[::-1]]
    return np.argsort(positions)


def iterate(
    descend: Callable[[Search, Indices, Families, Indices], None],
    search: Search,
    order: Indices,
    dag: Mask,
    n: float,
    restarts: int,
    rng: np.random.Generator,
    patience: int | None = None,
) -> OrderedDag:
    """Descend from this order and DAG, and then from perturbed copies of the best so far.

    The costs are for one row of `n`. It stops early if `patience` restarts in a row lead back to the best.
    """
    families, best, returns = Families.empty(len(order), len(order)), None, 0
    for _ in range(restarts + 1):
        if best is not None:
            order, dag = _perturbed(best.order, search.required.T, search.fixed, rng), best.dag
        families.parents[:] = dag.T
        descend(search, order, families, order[search.fixed :].copy())
        if best is None or n * (families.costs.sum() + LEAST_GAIN) < best.bic:
            best, returns = OrderedDag(families.parents.T.copy(), order, float(n * families.costs.sum())), 0
        elif (returns := (returns + 1) * (n * (families.costs.sum() - LEAST_GAIN) < best.bic)) == patience:
            break
    assert best is not None
    return best


def search_orders(
    correlation: Matrix,
    n: float,
    rng: np.random.Generator,
    knowledge: Knowledge | None = None,
    *,
    penalty: float,
    restarts: int,
    widths: Indices | None = None,
    start: Indices | None = None,
) -> OrderedDag:
    """Minimise sum_j n log det(residual covariance of j) + penalty × slopes × log n over DAGs.

    Node j is `widths[j]` adjacent columns, or one. The first local search begins at the order `start`, if
    given, and each of `restarts` more at a perturbed copy of the best order so far.
    """
    bic = Bic.of(correlation, n, penalty, widths)
    nodes = len(bic.starts) - 1
    knowledge = knowledge or Knowledge.none(nodes)
    if knowledge.allowed.shape != (nodes, nodes):
        raise ValueError(f"The prior knowledge is about {len(knowledge.allowed)} nodes, not {nodes}.")
    search = Search.of(bic, knowledge.allowed & ~np.eye(nodes, dtype=bool), knowledge.required)
    order = first_order(bic, knowledge) if start is None else np.array(start, dtype=np.int64)
    if sorted(order) != list(range(nodes)) or np.tril(knowledge.required[np.ix_(order, order)]).any():
        raise ValueError("start must list every node once, with each required cause before its effect.")

    return iterate(descend_bic, search, order, np.zeros((nodes, nodes), dtype=bool), n, restarts, rng)
