"""The parts of the sampler for rows that look back, each against a closed form."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag.columns.groups import Groups
from missdag.columns.table import Table
from missdag.columns.times import Times
from missdag.estimators.bayes.lags import over_steps
from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.kinds import make_column
from missdag.estimators.bayes.mixed.rows.series.stretches import Stretches
from missdag.estimators.bayes.mixed.rows.series.waves import find_waves, wave_basis
from missdag.graphs.knowledge import Knowledge


def state_of(X, codes, steps, lags, parents):
    groups = Groups.of(codes, X.shape[1]) if codes.any() else None
    table = replace(Table.of(X, groups=groups), times=Times(steps, pd.RangeIndex(steps.max() + 1)))
    columns = [make_column(values, kind) for values, kind in zip(X.T, table.types, strict=True)]
    for column in columns:
        column.transformed = False
    knowledge = over_steps(Knowledge.none(X.shape[1]), table.constant, lags)
    state = MixedState(table, columns, knowledge, np.random.default_rng(0))
    state.parents[: X.shape[1]] = parents
    return state


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sets(st.tuples(st.integers(0, 2), st.integers(-5, 40)), min_size=1), st.integers(0, 3))
def test_rows_keep_their_times_and_no_batch_shares_a_case(rows, lags):
    codes, steps = np.array(list(rows)).T
    laid = Stretches.of(codes, steps, lags)
    assert (laid.codes[laid.places] == codes).all() and (laid.steps[laid.places] == steps).all()
    sources = laid.sources
    assert (laid.steps[sources] == laid.steps[sources[0]] - np.arange(lags + 1)[:, None]).all()
    assert (laid.codes[sources] == laid.codes[sources[0]]).all()
    assert set(sources.ravel()) == set(range(len(laid.steps)))
    assert sorted(np.concatenate(laid.batches())) == list(range(len(laid.steps)))
    assert all(np.isin(sources, batch).sum(axis=0).max() == 1 for batch in laid.batches())


def test_gaps_are_drawn_from_the_smoothing_distribution():
    """Adjacent gaps, and some in the last row, against the Gaussian conditional of the whole series."""
    rng, length, X = np.random.default_rng(1), 400, np.zeros((400, 2))
    for t in range(2, length):
        X[t, 0] = 0.6 * X[t - 1, 0] - 0.3 * X[t - 2, 1] + rng.normal()
        X[t, 1] = 0.5 * X[t, 0] + 0.4 * X[t - 1, 1] + rng.normal()
    X[[50, 51, 52, 398, 399], 0] = X[[51, 53, 399], 1] = np.nan
    state = state_of(X, np.zeros(length, int), np.arange(length), 2, [[0, 0, 1, 0, 0, 1], [1, 0, 0, 1, 0, 0]])
    state.sweep(move=False)
    hidden, parameters, gaps = state.hidden, state.parameters, np.isnan(X).ravel()

    to_noise = np.zeros((length - 2, 2, length, 2))
    for t in range(length - 2):
        to_noise[t, :, t : t + 3] = parameters.to_noise(np.arange(2))[:, :6].reshape(2, 3, 2)[:, ::-1]
    to_noise -= to_noise.mean(axis=0)  # the intercepts are free
    precision = np.tensordot(to_noise, to_noise, [(0, 1), (0, 1)]).reshape(2 * length, -1)
    covariance = np.linalg.inv(precision[np.ix_(gaps, gaps)])
    mean = -covariance @ precision[np.ix_(gaps, ~gaps)] @ hidden.rows.table[:2].T.ravel()[~gaps]

    for column in state.columns:
        column.wild_share = 0.0
    draws = []
    for _ in range(1200):
        hidden.update(parameters, learn=False)
        draws.append(hidden.rows.table[:2].T.ravel()[gaps])
    assert np.mean(draws, axis=0) == pytest.approx(mean, abs=0.09)
    assert np.cov(np.transpose(draws)) == pytest.approx(covariance, abs=0.08)
    assert np.array_equal(hidden.table[4:6, 2:], hidden.table[:2, :-2])


def test_a_short_panel_has_no_bias_where_its_means_give_a_large_one():
    rng, subjects = np.random.default_rng(2), 1500
    levels, X = rng.normal(size=(subjects, 2)) @ [[1, 0.6], [0, 0.8]], np.zeros((subjects, 4, 2))
    X[:, 0] = levels + rng.normal(size=(subjects, 2))  # not yet stationary
    for t in range(1, 4):
        X[:, t] = levels + 0.5 * X[:, t - 1] + rng.normal(size=(subjects, 2))
    now, past = (own - own.mean(axis=1, keepdims=True) for own in (X[:, 1:, 0], X[:, :-1, 0]))
    assert (now * past).sum() / (past**2).sum() < 0.25

    codes, steps = np.divmod(np.arange(4 * subjects), 4)
    state, slopes = state_of(X.reshape(-1, 2), codes, steps, 1, [[0, 0, 1, 1]] * 2), []
    for _ in range(60):
        state.sweep(move=False)
        slopes.append(state.parameters.weights[:2, 2:4])
    assert np.mean(slopes[20:], axis=0) == pytest.approx(0.5 * np.eye(2), abs=0.06)


def test_waves_take_up_a_trend_and_a_season_and_little_of_noise():
    rng, steps = np.random.default_rng(3), np.arange(400)
    rows, noise = Stretches.of(0 * steps, steps, 1), rng.normal(size=(5, 400))
    noise[rng.random(noise.shape) < 0.2] = np.nan
    assert len(find_waves(noise, rows)) <= 1
    shared = steps / 100 + np.sin(2 * np.pi * steps / 7.3)
    basis = np.vstack([wave_basis(find_waves(noise + shared, rows), steps), np.ones(400)]).T
    assert np.std(shared - basis @ np.linalg.lstsq(basis, shared)[0]) < 0.15
