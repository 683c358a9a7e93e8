"""A first filling of the gaps under a Gaussian model, and from it an order of the columns."""

from collections.abc import Iterator, Sequence

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.graphs.required import prune_keeping, reached
from missdag.inference.design import Term
from missdag.inference.imputation.sample import Sample
from missdag.inference.regression import least_squares
from missdag.inference.terms import Regressors, Search
from missdag.inference.variables import Category, Variable
from missdag.models.free_noise import free_likelihoods
from missdag.models.gaussian import GaussianPosterior
from missdag.models.score_test import residuals_on

EM_ROWS, EM_ITERATIONS, CHUNK_CELLS = 3000, 12, 2_000_000
# A term that the graph lacks changes the order only at this level, on about this many rows.
SURE, ORDER_ROWS = 1e-3, 10_000
# A column with a larger share of gaps goes last if it can, where its gaps cost the chain no time.
MOSTLY_MISSING = 0.6


def first_fill(variables: Sequence[Variable], states: Matrix, rng: np.random.Generator) -> None:
    """Draws the gaps of `states`, which has a row for each column, as if all features were jointly normal."""

    def features(rows: np.ndarray | slice) -> Matrix:
        parts = [
            np.where(np.isnan(own)[:, None], np.nan, variable.line(np.nan_to_num(own))[:, : variable.width])
            for variable, own in zip(variables, states[:, rows], strict=True)
        ]
        return np.hstack(parts)

    sample = features(rng.permutation(states.shape[1])[:EM_ROWS])
    rows, width = sample.shape
    posterior, mean = GaussianPosterior(sample), np.zeros(width)
    precision: np.ndarray = np.eye(width)
    for _ in range(EM_ITERATIONS):
        moments = posterior.expect(mean, precision)[0]
        ridge = (width / rows) ** 2 * np.diag(moments.covariance) + 1e-6
        mean, precision = moments.mean, np.linalg.inv(moments.covariance + np.diag(ridge))
    ends, size = np.cumsum([variable.width for variable in variables]), 1 + CHUNK_CELLS // width
    for first in range(0, states.shape[1], size):
        part = slice(first, first + size)
        drawn = np.split(GaussianPosterior(features(part)).draw(mean, precision, rng), ends[:-1], axis=1)
        for variable, own, block in zip(variables, states[:, part], drawn, strict=True):
            own[np.isnan(own)] = variable.nearest(block[np.isnan(own)])


def _bends_forwards(search: Search, parent: int, residuals: Vector) -> bool:
    """Whether a curve in the parent, which leaves these residuals, beats a line that runs the other way."""
    own = np.append(np.repeat(search.predictors, search.widths) == parent, False)
    pair = np.array([search.features[:, own.argmax()], search.response])
    left = residuals_on(search.features[:, ~own].T, pair)
    noises = np.vstack([left, residuals_on(left[1:], left[:1]), residuals])
    return bool(free_likelihoods(np.vstack([pair, pair]), noises) @ [1, -1, -1, 1] > 0)


def _ordering_terms(
    regressors: Regressors, rows: Indices, child: int, given: Sequence[Term]
) -> Iterator[tuple[float, int, Term]]:
    """The graph's terms for a column, and those that the rows clearly show, each with its gain."""
    others = [j for j in range(len(regressors.variables)) if j != child]
    search = Search(regressors, rows, others, regressors.of(child)[0][0, rows])
    before, strengths = (search.linear.residuals**2).sum(), search.strengths(search.response)
    for term in dict.fromkeys([*given, *search.terms(level=SURE, rounds=3)]):
        after = least_squares(
            np.hstack([search.features, search.features_of(term)]), search.response
        ).residuals
        gain = len(after) * (before / ((after**2).sum() + 1e-12) - 1)  # on the scale of a Wald statistic
        is_clear = term in given or len(set(term)) == 2 or gain > strengths[others.index(term[0])]
        if is_clear or _bends_forwards(search, term[0], after):
            yield gain, child, term


def column_order(
    variables: Sequence[Variable],
    states: Matrix,
    seen: Mask,
    graph: Mask,
    terms: Sequence[tuple[int, Term]],
    sample: Sample,
    last: Mask,
) -> list[int]:
    """Curves and products hold one way round only, so they decide it, strongest first. Then come the arrows.

    Nominal columns lead, since a linear equation in their levels is a better model than a logistic one of
    them, and so does a visit's number. Where the order is still free, categories and the columns with fewer
    gaps go earlier. The `last` come after all others.
    """
    count, gaps = len(variables), 1 - seen.mean(axis=1)
    is_category = np.array([isinstance(variable, Category) for variable in variables])
    leads = [each.width > 1 or sample.numbers_visits(j) for j, each in enumerate(variables)]
    tiers = np.where(np.isin(range(count), sample.fixed), 0, np.where(last, 3, np.where(leads, 1, 2)))
    before = tiers[:, None] < tiers
    step = 1 + states.shape[1] // ORDER_ROWS
    regressors, free = Regressors(variables, states[:, ::step]), np.flatnonzero(tiers >= 2).tolist()
    found = [
        each
        for j in free
        for each in _ordering_terms(
            regressors, np.flatnonzero(seen[j, ::step]), j, [term for child, term in terms if child == j]
        )
    ]
    for _, child, term in sorted(found, reverse=True):
        if not reached(before, child)[list(term)].any():
            before[list(term), child] = True
    sparse = (gaps > MOSTLY_MISSING) & (tiers == 2)
    before = prune_keeping(2.0 * (~sparse[:, None] & sparse) + (graph & ~graph.T), before)

    order, waiting = list[int](), before.sum(axis=0)
    preference = np.argsort(np.lexsort((gaps, ~is_category)))
    for _ in range(count):
        order.append(int(np.argmin(np.where(waiting == 0, preference, count))))
        waiting -= before[order[-1]]
        waiting[order[-1]] = -1
    return order
