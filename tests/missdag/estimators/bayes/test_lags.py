"""Graphs and effects with lags, as users ask for them."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from missdag import BayesianMissDAG

pytestmark = pytest.mark.filterwarnings("ignore::missdag.DataWarning", "ignore:The chains disagree")


def series(length=500, seed=0):
    """Stress spoils the next night's sleep, which raises stress two days on. Sleep lifts the day's mood."""
    noise, X = np.random.default_rng(seed).normal(size=(length, 3)), np.zeros((length, 3))
    for t in range(2, length):
        X[t, 0] = 0.5 * X[t - 1, 0] - 0.3 * X[t - 2, 1] + noise[t, 0]
        X[t, 1] = 0.3 * X[t - 1, 1] - 0.5 * X[t - 1, 0] + noise[t, 1]
        X[t, 2] = 0.4 * X[t - 1, 2] + 0.6 * X[t, 1] + noise[t, 2]
    return pd.DataFrame(X, columns=["stress", "sleep", "mood"])


def gappy(table, rate=0.2):
    return table.mask(np.random.default_rng(9).random(table.shape) < rate)


def fitted(table, groups=None, time=None, **options):
    time = np.arange(len(table)) if time is None else time
    model = BayesianMissDAG("mixed", 0, **{"chains": 2, "lags": 2} | options)
    return model.fit(table, groups=groups, time=time)


def edges(fit):
    return {(edge.source, edge.target, edge.lag) for edge in fit.list_edges() if edge.source != edge.target}


TRUE = {("stress", "sleep", 1), ("sleep", "stress", 2), ("sleep", "mood", 0)}


@pytest.fixture(scope="module")
def fit():
    return fitted(gappy(series()))


def test_feedback_is_found_with_its_lags_and_slopes(fit):
    assert edges(fit) == TRUE and fit.lagged_adjacency_[0].diagonal().all()
    assert fit.adjacency_.tolist() == [[0, 0, 0], [0, 0, 1], [0, 0, 0]]
    assert fit.lagged_probabilities_.shape == (2, 3, 3) and fit.lagged_probabilities_[1, 1, 0] > 0.9
    assert (fit.lagged_weights_[0, 0, 1], fit.weights_[1, 2]) == pytest.approx((-0.5, 0.6), abs=0.1)
    assert edges(pickle.loads(pickle.dumps(fit))) == TRUE


def test_rows_may_come_in_any_order_or_be_absent():
    table = gappy(series()).sample(frac=0.85, random_state=0)
    assert edges(fitted(table, time=table.index)) == TRUE


def test_fills_beat_interpolation(fit):
    whole, table = series(), gappy(series())
    errors = [((own - whole) ** 2).sum().sum() for own in (fit.transform(table), table.interpolate().bfill())]
    assert errors[0] < 0.8 * errors[1]


@pytest.mark.parametrize(
    ("cause", "outcome", "lag", "truth"),
    [
        ("stress", "mood", 1, -0.3),
        ("stress", "sleep", 2, -0.4),
        ("mood", "mood", 1, 0.4),
        ("mood", "sleep", 1, 0),
    ],
)
def test_a_response_is_the_sum_over_paths(fit, cause, outcome, lag, truth):
    effect = fit.effect(cause, outcome, lag=lag)
    assert effect.low < truth < effect.high < effect.low + 0.6
    assert effect.estimate == pytest.approx(truth, abs=0.12)
    assert effect.lag == lag and round(effect.path_probability) == bool(truth) and "later" in str(effect)


def test_within_a_step_the_past_is_adjusted_for(fit):
    assert fit.effect("sleep", "mood").estimate == pytest.approx(0.6, abs=0.12)


def test_every_kind_of_column_and_a_curve():
    rng, table = np.random.default_rng(4), series(900)
    last = table.shift(1).fillna(0)
    table["pain"] = last["mood"] ** 2 / 3 + rng.normal(size=900)
    table["meal"] = np.array(["out", "home", "none"])[
        (rng.gumbel(size=(900, 3)) + np.outer(last["stress"], [1, -1, 0])).argmax(1)
    ]
    table["pill"] = last["sleep"] + rng.normal(size=900) > 0.5
    found = fitted(gappy(table, 0.1))
    sure = {(edge.source, edge.target, edge.lag) for edge in found.list_edges() if edge.probability > 0.8}
    assert {own for own in sure if own[0] != own[1]} == TRUE | {
        ("mood", "pain", 1),
        ("stress", "meal", 1),
        ("sleep", "pill", 1),
    }
    assert found.lagged_curved_[0, 2, 3] and np.isnan(found.lagged_weights_[0, 0, 4])
    assert found.transform(gappy(table, 0.1)).notna().all().all()


@pytest.mark.parametrize("lags", [0, 1])
def test_a_shared_trend_and_season_make_no_link(lags):
    rng, steps = np.random.default_rng(5), np.arange(300)
    shared = steps / 60 + 1.5 * (steps % 7 > 4)
    found = fitted(gappy(pd.DataFrame(shared[:, None] + rng.normal(size=(300, 4)))), lags=lags)
    assert found.link_probabilities_.max() < 0.5 and found.lagged_probabilities_.max(initial=0) < 0.8
    assert any("trends" in choice for choice in found.choices_)


def test_a_panel_with_a_constant_cause_and_correlated_levels():
    rng, subjects = np.random.default_rng(6), 300
    arm, X = rng.integers(2, size=subjects), np.zeros((subjects, 5, 3))
    levels = (
        rng.normal(size=(subjects, 1)) + 0.5 * rng.normal(size=(subjects, 3)) + np.outer(arm, [1.5, 0, 0])
    )
    for t in range(5):
        X[:, t] = (
            levels + X[:, t - 1] @ [[0.5, 0.4, 0], [0, 0.4, 0], [0, 0, 0.5]] + rng.normal(size=(subjects, 3))
        )
    table = gappy(pd.DataFrame(X.reshape(-1, 3), columns=list("abc")), 0.1).assign(arm=arm.repeat(5))
    found = fitted(table, *np.divmod(np.arange(5 * subjects), 5), lags=1)
    assert edges(found) == {("a", "b", 1), ("arm", "a", 0)}
    effect = found.effect("a", "b", lag=1)
    assert effect.low < 0.4 < effect.high
    with pytest.raises(ValueError, match="'arm' never changes"):
        found.effect("arm", "b", lag=1)


def test_subjects_with_their_own_trends_get_a_warning():
    rng, (subjects, steps) = np.random.default_rng(8), np.divmod(np.arange(1200), 30)
    table = pd.DataFrame(rng.normal(size=(1200, 3)))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*further back")
        fitted(table, subjects, steps, lags=1)
    with pytest.warns(UserWarning, match="further back than the fit looks"):
        fitted(table + rng.normal(size=(40, 3))[subjects] * steps[:, None] / 10, subjects, steps, lags=1)


def test_what_is_ruled_out_holds_at_every_lag_and_what_is_required_within_a_step():
    table = gappy(series())
    assert not fitted(table, exogenous=["stress"]).lagged_adjacency_[:, 1:, 0].any()
    assert not fitted(table, forbidden=[("stress", "sleep")]).lagged_probabilities_[:, 0, 1].any()
    assert edges(fitted(table, required=[("stress", "sleep")])) == TRUE | {("stress", "sleep", 0)}


def test_gaps_that_follow_their_value_are_allowed_for():
    whole = series(800)
    table = whole.assign(
        sleep=whole["sleep"].mask(whole["sleep"] + np.random.default_rng(7).normal(0, 0.5, 800) < -0.6)
    )
    found, plain = (fitted(table, gaps=gaps) for gaps in ({"sleep": "own"}, "random"))
    errors = [abs((own.transform(table) - whole)["sleep"].mean()) for own in (found, plain)]
    assert errors[0] < errors[1] / 2 and edges(found) >= TRUE


@pytest.mark.parametrize(
    ("options", "rows", "message"),
    [
        ({"lags": -1}, 50, "lags must be"),
        ({"lags": 1.5}, 50, "lags must be"),
        ({"lags": 5}, 25, "too short for lags=5"),
        ({"lags": 80}, 500, "243 nodes"),
        ({"hidden_causes": True}, 50, "hidden_causes cannot be used with lags="),
    ],
)
def test_refusals_name_their_cause(options, rows, message):
    with pytest.raises(ValueError, match=message):
        fitted(series(rows), **options)


def test_lags_need_times_and_a_lag_needs_lags(fit):
    with pytest.raises(ValueError, match="Give that as time="):
        BayesianMissDAG("mixed", lags=1).fit(series(50))
    with pytest.raises(ValueError, match="`lags` belongs to the model 'mixed'"):
        BayesianMissDAG(lags=1).fit(series(50))
    with pytest.raises(ValueError, match="lag= needs a fit that looks back"):
        fitted(series(50), lags=0).effect("stress", "sleep", lag=1)
    with pytest.raises(ValueError, match="Ask for a shorter lag"):
        fit.effect("stress", "sleep", lag=490)
    with pytest.raises(ValueError, match="cannot serve a fit with lags="):
        fit.score(gappy(series()))
