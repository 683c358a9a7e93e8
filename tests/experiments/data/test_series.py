"""The distortions with time, against statsmodels' vector autoregression and plain regressions."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.api import VAR

from missdag.graphs import is_dag
from missdag_experiments.data import Setting, make_dataset
from missdag_experiments.data.mixed.names import WITH_TIME
from missdag_experiments.data.mixed.timing import SCHEDULES
from missdag_experiments.data.simulation import known_of


def timed(distortion, seed=0, **keys):
    return make_dataset(Setting("mixed", "ER2", distortion=distortion, seed=seed, **keys))


def stacked(table, lags):
    return np.hstack([table[lags - lag : len(table) - lag] for lag in range(lags + 1)])


@pytest.mark.parametrize(
    ("name", "rows", "subjects", "steps", "lags"),
    [("series", 500, 1, 500, 2), ("diary", 960, 40, 30, 2), ("panel", 1500, 300, 5, 1)],
)
def test_each_schedule_has_its_size_and_fourteen_links(name, rows, subjects, steps, lags):
    data = timed(name)
    assert data.complete.shape == (rows, 10) and data.time.max() == steps - 1 and data.lags == lags
    assert (1 if data.groups is None else len(set(data.groups))) == subjects
    assert data.by_lag.sum() == 14 + 10 and data.by_lag[1].diagonal().all() and is_dag(data.by_lag[0])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(SCHEDULES)),
    st.sets(st.sampled_from(WITH_TIME), max_size=3),
    st.integers(0, 9999),
    st.sampled_from([(2, 3), (6, 70)]),
)
def test_any_combination_gives_a_finite_table_with_one_row_a_time(name, others, seed, size):
    setting = Setting("mixed", "SF1", *size, seed=seed, distortion="+".join([name, *sorted(others)]))
    data = make_dataset(setting)
    assert data.complete.shape == size[::-1] and np.isfinite(data.complete).all()
    assert not pd.DataFrame({"time": data.time, "group": data.groups}).duplicated().any()
    np.testing.assert_array_equal(known_of(setting).by_lag, data.by_lag)
    np.testing.assert_array_equal(known_of(setting).graph, data.truth)


def test_the_true_response_is_that_of_a_fitted_vector_autoregression():
    data = timed("series", samples=30_000, rate=0.3, standardize=True)
    fitted = VAR(data.complete).fit(2)
    assert fitted.is_stable() and not is_dag(data.truth)
    np.testing.assert_array_equal(data.lag_weights != 0, data.by_lag)
    for lag, response in enumerate(fitted.ma_rep(4)):
        np.testing.assert_allclose(data.response(lag), data.response(0) @ response.T, atol=0.06)
    shocks = fitted.resid @ np.linalg.inv(data.response(0))
    np.testing.assert_allclose(np.corrcoef(shocks.T), np.eye(10), atol=0.03)
    with pytest.raises(ValueError, match="Only a linear system"):
        timed("series+ordinal").response(1)


def test_children_follow_a_recorded_event_by_the_true_graph():
    data = timed("series+discrete", samples=3000)
    rows, events = stacked(data.complete, 2), np.array(data.kinds) == "binary"
    real, unreal = [], []
    for child in np.flatnonzero(~events):
        parents = data.by_lag[:, :, child].ravel()
        for other in [*np.flatnonzero(parents[:10]), *range(10, 30)]:
            design = np.column_stack([np.ones(len(rows)), rows[:, parents & (np.arange(30) != other)]])
            pair = rows[:, [child, other]]
            residuals = pair - design @ np.linalg.lstsq(design, pair, rcond=None)[0]
            (real if parents[other] else unreal).append(stats.pearsonr(*residuals.T).pvalue)
    assert events.any() and max(real) < 1e-6 and min(unreal) > 1e-4


def test_subjects_have_levels_and_a_trend_is_shared():
    panel = pd.DataFrame(timed("panel").complete)
    first, last = panel[::5].to_numpy(), panel[4::5].to_numpy()
    assert (first * last).mean() > 0.4
    plain, drifting = timed("series").complete, timed("series+trend").complete
    design = [np.column_stack([np.ones(500), column]) for column in plain.T]
    added = [
        own - x @ np.linalg.lstsq(x, own, rcond=None)[0] for x, own in zip(design, drifting.T, strict=True)
    ]
    sizes = np.linalg.svd(added, compute_uv=False) ** 2
    assert sizes[:2].sum() > 0.95 * sizes.sum() and np.std(added) > 0.5


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("series+panel", {}, "series does not combine with panel"),
        ("diary+subjects", {}, "diary does not combine with subjects"),
        ("trend", {}, "trend needs time"),
        ("panel", {"samples": 10**6}, "Lower nodes or samples"),
    ],
)
def test_what_cannot_be_made_is_refused(name, keys, message):
    with pytest.raises(ValueError, match=message):
        timed(name, **keys)


def test_the_tables_are_those_that_stored_rows_were_fitted_to():
    names = [*SCHEDULES, "series+trend", "diary+all", "series+curved"]
    cells = np.round([timed(name, samples=50).complete for name in names], 4) + 0.0
    assert hashlib.sha256(cells.tobytes()).hexdigest()[:12] == "c713b436302a"
