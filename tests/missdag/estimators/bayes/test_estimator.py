import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from missdag import BayesianMissDAG
from missdag.estimators.bayes import posterior
from missdag.estimators.bayes.linear.gaussian import EqualVariances
from missdag.estimators.bayes.linear.hyperpriors import GammaHierarchy
from missdag.estimators.bayes.summary import summarise
from missdag.graphs import consistent_dag, cpdag, is_dag
from missdag.graphs.knowledge import Knowledge

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
PAPER_MODELS = ["lgm-ev", "lgm-nv", "lingam", "nl-anm"]
WEIGHTS = np.array([[0, 1.0, 0, 0], [0, 0, 0, -0.8], [0, 0, 0, 1.2], [0, 0, 0, 0]])


def tables(noise="normal", rows=300):
    rng = np.random.default_rng(0)
    complete = getattr(rng, noise)(size=(rows, 4)) @ np.linalg.inv(np.eye(4) - WEIGHTS) + [5, 0, -3, 9]
    complete = pd.DataFrame(complete, columns=list("abcd"))
    return complete, complete.mask(rng.random(complete.shape) < 0.25)


def fitted(model, X, sweeps=150, **options):
    return BayesianMissDAG(model, 0, chains=2, sweeps=24 if model == "nl-anm" else sweeps, **options).fit(X)


@pytest.mark.parametrize("model", ["lgm-ev", "lgm-nv"])
def test_the_graph_and_its_weights_are_recovered(model):
    fit = fitted(model, tables()[1])
    truth = cpdag(WEIGHTS != 0) if model == "lgm-nv" else WEIGHTS != 0
    np.testing.assert_array_equal(fit.adjacency_, truth)
    np.testing.assert_array_equal(fit.edge_probabilities_ > 0.5, truth)
    np.testing.assert_allclose(fit.weights_[:, 3], WEIGHTS[:, 3], atol=0.2)


@pytest.mark.parametrize("noise", ["exponential", "laplace", "uniform"])
def test_lingam_orients_standardised_data(noise):
    X = tables(noise, rows=400)[1]
    fit = BayesianMissDAG("lingam", random_state=0).fit((X - X.mean()) / X.std())
    assert fit.adjacency_[WEIGHTS != 0].all()
    assert not fit.adjacency_[0, 2:].any()


def test_lgm_nv_does_not_depend_on_units():
    X = tables()[1]
    rescaled = fitted("lgm-nv", X * [2.0**-30, 1, 2.0**20, 4])
    np.testing.assert_array_equal(rescaled.edge_probabilities_, fitted("lgm-nv", X).edge_probabilities_)


@pytest.mark.parametrize("model", ["lgm-nv", "lingam"])
def test_imputations_cover_the_hidden_values(model):
    complete, X = tables("gumbel" if model == "lingam" else "normal")
    fit, gaps = fitted(model, X), X.isna().to_numpy()
    draws = np.array(fit.sample_imputations(39))
    assert (draws[:, ~gaps] == complete.to_numpy()[~gaps]).all()
    ranks = (draws < complete.to_numpy()).sum(axis=0)[gaps]
    assert ((ranks >= 4) & (ranks < 36)).mean() == pytest.approx(0.8, abs=0.07)
    # The draws' own model has Gaussian noise, and so its means differ a little from lingam's.
    distance = np.abs(fit.transform(X).to_numpy() - draws.mean(axis=0))[gaps].mean()
    assert distance < (0.3 if model == "lingam" else 0.25)


@pytest.mark.parametrize("model", PAPER_MODELS)
def test_conventions_and_knowledge(model):
    X = tables(rows=60)[1]
    X.iloc[3] = np.nan
    before = X.copy()
    fit = fitted(model, X, sweeps=40, forbidden=[("a", "b")], tiers=[["d"], ["c"]])
    pd.testing.assert_frame_equal(X, before)
    assert fit.edge_probabilities_[0, 1] == fit.edge_probabilities_[2, 3] == 0
    assert not fit.adjacency_[0, 1] and not fit.adjacency_[2, 3]
    assert is_dag(consistent_dag(fit.adjacency_))
    np.testing.assert_array_equal(clone(fit).fit(X).edge_probabilities_, fit.edge_probabilities_)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).transform(X), fit.transform(X))
    assert fit.sample_imputations(2)[1].notna().all(axis=None)


@pytest.mark.parametrize("model", PAPER_MODELS)
def test_wide_complete_and_badly_scaled_tables(model):
    rng = np.random.default_rng(1)
    sums = rng.normal(size=(40, 3))
    sums[:, 2] = sums[:, 0] + sums[:, 1]
    for X in (rng.normal(size=(6, 9)), tables(rows=40)[1] * np.logspace(-8, 8, 4), sums):
        fit = fitted(model, X, sweeps=60)
        assert np.isfinite(fit.weights_).all() and np.isfinite(np.asarray(fit.transform(X))).all()


@pytest.mark.parametrize("model", PAPER_MODELS)
def test_required_edges_are_in_every_draw(model):
    fit = fitted(model, tables(rows=80)[1], sweeps=40, required=[("b", "a"), ("a", "c")])
    assert fit.edge_probabilities_[1, 0] == fit.edge_probabilities_[0, 2] == 1
    assert fit.adjacency_[[1, 0], [0, 2]].all() and not fit.adjacency_[[0, 2], [1, 0]].any()
    assert all(is_dag(draw.dag) for draw in fit._answer.draws)


@pytest.mark.parametrize("model", PAPER_MODELS)
def test_the_number_of_jobs_changes_nothing(model):
    X = tables(rows=60)[1]
    alone, together = (fitted(model, X, sweeps=40, n_jobs=n_jobs) for n_jobs in (None, 2))
    np.testing.assert_array_equal(alone.edge_probabilities_, together.edge_probabilities_)
    np.testing.assert_array_equal(alone.weights_, together.weights_)


def test_a_link_counts_once_whichever_way_it_points():
    fit = fitted("lgm-nv", tables()[1])
    links, edges = fit.link_probabilities_, fit.edge_probabilities_
    np.testing.assert_array_equal(links > 0.99, (WEIGHTS + WEIGHTS.T) != 0)
    assert (links == links.T).all() and (edges <= links + 1e-12).all() and links.max() == 1


def test_the_priors_adapt_to_the_data():
    rng = np.random.default_rng(0)
    for size in (0.3, 1.5):
        weights = np.diag(size * rng.choice([-1, 1], 14), k=1)
        X = rng.normal(size=(500, 15)) @ np.linalg.inv(np.eye(15) - weights)
        state = EqualVariances(X, Knowledge.none(15), rng)
        state.equations.parents[:], sizes = weights.T != 0, []
        for _ in range(300):
            state.sweep()
            sizes.append(abs(state.prior_size))
        assert np.mean(sizes[150:]) == pytest.approx(size, rel=0.3)
        assert state.equations.scales[0] * state.units[0] == pytest.approx(1, abs=0.05)
    pool, values, shapes = GammaHierarchy(), rng.gamma(5, 3 / 5, 400), []
    for _ in range(600):
        pool.update_given(values, rng)
        shapes.append((pool.shape, pool.mean))
    np.testing.assert_allclose(np.mean(shapes[200:], axis=0), [5, 3], rtol=0.15)


def test_the_estimate_is_a_dag_when_the_likely_edges_form_a_cycle():
    cycle = np.roll(np.eye(3, dtype=bool), 1, axis=1)
    draws = [cycle & (np.arange(3) != left_out)[:, None] for left_out in (0, 0, 1, 2, 2, 1, 0)]
    summary = summarise([draws, draws], Knowledge.none(3), np.copy)
    assert (summary.probabilities[cycle] > 0.5).all()
    assert np.argwhere(summary.graph).tolist() == [[1, 2], [2, 0]]
    assert summary.error == 0


@pytest.mark.filterwarnings("error")
def test_chains_that_disagree_warn(monkeypatch):
    fitted("lgm-nv", tables()[1], sweeps=400)
    edge = np.eye(4, k=1, dtype=bool)
    monkeypatch.setattr(posterior, "summarise", lambda _, *rest: summarise([[edge], [edge.T]], *rest))
    with pytest.warns(ConvergenceWarning, match="standard error of 0.50. Raise sweeps"):
        fitted("lgm-ev", tables()[1], sweeps=20)


def test_default_chains_that_disagree_get_a_reserve_and_warn_if_most_links_stay_contested(monkeypatch):
    edge, counts = np.eye(4, k=1, dtype=bool), []

    def split(chains, *rest):
        counts.append(len(chains))
        return summarise([[edge], [edge.T]] * (len(chains) // 2), *rest)

    monkeypatch.setattr(posterior, "summarise", split)
    with pytest.warns(ConvergenceWarning, match=r"100% of the likely links.*chains \(now 8\)"):
        BayesianMissDAG("lgm-ev", 0, sweeps=20).fit(tables()[1])
    assert counts == [4, 8]


def test_progress_goes_to_standard_error(capsys):
    fitted("lgm-nv", tables()[1], sweeps=20, progress=True)
    printed = capsys.readouterr()
    assert "100%" in printed.err and not printed.out


@pytest.mark.parametrize(
    ("options", "shape", "message"),
    [
        ({"chains": 0}, (9, 3), "chains"),
        ({"n_jobs": 0}, (9, 3), "n_jobs"),
        ({"sweeps": 5}, (9, 3), "sweeps"),
        ({}, (9, 201), "2 to 200 columns"),
        ({"model": "nl-anm"}, (5001, 3), "at most 5,000 rows"),
    ],
)
def test_limits_are_stated(options, shape, message):
    with pytest.raises(ValueError, match=message):
        BayesianMissDAG(**options).fit(np.random.default_rng(0).normal(size=shape))
