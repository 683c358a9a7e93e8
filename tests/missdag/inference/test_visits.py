"""Dropout, and gaps and effects that draw on a subject's other visits. No graph is fitted."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import expit, ndtr
from sklearn.linear_model import LogisticRegression

from missdag.columns.gaps import Chance, Gaps, Selection
from missdag.columns.groups import Groups
from missdag.columns.table import Table
from missdag.columns.times import Times
from missdag.graphs.knowledge import Knowledge
from missdag.inference.effects.adjustment import Graphs
from missdag.inference.effects.question import Question
from missdag.inference.effects.visits import timed_effect
from missdag.inference.study import Study
from missdag.inference.visits.dropout import visits_of
from missdag.inference.visits.wide import fits_wide

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def study_of(*columns, kept=True, lags=0):
    """Each column is [subject, step], and the `kept` rows come in a random order."""
    cells = np.stack(np.broadcast_arrays(*columns), axis=-1).astype(float)
    codes, steps = np.random.default_rng(0).permutation(np.argwhere(np.broadcast_to(kept, cells.shape[:2]))).T
    groups = Groups.of(codes, len(columns)) if len(cells) > 1 else None
    table = Table.of(cells[codes, steps], groups=groups, times=Times.of(steps, codes))
    return Study(table, ~np.tri(len(columns), dtype=bool), (), 0, lags)


def draws(study, count=10):
    """[table, column, subject, step]"""
    tables = np.array(list(islice(study.imputations(np.random.default_rng(1), absent=True), count)))
    return np.moveaxis(tables.reshape(count, -1, len(study.table.times.labels), tables.shape[2]), 3, 1)


def effect_of(study, at=None, **asked):
    """Of the last column but one on the last."""
    names = list(study.table.names)
    knowledge = Knowledge.of(names, None, [[name] for name in names])
    graphs = Graphs(study.graph, [[study.graph]], 1.0 * study.graph, knowledge, np.array(names, float))
    return timed_effect(study.completed, graphs, Question(*names[-2:], **asked), study.grid[1], at)


def trial(subjects, steps, seed=0):
    """The treated leave after high scores, and the others after low ones."""
    rng, time = np.random.default_rng(seed), np.linspace(0, 1, steps)
    arm, (level, slope) = np.arange(subjects)[:, None] % 2, rng.normal(size=(2, subjects, 1))
    score = level + (slope - arm) * time + lfilter([0.5], [1, -0.5], rng.normal(size=(subjects, steps)))
    leaves = rng.random(score.shape) < expit(1.5 * (2 * arm - 1) * score - np.log(2 * steps))
    return arm, score, leaves.cumsum(axis=1) - leaves == 0


@pytest.mark.parametrize(("subjects", "steps", "is_wide"), [(1000, 4, True), (400, 70, False)])
def test_dropout_after_earlier_scores_causes_no_bias(subjects, steps, is_wide):
    arm, score, kept = trial(subjects, steps)
    study, treated = study_of(arm, score, kept=kept), arm[:, 0] == 1
    assert fits_wide(study.grid[0]) == is_wide
    whole, seen = (
        np.nanmean(own[treated], axis=0) - np.nanmean(own[~treated], axis=0)
        for own in (score, np.where(kept, score, np.nan))
    )
    last, mean = effect_of(study, steps - 1), effect_of(study)
    assert seen[-1] < whole[-1] - 0.7 and last.estimate == pytest.approx(whole[-1], abs=0.2)
    assert mean.estimate == pytest.approx(whole.mean(), abs=0.1)
    assert f"at time {steps - 1} by" in str(last) and f"average over {steps} times" in str(mean)
    assert sum(last.tipping.missing) == (~kept[:, -1]).sum() and sum(mean.tipping.missing) == (~kept).sum()


def test_absent_visits_take_their_place_in_the_rows_asked_about():
    arm, score, kept = trial(400, 4)
    study = study_of(arm, score, kept=kept)
    by_time = effect_of(study, among=study.table.times.steps == 3)
    assert by_time.rows == 400 and by_time.estimate == pytest.approx(effect_of(study, 3).estimate, abs=0.15)
    assert effect_of(study, 3, among=study.table.codes < 100).rows == 100


def test_an_outcome_of_the_last_visit_alone_is_not_averaged_over_the_others():
    arm, score, kept = trial(200, 4)
    study = study_of(np.arange(4) ** 2, score, arm, np.where(np.arange(4) == 3, score**3, np.nan), kept=kept)
    assert effect_of(study, adjust=[]).at == 3
    with pytest.raises(ValueError, match=r"No row at time 1 records both 2 and 3\. For at=, choose from 3"):
        effect_of(study, 1)


@pytest.mark.parametrize(("subjects", "steps"), [(600, 3), (40, 70)])
def test_visits_that_are_missed_for_their_own_value_are_drawn_to_suit(subjects, steps):
    _, score, _ = trial(subjects, steps)
    rng = np.random.default_rng(1)
    kept = rng.random(score.shape) > ndtr(score - 0.5)
    study = study_of(score + rng.normal(size=score.shape), score, kept=kept)
    ends = np.array([-9.0, 9.0])
    known = Selection([Chance({0: (ends, ends - 0.5)})], np.zeros(1), np.sort(score[~kept]))
    told = replace(study, table=replace(study.table, gaps=Gaps(own={1: known})))
    plain, suited = (draws(own, 4)[:, 1].mean() - score[kept.any(axis=1)].mean() for own in (study, told))
    assert plain < -0.05 and abs(suited) < -plain / 2


def test_only_the_first_visit_after_a_dropout_is_put_down_to_its_own_value():
    rng, ends = np.random.default_rng(0), np.array([-9.0, 9.0])
    score, other = lfilter([0.8], [1, -0.6], rng.normal(size=(2, 1000, 6)))
    kept = ((rng.random(score.shape) < ndtr(score - 1.5)) & (np.arange(6) > 0)).cumsum(axis=1) == 0
    study = study_of(other, score, kept=kept)
    known = Selection([Chance({0: (ends, ends - 1.5)})], np.zeros(1), np.sort(score[~kept]))
    drawn = draws(replace(study, table=replace(study.table, gaps=Gaps(own={1: known}))), 4)[:, 1].mean(axis=0)
    since = (~kept).cumsum(axis=1)
    for rows in (since == 1, since > 2):
        assert drawn[rows].mean() == pytest.approx(score[rows].mean(), abs=0.2)
    assert score[since == 1].mean() > score[since > 2].mean() + 0.7


def test_a_cause_that_changes_is_not_confounded_by_the_time_or_the_subject():
    rng, time = np.random.default_rng(0), np.arange(4)
    level, (luck, noise) = rng.normal(size=(500, 1)), rng.normal(size=(2, 500, 4))
    dose = level + time + luck
    study = study_of(dose, 2 * level + time + dose / 2 + noise, kept=rng.random((500, 4)) > 0.1)
    for effect in (effect_of(study), effect_of(study, 2)):
        assert effect.estimate == pytest.approx(0.5, abs=0.12) and f"adjusted for {effect.held}." in str(
            effect
        )


@pytest.mark.parametrize("length", [1, 3, 25])
def test_the_gaps_of_a_series_have_their_exact_distribution(length):
    """Given both ends of its run, each cell of an autoregression is normal with known moments."""
    rng, memory, period = np.random.default_rng(0), 0.95, 3 * length + 2
    first, second = lfilter([1], [1, -memory], rng.normal(size=(2, 1, 3000)))
    runs = np.arange(1, 2900, period)[:, None] + np.arange(length)
    kept = ~np.isin(np.arange(3000), runs)
    drawn = draws(study_of(first, 2 * first + second, kept=kept, lags=1), 12)[:, 0, 0][:, runs]
    places = np.r_[0, length + 1, 1 : length + 1]
    covariance = memory ** np.abs(places[:, None] - places) / (1 - memory**2)
    slopes = np.linalg.solve(covariance[:2, :2], covariance[:2, 2:])
    errors = drawn - first[0, runs[:, [0, -1]] + [-1, 1]] @ slopes
    white = errors @ np.linalg.inv(np.linalg.cholesky(covariance[2:, 2:] - covariance[2:, :2] @ slopes)).T
    assert white.std() == pytest.approx(1, abs=0.07)
    means = errors.mean(axis=2)
    assert abs(np.corrcoef(means[1:].ravel(), means[:-1].ravel())[0, 1]) < 0.2


def test_a_gap_is_told_by_what_it_causes_two_steps_later_and_a_state_by_its_neighbours():
    rng = np.random.default_rng(0)
    rain, noise = rng.normal(size=(2, 1, 800))
    flow, state = np.roll(rain, 2) + noise / 5, (rng.random((1, 800)) < 0.04).cumsum(axis=1) % 2
    gaps = rng.random((2, 1, 800)) < 0.15
    drawn = draws(study_of(flow, *np.where(gaps, np.nan, [rain, state]), lags=2), 4)
    assert (drawn[:, 1] - rain)[:, gaps[0]].std() < 0.4 and (drawn[:, 2] == state)[:, gaps[1]].mean() > 0.9


@pytest.mark.parametrize("steps", [3, 70])
def test_odd_columns_keep_their_values(steps):
    """A change is 0 at first, a count stays whole, and a constant is read from any visit."""
    arm, score, kept = trial(60, steps)
    kept[:5, 0], kept[:5, 1] = False, True
    count = np.random.default_rng(0).poisson(np.exp(score / 2))
    drawn = draws(study_of(arm, count, score - score[:, :1], kept=kept), 2)
    assert (drawn[:, 0] == arm).all() and (drawn[:, 1] >= 0).all() and not (drawn[:, 1] % 1).any()
    assert (drawn[:, 2] == score - score[:, :1])[:, kept].all() and np.isfinite(drawn).all()
    assert steps > 3 or not drawn[:, 2, :, 0].any()


def test_late_starters_and_skipped_visits_are_not_dropout():
    kept = np.array(
        [[1, 1, 1, 1], [0, 1, 1, 1], [1, 0, 0, 1], [1, 1, 0, 0], [0, 1, 0, 0], *[[1] * 4] * 5], bool
    )
    score = np.random.default_rng(0).normal(size=kept.shape)
    score[5, 3] = np.nan
    found = visits_of(study_of(np.arange(10)[:, None], score, kept=kept).table, "abcdefghij")
    assert (found.scheduled, found.absent, found.skipped, found.late) == (40, 9, 2, ["b", "e"])
    assert (
        found.left == {"d": 1, "e": 1, "f": 2} and found.leaving == [0, 2, 1, 0] and found.predictors is None
    )
    assert "3 of the subjects (30%) left: 2 after time 1, 1 after time 2." in str(found)


def test_what_predicts_dropout_agrees_with_a_logistic_regression():
    rng = np.random.default_rng(0)
    arm, (score, other) = np.arange(600)[:, None] % 2, rng.normal(size=(2, 600, 4))
    leaves = rng.random(score.shape) < expit(score - arm - 1.5)
    kept = leaves.cumsum(axis=1) - leaves == 0
    found = visits_of(study_of(arm, other, score, kept=kept).table, range(600)).predictors
    inputs = np.dstack(np.broadcast_arrays(score, arm))[:, :3][kept[:, :3]]
    theirs = LogisticRegression(C=1e6).fit(inputs, leaves[:, :3][kept[:, :3]])
    assert [(own.column, own.level) for own in found] == [(2, None), (0, 1)]
    assert [own.odds_ratio for own in found] == pytest.approx(np.exp(theirs.coef_[0]), rel=0.05)
    assert (
        visits_of(
            study_of(other, other + rng.normal(size=other.shape), kept=kept).table, range(600)
        ).predictors
        == []
    )
