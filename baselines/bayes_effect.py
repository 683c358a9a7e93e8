"""BayesianMissDAG's effects in the benchmark."""

from typing import TYPE_CHECKING, Any

import numpy as np

from missdag import register_effect
from missdag.arguments import choose
from missdag.arrays import Indices

if TYPE_CHECKING:
    from pandas import DataFrame

#: Raise it when the model `mixed`, the imputer or `effect` changes its output.
VERSION = 3


@register_effect("bayes-effect", version=VERSION)
def bayes_effect(
    table: "DataFrame",
    rng: np.random.Generator,
    cause: str,
    outcome: str,
    tiers: list[list[str]],
    groups: Indices | None,
    told: str = "tiers",
) -> Any:
    """A default fit of `mixed`, and its `effect`. With told="direction", it gets no tiers. This project's."""
    from missdag import BayesianMissDAG

    fit = BayesianMissDAG("mixed", rng, progress=False, n_jobs=1)
    if choose("told", told, ("tiers", "direction")) == "tiers":
        fit.set_params(tiers=tiers)
    else:
        fit.set_params(required=[(cause, outcome)])
    return fit.fit(table, groups=groups).effect(cause, outcome).asked
