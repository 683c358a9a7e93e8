"""The graph's moves and the prior's step, against enumeration and Geweke's test."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, multigammaln

from missdag.estimators.bayes.linear.gaussian import FREEDOMS, RIDGE_PRIOR
from missdag.estimators.bayes.mixed.equations.graph_kernels import SCORE_UNIT, descend_scores, move_graph
from missdag.estimators.bayes.mixed.equations.layout import Layout
from missdag.estimators.bayes.mixed.equations.prior import BlockPrior
from missdag.estimators.bayes.mixed.equations.scorer import Scorer
from missdag.estimators.bayes.mixed.kinds.continuous import Continuous
from missdag.estimators.bayes.mixed.kinds.nominal import Nominal
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.graphs import is_dag
from missdag.kernels.order_search import Search
from missdag.solvers.order_search import iterate

CASES = 30


def columns_of(X, tabled):
    return [Continuous(X[:, 0]), *(Nominal(x, np.unique(x), tabled) for x in X.T[1:])]


@pytest.mark.parametrize("tabled", [False, True])
def test_graphs_follow_the_enumerated_posterior(tabled):
    """A DAG's score is a sum of differences of one function of sets, so this shows score equivalence too."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=(CASES, 3)) + 0.9 * rng.normal(size=(CASES, 1))
    X = np.column_stack([z[:, 0], np.digitize(z[:, 1], [-0.5, 0.5]), z[:, 2] > 0])
    layout = Layout(columns := columns_of(X, tabled))
    hidden = HiddenTable(X, columns, layout, rng)
    prior = (scorer := Scorer(layout, hidden.dice)).prior
    gram, prior.ridge = np.cov(hidden.table[:-1]) * (CASES - 1), np.array([0.5, 2.0, 2.0, 1.0])
    prior.rows = 4.0

    def wishart(nodes):
        chosen = np.isin(layout.owners, nodes)
        if not (size := chosen.sum()):
            return 0.0
        before, after = (prior.nu + size - 1) / 2, (prior.nu + size + CASES - 2) / 2
        volume = np.linalg.slogdet((gram + np.diag(prior.ridge))[np.ix_(chosen, chosen)])[1]
        return (
            multigammaln(after, size)
            - multigammaln(before, size)
            + before * np.log(prior.ridge[chosen]).sum()
            - after * volume
        )

    def polya(nodes):
        """The probability of the sequence of cells, each given those before it."""
        cells, size = [tuple(row) for row in X[:, nodes]], np.prod(layout.sizes[nodes])
        return sum(
            np.log((cells[:i].count(cell) + prior.rows / size) / (i + prior.rows))
            for i, cell in enumerate(cells)
        )

    @cache
    def evidence(*nodes):
        discrete = [node for node in nodes if node and tabled]
        return wishart(nodes) - wishart(discrete) + polya(discrete)

    dags = [dag for cells in product([False, True], repeat=9) if is_dag(dag := np.reshape(cells, (3, 3)))]
    logs = np.array(
        [
            sum(
                evidence(j, *np.flatnonzero(dag[:, j])) - evidence(*np.flatnonzero(dag[:, j]))
                for j in range(3)
            )
            - 0.4 * dag.sum()
            for dag in dags
        ]
    )
    exact = np.tensordot(np.exp(logs - logsumexp(logs)), dags, axes=1)
    assert ((exact > 0.1) & (exact < 0.9)).sum() >= 3

    parents, free, total = np.zeros((3, 3), bool), ~np.eye(3, dtype=bool), 0
    scores = scorer.scores(hidden.statistics(), (), hidden.levels, edge_price=0.4)
    for _ in range(12_000):
        move_graph(scores, parents, free, 1.0, hidden.dice.box)
        total += parents.T
    np.testing.assert_allclose(total / 12_000, exact, atol=0.03)

    search = Search.of(scores, free, np.zeros_like(free))
    found = iterate(descend_scores, search, np.arange(3), np.zeros_like(free), SCORE_UNIT, 5, rng)
    assert logs[[(dag == found.dag).all() for dag in dags]] == pytest.approx(logs.max())


def test_the_priors_step_leaves_the_prior_unchanged():
    """Geweke's test: parameters from the prior, equations given them, and parameters given those."""
    rng, X = np.random.default_rng(1), np.array([[0.0, 0], [1, 1], [3, 2]] * 10)
    layout = Layout(columns_of(X, tabled=False))
    used, prior, drawn = np.tri(3, k=-1, dtype=bool), BlockPrior(layout), []
    for _ in range(3000):
        nu, ridge = (
            rng.choice(FREEDOMS),
            (rng.standard_gamma(RIDGE_PRIOR[0], 2) / RIDGE_PRIOR[1])[layout.owners],
        )
        scales = np.sqrt(ridge / rng.chisquare(nu + used.sum(axis=1)))
        prior.update(used * rng.normal(0, scales[:, None] / np.sqrt(ridge)), scales, np.ones(2, bool), rng)
        drawn.append([prior.nu, *prior.ridge])
    nus, *ridges = np.transpose(drawn)
    assert stats.chisquare(np.unique(nus, return_counts=True)[1]).pvalue > 0.001
    for ridge in ridges:
        assert stats.kstest(ridge, stats.gamma(RIDGE_PRIOR[0], scale=1 / RIDGE_PRIOR[1]).cdf).pvalue > 0.001


@pytest.mark.parametrize("weight", [2.0, 32.0])
def test_the_weight_of_the_tables_prior_is_that_of_the_dirichlet_they_came_from(weight):
    rng = np.random.default_rng(1)
    X = np.array([rng.choice(4, 2000, p=rng.dirichlet([weight / 4] * 4)) for _ in range(40)], float).T
    layout = Layout(columns := [Nominal(x, np.arange(4.0), True) for x in X.T])
    hidden = HiddenTable(X, columns, layout, rng)
    scorer, statistics = Scorer(layout, hidden.dice), hidden.statistics()
    drawn = scorer.draw(
        scorer.scores(statistics, (), hidden.levels), statistics, (), np.zeros((40, 40), bool)
    )
    scorer.prior.weigh_tables(drawn.tables, hidden.levels, rng)
    assert scorer.prior.rows == weight
