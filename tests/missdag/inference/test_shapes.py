"""Draws keep tails, zeros, ties, limits and groups' own slopes, and shrug off a mistyped cell."""

from itertools import islice

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from missdag.columns.groups import Groups
from missdag.columns.table import Table
from missdag.inference.imputation.donors import matched
from missdag.inference.study import Study

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def drawn(*columns, count=10, codes=None, **options):
    """With the columns in the order of the graph."""
    X = np.column_stack(columns).astype(float)
    table = Table.of(X, groups=None if codes is None else Groups.of(codes, X.shape[1]))
    study = Study(table, ~np.tri(X.shape[1], dtype=bool), (), 0)
    return np.array(list(islice(study.imputations(np.random.default_rng(1), **options), count)))


def hidden(column, gaps):
    return np.where(gaps, np.nan, column)


def test_a_rare_tail_is_drawn_in_the_arm_that_has_it(rng):
    arm, age, gaps = rng.integers(2, size=4000), rng.normal(size=4000), rng.random(4000) < 0.5
    cost = age + rng.normal(size=4000) + arm * (rng.random(4000) < 0.05) * rng.normal(25, 5, 4000)
    tails = drawn(arm, age, hidden(cost, gaps))[..., 2] > 10
    assert tails[:, gaps & (arm == 1)].mean() == pytest.approx(
        (cost > 10)[~gaps & (arm == 1)].mean(), rel=0.3
    )
    assert tails[:, gaps & (arm == 0)].mean() < 0.01


def test_zeros_beside_a_long_tail(rng):
    risk, gaps = rng.normal(size=3000), rng.random(3000) < 0.3
    cost = (rng.random(3000) < 0.5) * np.exp(3 + 0.3 * risk + rng.normal(size=3000))
    found = drawn(risk, hidden(cost, gaps))[:, gaps, 1]
    assert found.mean() == pytest.approx(cost[~gaps].mean(), rel=0.12)
    assert stats.ks_2samp(found.ravel(), cost[~gaps]).statistic < 0.03


def test_a_pile_in_the_middle_is_kept(rng):
    age, gaps = rng.normal(size=1500), rng.random(1500) < 0.3
    hours = np.where(rng.random(1500) < 0.5, 40, (40 + 4 * age + 10 * rng.normal(size=1500)).round())
    assert (drawn(age, hidden(hours, gaps))[:, gaps, 1] == 40).mean() == pytest.approx(0.52, abs=0.07)


def test_skewed_draws_pass_the_range_that_was_seen(rng):
    x = rng.normal(size=2000)
    y = np.exp(x + 0.3 * rng.normal(size=2000))
    found = drawn(x, hidden(y, x > 0.5))[:, x > 0.5, 1]
    assert np.log(found).mean() == pytest.approx(np.log(y[x > 0.5]).mean(), abs=0.1)
    assert found.max() > 1.5 * y[x <= 0.5].max()


@pytest.mark.parametrize("slip", [17, 17_000])
def test_a_mistyped_cell_stays_and_wrecks_nothing(rng, slip):
    x, noise = rng.normal(size=(2, 500))
    y, gaps = 170 + 8 * x + 4 * noise, np.arange(500) % 4
    y[0] = slip
    tables = drawn(hidden(x, gaps == 1), hidden(y, gaps == 2))
    assert (tables[:, 0, 1] == slip).all()
    assert (tables[:, 1:, 1] - 8 * tables[:, 1:, 0]).std() == pytest.approx(4, rel=0.1)


def test_values_beyond_a_limit_remove_the_confounding(rng):
    crp, *noise = rng.normal(size=(3, 3000))
    columns = np.maximum(crp, -0.25), crp + noise[0], crp + noise[1]
    assert (columns == drawn(*columns, count=1)[0].T).all()
    tables = drawn(*columns, beyond_limits=True)
    assert (tables[:, crp > -0.25, 0] == crp[crp > -0.25]).all() and tables[:, crp < -0.25, 0].max() <= -0.25
    slopes = [np.linalg.lstsq(np.c_[t[:, :2], np.ones(3000)], t[:, 2], rcond=None)[0][:2] for t in tables]
    truth = np.linalg.lstsq(np.c_[crp, columns[1], np.ones(3000)], columns[2], rcond=None)[0][:2]
    np.testing.assert_allclose(np.mean(slopes, axis=0), truth, atol=0.05)


def test_many_groups_keep_their_own_slopes(rng):
    codes, x, slopes = np.arange(1200) // 20, rng.normal(size=1200), 0.5 + 0.8 * rng.normal(size=60)
    y = rng.normal(size=60)[codes] + slopes[codes] * x + 0.5 * rng.normal(size=1200)
    tables = drawn(hidden(x, rng.random(1200) < 0.2), hidden(y, rng.random(1200) < 0.4), codes=codes, count=3)
    found = np.array([[np.polyfit(*own.T, 1)[0] for own in table.reshape(60, 20, 2)] for table in tables])
    assert found.std() == pytest.approx(slopes.std(), rel=0.1) and np.abs(found - slopes).mean() < 0.2


def test_subjects_who_leave_after_a_high_score_keep_their_trends(rng):
    time = np.arange(4.0)
    score = (
        rng.normal(size=(600, 1)) + 0.5 * rng.normal(size=(600, 1)) * time + 0.5 * rng.normal(size=(600, 4))
    )
    leaves = rng.random((600, 3)) < expit(1.2 * score[:, :3] - 1.5)
    gone = np.c_[np.zeros(600), leaves].cumsum(axis=1) > 0
    tables = drawn(np.tile(time, 600), hidden(score, gone).ravel(), codes=np.arange(2400) // 4)
    assert tables[:, 3::4, 1].mean() == pytest.approx(score[:, 3].mean(), abs=0.15)


def test_a_column_recorded_once_a_subject_keeps_its_curve(rng):
    dose, codes = rng.normal(size=1200), np.arange(1200) // 4
    gaps = np.arange(1200) % 4 != rng.integers(4, size=300)[codes]
    tables = drawn(dose, hidden(2 * dose + dose**2 / 2 + rng.normal(size=1200), gaps), codes=codes)
    np.testing.assert_allclose(np.polyfit(dose, tables[..., 1].mean(axis=0), 2)[:2], [0.5, 2], atol=0.15)


def test_donors_leave_a_right_model_as_it_is(rng):
    x, noise, other = rng.normal(size=(3, 20_000))
    real, shadows = ((x + each)[:, None].repeat(2, axis=1) for each in (noise, other))
    gaps, donors = np.flatnonzero(x > 0), np.flatnonzero(x <= 0.5)
    found = real[matched(real, shadows, x[:, None], np.zeros(20_000, int), gaps, donors, rng), 0]
    assert stats.kstest(found - x[gaps], "norm").statistic < 0.04


def test_a_stage_graded_only_in_older_children_is_not_given_to_infants(rng):
    age = rng.uniform(0, 20, 800)
    sizes = [f(age) * np.exp(0.05 * rng.normal(size=800)) for f in (np.sqrt, np.square, np.log1p)]
    stage = np.digitize(age + rng.logistic(0, 0.7, 800), [11, 13, 15])
    tables = drawn(hidden(stage, (age < 8) | (rng.random(800) < 0.4)), age, *sizes)
    assert (tables[:, age < 6, 0] > 0).mean() < 0.02 and (tables[:, age > 18, 0] == 3).mean() > 0.95
