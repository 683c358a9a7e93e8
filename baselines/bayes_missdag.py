"""BayesianMissDAG in the benchmark."""

from collections.abc import Mapping, Sequence

import numpy as np

from missdag import Estimate, register_method
from missdag.arrays import Indices, Matrix
from missdag.columns.groups import Groups
from missdag.graphs.knowledge import Knowledge

VERSIONS = {"lgm-ev": 2, "lgm-nv": 2, "lingam": 2, "nl-anm": 1, "mixed": 4}


@register_method("bayes-missdag", version=VERSIONS, uses_model=True, uses_groups=True)
def bayes_missdag(
    X: Matrix,
    rng: np.random.Generator,
    model: str,
    chains: int | None = None,
    sweeps: int | None = None,
    hidden_causes: bool = False,
    groups: Indices | None = None,
    interventions: Mapping[int, Sequence[int]] | None = None,
) -> Estimate:
    """Average over graphs and gaps. This project's method, not the paper's."""
    from missdag.estimators.bayes.hidden.findings import find_hidden_causes
    from missdag.estimators.bayes.posterior import sample_posterior

    if hidden_causes and model != "mixed":
        raise ValueError(f"hidden_causes belongs to the model 'mixed', not {model!r}.")
    used, knowledge, grouped = ~np.isnan(X).all(axis=1), Knowledge.none(X.shape[1]), None
    if groups is not None and model == "mixed":
        labels, codes = np.unique(groups[used], return_inverse=True)
        targets = {code: (interventions or {}).get(label, ()) for code, label in enumerate(labels.tolist())}
        grouped = Groups.of(codes, X.shape[1], targets)
        knowledge = grouped.restricted(knowledge, X[used])
    posterior = sample_posterior(X[used], model, knowledge, rng, chains, sweeps, groups=grouped)
    covariance = np.mean([draw.record.covariance for draw in posterior.draws], axis=0)
    if not hidden_causes:
        return Estimate(posterior.summary.graph, posterior.summary.probabilities, covariance)
    found = find_hidden_causes(posterior, knowledge, rng, groups=grouped)
    summary = found.summary
    return Estimate(summary.graph, summary.probabilities, covariance, found.pag, found.cause_probabilities)
