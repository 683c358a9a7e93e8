import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from missdag_experiments.data import MissingData
from missdag_experiments.data.studies import STUDIES, make_study
from missdag_experiments.data.studies.real import as_numbers, confounded, planted


def slope(study, adjust):
    table = study.table.dropna()
    features = sm.add_constant(as_numbers(table[[study.cause, *adjust]]))
    return sm.OLS(table[study.outcome], features).fit().params[study.cause]


def invented_trial(path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(40_000, 3)), columns=list("abc"))
    table["arm"] = 1.0 * (rng.random(len(table)) < 0.7)
    return table.assign(y=table.sum(axis=1) + table["arm"] * table["a"] + rng.normal(size=len(table)))


@pytest.mark.parametrize("name", ["sim-plain", "sim-tails+zeros", "sim-groups+rare", "sim-zeros+serial"])
def test_weighting_by_a_fitted_propensity_finds_a_simulations_truth(name):
    study = make_study(name, 100, samples=150_000, rate=0)
    arm, outcome = study.table[study.cause], study.table[study.outcome]
    earlier = as_numbers(study.table[study.tiers[0]]).assign(marker=np.tanh(study.table["marker"]))
    chance = sm.Probit(arm, sm.add_constant(earlier)).fit(disp=0).predict()
    found = np.average(outcome, weights=arm / chance) - np.average(outcome, weights=(1 - arm) / (1 - chance))
    assert abs(found - study.truth) < 0.03 * study.scale < abs(slope(study, []) - study.truth) / 4


def test_the_truth_of_a_dose_is_its_adjusted_slope():
    study = make_study("sim-rare+dose", 100, samples=100_000, rate=0)
    assert slope(study, study.tiers[0]) == pytest.approx(study.truth, abs=0.02 * study.scale)


@pytest.mark.parametrize("make", [planted, confounded])
def test_a_real_table_is_confounded_by_its_own_covariates(make):
    study = make(invented_trial, [None], 40_000, 0, np.random.default_rng(0))
    assert slope(study, study.tiers[0]) == pytest.approx(study.truth, abs=0.06)
    assert slope(study, []) > study.truth + 0.5
    assert study.table[["a", "b", "c"]].mean().abs().max() < 0.03


@pytest.mark.parametrize(("mechanism", "is_biased"), [("mcar", False), ("mar", True)])
def test_gaps_spare_the_cause_and_only_mar_biases_complete_cases(mechanism, is_biased):
    study = make_study("sim-plain", 100, samples=50_000, mechanism=mechanism, rate=0.2)
    shares = study.table.isna().mean()
    assert shares.pop(study.cause) == 0 and shares.to_numpy() == pytest.approx(0.2, abs=0.01)
    assert (abs(slope(study, study.tiers[0]) - study.truth) > 0.1) == is_biased


def test_ihdp_keeps_its_published_outcomes_for_the_first_ten_seeds(tmp_path):
    (tmp_path / "ihdp").mkdir()
    for number, name in enumerate(STUDIES["ihdp"].source.files):
        cells = np.random.default_rng(number).normal(size=(747, 30))
        cells[:, 0], cells[:, 1], cells[:, 4] = cells[:, 0] > 1, 99, cells[:, 3] + number
        np.savetxt(tmp_path / name, cells, delimiter=",")
    published, redrawn = (make_study("ihdp", seed, tmp_path, rate=0) for seed in (3, 103))
    assert published.truth == pytest.approx(3) == redrawn.truth and published.table.shape == (747, 27)
    assert set(published.table["outcome"]) == {99} and slope(redrawn, []) == pytest.approx(3, abs=0.4)


def test_acic_shows_the_outcome_under_each_rows_own_treatment(tmp_path):
    (tmp_path / "acic").mkdir()
    first, *others = STUDIES["acic"].source.files
    pd.DataFrame({"x_1": range(12), "x_2": list("ABC") * 4}).to_csv(tmp_path / first, index=False)
    for number, name in enumerate(others):
        own = pd.DataFrame({"z": [0, 1] * 6, "y0": 5, "y1": 8, "mu0": 1, "mu1": 1 + number})
        own.to_csv(tmp_path / name, index=False)
    study = make_study("acic", 4, tmp_path, samples=10, rate=0)
    assert study.truth == 4 and study.table["x_2"].dtype == "category" and study.tiers[0] == ["x_1", "x_2"]
    assert (study.table["outcome"] == 5 + 3 * study.table["treatment"]).all()


def test_absent_files_and_other_pickles_are_refused(tmp_path):
    with pytest.raises(MissingData, match="fetch"):
        make_study("planted-costs", 0, tmp_path)
    pd.DataFrame().to_pickle(tmp_path / "MedExp.pkl.compress", compression="xz")
    with pytest.raises(ValueError, match="not the published file"):
        make_study("planted-costs", 0, tmp_path)
