"""BayesianMissDAG in the benchmark."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from missdag import Estimate, register_method
from missdag.arrays import Indices, Matrix
from missdag.columns.gaps import Gaps
from missdag.columns.groups import Groups
from missdag.columns.table import Table
from missdag.columns.times import Times
from missdag.graphs.knowledge import Knowledge

VERSIONS = {"lgm-ev": 3, "lgm-nv": 3, "lingam": 3, "nl-anm": 2, "mixed": 6}


@register_method("bayes-missdag", version=VERSIONS, uses_model=True, uses_groups=True, uses_time=True)
def bayes_missdag(
    X: Matrix,
    rng: np.random.Generator,
    model: str,
    chains: int | None = None,
    sweeps: int | None = None,
    hidden_causes: bool = False,
    groups: Indices | None = None,
    interventions: Mapping[int, Sequence[int]] | None = None,
    time: Indices | None = None,
    lags: int | None = None,
    gaps: str = "random",
    fill: bool = False,
) -> Estimate:
    """Average over graphs and gaps. This project's method, not the paper's.

    Only "mixed" uses groups and time. `fill` fills the gaps as `transform` does, to have their means scored.
    """
    from missdag.estimators.bayes.answer import learn
    from missdag.estimators.bayes.families import FAMILIES
    from missdag.estimators.bayes.posterior import Effort

    if model != "mixed" and (hidden_causes or gaps != "random"):
        raise ValueError(
            f"{'hidden_causes' if hidden_causes else 'gaps'} belongs to the model 'mixed', not {model!r}."
        )
    grouped, codes = None, np.zeros(len(X), np.int64)
    if groups is not None and model == "mixed":
        labels, codes = np.unique(groups, return_inverse=True)
        targets = {code: (interventions or {}).get(label, ()) for code, label in enumerate(labels.tolist())}
        grouped = Groups.of(codes, X.shape[1], targets)
    times = Times.of(time, codes) if time is not None and model == "mixed" else None
    table, knowledge = Table.of(X, groups=grouped, times=times), Knowledge.none(X.shape[1])
    table = replace(table, gaps=Gaps.of(gaps, table.names))
    lags = lags if lags and model == "mixed" else 0
    answer = learn(table, knowledge, model, rng, Effort(chains, sweeps), hidden_causes, lags)
    table = replace(table, gaps=answer.gaps)
    covariance = np.mean([draw.record.covariance for draw in answer.draws], axis=0)
    hidden, lagged = answer.hidden, answer.lagged
    return Estimate(
        answer.graph,
        answer.probabilities,
        None if lagged else covariance,
        hidden.pag if hidden else None,
        answer.cause_probabilities if hidden else None,
        lagged.adjacency if lagged else None,
        lagged.probabilities if lagged else None,
        answer.gaps.probabilities,
        FAMILIES[model](answer.draws, table).typical(table, rng).mean(axis=0) if fill else None,
    )
