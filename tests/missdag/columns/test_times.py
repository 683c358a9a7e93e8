import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag.columns.times import Times

WORDS = ["screening", "baseline", *(f"week {k}" for k in range(1, 29))]
EVEN = {
    "whole": pd.Index(np.arange(1990, 2020)),
    "tenths": pd.Index(np.arange(30) / 10),
    "days over daylight saving": pd.date_range("2021-03-15 09:00", periods=30, tz="Europe/Berlin"),
    "hours over daylight saving": pd.date_range("2021-10-30 12:00", periods=30, freq="h", tz="Europe/Berlin"),
    "weeks": pd.date_range("2021-01-04", periods=30, freq="7D"),
    "months": pd.date_range("2019-11-15", periods=30, freq=pd.DateOffset(months=1)),
    "ends of months": pd.date_range("2019-11-30", periods=30, freq="ME"),
    "quarters": pd.date_range("2019-01-01", periods=30, freq="QS"),
    "years": pd.date_range("1990-01-01", periods=30, freq="YS"),
    "periods": pd.period_range("2019-11", periods=30, freq="M"),
    "durations": pd.timedelta_range("5min", periods=30, freq="5min"),
    "labels": pd.CategoricalIndex(WORDS, WORDS, ordered=True),
}


def of_series(time):
    return Times.of(time, np.zeros(len(time), int))


@pytest.mark.parametrize("kind", EVEN)
@settings(max_examples=8, derandomize=True, deadline=None)
@given(absent=st.sets(st.integers(1, 28), max_size=12), seed=st.integers(0, 9))
def test_an_even_series_gets_its_absent_times_back_in_any_order(kind, absent, seed):
    steps = np.random.default_rng(seed).permutation([k for k in range(30) if k not in absent])
    times = of_series(EVEN[kind][steps])
    assert times.steps.tolist() == steps.tolist() and times.labels.tolist() == EVEN[kind].tolist()
    assert times.is_even and times.step_of(EVEN[kind][7]) == 7
    assert times.of_rows(pd.Series(EVEN[kind][[9, 3]]), np.zeros(2, int)).steps.tolist() == [9, 3]


@pytest.mark.parametrize(
    "time",
    [
        ["10", "8", "9"],
        ["visit 10", "visit 8", "visit 9"],
        ["V-3", "V-1", "V-2"],
        ["day 0", "day -2", "day -1"],
        ["2020-03-01", "2020-01-01", "2020-02-01"],
        ["2020-01-01T12:00+00:00", "2020-01-01T12:00+02:00", "2020-01-01T11:00Z"],
        [dt.date(2020, 1, day) for day in (3, 1, 2)],
        pd.Categorical([10, 8, 9]),
        [20200201.0, 20200130.0, 20200131.0],
        [202101, 202011, 202012],
        pd.array([10, 8, 9], dtype="Int64"),
        pd.DataFrame({"visit": [3, 1, 2]}),
    ],
    ids=str,
)
def test_times_are_ordered_by_what_they_mean(time):
    times = of_series(time)
    assert times.steps.tolist() == [2, 0, 1] and times.step_of(np.ravel(time)[0]) == 2


def test_a_schedule_has_no_visits_between_its_times_but_a_series_has():
    weeks = np.array([0, 1, 2, 4, 8])
    trial = Times.of(np.tile(weeks, 6), np.arange(6).repeat(5))
    assert trial.labels.tolist() == weeks.tolist() and not trial.is_even
    assert of_series(weeks).steps.tolist() == weeks.tolist()
    assert of_series([0, 61, 119, 242, 300]).steps.tolist() == [0, 1, 2, 4, 5]
    assert len(Times.of([0.3, 0.4, 3 * 0.1, 0.4], np.arange(2).repeat(2)).labels) == 2


def test_other_rows_go_on_past_the_fitted_times():
    months = of_series(EVEN["months"][2:20])
    assert months.of_rows(EVEN["months"][[0, 29]], np.zeros(2, int)).steps.tolist() == [-2, 27]
    with pytest.raises(ValueError, match="like the fitted ones, which are 2020-01-15, "):
        months.of_rows([1, 2], np.zeros(2, int))
    assert (
        months.step_of("2020-02-15")
        == 1
        == of_series(EVEN["days over daylight saving"]).step_of("2021-03-16 09:00")
    )
    for wrong in (3, "soon", None, [1, 2], "2020-02-16"):
        with pytest.raises(ValueError, match="at= must be one of the times"):
            months.step_of(wrong)


@pytest.mark.parametrize(
    ("time", "codes", "cause"),
    [
        ("visit", [0, 0, 0], r"not a name. Pass time=X.pop\('visit'\)"),
        ([1, 2], [0, 0, 0], "X has 3 rows"),
        ([1, None, np.inf], [0, 0, 0], "missing in 2 rows, first at position 1"),
        (pd.to_datetime(["2020-01-01", None]), [0, 0], "missing in 1 row"),
        ([1, 2, 1], [0, 0, 0], "repeated.* first 1 at position 2.* groups="),
        ([1, 2, 2], [0, 1, 1], "repeated.* of their group"),
        ([5, 5], [0, 1], "Every row has the time 5"),
        (["pre", "post"], [0, 0], "no clear order"),
        (["03/04/2020", "04/03/2020"], [0, 0], "no clear order"),
        ([1, "later"], [0, 0], "not all numbers"),
        ([1, 2, 3, 1e15], [0] * 4, "almost all gaps"),
        (np.arange(60), np.arange(20).repeat(3), "60 steps for each of 20 groups.* own start"),
    ],
)
def test_bad_times_are_refused_by_their_cause(time, codes, cause):
    with pytest.raises(ValueError, match=cause):
        Times.of(time, np.array(codes))
