import numpy as np

from missdag import Estimate, register_imputer, register_method

VERSIONS = {"lgm-ev": 1, "lgm-nv": 1, "lingam": 1, "nl-anm": 1, "mixed": 2}


@register_imputer("first-of-group", version=1, uses_groups=True)
def first_of_group(X, rng, groups):
    firsts = X[:1] if groups is None else X[np.argmax(groups[:, None] == groups, axis=1)]
    return np.where(np.isnan(X), np.nan_to_num(firsts), X)


@register_method("from-targets", version=VERSIONS, uses_model=True, uses_groups=True)
def from_targets(X, rng, model, groups, interventions):
    graph = np.zeros((X.shape[1], X.shape[1]), dtype=bool)
    for targets in interventions.values():
        graph[targets] = True
    graph = np.triu(graph, 1)
    return Estimate(graph, 0.9 * graph, pag=graph.T * 1 - graph, cause_probabilities=0.8 * graph)
