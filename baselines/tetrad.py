"""Tetrad's own searches and scores (Ramsey et al., 2018), after our best way to deal with the gaps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from missdag import Estimate, register_method
from missdag.arguments import choose, require_count
from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import BINARY, NOMINAL
from missdag.graphs.dags import consistent_dag, cpdag
from missdag.graphs.pags import TAIL
from missdag.models.completion import Completion
from missdag.registry.learner import require_between, require_full_rank

from ._chained import imputed_scores
from .copula_flop import partial_copula
from .discrete_em import structural_em
from .gaussian_em import gaussian_em
from .rank_em import rank_em

CLASS_SEARCHES, PAG_SEARCHES = ("boss", "fges"), ("boss-dot", "boss-fci", "fcit", "fci")
SCORES = ("degenerate-gaussian", "basis-function", "sem-bic", "bdeu")
#: What estimates the covariance for `sem-bic`.
HANDLERS: dict[str, Callable[[Matrix, np.random.Generator], Completion]] = {
    "gaussian-em": partial(gaussian_em, effective_rows=True),
    "rank-em": rank_em,
    "copula": partial_copula,
}
BINS, EM_ROUNDS = 3, 10


@dataclass(frozen=True)
class Evidence:
    """A Tetrad score, and a maker of the matching test of independence."""

    score: Any
    test: Callable[[], Any] | None = None


def _of_covariance(data: Completion, penalty: float, alpha: float) -> Evidence:
    from ._java import covariance_matrix, tetrad

    require_full_rank(data, "tetrad")
    matrix = covariance_matrix(data)
    return Evidence(
        tetrad.search.score.SemBicScore(matrix, penalty),
        lambda: tetrad.search.test.IndTestFisherZ(matrix, alpha),
    )


def _of_tables(
    tables: Sequence[Matrix], kinds: Sequence[str], degree: int | None, penalty: float, alpha: float
) -> Evidence:
    """The score sees the imputations stacked, at a penalty that counts each row once. A test sees the first.

    With no `degree` the ordered columns enter linearly.
    """
    from ._java import data_set, tetrad

    table, n, levels = np.vstack(tables), len(tables[0]), [0] * len(kinds)
    for j in np.flatnonzero(np.isin(kinds, (BINARY, NOMINAL))):
        values, table[:, j] = np.unique(table[:, j], return_inverse=True)
        levels[j] = len(values)
    scores, tests, stacked = tetrad.search.score, tetrad.search.test, data_set(table, levels)
    if degree is None:
        score = scores.DegenerateGaussianScore(stacked, True, 0.0)
    else:
        score = scores.BasisFunctionBicScore(stacked, degree, 0.0)
    score.setPenaltyDiscount(penalty * len(tables) * math.log(n) / math.log(len(table)))

    def make_test() -> Any:
        # A search compares nodes by identity, so the test must have the very same ones as the score.
        first = stacked.subsetRows(list(range(n)))
        test = (
            tests.IndTestDegenerateGaussianLrt(first)
            if degree is None
            else tests.IndTestBasisFunctionLrt(first, degree, 0.0)
        )
        test.setAlpha(alpha)
        return test

    return Evidence(score, make_test)


def _of_counts(table: Indices, levels: Indices, prior_rows: float, structure_prior: float) -> Evidence:
    from ._java import data_set, tetrad

    score = tetrad.search.score.BdeuScore(data_set(table.T, levels.tolist()))
    score.setSamplePrior(prior_rows)
    score.setStructurePrior(structure_prior)
    return Evidence(score)


def _marks(search: str, starts: int, depth: int, rng: np.random.Generator, evidence: Evidence) -> Indices:
    from ._java import marks_of, tetrad

    tetrad.util.RandomUtil.getInstance().setSeed(int(rng.integers(2**62)))
    searches, score = tetrad.search, evidence.score
    if search == "fges":
        return marks_of(searches.Fges(score).search())
    if search in ("boss", "boss-dot"):
        runner = searches.Boss(score) if search == "boss" else searches.BossDot(score)
        runner.setUseDataOrder(False)
        runner.setUseBes(True)
    else:
        assert evidence.test is not None
        maker = {"boss-fci": searches.BossFci, "fcit": searches.Fcit}.get(search)
        runner = maker(evidence.test(), score) if maker else searches.Fci(evidence.test())
        runner.setDepth(depth)
    if search != "fci":
        runner.setNumStarts(starts)
    runner.setVerbose(False)
    return marks_of((searches.PermutationSearch(runner) if search == "boss" else runner).search())


@register_method("tetrad", version=1, extra="tetrad", uses_kinds=True)
def tetrad(
    X: Matrix,
    rng: np.random.Generator,
    kinds: Sequence[str],
    search: str = "boss",
    score: str = "degenerate-gaussian",
    penalty: float = 2.0,
    starts: int = 20,
    imputations: int = 5,
    ranks: bool = True,
    degree: int = 3,
    handler: str = "rank-em",
    prior_rows: float = 10.0,
    structure_prior: float = 1.0,
    alpha: float = 0.01,
    depth: int = 3,
) -> Estimate:
    """One of Tetrad's searches under one of its scores. Those that allow hidden causes answer with a PAG."""
    choose("search", search, CLASS_SEARCHES + PAG_SEARCHES)
    choose("score", score, SCORES)
    choose("handler", handler, HANDLERS)
    for name, count in {"starts": starts, "degree": degree, "depth": depth}.items():
        require_count(name, count)
    for name, size in {
        "penalty": penalty,
        "prior_rows": prior_rows,
        "structure_prior": structure_prior,
    }.items():
        require_between(name, size, 0, np.inf)
    require_between("alpha", alpha, 0, 1)
    run = partial(_marks, search, starts, depth, rng)

    if score == "bdeu":
        choose("search for the score 'bdeu'", search, CLASS_SEARCHES)

        def m_step(table: Indices, levels: Indices, last: Mask) -> Mask:
            return consistent_dag(run(_of_counts(table, levels, prior_rows, structure_prior)) == TAIL)

        return Estimate(cpdag(structural_em(X, rng, kinds, m_step, bins=BINS, max_iter=EM_ROUNDS, draws=1)))
    if score == "sem-bic":
        marks = run(_of_covariance(HANDLERS[handler](X, rng), penalty, alpha))
    else:
        curve = degree if score == "basis-function" else None
        tables = imputed_scores(X, rng, kinds, imputations, ranks, curve or 1)
        marks = run(_of_tables(tables, kinds, curve, penalty, alpha))
    return Estimate.of_pag(marks) if search in PAG_SEARCHES else Estimate(marks == TAIL)
