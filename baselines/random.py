"""The control that shows what chance scores, where the empty graph has no precision or recall to show."""

import numpy as np

from missdag import register_method
from missdag.arrays import Matrix
from missdag.registry.learner import require_between


@register_method("random", version=1)
def random(X: Matrix, rng: np.random.Generator, share: float = 0.1) -> Matrix:
    """Control: a random DAG that links this share of the pairs, whatever the table holds."""
    require_between("share", share, 0, 1)
    nodes = X.shape[1]
    earlier, later = np.triu_indices(nodes, k=1)
    chosen = rng.choice(len(earlier), round(share * len(earlier)), replace=False)
    order, graph = rng.permutation(nodes), np.zeros((nodes, nodes))
    graph[order[earlier[chosen]], order[later[chosen]]] = 1
    return graph
