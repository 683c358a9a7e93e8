import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline

from missdag import BayesianMissDAG

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def estimator(**options):
    return BayesianMissDAG("mixed", 0, **{"chains": 1, "sweeps": 60} | options)


@pytest.fixture(scope="module")
def sites():
    """Four sites shift both x and z, which are unrelated within a site. x -> y."""
    rng, site = np.random.default_rng(0), np.arange(600) % 4
    x, z, noise = rng.normal(size=(3, 600))
    table = pd.DataFrame({"x": x + 4 * site, "y": x / 2 + noise, "z": z - 3 * site})
    table, labels = table.mask(rng.random(table.shape) < 0.15), np.array(list("abcd"))[site]
    return table, labels, estimator(tiers=[["x"], ["y", "z"]]).fit(table, groups=labels)


def test_the_graph_and_the_effects_are_those_within_groups(sites):
    fit = pickle.loads(pickle.dumps(sites[2]))
    assert np.argwhere(fit.adjacency_).tolist() == [[0, 1]]
    assert fit.effect("x", "y").estimate == pytest.approx(0.5, abs=0.12)
    assert fit.effect("x", "z").estimate == pytest.approx(0, abs=0.12)


def test_fills_and_scores_use_the_rows_groups(sites):
    table, labels, fit = sites
    gaps = table["z"].isna() & (labels == "d")
    for filled in fit.transform(table), fit.transform(table, labels), fit.sample_imputations(1)[0]:
        assert filled["z"][gaps].mean() == pytest.approx(-9, abs=0.7)
    new = pd.DataFrame({"x": np.nan, "y": [0.0] * 40, "z": [np.nan] * 20 + [2, 3] * 5 + [np.nan] * 10})
    known = ["c"] * 20 + ["e"] * 20
    for filled in fit.transform(new, known), fit.sample_imputations(1, new, groups=known)[0]:
        assert filled["z"][:20].mean() == pytest.approx(-6, abs=0.8) and filled["z"][30:].mean() > 1
    assert fit.score(table[:40], groups=labels[:40]) > fit.score(table[:40], groups=labels[2:42]) + 1


def test_groups_arrive_by_metadata_routing_once_they_are_asked_for(sites):
    table, labels, _ = sites
    with sklearn.config_context(enable_metadata_routing=True):
        asking = estimator(sweeps=20).set_fit_request(groups=True)
        assert make_pipeline(asking).fit_transform(table, groups=labels).notna().all(axis=None)
        assert not asking.adjacency_[0, 2]
        plain = BayesianMissDAG(chains=1, sweeps=20)
        found = cross_validate(plain, table, cv=GroupKFold(2), params={"groups": labels}, error_score="raise")
        assert np.isfinite(found["test_score"]).all()


def test_several_columns_of_labels_make_a_group_of_each_combination(sites):
    table = sites[0]
    pairs = pd.DataFrame({"site": np.arange(len(table)) % 2, "id": np.arange(len(table)) % 3})
    joined = 3 * pairs["site"] + pairs["id"]
    both = estimator(sweeps=20, interventions={(1, 2): ["x"]}).fit(table, groups=pairs)
    one = estimator(sweeps=20, interventions={5: ["x"]}).fit(table, groups=joined)
    np.testing.assert_array_equal(both.edge_probabilities_, one.edge_probabilities_)
    assert both.transform(table[5:45], pairs[5:45]).equals(one.transform(table[5:45], joined[5:45]))
    with pytest.raises(ValueError, match="no label for 1 row, first at position 3"):
        both.fit(table, groups=pairs.assign(id=pairs["id"].mask(pairs.index == 3)))


def test_an_experiment_gives_a_direction():
    rng, dosed = np.random.default_rng(0), np.arange(1000) % 2 == 1
    x = rng.normal(size=1000)
    y = np.where(dosed, 0, x) + rng.normal(size=1000)
    labels = np.where(dosed, "knockout", "control")
    fit = estimator(interventions={"knockout": ["y"]}).fit(pd.DataFrame({"x": x, "y": y}), groups=labels)
    assert fit.adjacency_.tolist() == [[False, True], [False, False]]
    assert fit.effect("x", "y").estimate == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize(
    ("options", "groups", "message"),
    [
        ({}, "site", r"groups=X.pop\('site'\)"),
        ({}, [1, 2], "Give one label a row"),
        ({}, [1, None, 2] * 200, "no label for 200 rows, first at position 1"),
        ({}, range(600), "just one row"),
        ({"interventions": {"a": ["x"]}}, None, "there are none"),
        ({"interventions": {"e": ["x"]}}, ["a", "b"] * 300, "the group 'e', but no row has that label"),
        ({"interventions": {"a": ["w"]}}, ["a", "b"] * 300, "Unknown column 'w'"),
        ({"interventions": ["x"]}, ["a", "b"] * 300, "must be a dict"),
    ],
)
def test_bad_groups_are_named(sites, options, groups, message):
    with pytest.raises(ValueError, match=message):
        estimator(**options).fit(sites[0], groups=groups)


def test_groups_are_refused_where_they_cannot_serve(sites):
    table, labels, fit = sites
    with pytest.raises(ValueError, match="`groups` belongs to the model 'mixed'"):
        BayesianMissDAG().fit(table, groups=labels)
    with pytest.raises(ValueError, match="'site' holds the groups' own labels"):
        estimator().fit(table.assign(site=labels), groups=labels)
    with pytest.raises(ValueError, match="other rows need them too"):
        fit.sample_imputations(1, table[:5])


def test_a_subjects_constant_counts_once_and_can_only_be_a_cause():
    rng, subject = np.random.default_rng(0), np.arange(240) // 10
    age = rng.integers(30, 70, 24)[subject]
    table = pd.DataFrame({"age": age, "score": age / 5 + rng.normal(size=24)[subject] + rng.normal(size=240)})
    fit = estimator().fit(table, groups=subject)
    assert fit.kinds_["age"] == "continuous" and fit.effect("score", "age").estimate == 0
    assert 0 < fit.effect("age", "score").low < 0.2 < fit.effect("age", "score").high


@pytest.mark.filterwarnings("error::missdag.DataWarning")
def test_a_constant_on_a_row_of_its_own_holds_for_the_groups_visits():
    rng, record, is_visit = np.random.default_rng(0), np.arange(400) // 4, np.arange(400) % 4 > 0
    sex = rng.integers(2, size=100)[record]
    table = pd.DataFrame({"sex": np.array(["f", "m"])[sex], "sbp": 15 * sex + rng.normal(120, 8, 400)})
    table = table.mask(np.column_stack([is_visit, ~is_visit]))
    fit = estimator().fit(table, groups=record)
    assert fit.effect("sex", "sbp").estimate == pytest.approx(15, abs=2.5)
    assert ((fit.sample_imputations(1)[0]["sex"] == "m") == sex).all()
