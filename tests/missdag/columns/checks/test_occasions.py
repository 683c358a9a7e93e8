from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from missdag import BayesianMissDAG, MissDAG
from missdag.columns.checks import independence, occasions
from missdag.columns.encoding import Encoding
from missdag.estimators.doubts import cells_of

SUBJECTS, VISITS = np.arange(50).repeat(4), np.tile(np.arange(4), 50)
RNG = np.random.default_rng(0)


def cells(columns, groups=None):
    frame = pd.DataFrame({"pain": np.random.default_rng(0).normal(size=200), **columns})
    return cells_of(frame, Encoding.of(frame, None, None).encode(frame), "mixed", groups=groups)


@pytest.mark.parametrize(
    ("columns", "groups"),
    [
        ({"visit": VISITS}, None),
        ({"week": 2**VISITS}, SUBJECTS),
        ({"k": VISITS}, SUBJECTS),
        ({"year": 1800 + RNG.permutation(200)}, None),
        ({"seen": [f"2020-0{k + 1}-01" for k in VISITS]}, None),
    ],
    ids=lambda own: str(list(own)) if isinstance(own, dict) else "",
)
def test_a_time_among_the_variables_gets_the_argument_to_paste(columns, groups):
    (doubt,), (name,) = occasions.check(cells(columns, groups)), columns
    assert doubt.time == [name] and f"X.drop(columns=[{name!r}]) with time=X[{name!r}]" in doubt.remedy
    assert not list(occasions.check(replace(cells(columns, groups), lags=0)))


def test_the_subjects_are_named_with_it():
    (doubt,) = occasions.check(cells({"patient": SUBJECTS, "day": 7 * VISITS + SUBJECTS % 3, "week": VISITS}))
    assert "groups=X['patient'] and time=X['week']" in doubt.remedy and "'day'" in doubt.cause


@pytest.mark.parametrize(
    ("columns", "groups"),
    [
        ({"time": RNG.exponential(300, 200).round()}, None),
        ({"days": RNG.poisson(3, 200), "years": RNG.integers(8, 20, 200)}, None),
        ({"drug": RNG.permuted(VISITS.reshape(50, 4), axis=1).ravel()}, SUBJECTS),
        ({"year": 1990 + SUBJECTS % 7}, SUBJECTS),
    ],
    ids=["survival", "counts", "crossover", "birth"],
)
def test_durations_and_treatments_are_no_times(columns, groups):
    assert not list(occasions.check(cells(columns, groups)))


@pytest.mark.parametrize("estimator", [MissDAG(), BayesianMissDAG("mixed")], ids=repr)
@pytest.mark.parametrize(
    "form", [lambda days: days, lambda days: days.strftime("%d/%m/%Y"), lambda days: days.date]
)
def test_a_column_of_dates_is_refused_with_the_argument_to_paste(estimator, form):
    frame = pd.DataFrame({"seen": form(pd.date_range("2020-01-01", periods=50)), "pain": RNG.normal(size=50)})
    with pytest.raises(ValueError, match=r"time=X.pop\('seen'\)"):
        estimator.fit(frame)


def test_serial_rows_are_told_of_lags_until_they_have_them():
    walks = cells({"a": RNG.normal(size=200).cumsum(), "b": RNG.normal(size=200).cumsum()})
    untimed, timed, lagged = (list(independence.check(replace(walks, lags=lags))) for lags in (None, 0, 1))
    assert "time= and lags=1" in untimed[0].remedy and timed[0].remedy.endswith("pass lags=1.") and not lagged
