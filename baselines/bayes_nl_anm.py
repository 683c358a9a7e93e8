"""Our model for nonlinear additive noise, as a rival on tables of any model."""

import numpy as np

from missdag import Estimate, register_method
from missdag.arrays import Matrix
from missdag.registry.learner import require_flag

from ._columns import centre_and_scale, normal_scores
from .bayes_missdag import VERSIONS, bayes_missdag


@register_method("bayes-nl-anm", version=f"1.{VERSIONS['nl-anm']}")
def bayes_nl_anm(
    X: Matrix,
    rng: np.random.Generator,
    ranks: bool = False,
    chains: int | None = None,
    sweeps: int | None = None,
) -> Estimate:
    """`bayes-missdag` under the model `nl-anm`, on standardised columns or on their normal scores."""
    require_flag("ranks", ranks)
    table = normal_scores(X) if ranks else X
    mean, scale = centre_and_scale(table)
    fit = bayes_missdag((table - mean) / scale, rng, "nl-anm", chains, sweeps)
    return Estimate(fit.adjacency, fit.probabilities)
