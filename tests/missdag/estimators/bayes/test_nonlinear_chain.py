"""Whole chains of the nonlinear sampler, on tables whose answer is known."""

import pickle

import numpy as np
import pytest

from missdag.estimators.bayes.nonlinear.chain import run_chain
from missdag.estimators.bayes.nonlinear.warm_up import least_variance_order
from missdag.graphs import is_dag
from missdag.graphs.knowledge import Knowledge

TRUTH = np.zeros((5, 5), dtype=bool)
TRUTH[[0, 0, 2, 3], [1, 3, 3, 4]] = True


def simulate(rng, n):
    """A parabola, a pure interaction and a line. Only the last shows in the correlations."""
    X = rng.normal(size=(n, 5)) * [1, 0.3, 1, 0.4, 0.6]
    X[:, 1] += X[:, 0] ** 2
    X[:, 3] += 1.5 * X[:, 0] * X[:, 2]
    X[:, 4] -= 2 * X[:, 3]
    return X


def with_gaps(X, rng, rate=0.15):
    return np.where(rng.random(X.shape) < rate, np.nan, X)


def chain(X, sweeps, allowed=None, seed=0, tick=lambda: None):
    allowed = ~np.eye(X.shape[1], dtype=bool) if allowed is None else allowed
    return run_chain(X, Knowledge(allowed, np.zeros_like(allowed)), sweeps, np.random.default_rng(seed), tick)


@pytest.mark.parametrize(("units", "rate"), [(np.ones(5), 0), (np.array([1e4, 1, 30, 1e-3, 0.1]), 0.15)])
def test_recovers_edges_and_slopes_in_any_units(units, rate):
    rng = np.random.default_rng(0)
    draws = chain(with_gaps((simulate(rng, 250) + 7) * units, rng, rate), 180)
    np.testing.assert_array_equal(np.mean([draw.dag for draw in draws], axis=0) > 0.5, TRUTH)
    slopes = np.mean([draw.record.weights for draw in draws], axis=0) * units[:, None] / units
    assert slopes[3, 4] == pytest.approx(-2, abs=0.2)
    assert np.mean([abs(draw.record.weights[0, 1]) for draw in draws]) * units[0] / units[1] == pytest.approx(
        2, abs=0.4
    )


def test_fills_new_rows_along_the_curve():
    rng = np.random.default_rng(1)
    draws = pickle.loads(pickle.dumps(chain(simulate(rng, 200) + 7, 90)))
    complete = simulate(rng, 100) + 7
    rows = complete.copy()
    rows[:50, 1] = rows[50:, 3] = rows[-1] = np.nan
    filled = np.array([draw.fill(rows, rng) for draw in draws[::3]])
    assert (filled == rows)[:, ~np.isnan(rows)].all() and np.isfinite(filled).all()
    errors = np.abs(filled.mean(axis=0) - complete)
    assert errors[:50, 1].mean() < 0.35
    assert errors[50:-1, 3].mean() < 0.27  # from the parents alone it would be 0.32 at best


def test_independent_columns_get_no_edges():
    rng = np.random.default_rng(2)
    draws = chain(with_gaps(rng.normal(size=(150, 8)), rng), 180)
    assert np.mean([draw.dag for draw in draws], axis=0).max() < 0.5


def test_keeps_to_allowed_edges_reports_progress_and_repeats():
    rng = np.random.default_rng(3)
    X, ticks = with_gaps(simulate(rng, 60), rng), []
    allowed = np.tri(5, k=-1, dtype=bool)
    draws = chain(X, 32, allowed, tick=lambda: ticks.append(1))
    assert len(ticks) == 32
    assert all(draw.dag.any() and not (draw.dag & ~allowed).any() for draw in draws)
    assert [draw.record.objective for draw in draws] == [
        draw.record.objective for draw in chain(X, 32, allowed)
    ]


@pytest.mark.parametrize("kind", ["wide", "binary", "noiseless", "outlier", "far units"])
def test_awkward_tables_give_finite_draws(kind):
    rng = np.random.default_rng(4)
    X = rng.normal(size=(6, 9) if kind == "wide" else (60, 3))
    if kind == "binary":
        X = (X > 0).astype(float)
    elif kind == "noiseless":
        X[:, 1], X[:, 2] = X[:, 0] ** 2, X[:, 0] + X[:, 0] ** 2
    elif kind == "outlier":
        X[0] = 1e8
    elif kind == "far units":
        X *= [1e-30, 1, 1e30]
    X[3:] = with_gaps(X[3:], rng)
    for draw in chain(X, 60):
        assert is_dag(draw.dag)
        assert np.isfinite([draw.record.weights, draw.record.covariance]).all() and np.isfinite(
            draw.record.objective
        )


def test_the_least_variance_order_is_causal_for_equal_noises():
    weights = np.zeros((4, 4))
    weights[[2, 0, 3], [0, 3, 1]] = 2, -0.3, 0.5  # a chain along which the variances fall
    mixing = np.linalg.inv(np.eye(4) - weights)
    np.testing.assert_array_equal(least_variance_order(mixing.T @ mixing), np.abs(mixing - np.eye(4)) > 1e-9)


def test_refuses_a_chain_too_short_to_warm_up():
    with pytest.raises(ValueError, match="at least 6 sweeps"):
        chain(np.eye(3), 5)
