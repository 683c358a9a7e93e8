"""Curves and interactions: when they are admitted, and how gaps are drawn under them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from missdag import BayesianMissDAG
from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.kinds.continuous import Continuous
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.estimators.bayes.mixed.terms import curve
from missdag.estimators.bayes.mixed.terms.product import Product
from missdag.models import curves
from missdag.models.free_noise import spacing_entropy

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
GRID = np.linspace(-curves.REACH, curves.REACH, curves.POINTS)


def fitted(X, rate=0.15, **options):
    gaps = np.random.default_rng(9).random(X.shape) < rate
    return BayesianMissDAG("mixed", 0, **{"chains": 2} | options).fit(pd.DataFrame(X).mask(gaps))


def pairs(mask):
    return np.argwhere(np.triu(mask | mask.T)).tolist()


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=9))
def test_the_kernel_interpolates_as_numpy_does(values):
    expected = [np.interp(values, GRID, heights) for heights in curves.FUNCTIONS]
    np.testing.assert_allclose(curves.interpolate(curves.FUNCTIONS, np.array(values)), expected, atol=1e-4)


def test_entropies_differ_as_the_closed_forms_do():
    laws = stats.norm(0, 2), stats.uniform(), stats.expon()
    found = spacing_entropy(np.array([law.rvs(20_000, random_state=0) for law in laws])) / 20_000
    np.testing.assert_allclose(np.diff(found), np.diff([law.entropy() for law in laws]), atol=0.02)


@pytest.mark.parametrize(
    "term",
    [curve.Curve(2, (0,), np.array([1.0, 0.4]), 0.0), Product(2, (0, 1), np.ones(1), 0.0)],
    ids=["curve", "product"],
)
def test_a_gap_follows_its_density_by_quadrature(term):
    rng, columns = np.random.default_rng(0), [Continuous(np.array([-1.0, 1.0] * 5)) for _ in range(3)]
    weights = np.array([[0, 0, 0, 0, 0.2], [0, 0, 0, 0, 0], [0.3, 0.1, 0, 0.9, 0]])
    parents = np.array([[0, 0, 0], [0, 0, 0], [1, 1, 0]], bool)
    parameters = Parameters(parents, weights, np.array([1, 1, 0.5]), np.eye(5), [], (term,))
    for column in columns:
        column.transformed = False
    hidden = HiddenTable(np.tile([np.nan, -1.5, 1.2], (4000, 1)), columns, Layout(columns), rng, [term])
    for _ in range(25):
        hidden.update(parameters, learn=False, screen=False)
    x = np.linspace(-6, 6, 6001)
    values = term.evaluate(*[x[None], np.full((1, len(x)), -1.5)][: len(term.parents)])
    mass = (stats.norm.pdf(x, 0.2) * stats.norm.pdf(1.2, 0.3 * x - 0.15 + 0.9 * values, 0.5)).cumsum()
    assert stats.kstest(hidden.table[0], lambda at: np.interp(at, x, mass / mass[-1])).pvalue > 0.001


def test_a_u_shape_is_found_marked_and_used_for_gaps():
    x, u, v, w = np.random.default_rng(0).normal(size=(4, 800))
    y = np.abs(x) + 0.4 * u
    fit = fitted(np.column_stack([x, y, y + 0.5 * v, x + w]))
    assert pairs(fit.adjacency_) == [[0, 1], [0, 3], [1, 2]] and pairs(fit.curved_) == [[0, 1]]
    filled = fit.transform(pd.DataFrame({0: [-2, 0, 2], 1: np.nan, 2: np.nan, 3: np.nan}))
    np.testing.assert_allclose(filled[1], [2, 0, 2], atol=0.3)


def test_an_interaction_is_found_with_no_main_effect_or_as_a_slope_for_each_level():
    rng = np.random.default_rng(1)
    (a, b, c, u, v), site = rng.normal(size=(5, 900)), rng.integers(3, size=900)
    y = np.array([1.5, 0.2, 0.8])[site] * c + (site == 1) + 0.6 * v
    fit = fitted(np.column_stack([a, b, a * b + u, c, site, y]), kinds={4: "nominal"})
    assert np.argwhere(fit.adjacency_).tolist() == [[0, 2], [1, 2], [3, 5], [4, 5]]
    np.testing.assert_array_equal(fit.curved_, fit.adjacency_)


@pytest.mark.parametrize("noise", ["exponential", "uniform", "laplace", "fanning"])
def test_noise_that_is_not_gaussian_bends_no_straight_line(noise):
    rng = np.random.default_rng(2)
    a, b, u, v = stats.zscore(getattr(rng, noise, rng.normal)(size=(4, 1000)), axis=1)
    c = a + b + u * (np.exp(0.3 * (a + b)) if noise == "fanning" else 0.7)
    fit = fitted(np.column_stack([a, b, c, c + v]))
    assert np.argwhere(fit.adjacency_).tolist() == [[0, 2], [1, 2], [2, 3]] and not fit.curved_.any()


def test_a_curve_is_not_pinned_on_one_of_two_near_twins():
    x, u, v = np.random.default_rng(3).normal(size=(3, 600))
    chances = fitted(np.column_stack([x, x + 0.01 * u, x**2 + v]), chains=4).link_probabilities_[:2, 2]
    assert chances.max() < 0.9 < chances.sum()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_arrow_out_of_a_rare_event_is_not_reversed(seed):
    x, u, v, w = np.random.default_rng(seed).normal(size=(4, 10_000))
    event = x + u + v > 3.3
    fit = fitted(np.column_stack([x, u, event, 2 * event + w]), rate=0.1, chains=None)
    assert pairs(fit.adjacency_) == [[0, 2], [1, 2], [2, 3]]
    assert fit.adjacency_[2, 3] and fit.edge_probabilities_[2, 3] > fit.edge_probabilities_[3, 2]


def test_low_counts_keep_their_collider_and_a_new_count_is_read():
    rng = np.random.default_rng(5)
    a, b = rng.poisson(1.2, (2, 1000))
    c = np.minimum(rng.poisson(np.exp(0.35 * (a + b) - 0.8)), 7)
    fit = fitted(np.column_stack([a, b, c, c + rng.normal(size=1000)]))
    assert np.argwhere(fit.adjacency_).tolist() == [[0, 2], [1, 2], [2, 3]]
    assert fit.transform(pd.DataFrame([[1, 1, 8, np.nan]])).loc[0, 3] > 5


def test_a_nominal_column_that_is_mostly_missing_keeps_its_link_and_gets_possible_fills():
    rng = np.random.default_rng(6)
    grade = rng.choice(3, 900, p=[0.25, 0.2, 0.55])
    ward = np.array([list("ABC"), list("DDE"), list("EFG")])[grade, rng.integers(3, size=900)]
    X = pd.DataFrame(
        {"grade": grade, "ward": ward, "fee": rng.normal(size=900) - grade, "stay": rng.normal(size=900)}
    )
    X.loc[rng.random(900) > np.array([0.7, 0.1, 0.08])[grade], "ward"] = None
    fit = fitted(X, rate=0)
    assert pairs(fit.adjacency_) == [[0, 1], [0, 2]] and fit.link_probabilities_[0, 1] > 0.9
    assert (fit.transform(X)["ward"].isin(list("ABC")) == (grade == 0)).mean() > 0.98


def test_two_rare_events_that_meet_twice_by_chance_are_not_linked():
    first, second = np.zeros((2, 1000))
    first[:10], second[8:18] = 1, 1  # a Gaussian score gives that z = 6, and the exact test p = 0.004
    X = np.random.default_rng(8).permutation(
        np.column_stack([first, second, *np.random.default_rng(8).normal(size=(10, 1000))])
    )
    assert fitted(X, rate=0).link_probabilities_[0, 1] < 0.8
