"""From the sampler's draws to what a fit reports when hidden causes are allowed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import networkx as nx
import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from missdag.arrays import Mask, Matrix
from missdag.columns.table import Table
from missdag.estimators.bayes.hidden.discovery import (
    Central,
    borne_out,
    improved,
    search_afresh,
    search_all_rows,
    slope_bias,
)
from missdag.estimators.bayes.hidden.model import Model
from missdag.estimators.bayes.hidden.problem import Problem, pooled
from missdag.estimators.bayes.hidden.structure import Structure
from missdag.estimators.bayes.posterior import Posterior
from missdag.estimators.bayes.summary import Summary, agreeing, summarise
from missdag.graphs.knowledge import Knowledge
from missdag.graphs.links import CONFIDENT
from missdag.graphs.pags import Marks, definite_causes, is_amenable

#: A cause is read off missing links, and every subsample may miss the same slight one. So its probability is
#: at most its share in searches of all the rows at this lower caution.
KEEN = 0.7
#: Subsamples overlap, so they agree more than fresh rows would. A cause's share of them is raised to this.
OVERLAP = 1.5


@dataclass(frozen=True)
class HiddenCause:
    """A factor's columns come strongest first. `probability` is the mean over their pairs of sharing one."""

    columns: list[int]
    probability: float


@dataclass(frozen=True)
class Findings:
    """`summary` is of the direct links. `structures` has a graph for each draw, and `central` is of all rows.

    `marks` has each subsample's PAG, with the factors as further nodes. Hidden causes add `slope_bias` to the
    standardised least-squares slopes of `summary.dag`.
    """

    summary: Summary
    central: Structure
    structures: list[Structure]
    hidden_causes: list[HiddenCause]
    pag: Marks
    marks: list[Marks]
    cause_probabilities: Matrix
    slope_bias: Matrix

    def provisional(self, adjacency: Mask) -> Mask:
        """The arrows of this CPDAG that hold only provided that nothing hidden drives both ends."""
        return adjacency & ~adjacency.T & (self.cause_probabilities.round(2) < CONFIDENT)

    def needs_proviso(self, cause: int, outcome: int) -> bool:
        """Whether a path that may carry the effect could be confounded without any table showing it."""
        return bool(np.mean([is_amenable(marks, cause, outcome) for marks in self.marks]) < CONFIDENT)


def _hidden_causes(model: Model, voters: Sequence[Structure]) -> list[HiddenCause]:
    """The factors, and then the largest sets whose noises are all correlated."""
    sharing = np.mean([each.sharing() for each in voters], axis=0)
    factors = [
        [int(column) for column in np.argsort(-strengths, kind="stable") if driven[column]]
        for driven, strengths in zip(model.strongly_driven, model.strengths, strict=True)
    ]
    cliques = sorted(map(sorted, nx.find_cliques(nx.Graph(model.structure.confounded))))
    return [
        HiddenCause(own, float(sharing[np.ix_(own, own)].sum() / (len(own) * (len(own) - 1))))
        for own in factors + cliques
        if len(own) > 1
    ]


def _with_experiments(knowledge: Knowledge, dag: Mask, table: Table) -> Knowledge:
    """A link that outlasts an experiment on its source is a cause, and one that it cuts is no effect.

    A link from an exogenous column is a cause too.
    """
    directed, exogenous = dag & table.separated, np.isin(np.arange(len(dag)), knowledge.exogenous)
    caused = (directed & table.acted.max(axis=0)[:, None]) | (dag & exogenous[:, None])
    return Knowledge(knowledge.allowed & ~directed.T, knowledge.required | caused)


def _marks(structure: Structure, central: Central, knowledge: Knowledge, table: Table) -> Marks:
    """Where the model misfits, a missing loading may only be slight, so no direction may rest on one."""
    if central.caution > 1:
        structure = replace(structure, driven=structure.driven | central.problem.drivable)
    return structure.pag_with_factors(_with_experiments(knowledge, structure.dag, table))


def _cause_shares(marks: Sequence[Marks], columns: int) -> Matrix:
    return np.mean([definite_causes(each)[:columns, :columns] for each in marks], axis=0)


def _votes(
    problems: Sequence[Problem],
    central: Central,
    caution: float,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> list[Model]:
    """`caution` multiplies that of the central model."""
    return Parallel(n_jobs, backend="threading")(
        delayed(search_afresh)(problem, scores, caution * central.caution, own)
        for problem, scores, own in zip(problems, cycle(central.scores), rng.spawn(len(problems)))
    )


def _voters(models: Sequence[Model], caution: float, required: Mask) -> list[Structure]:
    """Where the model misfits, splitting or turning a factor explains a link within it as well.

    Every search starts from the central factors, and shares their choice. So half give the other reading.
    """
    voters = [each.structure for each in models]
    for place, model in enumerate(models[: len(models) // 2] if caution > 1 else ()):
        within = model.strongly_driven.T @ model.strongly_driven
        voters[place] = replace(model.structure, dag=model.structure.dag & ~(within & ~required))
    return voters


def _distinct(items: Sequence[Any]) -> list[Any]:
    return list({id(item): item for item in items}.values())


@threadpool_limits.wrap(1, user_api="blas")
def find_hidden_causes(
    posterior: Posterior, table: Table, knowledge: Knowledge, rng: np.random.Generator, n_jobs: int | None
) -> Findings:
    """For a posterior of `mixed`. If no hidden cause is borne out, the links stay the sampler's."""
    rng = np.random.default_rng(rng.integers(2**63))  # one made from a legacy random state cannot spawn
    draws: list[Any] = posterior.draws
    summary, columns = posterior.summary, len(knowledge.allowed)
    chains = _distinct([draw.central_evidence for draw in draws])
    subsamples = _distinct([draw.evidence for draw in draws])
    separated = table.separated
    problem = pooled([Problem.of(each, knowledge, separated) for each in chains])
    central = search_all_rows(problem, [each.dag for each in chains], rng)
    models = _votes(
        [Problem.of(each, knowledge, separated) for each in subsamples], central, 1.0, rng, n_jobs
    )
    keen = _votes([replace(problem, dag=each.dag) for each in chains], central, KEEN, rng, n_jobs)
    central, voters = (
        improved(central, models + keen, rng),
        _voters(models, central.caution, problem.knowledge.required),
    )
    marks, keen_marks = (
        [_marks(each.structure, central, knowledge, table) for each in own] for own in (models, keen)
    )
    causes = np.minimum(_cause_shares(marks, columns) ** OVERLAP, _cause_shares(keen_marks, columns))
    model = borne_out(central, np.mean([each.confounded for each in voters], axis=0), rng)
    found = _hidden_causes(model, voters) if model else []
    if model and found:
        best, votes = model.structure, dict(zip(map(id, subsamples), voters, strict=True))
        structures = [votes[id(draw.evidence)] for draw in draws]
        runs = [[votes[id(d.evidence)].dag for d in draws if d.central_evidence is each] for each in chains]
        voted = summarise(runs, knowledge, summary.report)
        summary = agreeing(replace(voted, dag=best.dag, graph=summary.report(best.dag)), knowledge)
        bias = slope_bias(central, model, summary.dag, rng)
    else:
        best, structures = Structure.of(summary.dag), [Structure.of(draw.dag) for draw in draws]
        bias = np.zeros((columns, columns))
    pag = best.pag(_with_experiments(knowledge, best.dag, table))
    return Findings(summary, best, structures, found, pag, marks, causes, bias)
