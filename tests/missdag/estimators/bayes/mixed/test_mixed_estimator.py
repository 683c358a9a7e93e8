import pickle
import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from missdag import BayesianMissDAG, DataWarning, MissDAG
from missdag.columns.validation import check_learnable
from missdag.estimators.bayes.mixed.kinds.continuous import Continuous
from missdag.graphs import cpdag

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
#: a -> c <- b, and c -> d, c -> e.
TRUTH = np.zeros((5, 5), bool)
TRUTH[[0, 1, 2, 2], [2, 2, 3, 4]] = True


def fitted(X, **options):
    return BayesianMissDAG("mixed", 0, **{"chains": 2, "sweeps": 100} | options).fit(X)


def star(record=lambda z: z, follow=lambda z: z, rows=1000, noise="normal"):
    """The hub is recorded through one function, and its children follow another."""
    rng = np.random.default_rng(0)
    noises = stats.zscore(getattr(rng, noise)(size=(5, rows)), axis=1)
    a, b, u, v, w = np.linalg.solve(np.linalg.cholesky(np.cov(noises)), noises)  # no chance correlations
    hub = stats.zscore(a + b + 0.8 * u)
    effect = stats.zscore(follow(hub))
    X = pd.DataFrame({"a": a, "b": b, "c": record(hub), "d": effect + 0.6 * v, "e": 0.6 * w - effect})
    return X.mask(rng.random(X.shape) < 0.1)


def quartile(z):
    return np.digitize(z, [-0.7, 0, 0.7])


HUBS = {
    "skewed": (lambda z: 50 + np.exp(1.3 * z), lambda z: z, "continuous"),
    "bounded": (lambda z: np.tanh(1.5 * z + 1), lambda z: z, "continuous"),
    "hidden binary": (lambda z: z > 0.3, lambda z: z, "binary"),
    "recorded binary": (lambda z: z > 0.3, lambda z: 1.0 * (z > 0.3), "binary"),
    "ordinal": (quartile, lambda z: z, "ordinal"),
    "nominal codes": (lambda z: np.array([2, 0, 3, 1])[quartile(z)], lambda z: quartile(z) % 3, "nominal"),
    "censored": (lambda z: np.maximum(z, 0.2), lambda z: z, "continuous"),
    "zero-inflated": (lambda z: np.maximum(z, 0), lambda z: np.maximum(z, 0), "continuous"),
}


@pytest.mark.parametrize("name", HUBS)
def test_a_hub_of_any_kind_screens_off_its_neighbours(name):
    record, follow, kind = HUBS[name]
    fit = fitted(star(record, follow))
    assert fit.kinds_ == dict.fromkeys("abde", "continuous") | {"c": kind}
    np.testing.assert_array_equal(fit.adjacency_, cpdag(TRUTH))
    assert fit.link_probabilities_[~(TRUTH | TRUTH.T)].max() < 0.5
    assert fit.wild_cells_.sum() <= 3


@pytest.mark.parametrize("noise", ["exponential", "uniform"])
def test_a_linear_system_keeps_its_raw_scale(noise):
    X = star(noise=noise)
    fit = fitted(X)
    np.testing.assert_array_equal(fit.adjacency_, cpdag(TRUTH))
    slope = np.polyfit(*X[["c", "d"]].dropna().to_numpy().T, 1)[0]
    assert fit.weights_[2, 3] == pytest.approx(slope, rel=0.1)


def test_a_table_of_categories_with_an_interaction_is_solved():
    rng = np.random.default_rng(0)
    a, b, other = rng.integers(3, size=(3, 800))
    c = np.where(rng.random(800) < 0.1, other, np.where(a == b, 0, np.maximum(a, b)))
    d, e = (np.where(rng.random(800) < 0.25, rng.integers(3, size=800), c) for _ in range(2))
    X = pd.DataFrame(np.array(list("xyz"))[np.column_stack([a, b, c, d, e])], columns=list("abcde"))
    np.testing.assert_array_equal(fitted(X.mask(rng.random(X.shape) < 0.1)).adjacency_, cpdag(TRUTH))


def test_twenty_levels_with_rare_ones_make_one_node_and_no_false_link():
    rng = np.random.default_rng(0)
    site, maker = rng.choice(20, (2, 900), p=0.75 ** np.arange(20) / (0.75 ** np.arange(20)).sum())
    site[0] = maker[0] = 20  # two levels that occur once, together
    X = pd.DataFrame(
        {
            "site": site.astype(str),
            "maker": maker.astype(str),
            "y": rng.normal(size=21)[site] + rng.normal(size=900),
        }
    )
    fit = fitted(X)
    assert fit.link_probabilities_.round().tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]
    assert np.isnan(fit.weights_).sum() == 1


def test_mistyped_cells_are_found_and_change_nothing_else():
    X = star(quartile)
    clean = fitted(X)
    X.loc[7, "d"], X.loc[8, "c"], X.loc[9] = 1e9, 55, np.nan
    fit = fitted(X)
    assert np.argwhere(fit.wild_cells_ & ~clean.wild_cells_).tolist() == [[7, 3], [8, 2]]
    assert fit.kinds_ == clean.kinds_
    np.testing.assert_array_equal(fit.adjacency_, clean.adjacency_)
    np.testing.assert_allclose(fit.weights_, clean.weights_, atol=0.05)
    assert fit.transform(X).loc[7, "d"] == 1e9


def test_units_and_labels_do_not_matter():
    X = star(lambda z: np.array(list("cadb"))[quartile(z)], lambda z: quartile(z) % 3)
    other = X.assign(
        a=1e6 + X["a"] * 1e3, d=X["d"] * -1e-8, c=X["c"].map(dict(zip("abcd", "zwyx", strict=True)))
    )
    for fit in (fitted(X, chains=4), fitted(other, chains=4)):
        np.testing.assert_array_equal(fit.adjacency_, cpdag(TRUTH))
        np.testing.assert_array_equal(fit.link_probabilities_ > 0.5, TRUTH | TRUTH.T)


@pytest.fixture(scope="module")
def clinic():
    rng = np.random.default_rng(0)
    arm = rng.choice(["drug", "placebo", "none"], 400)
    level = rng.normal(size=400) + 3 * (arm == "drug")
    complete = pd.DataFrame(
        {
            "arm": arm,
            "level": level,
            "crp": np.maximum(np.exp(0.6 * level + 0.4 * rng.normal(size=400)), 0.8).astype(np.float32),
            "ill": pd.array(level + rng.normal(size=400) > 1, dtype="boolean"),
            "pain": pd.cut(level + rng.normal(size=400), [-9, 0, 2, 9], labels=["low", "mid", "high"]),
            "days": pd.array((40 + 5 * level + rng.normal(0, 3, 400)).round().astype(int), dtype="Int64"),
        },
        index=np.arange(400)[::-1],
    )
    X = complete.mask(rng.random(complete.shape) < 0.2)
    return complete, X, fitted(X)


def test_gaps_get_possible_values_in_the_inputs_types(clinic):
    complete, X, fit = clinic
    assert list(fit.kinds_.values()) == [
        "nominal",
        "continuous",
        "continuous",
        "binary",
        "ordinal",
        "continuous",
    ]
    assert fit.limits_ == {"crp": (pytest.approx(0.8), None)}
    filled = pickle.loads(pickle.dumps(fit)).transform(X)
    for table in (filled, *fit.sample_imputations(2)):
        pd.testing.assert_series_equal(table.dtypes, X.dtypes)
        pd.testing.assert_frame_equal(table.mask(X.isna()), X)
        assert table.notna().all(axis=None) and table["crp"].min() >= np.float32(0.8)
        assert set(table["arm"]) == set(complete["arm"])
    assert ((filled["arm"] == "drug") == (complete["arm"] == "drug"))[X["arm"].isna()].mean() > 0.85
    assert (filled["level"] - complete["level"])[X["level"].isna()].std() < 0.7


def test_imputations_cover_the_hidden_values(clinic):
    complete, X, fit = clinic
    draws = np.array([table["level"] for table in fit.sample_imputations(19)])
    inside = (draws.min(axis=0) < complete["level"]) & (complete["level"] < draws.max(axis=0))
    assert 0.8 < inside[X["level"].isna()].mean() < 0.98


def test_an_unseen_level_is_refused(clinic):
    _, X, fit = clinic
    with pytest.raises(ValueError, match=r"'arm' holds 'surgery', a level that the fit never saw"):
        fit.transform(X.assign(arm="surgery"))


def test_the_likelihood_sums_to_one_over_a_discrete_columns_levels(clinic):
    _, X, fit = clinic
    rows = pd.DataFrame(
        product(["drug", "placebo", "none"], [False, True], ["low", "mid", "high"]),
        columns=["arm", "ill", "pain"],
    )
    table = fit._matching_table(rows.reindex(columns=X.columns)).repeat(20, axis=0)
    chances = np.exp(
        fit._answer.draws[0].row_likelihoods(
            fit._table.with_rows(table), fit._table, np.random.default_rng(0)
        )
    )
    assert chances.sum() / 20 == pytest.approx(1, abs=0.04)


def test_the_score_is_the_true_log_likelihood_in_the_columns_units():
    rng, covariance = np.random.default_rng(0), np.array([[1, 0.7], [0.7, 1]])
    z = rng.multivariate_normal([0, 0], covariance, 2500)
    X = np.column_stack([np.exp(z[:, 0]), np.maximum(10 * z[:, 1], -3)])
    new, mean, spread = z[2000:], 0.7 * z[2000:, 0], np.sqrt(0.51)
    second = np.where(
        new[:, 1] > -0.3,
        stats.norm.logpdf(new[:, 1], mean, spread) - np.log(10),
        stats.norm.logcdf(-0.3, mean, spread),
    )
    truth = (stats.lognorm.logpdf(X[2000:, 0], 1) + second).mean()
    assert fitted(X[:2000], sweeps=40).score(X[2000:]) == pytest.approx(truth, abs=0.04)


def test_kinds_limits_and_prior_knowledge_are_obeyed():
    X = star(quartile, rows=300)
    fit = fitted(
        X,
        kinds={"c": "nominal"},
        limits={"a": (-1, None)},
        required=[("a", "b")],
        forbidden=[("c", "d"), ("d", "c")],
        tiers=[["e"], ["c"]],
        sweeps=30,
    )
    assert (fit.kinds_["c"], fit.limits_) == ("nominal", {"a": (-1, None)})
    assert (fit.edge_probabilities_[0, 1], fit.link_probabilities_[2, 3], fit.edge_probabilities_[2, 4]) == (
        1,
        0,
        0,
    )
    assert fit.transform(X)["a"][X["a"].isna()].min() >= -1


def test_the_answer_is_the_same_for_any_number_of_jobs(clinic):
    one, two = (fitted(clinic[1], sweeps=20, n_jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(one.edge_probabilities_, two.edge_probabilities_)
    np.testing.assert_array_equal(one.weights_, two.weights_)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinds": {"armm": "nominal"}}, "Did you mean 'arm'"),
        ({"kinds": {"arm": "category"}}, "Choose from: binary"),
        ({"kinds": ["nominal"]}, "must be a dict"),
        ({"kinds": {"arm": "continuous"}}, "'arm' holds labels"),
        ({"kinds": {"arm": "binary"}}, "3 values, so it is not binary"),
        ({"kinds": {"level": "nominal"}}, "the limit is 30"),
        ({"limits": {"crp": 0.5}}, r"must be \(low, high\)"),
        ({"limits": {"crp": (2, 1)}}, "below its upper limit"),
        ({"limits": {"crp": (1e6, None)}}, "Every value of column 'crp'"),
        ({"model": "lgm-nv", "kinds": {"arm": "nominal"}}, "belongs to the model 'mixed'"),
    ],
)
def test_bad_options_are_named(clinic, options, message):
    with pytest.raises(ValueError, match=message):
        BayesianMissDAG(**{"model": "mixed"} | options).fit(clinic[1])


def test_the_order_of_text_grades_is_said_and_missdag_points_here(clinic):
    with pytest.warns(DataWarning, match="'drug' < 'none' < 'placebo'"):
        fitted(clinic[1], kinds={"arm": "ordinal"}, sweeps=20)
    with pytest.raises(ValueError, match="Use BayesianMissDAG"):
        MissDAG("mixed").fit(star())


COLUMNS = [
    lambda rng, n: rng.normal(size=n),
    lambda rng, n: np.exp(6 * rng.normal(size=n)),
    lambda rng, n: 1e50 * rng.standard_cauchy(n),
    lambda rng, n: 1e-50 * rng.normal(size=n),
    lambda rng, n: np.where(rng.random(n) < 0.9, 0, rng.normal(size=n)),
    lambda rng, n: np.clip(rng.normal(size=n), -0.1, 0.1),
    lambda rng, n: 1.0 * (np.arange(n) == 0),
    lambda rng, n: rng.poisson(2, n),
]


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(COLUMNS), min_size=2, max_size=7),
    st.sampled_from([3, 5, 12, 90]),
    st.integers(0, 99),
)
def test_it_takes_whatever_lgm_nv_takes(makers, rows, seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([make(rng, rows) for make in makers]).astype(float)
    X[3:][rng.random(X[3:].shape) < 0.4] = np.nan
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            check_learnable(X, range(len(makers)))
        except ValueError:
            return
        warnings.simplefilter("error", RuntimeWarning)
        fit = fitted(X, chains=1, sweeps=20)
        filled = fit.transform(X)
        assert np.isfinite(fit.score(X))
    assert ((np.nanmin(X, axis=0) <= filled) & (filled <= np.nanmax(X, axis=0))).all()


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.sampled_from(COLUMNS[:6]), st.integers(0, 999))
def test_normal_scores_rise_and_invert(make, seed):
    values = np.sort(make(np.random.default_rng(seed), 200))
    scale = Continuous(values).scales[1]
    scores = scale.forward(values)
    assert (np.diff(scores) >= 0).all()
    np.testing.assert_allclose(scale.backward(scores), values, rtol=1e-6, atol=1e-9 * np.abs(values).max())
