import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.pipeline import make_pipeline

from missdag import BayesianMissDAG


def estimator(**parameters):
    return BayesianMissDAG("mixed", random_state=0, chains=1, sweeps=20, **parameters)


@pytest.fixture(scope="module")
def trial():
    """Scores drift, so the last visit says more of the next than the subject's mean does."""
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [[f"p{k}" for k in range(150)], pd.date_range("2020-01-01", periods=4, freq="MS")]
    )
    arm, base = (np.arange(150) % 2).repeat(4), rng.normal(size=150).repeat(4)
    score = base + (rng.normal(size=(150, 4)) - arm.reshape(-1, 4) / 2).cumsum(axis=1).ravel()
    whole = pd.DataFrame({"arm": np.where(arm, "drug", "none"), "base": base, "score": score}, index)
    leaves = (score + rng.normal(size=600) > 2).reshape(-1, 4)
    X = whole[(leaves.cumsum(axis=1) - leaves == 0).ravel()].sample(frac=1, random_state=0)
    labels = {"groups": X.index.get_level_values(0), "time": X.index.get_level_values(1)}
    return whole, X, labels, estimator(tiers=[["arm", "base"], ["score"]]).fit(X, **labels)


def test_long_form_and_wide_give_one_effect(trial):
    _, X, _, fit = trial
    wide = X.set_index(["arm", "base"], append=True)["score"].unstack(1).set_axis(list("abcd"), axis=1)
    theirs = (
        estimator(tiers=[["arm", "base"], *map(list, "abcd")])
        .fit(wide.reset_index(["arm", "base"]))
        .effect("arm", "d")
    )
    ours = pickle.loads(pickle.dumps(fit)).effect("arm", "score", at="2020-04-01")
    assert (ours.low, ours.high) == pytest.approx((theirs.low, theirs.high), abs=0.1)
    assert ours.at == pd.Timestamp("2020-04-01") and "at time 2020-04-01 by" in str(ours)


def test_a_baseline_that_a_randomised_arm_leaves_out_is_named_with_tiers_that_use_it(trial):
    _, X, labels, told = trial
    pairs = pd.DataFrame({"site": 1, "id": labels["groups"]})
    fit = estimator(exogenous=["arm"]).fit(X, groups=pairs, time=labels["time"])
    assert (
        "If 'base' came before 'arm'" in str(fit.effect("arm", "score"))
        and not told.effect("arm", "score").unused
    )
    assert estimator(exogenous=["arm"], tiers=[["base"], ["arm"], ["score"]]).fit(X, **labels).effect(
        "arm", "score"
    ).adjustment == ["base"]
    assert fit.transform(X, absent=True).index[0][0] == (1, labels["groups"][0])


def test_absent_visits_come_back_under_their_labels(trial):
    whole, X, _, fit = trial
    assert fit.visits_.absent == len(whole) - len(X) and fit.visits_.predictors[0].column == "score"
    for filled in (fit.transform(X, absent=True), *fit.sample_imputations(1, absent=True)):
        assert filled.index.names == ["group", "time"] and filled.notna().all(axis=None)
        assert filled.loc[X.index].equals(X) and filled["arm"].reindex(whole.index).equals(whole["arm"])
    assert fit.sample_imputations(1)[0].equals(X)


def test_other_rows_are_filled_from_their_subjects_other_visits(trial):
    _, X, labels, fit = trial
    rows = labels["time"] == "2020-02-01"
    hidden, own = X[rows].assign(score=np.nan), {name: each[rows] for name, each in labels.items()}
    with_visits, alone = (
        (fit.transform(hidden, **given)["score"] - X["score"][rows]).std() for given in (own, {})
    )
    assert 0.55 < with_visits < 0.85 < 1.2 < alone
    strangers = own | {"groups": own["groups"] + "new"}
    assert (fit.sample_imputations(1, hidden, **strangers)[0]["score"] - X["score"][rows]).std() > 1.4
    later = own | {"time": own["time"] + pd.DateOffset(months=3)}
    assert np.corrcoef(fit.transform(hidden, **later)["score"], X["score"][rows])[0, 1] > 0.5
    assert np.isfinite(fit.score(X[rows], **own))


def test_the_time_may_also_stay_among_the_columns(trial):
    _, X, labels, plain = trial
    X = X[["score"]].assign(month=labels["time"].month)
    fit = estimator().fit(X, **labels)
    filled = fit.transform(X, absent=True)
    assert (filled["month"] == filled.index.get_level_values("time").month).all()
    assert fit.visits_.left == plain.visits_.left and "the time" not in str(fit.effect("month", "score"))


def test_times_arrive_by_metadata_routing(trial):
    _, X, labels, _ = trial
    X = X.assign(score=X["score"].mask(np.arange(len(X)) % 9 == 0))
    with sklearn.config_context(enable_metadata_routing=True):
        asking = estimator().set_fit_request(groups=True, time=True)
        assert make_pipeline(asking).fit_transform(X, **labels).equals(asking.transform(X, **labels))
    assert asking.visits_.subjects == 150


def test_what_cannot_be_done_with_times_is_refused_by_name(trial):
    _, X, labels, fit = trial
    plain, some = estimator().fit(X[["base", "score"]]), {name: each[:9] for name, each in labels.items()}
    for cause, call in {
        "at= must be one of the times, 2020-01-01, ": lambda: fit.effect("arm", "score", at=9),
        "at= needs to know when": lambda: plain.effect("base", "score", at=1),
        "The fit had no time": lambda: plain.transform(X[["base", "score"]], time=labels["time"]),
        "Pass time=": lambda: fit.transform(X[:9], some["groups"]),
        "Pass groups=": lambda: fit.sample_imputations(1, X[:9], time=some["time"]),
        "absent=True adds": lambda: fit.transform(X[:9], **some, absent=True),
        "'month' holds the times": lambda: estimator(lags=1).fit(
            X.assign(month=labels["time"].month), groups=labels["groups"], time=labels["time"].month
        ),
        "`time` belongs to the model 'mixed'": lambda: BayesianMissDAG().fit(
            X[["base"]], time=labels["time"]
        ),
    }.items():
        with pytest.raises(ValueError, match=cause):
            call()
