"""The searches of one fit: on all the rows, which decide the graph, and on each subsample, which vote."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.estimators.bayes.hidden.factors import factor_models, priced, simplified
from missdag.estimators.bayes.hidden.model import Model, Scores
from missdag.estimators.bayes.hidden.problem import Problem
from missdag.estimators.bayes.hidden.search import Search
from missdag.estimators.bayes.hidden.structure import Structure
from missdag.graphs.knowledge import Knowledge

#: The searches on all the rows.
STARTS = 6
#: A model with one more factor is in the running if it costs at most this more, in -2 log posterior.
DOUBT = 30.0
#: A kick costs more in a wide table. Past this many columns the starts and the subsamples get no more in all.
WIDE = 36
#: Factors are sure once they lead the best DAG by this much a column, in -2 log posterior. Up to it, belief
#: grows evenly. At half of it, further searches would not catch up.
CLEAR_LEAD = 5.0
#: The kicks a column: among DAGs, on all the rows, and on a subsample.
DAG_KICKS, CENTRAL_KICKS, SUBSAMPLE_KICKS = 8, 40, 15
#: Every link is a chance for a search to gain on the best DAG, so correlated noises must gain this for each,
#: in -2 log posterior. The subsamples are no guard against such luck, since they share it.
LEAST_GAIN = 0.28
#: The pairs stand together if they turn up in the first share of the subsamples, on average. If not, or if
#: the model misfits or has factors, each needs the second.
LEAST_SUPPORT, SURE_SUPPORT = 0.2, 0.6
#: Up to this misfit a model is taken as true. Past it, the misfit is the search's caution.
MOST_MISFIT = 1.3


@dataclass(frozen=True)
class Central:
    """The best model of all the rows, and its `gain` on the best DAG. Subsamples start from the `scores`.

    `belief` is the share of the subsamples that are searched with its factors.
    """

    problem: Problem
    model: Model
    gain: float
    caution: float
    scores: list[Scores]
    belief: float = 1.0


def _cost(model: Model) -> float:
    return model.cost


def _share(problem: Problem) -> float:
    return min(WIDE / len(problem.dag), 1.0)


def _caution(model: Model) -> float:
    return model.misfit if model.misfit > MOST_MISFIT else 1.0


def _best_from(
    model: Model, problem: Problem, caution: float, starts: int, rng: np.random.Generator
) -> Model:
    search, found = Search(problem, model.factors, caution), []
    for _ in range(starts):
        search.start(model.structure, model.scores)
        found.append(search.climb(CENTRAL_KICKS, rng))
    return min(found, key=_cost)


def _with_factors(problem: Problem, plain: Model, rng: np.random.Generator) -> tuple[Central | None, float]:
    """The best answer with factors, and its cost as it compares with that of `plain`.

    They are looked for with the caution that `plain` calls for, since on a table that no sparse model fits,
    many slight links would take a factor's place. But they must beat it with no caution.
    """
    caution = _caution(plain)
    if not (found := factor_models(problem, caution, plain.cost if caution == 1 else np.inf, rng)):
        return None, np.inf
    incautious = found[0] if caution == 1 else _best_from(found[0], problem, 1.0, 1, rng)
    if (cost := priced(replace(found[0], cost=incautious.cost))) >= plain.cost:
        return None, np.inf
    caution = min(caution, _caution(incautious))
    # If the count of factors is in doubt, half the votes get one more.
    scores = [each.scores for each in found if caution > 1 or each.cost <= found[0].cost + DOUBT]
    best = _best_from(found[0], problem, caution, max(round(STARTS * _share(problem) / 2), 1), rng)
    return Central(problem, best, np.inf, caution, scores), cost


def search_all_rows(problem: Problem, dags: Sequence[Mask], rng: np.random.Generator) -> Central:
    """From the chains' graphs. Factors get their turn after the first, since they may make the rest idle."""
    search, none, plain, paired = Search(problem), Scores.none(len(problem.owners)), [], []
    for turn in range(max(round(STARTS * _share(problem)), 1)):
        search.start(Structure.of(dags[turn % len(dags)]), none)
        plain.append(search.climb(DAG_KICKS, rng, spouses=False))
        paired.append(search.climb(CENTRAL_KICKS, rng))
        if not turn:
            factored, cost = _with_factors(problem, paired[0], rng)
            if cost < paired[0].cost - CLEAR_LEAD * search.nodes / 2:
                break
    best = min(paired, key=_cost)
    if factored and cost < best.cost:
        lead = min(map(_cost, plain)) - cost
        return replace(factored, belief=min(lead / (CLEAR_LEAD * search.nodes), 1.0))
    search.start(Structure.of(best.structure.dag), none)  # its gain may lie in the directions, not the pairs
    plain.append(search.climb(CENTRAL_KICKS, rng, spouses=False))
    return Central(problem, best, min(map(_cost, plain)) - best.cost, 1.0, [none])


def search_afresh(problem: Problem, scores: Scores, caution: float, rng: np.random.Generator) -> Model:
    """It knows nothing of the central graph, so that its vote is its own."""
    search = Search(problem, len(scores.covariance), caution)
    if search.factors:
        simplified(search, scores, 1, rng)
    else:
        search.start(Structure.of(problem.dag), scores)
    return search.climb(SUBSAMPLE_KICKS * _share(problem), rng)


def borne_out(central: Central, support: Matrix, rng: np.random.Generator) -> Model | None:
    """The central model, less the pairs that may be the search's luck. None if no hidden cause is left.

    `support` is the share of the subsamples in which each pair has correlated noises.
    """
    model, pairs = central.model, central.model.structure.confounded
    highest = model.cost + central.gain - LEAST_GAIN * model.structure.dag.sum()
    if pairs.any() and (model.factors or model.misfit > MOST_MISFIT or support[pairs].mean() < LEAST_SUPPORT):
        sure = replace(central.problem, pairs=central.problem.pairs & (support >= SURE_SUPPORT))
        model = _best_from(model, sure, central.caution, 2 if sure.pairs.any() else 1, rng)
    return model if model.cost < highest and model.structure.sharing().any() else None


def slope_bias(central: Central, model: Model, dag: Mask, rng: np.random.Generator) -> Matrix:
    """By how much the model's hidden causes raise the standardised least-squares slopes of this DAG."""
    problem = replace(central.problem, knowledge=Knowledge(dag, dag), pairs=model.structure.confounded)
    plain, whole = Search(problem), Search(problem, model.factors, central.caution)
    plain.start(Structure.of(dag), Scores.none(len(problem.owners)))
    whole.start(model.structure, model.scores)
    return plain.climb(0, rng, spouses=False).slopes - whole.climb(0, rng).slopes
