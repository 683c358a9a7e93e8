"""The sampler, the imputer and the effects under gaps that follow their own value."""

import pickle
import warnings
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr

from missdag import BayesianMissDAG, pool
from missdag.columns.gaps import Chance, Gaps, Selection
from missdag.columns.kinds import CONTINUOUS, ORDINAL, ColumnType
from missdag.columns.table import Table
from missdag.estimators.bayes import answer
from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.kinds import make_column
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.inference.gaps.words import GapWarning
from missdag.inference.imputation.tables import imputations

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
TIERS = [["p", "q", "arm"], ["y"]]


def estimator(**parameters):
    return BayesianMissDAG("mixed", 0, **{"chains": 2, "sweeps": 30} | parameters)


def study(rows=1000, recorded=lambda y: y, levels=0.0, seed=0):
    """The arm adds 0.5, and low outcomes vanish."""
    rng = np.random.default_rng(seed)
    p, q, noise = rng.normal(size=(3, rows))
    arm = 1.0 * (rng.random(rows) < 0.5)
    y = 1.0 * recorded(0.7 * p + 0.7 * q + 0.5 * arm + 0.8 * noise + levels)
    whole, urge = (
        pd.DataFrame({"p": p, "q": q, "arm": arm, "y": y}),
        rng.logistic(size=rows) - 3 * stats.zscore(y),
    )
    return whole, whole.assign(y=np.where(urge > np.quantile(urge, 0.65), np.nan, y))


def errors(whole, tables):
    return np.array([(each["y"].mean() - whole["y"].mean()) / whole["y"].std() for each in tables])


def probit(slope, intercept):
    knots = np.array([-50.0, 50.0])
    return Selection([Chance({0: (knots, intercept + slope * knots)})], np.zeros(1), np.zeros(1))


@pytest.mark.parametrize("kind", [ColumnType(CONTINUOUS), ColumnType(ORDINAL, (-1.0, 0.0, 1.0))])
def test_the_sampler_tilts_a_gap_as_quadrature_does(kind):
    rng, seen = np.random.default_rng(0), stats.norm.ppf((np.arange(9999) + 0.5) / 9999)
    column = make_column(seen.round().clip(-1, 1) if kind.levels else seen, kind)
    column.selection, layout = probit(1.5, -0.5), Layout([column])
    weights = np.zeros((layout.width, layout.width + 1))
    weights[-1, -1] = 0.3
    parameters = Parameters(np.zeros((1, 1), bool), weights, np.full(layout.width, 0.8), np.eye(1), [])
    hidden = HiddenTable(np.full((10_000, 1), np.nan), [column], layout, rng)
    for _ in range(30):
        hidden.update(parameters, learn=False)
    z = np.linspace(-6, 6, 12_001)
    mass = (
        stats.norm.pdf(z, 0.3, 0.8) * ndtr(1.5 * (z.round().clip(-1, 1) if kind.levels else z) - 0.5)
    ).cumsum()
    assert stats.kstest(hidden.table[-2], lambda x: np.interp(x, z, mass / mass[-1])).pvalue > 0.001


def test_the_imputer_recovers_the_hidden_cells_under_the_true_chance():
    rng = np.random.default_rng(0)
    x = rng.normal(size=3000)
    y = 0.6 * x + 0.8 * rng.normal(size=3000)
    gaps = 2 * y + rng.normal(size=3000) > 1
    table = Table.of(np.column_stack([x, np.where(gaps, np.nan, y)]))
    table = replace(table, gaps=Gaps(own={1: replace(probit(2, -1), missing=np.sort(y[gaps]))}))
    for filled in islice(imputations(table, np.zeros((2, 2), bool), rng), 2):
        assert stats.ks_2samp(filled[gaps, 1], y[gaps]).pvalue > 0.001
        assert np.polyfit(x, filled[:, 1], 1)[0] == pytest.approx(0.6, abs=0.04)


def test_the_default_warns_and_changes_nothing(monkeypatch):
    whole, X = study()
    with pytest.warns(GapWarning, match=r"No table can prove.*pass gaps=\{'y': 'own'\}") as caught:
        fit = estimator(tiers=TIERS).fit(X)
    assert [each.message.own for each in caught if each.category is GapWarning] == [["y"]]
    assert fit.gap_probabilities_[3, 3] > 0.9 and errors(whole, [fit.transform(X)]) > 0.2
    (reason,) = fit.gap_reasons_
    assert reason.sentence == "The simplest account of the 350 gaps in 'y' is its own value."
    assert not reason.allowed_for and reason.shift is None
    monkeypatch.setattr(answer, "explain_gaps", lambda table: table.gaps)
    blind = estimator(tiers=TIERS).fit(X)
    assert fit.transform(X).equals(blind.transform(X)) and fit.effect("arm", "y") == blind.effect("arm", "y")


def test_learning_changes_nothing_where_gaps_are_random():
    whole = study(300)[0]
    X = whole.mask(np.random.default_rng(0).random(whole.shape) < 0.2)
    plain, learnt = (estimator(gaps=gaps).fit(X) for gaps in ("random", "learn"))
    assert plain.transform(X).equals(learnt.transform(X))
    assert all(each.sentence.startswith("No other column predicts") for each in learnt.gap_reasons_)


@pytest.mark.parametrize(
    "recorded",
    [
        lambda y: y,
        lambda y: np.exp(y / 2),
        lambda y: np.digitize(y, [-1, 0, 1, 2]),
        lambda y: y > 0,
        lambda y: y.clip(max=1.5),
    ],
    ids=["normal", "skewed", "ordinal", "binary", "limited"],
)
def test_fills_imputations_and_effects_all_allow_for_it(recorded):
    whole, X = study(1500, recorded)
    with warnings.catch_warnings(action="error", category=GapWarning):
        fit = pickle.loads(pickle.dumps(estimator(tiers=TIERS, gaps={"y": "own"}).fit(X)))
    tables, truth = (
        fit.sample_imputations(6),
        np.linalg.lstsq(whole.assign(y=1), whole["y"], rcond=None)[0][2],
    )
    assert abs(errors(whole, tables).mean()) < 0.08 and abs(errors(whole, [fit.transform(X)])) < 0.13
    assert all(each["y"].where(X["y"].notna()).equals(X["y"]) for each in tables)
    effect = fit.effect("arm", "y")
    assert effect.low < truth < effect.high and effect.estimate == pytest.approx(truth, rel=0.25)
    assert fit.gap_reasons_[0].allowed_for and "below the recorded" in fit.gap_reasons_[0].sentence
    assert abs(errors(whole[:600], fit.sample_imputations(3, X[:600])).mean()) < 0.12


def test_a_cut_off_cause_no_longer_links_its_effects():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1500, 4))
    X[:, 1:] += 1.5 * X[:, :1]
    X[X[:, 0] < -0.3, 0] = np.nan
    fit = estimator(gaps="learn", sweeps=60).fit(X)
    assert fit.adjacency_[0, 1:].all() and not fit.adjacency_[1:, 1:].any() and not fit.curved_.any()
    np.testing.assert_allclose(fit.weights_.sum(axis=1)[0] / (fit.weights_[0] > 0).sum(), 1.5, atol=0.15)


@pytest.mark.parametrize("sites", [4, 200])
def test_with_groups_and_hidden_causes(sites):
    codes = np.arange(1000) % sites
    whole, X = study(levels=np.linspace(-1, 1, sites)[codes])
    fit = estimator(gaps="learn", hidden_causes=True).fit(X, groups=codes)
    assert (
        np.abs([*errors(whole, [fit.transform(X)]), errors(whole, fit.sample_imputations(5)).mean()]).max()
        < 0.08
    )


def test_a_column_that_belongs_to_the_group():
    whole, X = (each.loc[each.index.repeat(2)].reset_index(drop=True) for each in study(600))
    X["noise"] = np.random.default_rng(1).normal(size=1200)
    fit = estimator(gaps="learn").fit(X, groups=X.index // 2)
    assert (
        np.abs([*errors(whole, [fit.transform(X)]), errors(whole, fit.sample_imputations(5)).mean()]).max()
        < 0.1
    )


def test_an_empty_row_is_evidence():
    rng = np.random.default_rng(0)
    whole = pd.DataFrame(rng.normal(size=(2000, 3)) + rng.normal(size=(2000, 1)), columns=["p", "q", "y"])
    X = whole.mask(whole + rng.normal(size=whole.shape) / 2 < -0.3)
    fit, empty = estimator(gaps=dict.fromkeys(X, "own")).fit(X), X.isna().all(axis=1)
    for filled in (fit.transform(X), pd.concat(fit.sample_imputations(4))):
        assert filled[filled.index.isin(X.index[empty])].mean().mean() == pytest.approx(
            whole[empty].mean().mean(), rel=0.2
        )
    assert fit.effect("p", "y", adjust=[]).rows == 2000


def test_intervals_widen_where_the_table_says_little_of_the_strength():
    whole, X = study()
    found = []
    for table in (X, X.assign(p=X["p"].to_numpy()[::-1], q=X["q"].to_numpy()[::-1]).drop(columns="arm")):
        means = errors(whole, estimator(gaps={"y": "own"}).fit(table).sample_imputations(10))
        found.append(pool(means, np.full(10, 1 / len(X))))
    assert all(each.low < 0 < each.high for each in found) and found[1].error > 3 * found[0].error


@pytest.mark.parametrize(
    ("gaps", "message"),
    [
        ("lern", "Did you mean 'learn'"),
        ("own", r"a word for each column, as in \{'p': 'own'\}"),
        (["y"], r"It cannot be \['y'\]"),
        ({"why": "own"}, "Unknown column 'why'"),
        ({"y": "onw"}, "gaps of 'y'.*Did you mean 'own'"),
        ({"p": "own"}, "'p' as 'own', but that column has no gaps"),
        ({"colour": "own"}, "levels have no order"),
    ],
)
def test_a_wrong_request_names_its_cause(gaps, message):
    X = study(60)[1].assign(colour=["red", "green", "blue", None] * 15)
    with pytest.raises(ValueError, match=message):
        estimator(gaps=gaps).fit(X)


def test_other_models_refuse():
    with pytest.raises(ValueError, match="`gaps` belongs to the model 'mixed'"):
        BayesianMissDAG("lgm-nv", gaps="learn").fit(study(60)[1])
