"""BayesianMissDAG in the benchmark."""

import numpy as np

from missdag import Estimate, register_method
from missdag.arrays import Matrix
from missdag.graphs.knowledge import Knowledge

VERSIONS = {"lgm-ev": 2, "lgm-nv": 2, "lingam": 2, "nl-anm": 1, "mixed": 2}


@register_method("bayes-missdag", version=VERSIONS, uses_model=True)
def bayes_missdag(
    X: Matrix, rng: np.random.Generator, model: str, chains: int | None = None, sweeps: int | None = None
) -> Estimate:
    """Average over graphs and gaps. This project's method, not the paper's."""
    from missdag.estimators.bayes.posterior import sample_posterior

    knowledge = Knowledge.none(X.shape[1])
    posterior = sample_posterior(X[~np.isnan(X).all(axis=1)], model, knowledge, rng, chains, sweeps)
    covariance = np.mean([draw.record.covariance for draw in posterior.draws], axis=0)
    return Estimate(posterior.summary.graph, posterior.summary.probabilities, covariance)
