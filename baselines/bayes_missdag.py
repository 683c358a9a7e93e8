"""BayesianMissDAG in the benchmark."""

from collections.abc import Mapping, Sequence

import numpy as np

from missdag import Estimate, register_method
from missdag.arrays import Indices, Matrix
from missdag.columns.groups import Groups
from missdag.columns.table import Table
from missdag.graphs.knowledge import Knowledge

VERSIONS = {"lgm-ev": 3, "lgm-nv": 3, "lingam": 3, "nl-anm": 2, "mixed": 5}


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
    from missdag.estimators.bayes.answer import learn
    from missdag.estimators.bayes.posterior import Effort

    if hidden_causes and model != "mixed":
        raise ValueError(f"hidden_causes belongs to the model 'mixed', not {model!r}.")
    grouped = None
    if groups is not None and model == "mixed":
        labels, codes = np.unique(groups, return_inverse=True)
        targets = {code: (interventions or {}).get(label, ()) for code, label in enumerate(labels.tolist())}
        grouped = Groups.of(codes, X.shape[1], targets)
    table, knowledge = Table.of(X, groups=grouped), Knowledge.none(X.shape[1])
    answer = learn(table, knowledge, model, rng, Effort(chains, sweeps), hidden_causes)
    covariance = np.mean([draw.record.covariance for draw in answer.draws], axis=0)
    hidden = (answer.hidden.pag, answer.cause_probabilities) if answer.hidden else (None, None)
    return Estimate(answer.graph, answer.probabilities, covariance, *hidden)
