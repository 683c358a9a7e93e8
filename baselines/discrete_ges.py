"""Structural EM over categories, with greedy equivalence search (Chickering, 2002) under BDeu."""

from collections.abc import Iterator, Sequence

import numpy as np

from missdag import register_method
from missdag.arrays import Indices, Mask, Matrix
from missdag.graphs import consistent_dag, cpdag
from missdag.graphs.required import reached
from missdag.kernels.equivalence_search import apply_operator
from missdag.registry.learner import require_at_least, require_between

from ._multinomial import LEAST_GAIN, Bdeu, CountScore
from .discrete_em import structural_em


def _cliques(linked: Mask, candidates: list[int]) -> Iterator[list[int]]:
    yield []
    for place, node in enumerate(candidates):
        later = [other for other in candidates[place + 1 :] if linked[node, other]]
        yield from ([node, *rest] for rest in _cliques(linked, later))


def _best_operator(score: CountScore, graph: Mask, inserting: bool) -> tuple[int, int, Mask] | None:
    """The source, the target and the target's parents before it, by Chickering's theorems 15 and 17.

    Those parents are its directed ones and a clique of its undirected neighbours.
    """
    linked, best, most = graph | graph.T | np.eye(len(graph), dtype=bool), None, LEAST_GAIN
    for target in range(len(graph)):
        neighbours = graph[target] & graph[:, target]
        for clique in _cliques(linked, np.flatnonzero(neighbours).tolist()):
            given = graph[:, target] & ~neighbours
            given[clique] = True
            gains = score.gains(target, np.flatnonzero(given).tolist())
            valid = (gains > most) & (~linked[target] if inserting else given & linked[clique].all(axis=0))
            if inserting and valid.any():
                valid &= ~linked[neighbours & ~given].any(axis=0) & ~reached(graph & ~given, target)
            if valid.any():
                source = int(np.where(valid, gains, -np.inf).argmax())
                best, most = (source, target, given), gains[source] + LEAST_GAIN
    return best


def greedy_classes(score: CountScore, nodes: int) -> Mask:
    """One DAG of the class reached from no edges by the best insertions, and then deletions."""
    graph, dag = np.zeros((2, nodes, nodes), dtype=bool)
    for inserting in (True, False):
        while operator := _best_operator(score, graph, inserting):
            apply_operator(graph, inserting, *operator)
            dag = consistent_dag(graph)
            graph = cpdag(dag)
    return dag


@register_method("discrete-ges", version=1, uses_kinds=True)
def discrete_ges(
    X: Matrix,
    rng: np.random.Generator,
    kinds: Sequence[str],
    bins: int = 3,
    prior_rows: float = 10.0,
    penalty: float = 1.0,
    max_iter: int = 10,
    draws: int = 1,
) -> Mask:
    """Bin the ordered columns. Then draw the gaps and run GES under the BDeu score, in turn."""
    require_between("prior_rows", prior_rows, 0, np.inf)
    require_at_least(0, penalty=penalty)

    def search(table: Indices, levels: Indices, last: Mask) -> Mask:
        return greedy_classes(Bdeu(table, levels, len(X), prior_rows, penalty), len(last))

    return cpdag(structural_em(X, rng, kinds, search, bins=bins, max_iter=max_iter, draws=draws))
