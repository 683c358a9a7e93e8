"""The imputer is given no graph here, so all that it keeps it has found in the rows."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from missdag import BayesianMissDAG, pool
from missdag.columns.groups import Groups
from missdag.columns.kinds import detect_types
from missdag.columns.table import Table
from missdag.inference.imputation.ellipse import slice_step
from missdag.inference.imputation.equations import Logistic
from missdag.inference.imputation.tables import imputations

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def drawn(X, count=5, kinds=None, codes=None):
    groups = None if codes is None else Groups.of(codes, X.shape[1])
    empty, rng = np.zeros((X.shape[1],) * 2, bool), np.random.default_rng(1)
    tables = np.array(
        list(islice(imputations(Table.of(X, detect_types(X, kinds), groups), empty, rng), count))
    )
    assert np.isfinite(tables).all() and (tables == X)[:, ~np.isnan(X)].all()
    return tables


def masked(rng, *columns, share=0.25):
    X = np.column_stack(columns).astype(float)
    return np.where(rng.random(X.shape) < share, np.nan, X)


def slopes(y, *features):
    design = np.column_stack([*features, np.ones(len(y))])
    found, squares = np.linalg.lstsq(design, y, rcond=None)[:2]
    return found[:-1], squares / (len(y) - design.shape[1]) * np.diag(np.linalg.inv(design.T @ design))[:-1]


def test_missing_outcomes_pool_to_the_complete_cases_which_are_efficient(rng):
    arm, x = rng.integers(2, size=4000), rng.normal(size=4000)
    X = np.column_stack(
        [arm, x, np.where(rng.random(4000) < 0.5, np.nan, 0.1 * arm + x + rng.normal(size=4000))]
    )
    pooled = pool(*zip(*(slopes(t[:, 2], t[:, :2]) for t in drawn(X, 150)), strict=True))
    seen = X[~np.isnan(X[:, 2])]
    estimates, variances = slopes(seen[:, 2], seen[:, :2])
    np.testing.assert_allclose(pooled.estimate, estimates, atol=0.008)
    np.testing.assert_allclose(pooled.error, np.sqrt(variances), rtol=0.1)


def test_draws_pass_the_range_that_was_seen(rng):
    x = rng.normal(size=3000)
    y = 2 * x + rng.normal(size=3000)
    tables = drawn(np.column_stack([x, np.where(x > 0.3, np.nan, y)]))
    assert np.mean([slopes(t[:, 1], x)[0] for t in tables]) == pytest.approx(2, abs=0.08)


def test_signs_whole_numbers_scales_and_limits_hold(rng):
    z = rng.normal(size=(6, 1000)) + rng.normal(size=1000)
    columns = (
        np.exp(z[0]),
        rng.poisson(np.exp(2 + z[1] / 2)),
        expit(z[2]),
        np.maximum(z[3], -0.5),
        -np.exp(z[4]),
    )
    tables = drawn(masked(rng, *columns, np.clip((5 + 2 * z[5]).round(), 0, 12)))
    low, high = tables.min(axis=(0, 1)), tables.max(axis=(0, 1))
    assert low[0] > 0 and low[1] >= 0 and low[2] > 0 and high[2] <= 1 and low[3] == -0.5 and high[4] < 0
    assert (low[5], high[5]) == (0, 12) and (tables[..., [1, 5]] % 1 == 0).all()
    assert stats.ks_2samp(tables[0, :, 0], columns[0]).statistic < 0.04
    assert (tables[..., 3] == -0.5).mean() == pytest.approx((columns[3] == -0.5).mean(), abs=0.02)


@pytest.mark.parametrize("kind", ["nominal", "ordinal"])
def test_a_category_that_follows_from_another_still_does(rng, kind):
    ward = rng.integers(4, size=1000)
    grade = np.array([0, 2, 1, 0])[ward]
    tables = drawn(masked(rng, ward, grade, ward == 1), kinds=["nominal", kind, None])
    assert (np.array([0, 2, 1, 0])[tables[..., 0].astype(int)] == tables[..., 1]).mean() > 0.99
    assert ((tables[..., 0] == 1) == tables[..., 2]).mean() > 0.99


@pytest.mark.parametrize("term", [lambda x, w: x**2, lambda x, w: x * w, lambda x, w: 2 * np.cos(2 * x)])
def test_curves_and_products_survive_gaps_in_every_column(rng, term):
    x, w, noise = rng.normal(size=(3, 2000))
    tables = drawn(masked(rng, 0.7 * term(x, w) + noise, x, w))
    assert np.mean([slopes(t[:, 0], term(t[:, 1], t[:, 2]))[0] for t in tables]) == pytest.approx(
        0.7, abs=0.06
    )


def test_groups_keep_their_levels_their_constants_and_their_own_slope(rng):
    codes = np.arange(1800) // 3
    arm, level = rng.integers(2, size=600)[codes], rng.normal(size=600)[codes]
    x = level + rng.normal(size=1800)
    y = arm + x - 3 * level + 0.5 * rng.normal(size=1800)
    X = masked(rng, arm, x, y)
    tables = drawn(X, codes=codes).reshape(5, 600, 3, 3)
    assert (np.ptp(tables[..., 0], axis=2) == 0).all() and np.ptp(tables[..., 0], axis=0).any()
    inside = (tables - tables.mean(axis=2, keepdims=True)).reshape(-1, 3)
    assert slopes(inside[:, 2], inside[:, 1])[0] == pytest.approx(1, abs=0.06)
    assert (inside[:, 2] - inside[:, 1]).std() == pytest.approx(0.5 * np.sqrt(2 / 3), rel=0.15)


def test_each_site_keeps_its_own_slope_and_noise(rng):
    site, x = rng.integers(2, size=2000), rng.normal(size=2000)
    y = np.where(site, 5 - x + 3 * rng.normal(size=2000), x + 0.3 * rng.normal(size=2000))
    table = drawn(masked(rng, x, y), 1, codes=site)[0]
    assert (table[site == 0] @ [-1, 1]).std() == pytest.approx(0.3, rel=0.15)
    assert (table[site == 1] @ [1, 1]).std() == pytest.approx(3, rel=0.1)


def test_logistic_draws_centre_on_scikit_learns_fit_with_its_standard_errors(rng):
    features = np.column_stack([np.ones(800), rng.normal(size=(800, 2))])
    states = 1.0 * (rng.random(800) > expit(features @ [0.5, 1, 0]))
    equation, draws = Logistic(0, np.arange(3), 1e-6 * np.eye(3), [0], np.ones(3, bool)), []
    for _ in range(300):
        equation.draw(features, states, np.zeros(800), rng)
        draws.append(equation.coefficients[:, 0])
    fit = LogisticRegression(C=1e6, fit_intercept=False).fit(features, states == 0)
    errors = np.diag(np.linalg.inv(features.T * fit.predict_proba(features).prod(axis=1) @ features)) ** 0.5
    np.testing.assert_allclose(np.mean(draws, axis=0), fit.coef_[0], atol=0.025)
    np.testing.assert_allclose(np.std(draws, axis=0), errors, rtol=0.15)


def test_the_slice_step_reaches_a_known_posterior(rng):
    points = np.zeros((4000, 1))
    for _ in range(15):
        fresh = rng.normal(size=points.shape)
        points = slice_step(points, 0 * points, fresh, lambda x, rows: -2 * (x[..., 0] - 1) ** 2, rng)
    assert stats.kstest(points[:, 0], stats.norm(0.8, np.sqrt(0.2)).cdf).pvalue > 0.01


COLUMNS = [
    lambda rng, n: rng.normal(size=n),
    lambda rng, n: np.exp(6 * rng.normal(size=n)),
    lambda rng, n: 1e50 * rng.standard_cauchy(n),
    lambda rng, n: 1e-50 * rng.random(n),
    lambda rng, n: np.where(rng.random(n) < 0.9, 0, rng.normal(size=n)),
    lambda rng, n: np.maximum(rng.normal(size=n), 0),
    lambda rng, n: 1.0 * (np.arange(n) == 0),
    lambda rng, n: rng.poisson(2, n),
    lambda rng, n: np.arange(n) // 2,
]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(COLUMNS), min_size=2, max_size=7),
    st.sampled_from([3, 5, 12, 90]),
    st.sampled_from([None, 2, 45]),
    st.integers(0, 99),
)
def test_any_table_is_filled(makers, rows, group_size, seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([make(rng, rows) for make in makers]).astype(float)
    X[3:][rng.random(X[3:].shape) < 0.4] = np.nan
    tables = drawn(X, 2, codes=group_size and np.arange(rows) // group_size)
    assert (tables[..., np.nanmin(X, axis=0) >= 0] >= 0).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_calls_differ_unless_they_are_seeded_and_new_rows_do_not_teach(rng):
    X = pd.DataFrame(masked(rng, *rng.normal(size=(2, 300)).cumsum(axis=0)))
    fit, twin = (BayesianMissDAG("lgm-nv", 0, chains=1, sweeps=20).fit(X) for _ in range(2))
    first = fit.sample_imputations(1)[0]
    assert not first.equals(fit.sample_imputations(1)[0]) and first.equals(twin.sample_imputations(1)[0])
    assert fit.sample_imputations(1, random_state=3)[0].equals(fit.sample_imputations(1, random_state=3)[0])
    new = np.array([[2.0, -2.0]] * 2000 + [[2.0, np.nan]] * 500)
    assert fit.sample_imputations(1, new)[0][2000:, 1].mean() == pytest.approx(2, abs=0.5)
