"""Greedy equivalence search (Chickering, 2002)."""

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.graphs import consistent_dag, cpdag
from missdag.kernels.bic import Bic
from missdag.kernels.equivalence_search import (
    MOST_CLIQUES,
    NONE_IMPROVES,
    TOO_DENSE,
    apply_operator,
    best_operator,
)


def search_classes(correlation: Matrix, n: float, penalty: float) -> Mask:
    """One DAG of the class reached by the best insertions, then deletions, while the BIC improves."""
    bic, nodes = Bic.of(correlation, n, penalty), len(correlation)
    graph, regressors = np.zeros((nodes, nodes), dtype=bool), np.zeros(nodes, dtype=bool)
    for inserting in (True, False):
        while True:
            source, target = best_operator(bic, graph, inserting, regressors)
            if source == NONE_IMPROVES:
                break
            if source == TOO_DENSE:
                raise ValueError(
                    f"The graph is too dense for ges: one column's neighbours form over {MOST_CLIQUES:,} "
                    "cliques. Raise penalty, or use the learner 'flop'."
                )
            apply_operator(graph, inserting, source, target, regressors)
            graph = cpdag(consistent_dag(graph))
    return consistent_dag(graph)
