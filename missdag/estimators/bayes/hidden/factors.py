"""How many factors there are, and which columns each drives."""

from functools import partial

import numpy as np

from missdag.arrays import Matrix
from missdag.estimators.bayes.hidden.low_rank import low_rank_part, root_of, scores_of, simplest_mixing
from missdag.estimators.bayes.hidden.model import Model, Scores
from missdag.estimators.bayes.hidden.problem import Problem
from missdag.estimators.bayes.hidden.search import Search, link_price

#: There is at most one factor for every three columns, and this many in all.
MOST_FACTORS = 12
#: Correlated noises can say all that a cause of fewer columns does.
LEAST_DRIVEN = 4
#: What a factor must gain beyond its loadings, in -2 log posterior. The first must gain it twice.
FACTOR_PRICE = 14.0
#: A factor is nearly a column if one column holds this share of what is known of it.
DOMINANT = 0.7
#: A factor is well measured from this sum of squared loadings, which is a reliability of two thirds.
LEAST_KNOWN = 2.0
#: The convex start's price of a partial correlation, times sqrt(cases).
SPARSITY = 0.32
#: Its price of rank is that times sqrt(features), as the noise's eigenvalues grow, times each of these.
#: The last is for one more factor beside those already found.
RANK_PRICES, NEXT_RANK_PRICE = (1.0, 0.72), 0.6
#: Until some factors win, this many counts of them are tried past the best so far. After that, one is.
PATIENCE = 2
#: A first fit is refined if it is behind by less than this a column.
PROMISING = 2.0
#: The order searches of a first fit; and the rounds of refining, with the kicks a column of each.
DENSE_SEARCHES, ROUNDS, KICKS = 3, 4, 24


def priced(model: Model, caution: float = 1.0) -> float:
    """A factor that is nearly a column pays as edges do, or it would be a cheap way to write that column's.

    Where caution is called for, each factor must also be well measured.
    """
    if not model.factors:
        return model.cost
    driven, known = model.structure.driven, model.strengths**2
    is_vague = caution > 1 and known.sum(axis=1).min() < LEAST_KNOWN
    if is_vague or (model.strongly_driven.sum(axis=1) < LEAST_DRIVEN).any():
        return np.inf
    # Two linked columns count as one, since the link can cancel any loadings that they are given.
    second, first = known.argsort(axis=1)[:, -2:].T
    factors, linked = np.arange(model.factors), model.structure.dag | model.structure.dag.T
    held = known[factors, first] + linked[first, second] * known[factors, second]
    is_a_column = held > DOMINANT * known.sum(axis=1)
    as_edges = (driven.sum(axis=1) * link_price(driven.shape[1]) + FACTOR_PRICE) @ is_a_column
    return float(model.cost + caution**2 * (FACTOR_PRICE * (1 + model.factors) + as_edges))


def simplified(search: Search, scores: Scores, searches: int, rng: np.random.Generator) -> Model:
    """Fit the links while every factor drives every column, and then mix the factors so that few do."""
    for _ in range(searches):
        search.start(search.ordered(scores, rng, dense=True), scores)
        model = search.climb(0, rng, rounds=2, spouses=False, dense=True)
        scores = model.scores
    scores = scores.mixed(simplest_mixing(model.loadings * np.sqrt(search.cases)))
    search.start(search.ordered(scores, rng), scores)
    return search.climb(0, rng, rounds=2, spouses=False)


def _refined(search: Search, model: Model, rng: np.random.Generator) -> Model:
    for turn in range(ROUNDS):
        if turn % 2:
            simplified(search, model.scores, 1, rng)
        else:
            search.start(model.structure, model.scores)
        model = min(
            model, search.climb(KICKS, rng, spouses=False), key=partial(priced, caution=search.caution)
        )
    return model


def _root(correlation: Matrix, problem: Problem, rank_price: float) -> Matrix:
    sparsity = SPARSITY / np.sqrt(problem.cases)
    between = sparsity * (problem.owners[:, None] != problem.owners)
    return low_rank_part(correlation, between, rank_price * sparsity * np.sqrt(len(correlation)))


def _one_more(scores: Scores, problem: Problem) -> list[Scores]:
    """With the strongest factor of what these leave, if there is one."""
    root = root_of(scores)
    left = np.linalg.inv(np.linalg.inv(problem.linear) + root @ root.T)
    spread = np.sqrt(np.diag(left))
    new = _root(left / np.outer(spread, spread), problem, NEXT_RANK_PRICE)[:, :1] / spread[:, None]
    return [scores_of(np.hstack([root, new]), problem.linear)] if new.size else []


def _one_fewer(model: Model, problem: Problem, caution: float, rng: np.random.Generator) -> Model:
    """Without the factor that is least well measured."""
    kept = np.delete(np.eye(model.factors), (model.strengths**2).sum(axis=1).argmin(), axis=1)
    search = Search(problem, model.factors - 1, caution)
    return _refined(search, simplified(search, model.scores.mixed(kept), 1, rng), rng)


def factor_models(problem: Problem, caution: float, to_beat: float, rng: np.random.Generator) -> list[Model]:
    """The model with factors whose `priced` cost is least, and any with one more. None unless it wins."""
    price, roots = (
        partial(priced, caution=caution),
        [_root(problem.linear, problem, each) for each in RANK_PRICES],
    )
    fits: list[Model] = []
    for count in range(1, min(MOST_FACTORS, int(problem.drivable.sum() - 1) // 3) + 1):
        starts = [scores_of(root[:, :count], problem.linear) for root in roots if root.shape[1] >= count]
        if not (starts := starts + (_one_more(fits[-1].scores, problem) if fits else [])):
            break
        search = Search(problem, count, caution)
        quick = [simplified(search, each, DENSE_SEARCHES, rng) for each in starts]
        model = min(quick, key=lambda each: (price(each), each.cost))
        if price(model) < min([to_beat, *map(price, fits)]) + PROMISING * caution * search.nodes:
            model = _refined(search, model, rng)
        fits.append(model)
        best = min(fits, key=price)
        if count - best.factors >= (1 if price(best) < to_beat < np.inf else PATIENCE):
            break
    if caution > 1 and fits:  # misfit makes many traps, and a spare factor helps the others out of them
        for count in range(len(fits), max(best.factors - 1, 1), -1):
            fewer = _one_fewer(fits[count - 1], problem, caution, rng)
            fits[count - 2] = min(fits[count - 2], fewer, key=lambda each: (price(each), each.cost))
        best = min(fits, key=price)
    return fits[best.factors - 1 :][:2] if fits and price(best) < to_beat else []
