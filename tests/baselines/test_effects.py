import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_ind

import missdag_baselines  # noqa: F401
from missdag.registry import resolve
from missdag_baselines import _mice
from missdag_experiments.data.studies import make_study

needs_r = pytest.mark.skipif(bool(_mice.lacks_mice()), reason="needs R")


def answer(name, study, **parameters):
    if reason := (method := resolve(name, parameters)).missing_extra():
        pytest.skip(reason)
    return method.effect(study.question, np.random.default_rng(0))


def test_no_adjustment_is_welchs_interval():
    study = make_study("sim-plain", 100)
    arms = [own.dropna() for _, own in study.table.groupby(study.cause)[study.outcome]]
    welch = ttest_ind(*arms[::-1], equal_var=False).confidence_interval()
    assert answer("unadjusted", study)[1:] == pytest.approx(tuple(welch), abs=0.002)


@pytest.mark.parametrize("name", ["sim-groups", "sim-serial+dose"])
def test_rows_that_are_not_independent_widen_a_regressions_interval(name):
    study = make_study(name, 100, rate=0)
    shuffled = make_study(name, 100, rate=0)
    shuffled.table[:] = study.table.sample(frac=1, random_state=0).reset_index(drop=True)
    alike, apart = answer("complete-cases", study), answer("complete-cases", shuffled)
    assert alike.estimate == pytest.approx(apart.estimate)
    assert alike.high - alike.low > 1.1 * (apart.high - apart.low)


@pytest.mark.parametrize("name", ["mice-regression", "doubleml"])
def test_imputing_removes_the_bias_that_complete_cases_have_under_mar(name):
    study = make_study("sim-plain", 100, samples=2000, mechanism="mar", rate=0.25)
    found, deleted = answer(name, study, m=2), answer("complete-cases", study)
    assert found.low < study.truth < found.high and deleted.high < min(study.truth, found.estimate)


@needs_r
def test_mice_keeps_recorded_cells_and_kinds_and_outlives_an_error():
    table = make_study("sim-rare", 100, samples=100).table
    with pytest.raises(ValueError, match=r"mice failed: .*nonsense"):
        _mice.imputations(table, 0, methods={"age": "nonsense"})
    first, second = _mice.imputations(table, 0, 2)
    pd.testing.assert_frame_equal(first.mask(table.isna()), table)
    assert first.notna().all(axis=None) and set(first["sex"]) == {0, 1} and not first.equals(second)
