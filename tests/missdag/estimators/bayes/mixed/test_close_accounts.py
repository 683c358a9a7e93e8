"""Choices that are shared by their evidence, and links that must beat the equations' own error."""

import numpy as np
import pytest

from missdag import BayesianMissDAG
from missdag.columns.table import Table
from missdag.estimators.bayes.hidden import discovery
from missdag.estimators.bayes.mixed.driver import state
from missdag.estimators.bayes.mixed.driver.column_choice import read_columns
from missdag.estimators.bayes.mixed.driver.misfit import unexplained_share
from missdag.graphs.claims import EITHER, list_claims
from missdag.graphs.knowledge import Knowledge

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "ignore::missdag.DataWarning"
)


def test_tables_get_the_chains_where_levels_interact_and_lose_them_on_graded_gaussians():
    rng = np.random.default_rng(0)
    a, b = rng.integers(3, size=(2, 1500))
    c = np.where(rng.random(1500) < 0.1, rng.integers(3, size=1500), np.where(a == 1, b, a))
    graded = np.digitize(rng.normal(size=(300, 1)) + 0.7 * rng.normal(size=(300, 10)), [-1.2, -0.4, 0.4, 1.2])
    first, second = (
        read_columns(Table.of(1.0 * X), Knowledge.none(X.shape[1]), rng) for X in (np.c_[a, b, c], graded)
    )
    assert first.share > 0.9 and second.share < 0.1
    assert first.at(0.5)[0].tabled and not second.at(0.5)[0].tabled


@pytest.mark.parametrize("share", [0.0, 0.03])
def test_the_unexplained_share_is_unbiased_under_uneven_noise(share):
    rng, found = np.random.default_rng(1), []
    for _ in range(200):
        bends = rng.normal(size=(4, 800))
        noise = np.sqrt(share) * bends[0] + np.sqrt(1 - share) * bends[1] * rng.normal(size=800)
        found.append(unexplained_share(noise, bends))
    assert np.mean(found) == pytest.approx(share, abs=0.003)


def test_a_slight_bend_that_children_share_links_them_in_no_long_table(monkeypatch):
    x, *noises = np.random.default_rng(2).normal(size=(7, 10_000))
    X = np.column_stack([x, *(x + 0.3 * np.abs(x) + noise for noise in noises)])
    monkeypatch.setattr("missdag.estimators.bayes.mixed.driver.term_choice.find_terms", lambda context: [])

    def false_links():
        graph = BayesianMissDAG("mixed", 0, chains=1, sweeps=40).fit(X).adjacency_
        assert (graph | graph.T)[0, 1:].all()
        return graph[1:, 1:].sum()

    assert false_links() == 0
    monkeypatch.setattr(state, "MISFIT_SHARE", 0.0)
    assert false_links() > 0


def test_an_ordinary_value_in_an_odd_row_is_no_outlier():
    rng = np.random.default_rng(3)
    age = rng.integers(25, 75, 600)
    years = np.where(rng.random(600) < 0.04, rng.integers(1, 6, 600), age - rng.integers(15, 21, 600))
    X = np.c_[age, years].astype(float)
    X[7, 0] = 610
    assert np.argwhere(BayesianMissDAG("mixed", 0, chains=2, sweeps=40).fit(X).wild_cells_).tolist() == [
        [7, 0]
    ]


def test_links_that_a_doubtful_factor_could_explain_do_not_vanish(monkeypatch):
    rng = np.random.default_rng(4)
    X = rng.normal(size=(1000, 1)) + rng.normal(size=(1000, 8))
    fit = BayesianMissDAG("mixed", 0, hidden_causes=True, chains=2, sweeps=60)
    assert fit.fit(X).link_probabilities_.max() < 0.5 and not fit.ambiguous_.any()

    search = discovery.search_all_rows
    doubtful = lambda *arguments: discovery.replace(search(*arguments), belief=0.4)  # noqa: E731
    monkeypatch.setattr("missdag.estimators.bayes.hidden.findings.search_all_rows", doubtful)
    claims = [claim for claim in list_claims(fit.fit(X), fit.list_edges()) if claim.standing == EITHER]
    assert len(claims) == fit.ambiguous_.sum() / 2 > 5
    assert all(0.4 < claim.probability < 0.8 for claim in claims)
    assert fit.hidden_cause_probabilities_[0] == pytest.approx(0.4, abs=0.15)
