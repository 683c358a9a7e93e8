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
    MOST_MISFIT,
    Central,
    borne_out,
    search_afresh,
    search_all_rows,
    slope_bias,
)
from missdag.estimators.bayes.hidden.model import Model, Scores
from missdag.estimators.bayes.hidden.problem import Problem, pooled
from missdag.estimators.bayes.hidden.structure import Structure
from missdag.estimators.bayes.posterior import Posterior
from missdag.estimators.bayes.summary import Summary, agreeing, link_probabilities, summarise
from missdag.graphs.knowledge import Knowledge
from missdag.graphs.links import CONFIDENT
from missdag.graphs.pags import Marks, definite_causes
from missdag.graphs.required import reachable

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

    Hidden causes add `slope_bias` to the standardised least-squares slopes of `summary.dag`. The pairs in
    `either` are surely linked, but the table cannot tell whether directly or through a hidden cause. `misfit`
    is that of the best model.
    """

    summary: Summary
    central: Structure
    structures: list[Structure]
    hidden_causes: list[HiddenCause]
    pag: Marks
    cause_probabilities: Matrix
    slope_bias: Matrix
    either: Mask
    misfit: float

    def provisional(self, adjacency: Mask) -> Mask:
        """The arrows of this CPDAG that hold only provided that nothing hidden drives both ends."""
        return adjacency & ~adjacency.T & (self.cause_probabilities.round(2) < CONFIDENT)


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
    directed = dag & table.separated
    caused = (directed & table.acted.max(axis=0)[:, None]) | (dag & knowledge.uncaused[:, None])
    return Knowledge(knowledge.allowed & ~directed.T, knowledge.required | caused)


def _marks(structure: Structure, central: Central, knowledge: Knowledge, table: Table) -> Marks:
    """Where the model misfits, a missing loading may only be slight, so no direction may rest on one."""
    if central.caution > 1:
        structure = replace(structure, driven=structure.driven | central.problem.drivable)
    return structure.pag_with_factors(_with_experiments(knowledge, structure.dag, table))


def _cause_shares(marks: Sequence[Marks], columns: int) -> Matrix:
    return np.mean([definite_causes(each)[:columns, :columns] for each in marks], axis=0)


def _evenly(count: int, share: float) -> Mask:
    """That share of so many places, evenly spread, and always the first."""
    return np.diff(np.ceil(np.arange(count + 1) * share)) > 0


def _votes(
    problems: Sequence[Problem],
    central: Central,
    caution: float,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> list[Model]:
    """`caution` multiplies that of the central model."""
    starts, none = cycle(central.scores), Scores.none(len(central.problem.owners))
    scores = [next(starts) if own else none for own in _evenly(len(problems), central.belief)]
    return Parallel(n_jobs, backend="threading")(
        delayed(search_afresh)(problem, start, caution * central.caution, own)
        for problem, start, own in zip(problems, scores, rng.spawn(len(problems)), strict=True)
    )


def _without_links_in_factors(model: Model, required: Mask) -> Structure:
    within = model.strongly_driven.T @ model.strongly_driven
    return replace(model.structure, dag=model.structure.dag & ~(within & ~required))


def _commonest_reading(draws: Sequence[Any]) -> list[Any]:
    """The searches need one set of features, which chains with and without tables do not share."""
    tabled = [draw.evidence.tabled.any() for draw in draws]
    commonest = np.mean(tabled) >= 0.5
    return [draw for draw, own in zip(draws, tabled, strict=True) if own == commonest]


def _trusted(causes: Matrix, misfit: float, table: Table, knowledge: Knowledge) -> Matrix:
    """A cause that is read off the model is as doubtful as the model. One that is known is not."""
    known = reachable(knowledge.required) | (table.acted.max(axis=0) | knowledge.uncaused)[:, None]
    return np.where(known, causes, causes * min(MOST_MISFIT / misfit, 1.0) ** 2)


def _distinct(items: Sequence[Any]) -> list[Any]:
    return list({id(item): item for item in items}.values())


def _shared_out(
    draws: Sequence[Any], votes: Sequence[Model], central: Model, share: float, required: Mask
) -> list[Structure]:
    """This share of the draws take their subsample's vote, and the others keep the sampler's graph."""
    voters = [each.structure for each in votes]
    if central.misfit > MOST_MISFIT:  # splitting or turning a factor would explain a link within it as well
        voters = [_without_links_in_factors(each, required) for each in votes]
    of_subsample = dict(zip(map(id, _distinct([draw.evidence for draw in draws])), voters, strict=True))
    return [
        of_subsample[id(draw.evidence)] if own else Structure.of(draw.dag)
        for draw, own in zip(draws, _evenly(len(draws), share), strict=True)
    ]


@threadpool_limits.wrap(1, user_api="blas")
def find_hidden_causes(
    posterior: Posterior, table: Table, knowledge: Knowledge, rng: np.random.Generator, n_jobs: int | None
) -> Findings:
    """For a posterior of `mixed`. If no hidden cause is borne out, the links stay the sampler's."""
    rng = np.random.default_rng(rng.integers(2**63))  # one made from a legacy random state cannot spawn
    draws, summary, columns = _commonest_reading(posterior.draws), posterior.summary, len(table.names)
    chains = _distinct([draw.central_evidence for draw in draws])
    subsamples = _distinct([draw.evidence for draw in draws])
    separated = table.separated
    problem = pooled([Problem.of(each, knowledge, separated) for each in chains])
    central = search_all_rows(problem, [each.dag for each in chains], rng)
    models = _votes(
        [Problem.of(each, knowledge, separated) for each in subsamples], central, 1.0, rng, n_jobs
    )
    keen = _votes([replace(problem, dag=each.dag) for each in chains], central, KEEN, rng, n_jobs)
    voters = [each.structure for each in models]
    marks, keen_marks = (
        [_marks(each.structure, central, knowledge, table) for each in own] for own in (models, keen)
    )
    causes = np.minimum(_cause_shares(marks, columns) ** OVERLAP, _cause_shares(keen_marks, columns))
    causes = _trusted(causes, central.model.misfit, table, knowledge)
    model = borne_out(central, np.mean([each.confounded for each in voters], axis=0), rng)
    found = _hidden_causes(model, voters) if model else []
    best, structures = Structure.of(summary.dag), [Structure.of(draw.dag) for draw in posterior.draws]
    bias, either = np.zeros((columns, columns)), np.zeros((columns, columns), bool)
    if model and found:
        # Where no sparse model fits, the table cannot choose between hidden causes and direct links.
        share = min(central.belief, 1.0 if model.misfit <= MOST_MISFIT else 0.5)
        structures = _shared_out(draws, models, model, share, problem.knowledge.required)
        dags = [each.dag for each in structures]
        voted = summarise(
            [list(run) for run in np.split(np.array(dags), len(chains))], knowledge, summary.report
        )
        linked = link_probabilities([draw.dag for draw in draws]) >= CONFIDENT
        either = linked & (link_probabilities(dags).round(2) < CONFIDENT) & (share < CONFIDENT)
        # The graph holds direct links, so it drops those that the hidden causes leave less than confident.
        best = model.structure if share > 1 - CONFIDENT else best
        summary = agreeing(replace(voted, dag=best.dag, graph=summary.report(best.dag)), knowledge)
        bias = slope_bias(central, model, summary.dag, rng) if best is model.structure else bias
    pag = best.pag(_with_experiments(knowledge, best.dag, table))
    return Findings(summary, best, structures, found, pag, causes, bias, either, central.model.misfit)
