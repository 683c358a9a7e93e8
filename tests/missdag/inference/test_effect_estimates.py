"""The estimate itself, against closed forms and other libraries. No graph is fitted."""

import os
import shutil
import subprocess
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import expit
from scipy.stats import ttest_ind
from scipy.stats.contingency import relative_risk
from sklearn import linear_model

from missdag.columns.groups import Groups
from missdag.columns.table import Table
from missdag.graphs.knowledge import Knowledge
from missdag.inference.effects.adjustment import Graphs
from missdag.inference.effects.completed import Completed
from missdag.inference.effects.question import Question
from missdag.inference.effects.ridge import Ridge
from missdag.inference.effects.total import total_effect
from missdag.inference.effects.words import tipping_methods
from missdag.inference.study import Study

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def effect_of(cause, outcome, *earlier, later=(), groups=None, **asked):
    """Only the outcome may have gaps. They are imputed absurdly, since no estimate may rest on that."""
    values = np.column_stack([*earlier, cause, *later, outcome]).astype(float)
    columns = values.shape[1]
    table = Table.of(values, groups=None if groups is None else Groups.of(groups, columns))
    graph, names = np.triu(np.ones((columns, columns), bool), 1), list(range(columns))
    knowledge = Knowledge.of(names, None, [[name] for name in names])
    graphs = Graphs(graph, [[graph]], 1.0 * graph, knowledge, np.array(names, float))
    data = Completed(table, [np.nan_to_num(values, nan=1e3)])
    return total_effect(data, graphs, Question(len(earlier), columns - 1, **asked))


def noises(count, rows=2000, seed=0):
    return np.random.default_rng(seed).normal(size=(count, rows))


def assert_finds(effect, truth, width):
    assert abs(effect.estimate - truth) < 0.75 * (effect.high - effect.low) < 0.75 * width


def test_ridge_agrees_with_scikit_learn():
    *inputs, noise, spread = noises(5, 300)
    inputs, weights, folds = np.transpose(inputs), np.exp(spread / 2), np.arange(300) % 3
    y, penalties = inputs @ [1, 0.5, 0] + noise, np.full(3, 4.0)
    theirs = linear_model.Ridge(4, fit_intercept=False).fit(
        inputs[folds > 0], y[folds > 0], weights[folds > 0]
    )
    np.testing.assert_allclose(Ridge.of(inputs, y, weights).cross_fitted(penalties, folds)[0], theirs.coef_)
    theirs = linear_model.LogisticRegression(C=1 / 4, fit_intercept=False).fit(inputs, y > 0, weights)
    ours = Ridge.logistic(inputs, y > 0, weights, penalties).solve(penalties)
    np.testing.assert_allclose(ours, theirs.coef_[0], atol=2e-3)
    theirs = linear_model.BayesianRidge(fit_intercept=False).fit(inputs, y)
    ours = Ridge.of(inputs, y, np.ones(300)).likeliest_penalties(np.ones(3, int), 1.0)
    np.testing.assert_allclose(ours, theirs.lambda_ / theirs.alpha_, rtol=0.02)


def test_a_plain_trial_gives_the_t_test_and_the_risk_ratio():
    arm, (noise,) = np.arange(400) % 2, noises(1, 400)
    effect, y = effect_of(arm, arm + noise), arm + noise
    assert (effect.low, effect.high) == pytest.approx(
        ttest_ind(y[1::2], y[::2]).confidence_interval(), abs=0.002
    )
    ill = y > 1
    theirs = relative_risk(ill[1::2].sum(), 200, ill[::2].sum(), 200)
    effect = effect_of(arm, ill, scale="ratio")
    assert effect.estimate == pytest.approx(theirs.relative_risk) and "multiplies the risk" in str(effect)
    assert (effect.low, effect.high) == pytest.approx(theirs.confidence_interval(), rel=0.01)


def test_a_small_trial_keeps_a_regressions_power():
    ratios = []
    for seed in range(15):
        *covariates, noise = noises(5, 60, seed)
        arm = np.arange(60) % 2
        y, inputs = covariates[0] + noise + arm, np.column_stack([arm, *covariates, arm * 0 + 1])
        error = np.sqrt(np.linalg.lstsq(inputs, y)[1][0] / 54 * np.linalg.inv(inputs.T @ inputs)[0, 0])
        effect = effect_of(arm, y, *covariates)
        ratios.append((effect.high - effect.low) / (2 * 2.005 * error))
    assert 0.95 < np.mean(ratios) < 1.08


def test_a_confounder_that_no_line_describes():
    a, b, c, luck, noise = noises(5)
    odd = 1.0 * ((a > 0.5) & (b > 0)) + np.abs(c)
    treated = luck < 1.5 * odd - 1.4
    assert_finds(effect_of(treated, treated + 2 * odd + noise, a, b, c), 1, 0.4)
    assert_finds(effect_of(odd + luck, odd + luck + 2 * odd + noise, a, b, c), 1, 0.15)


def test_an_effect_that_varies_is_averaged_over_the_rows_asked_about():
    age, luck, noise = noises(3, 4000)
    treated = luck < 0.7 * age - 0.7
    y = age + treated * (1 + age) + noise / 2
    assert_finds(effect_of(treated, y, age), 1, 0.2)
    assert_finds(effect_of(treated, y, age, among=age > 0), 1 + age[age > 0].mean(), 0.2)
    assert_finds(effect_of(treated, y, age, weights=np.exp(age / 2)), 1.5, 0.25)


def test_gaps_in_the_outcome_may_follow_a_column_after_the_cause():
    arm, (a, b, luck) = np.arange(2000) % 2, noises(3)
    early = a - arm
    late = np.where(luck < (2 * arm - 1) * a - 0.5, np.nan, early + b / 2)
    assert np.nanmean(late[1::2]) - np.nanmean(late[::2]) < -1.5
    assert_finds(effect_of(arm, late, later=[early]), -1, 0.3)


def test_rows_without_overlap_are_not_spoken_for():
    age, luck, noise = noises(3)
    treated = (age > 0) & (luck < 0)
    effect = effect_of(treated, age + treated + noise, age)
    assert_finds(effect, 1, 0.35)
    assert 0.45 < effect.overlap < 0.65 and "lack overlap" in str(effect)
    for cause in age > 0, 2 * age:
        effect = effect_of(cause, age + noise, age)
        assert (effect.overlap, effect.high) == (0, np.inf) and "no overlap" in str(effect)


def test_a_constant_cause_has_the_evidence_of_its_groups():
    codes, (level, noise) = np.arange(1200) // 40, noises(2, 1200)
    y = codes % 2 + level[codes] + noise
    effect, means = effect_of(codes % 2, y, groups=codes), y.reshape(30, 40).mean(axis=1)
    assert (effect.low, effect.high) == pytest.approx(
        ttest_ind(means[1::2], means[::2]).confidence_interval(), abs=0.01
    )
    with pytest.raises(ValueError, match="takes more groups"):
        effect_of(codes > 14, y, groups=1 * (codes > 14))


@pytest.mark.parametrize("design", ["series", "slopes", "subjects", "once"])
def test_errors_match_the_spread_of_estimates_when_rows_depend_on_one_another(design):
    scores = []
    for seed in range(60):
        x, noise, level, slope, luck = noises(5, 400, seed)
        groups = None if design == "series" else np.arange(400) // (10 if design == "slopes" else 4)
        if groups is None:
            x, noise = lfilter([1], [1, -0.9], [x, noise])
        else:
            x = x[groups] if design == "subjects" else x + level[groups] * (design == "slopes")
            noise = noise + level[groups] + slope[groups] * x * (design == "slopes")
        is_lost = np.arange(400) % 4 != groups % 4 if design == "once" else luck > 0.25
        effect = effect_of(x, np.where(is_lost, np.nan, x + noise), groups=groups)
        scores.append((effect.estimate - 1) / (effect.high - effect.low) * 2 * 1.96)
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.25


def test_the_robustness_value_is_pysensemakrs():
    """`sensemakr.robustness_value` and `partial_r2`, of PySensemakr 0.0.8, gave these for least squares."""
    a, b, c, noise = noises(4, 3000)
    dose = a + b / 2 + c
    effect = effect_of(dose, dose / 2 + a + b / 4 + noise, a, b)
    assert effect.robustness == pytest.approx(0.39928, abs=0.002)
    assert effect.strongest.column == 0
    assert (effect.strongest.of_cause, effect.strongest.of_outcome) == pytest.approx(
        (0.49491, 0.33779), abs=1e-4
    )


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.integers(-8, 8), st.floats(-1e3, 1e3))
def test_an_effect_follows_the_units(seed, power, shift):
    age, luck, noise = noises(3, 120, seed)
    treated, scale = luck < expit(age) - 0.5, 10.0**power
    y = np.where(np.arange(120) % 7, age + treated + noise, np.nan)
    plain = effect_of(treated, y, age)
    other = effect_of(treated, scale * (y + shift), (age + shift) / scale, weights=np.full(120, 7))
    assert (other.low / scale, other.high / scale) == pytest.approx((plain.low, plain.high), abs=1e-4)


MICE = """
if (!requireNamespace("mice", quietly = TRUE)) quit(status = 77)
table <- read.csv("trial.csv")
for (shift in list(c(0, 0), c({before}, 0), c(0, {after}))) {{
  ums <- sprintf("%+f%+f*arm", shift[1], shift[2] - shift[1])
  method <- ifelse(colSums(is.na(table)) > 0, "norm", "")
  method["y"] <- "mnar.norm"
  drawn <- mice::mice(table, m = 60, maxit = 1, method = method, blots = list(y = list(ums = ums)),
    predictorMatrix = 1 * lower.tri(diag(ncol(table))), printFlag = FALSE, seed = 1)
  found <- summary(mice::pool(with(drawn, lm(y ~ arm + base))), conf.int = TRUE)
  cat(found$`97.5 %`[2], "")
}}
"""
ANTIDEPRESSANT = Path(os.environ.get("MISSDAG_DATA", "data"), "studies", "antidepressant.rda")


def small_trial():
    arm, (base, noise, luck) = np.arange(300) % 2, noises(3, 300)
    y = np.where(luck + base / 2 > 0.9 - arm / 2, np.nan, base - 0.6 * arm + noise)
    return pd.DataFrame({"base": base, "arm": arm, "y": y})


def antidepressant_trial():
    if not ANTIDEPRESSANT.exists():
        pytest.skip("needs studies/antidepressant.rda, in data/ or in the folder that MISSDAG_DATA names")
    script = f"load('{ANTIDEPRESSANT}'); write.csv(antidepressant_data)"
    long = pd.read_csv(StringIO(subprocess.check_output(["Rscript", "-e", script], text=True)))
    wide = long.pivot(index=["BASVAL", "THERAPY", "PATIENT"], columns="VISIT", values="CHANGE").reset_index()
    wide = wide.drop(columns="PATIENT").set_axis(["base", "arm", "v4", "v5", "v6", "y"], axis=1)
    return wide.assign(arm=1 * (wide["arm"] == "DRUG"))


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R")
@pytest.mark.parametrize("make", [small_trial, antidepressant_trial])
def test_the_tipping_point_moves_the_interval_of_mice_as_far_as_ours(make, tmp_path):
    (frame := make()).to_csv(tmp_path / "trial.csv", index=False)
    names, graph = list(frame), ~np.tri(frame.shape[1], dtype=bool)
    tiers = np.arange(len(names), dtype=float)
    graphs = Graphs(
        graph, [[graph]], 1.0 * graph, Knowledge.of(names, None, [[name] for name in names]), tiers
    )
    data = Study(Table.of(frame.to_numpy(float), names=names), graph, (), 0).completed
    effect = total_effect(data, graphs, Question(1, len(names) - 1))
    own = effect.tipping
    assert own.before < 0 < own.after and effect.tipping_point == min(-own.before, own.after)
    script = MICE.format(before=own.before * own.spread, after=own.after * own.spread)
    run = subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True, check=False)
    if run.returncode == 77:
        pytest.skip("needs R's mice")
    assert run.stdout, run.stderr
    unshifted, *tipped = map(float, run.stdout.split())
    assert np.subtract(tipped, unshifted) == pytest.approx([-effect.high] * 2, rel=0.06)


@pytest.mark.parametrize("scale", ["difference", "ratio"])
@pytest.mark.parametrize("is_dose", [False, True])
def test_the_picture_agrees_with_shifting_outcomes_that_are_known(scale, is_dose):
    age, luck, noise, chance = noises(4, 6000)
    cause = age / 2 + luck if is_dose else 1.0 * (luck < age / 2)
    y, gaps = 12 + age + cause / 2 + noise, chance + age / 2 > 0.7
    own = effect_of(cause, np.where(gaps, np.nan, y), age, scale=scale).tipping
    is_after = cause > np.quantile(cause, 0.5, method="lower") if is_dose else cause > 0
    assert own.missing == [sum(gaps & ~is_after), sum(gaps & is_after)]
    shifts = np.where(is_after, own.shifts[1][3], own.shifts[0][15]) * own.spread
    before, after = (effect_of(cause, y + k * gaps * shifts, age, scale=scale).estimate for k in (0, 1))
    assert own.estimates[15][3] - own.estimates[10][10] == pytest.approx(after - before, rel=0.1)
    assert np.interp(own.after, own.shifts[1], own.lows[10]) == pytest.approx(
        1.0 * (scale == "ratio"), abs=0.002
    )


def test_a_risk_is_not_shifted_past_certainty():
    arm, (luck, chance) = np.arange(2000) % 2, noises(2)
    ill = luck > 0.3 + arm / 2
    few, many = (effect_of(arm, np.where(chance > cut, np.nan, ill)) for cut in (1.7, 0.3))
    assert few.tipping_point == np.inf and "No risk in" in str(few)
    room = (1 - ill[1::2].mean()) / many.tipping.spread
    assert 0 < many.tipping.after < room and "points of risk" in str(many)
    assert few.tipping.shifts[1][0] * few.tipping.spread == pytest.approx(-ill[1::2].mean(), abs=0.02)


def test_tipping_points_with_nothing_to_tip():
    arm, (noise, chance) = np.arange(400) % 2, noises(2, 400)
    whole, null = effect_of(arm, arm + noise), effect_of(arm, np.where(chance > 1, np.nan, noise))
    assert whole.tipping_point == np.inf and whole.tipping is None and not tipping_methods(whole)
    assert null.tipping_point == 0 and "already holds 0" in tipping_methods(null)[1]
    one_sided = effect_of(arm, np.where(arm * chance > 0.5, np.nan, arm + noise)).tipping
    assert one_sided.missing[0] == 0 and np.isinf(one_sided.before) and one_sided.after == one_sided.both < 0
