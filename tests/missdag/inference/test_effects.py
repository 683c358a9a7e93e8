"""Effects through the estimator: what is adjusted for, and what is said."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from missdag import BayesianMissDAG

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


def fitted(columns, model="mixed", gaps=0.1, groups=None, **options):
    table = pd.DataFrame(columns)
    table = table.mask(np.random.default_rng(1).random(table.shape) < gaps)
    return BayesianMissDAG(model, 0, chains=2, sweeps=60, **options).fit(table, groups=groups)


def noises(count, rows=1500):
    return np.random.default_rng(0).normal(size=(count, rows))


def assert_finds(effect, truth, width):
    """Within an interval and a half, so that no seed is a lucky one."""
    assert abs(effect.estimate - truth) < 0.75 * (effect.high - effect.low) < 0.75 * width


def clinic():
    age, rule, a, b, c = noises(5)
    dose = age + rule + a
    level = 0.8 * dose + b
    return {"age": age, "rule": rule, "dose": dose, "level": level, "pain": age - level / 2 + c}


@pytest.mark.parametrize("model", ["lgm-nv", "mixed"])
def test_earlier_tiers_are_adjusted_for_and_later_ones_are_not(model):
    fit = fitted(clinic(), model, tiers=[["age", "rule"], ["dose"], ["level", "pain"]])
    effect = fit.effect("dose", "pain")
    assert_finds(effect, -0.4, 0.25)
    assert effect.adjustment == ["age", "rule"] and effect.cause_probability > 0.9 and not effect.unsettled
    assert effect.cases == [effect.asked] and (effect.low, effect.high) == (
        effect.asked.low,
        effect.asked.high,
    )
    assert str(effect).startswith("One more unit of 'dose' changes the mean of 'pain' by -0.")
    assert "provided that nothing hidden" in str(effect) and "strongest recorded one, 'age'" in str(effect)
    assert fit.effect("dose", "pain", values=(0, 2)).estimate == pytest.approx(2 * effect.estimate, rel=0.1)
    assert pickle.loads(pickle.dumps(fit)).effect("dose", "pain") == effect
    back = fit.effect("pain", "dose")
    assert (back.estimate, back.low, back.high) == (0, 0, 0) and "has no effect" in str(back)


def test_columns_of_unknown_order_are_named_and_each_printed_adjustment_gives_its_estimate():
    fit = fitted(clinic(), "lgm-nv", required=[("dose", "pain")])
    effect = fit.effect("dose", "pain")
    assert {"age", "level"} <= set(effect.unsettled) and effect.is_open
    assert effect.asked.low < -0.4 < 0 < effect.asked.high
    assert sum(case.probability for case in effect.cases) == pytest.approx(1)
    for case in effect.cases:
        again = fit.effect("dose", "pain", adjust=case.adjustment)
        assert (again.estimate, again.low, again.high) == (case.estimate, case.low, case.high)
        assert effect.asked.low <= case.low and case.high <= effect.asked.high and not again.unsettled
    assert "ith 'level', it is" in str(effect) and "tiers=[[" in str(effect)


def test_the_causes_own_tier_is_adjusted_for_unless_it_clearly_acts_there():
    fit = fitted(clinic(), "lgm-nv", tiers=[["age", "rule", "dose", "level"], ["pain"]])
    effect = fit.effect("dose", "pain")
    assert (effect.adjustment, effect.unsettled) == (["age", "rule"], ["level"])


def test_an_open_direction_gives_each_answer_and_tiers_settle_it():
    x, noise = noises(2)
    effect = fitted({"x": x, "y": 2 * x + noise}, "lgm-nv").effect("x", "y")
    assert [case.estimate for case in effect.cases] == pytest.approx([2, 0], abs=0.1)
    assert effect.low == 0 < effect.asked.low and effect.high > 2 and effect.cause_probability == 0
    assert "leaves that direction open" in str(effect)
    assert_finds(
        fitted({"x": x, "y": 2 * x + noise}, "lgm-nv", tiers=[["x"], ["y"]]).effect("x", "y"), 2, 0.15
    )


def test_the_answer_leads_with_what_was_asked_though_the_graph_runs_the_other_way():
    a, b, noise = noises(3)
    effect = fitted({"a": a, "b": b, "sum": a + b + noise}, "lgm-nv").effect("sum", "a")
    assert effect.estimate == 0 and not effect.cases[0].acts and effect.high == effect.asked.high > 0.3
    first, second, *_ = effect.sentences()
    assert first.startswith("If 'sum' comes before 'a'") and "doubts that direction" in second
    assert "no effect" not in str(effect)


def test_an_exogenous_cause_needs_no_proviso_and_ignores_what_may_follow_it():
    coin, age, a, b = noises(4, 600)
    arm = 1.0 * (coin > 0)
    columns = {"arm": arm, "age": age, "sleep": arm + a, "pain": age - (arm + a) + b}
    effect = fitted(columns, exogenous=["arm", "age"], hidden_causes=True).effect("arm", "pain")
    assert_finds(effect, -1, 0.6)
    assert effect.adjustment == ["age"] and not effect.needs_proviso and "hidden" not in str(effect)


def test_the_rows_of_an_experiment_on_the_cause_decide():
    hidden, a, b = noises(3, 900)
    groups = np.repeat(["watched", "trial", "knocked out"], 300)
    x = np.where(groups == "trial", a, hidden + a / 2)
    columns = {"x": x, "y": np.where(groups == "knocked out", b, x / 2 + 2 * hidden + b / 2)}
    fit = fitted(columns, gaps=0, groups=groups, interventions={"trial": ["x"], "knocked out": ["y"]})
    effect = fit.effect("x", "y")
    assert effect.estimate == pytest.approx(np.polyfit(x[300:600], columns["y"][300:600], 1)[0], rel=1e-4)
    assert (
        not effect.needs_proviso and not effect.is_open and "300 rows in which an experiment" in str(effect)
    )


def test_outliers_stay_in_and_a_censored_confounder_is_adjusted_for_beyond_its_limit():
    marker, a, b, luck = noises(4)
    dose, arm = marker + a, 1.0 * (a > 0)
    columns = {"marker": marker.clip(0), "dose": dose, "pain": marker + b}
    fit = fitted(columns, gaps=0, tiers=[[name] for name in columns], limits={"marker": (0, None)})
    assert_finds(fit.effect("dose", "pain"), 0, 0.2)
    cost = b + 40 * arm * (luck > 2)
    fit = fitted({"arm": arm, "cost": cost}, gaps=0, exogenous=["arm"])
    assert fit.wild_cells_.any()
    assert fit.effect("arm", "cost").estimate == pytest.approx(cost[a > 0].mean() - cost[a < 0].mean())


def test_a_curve_a_risk_and_a_nominal_cause():
    rng, (x, noise) = np.random.default_rng(2), noises(2)
    arm = rng.choice(["none", "drug", "diet"], 1500, p=[0.5, 0.25, 0.25])
    ill = np.where(rng.random(1500) < expit(x - 1.5 * (arm == "drug")), "yes", "no")
    columns = {"arm": arm, "x": x, "y": x**2 + x + (arm == "diet") + noise, "ill": ill}
    fit = fitted(columns, tiers=[["arm", "x"], ["y", "ill"]], forbidden=[("y", "ill"), ("ill", "y")])
    assert_finds(fit.effect("x", "y", (-1.5, 0)), -0.75, 0.6)
    assert fit.effect("x", "y").curved and "mean slope" in str(fit.effect("x", "y"))
    risk = fit.effect("arm", "ill", ("none", "drug"))
    assert_finds(risk, np.mean(expit(x - 1.5) - expit(x)), 0.16)
    assert "from 'none' to 'drug' changes the risk that 'ill' is 'yes'" in str(risk)
    assert [each.values for each in fit.effects("arm", "y")] == [("none", "diet"), ("none", "drug")]
    shape = fit.edge_shape("x", "y")
    truth, (curve,) = np.polyval([1, 1, 0.25], shape.values), shape.curves
    assert (
        np.abs(curve.mean - truth).max() < 0.4 and np.mean((curve.low < truth) & (truth < curve.high)) > 0.7
    )
    (curve,) = (shape := fit.edge_shape("x", "ill")).curves
    truth = 0.75 * expit(np.array(shape.values)) + 0.25 * expit(np.array(shape.values) - 1.5)
    assert np.abs(curve.mean - truth).max() < 0.08
    ones = np.ones(1500)
    for arguments, options, message in [
        (("arm", "y"), {}, r"as in values=\('diet', 'drug'\)"),
        (("arm", "y", ("none", "pill")), {}, "no level 'pill'"),
        (("x", "arm"), {}, "no mean to change"),
        (("x", "x"), {}, "both 'x'"),
        (("x", "il"), {}, "Did you mean 'ill'"),
        (("x", "y", 1), {}, r"\(before, after\)"),
        (("x", "y", (0, "one")), {}, "holds numbers"),
        (("x", "y", None, 95), {}, "between 0 and 1"),
        (("x", "y"), {"adjust": ["armm"]}, "Did you mean 'arm'"),
        (("x", "y"), {"adjust": "arm"}, "must be a list"),
        (("x", "y"), {"adjust": ["y"]}, "'y' is the outcome"),
        (("x", "y"), {"adjust": ["ill"]}, "'ill' is in a later tier than 'x'"),
        (("x", "y"), {"among": x > 9}, "selects no row"),
        (("x", "y"), {"among": x}, "True or False"),
        (("x", "y"), {"among": [0, 1]}, "1,500 rows"),
        (("arm", "y", ("none", "drug")), {"among": ~np.isin(arm, "drug")}, "too few cases"),
        (("x", "y"), {"weights": x}, "negative in"),
        (("x", "y"), {"weights": np.where(x > 3, np.nan, 1)}, "missing"),
        (("x", "y"), {"weights": 0 * ones}, "all 0"),
        (("x", "y"), {"weights": arm}, "it has text"),
        (("x", "y"), {"scale": "odds"}, "'difference' or 'ratio'"),
        (("x", "y"), {"scale": "ratio"}, "negative values"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.effect(*arguments, **options)


def test_a_mask_in_another_order_is_matched_by_its_labels():
    table = pd.DataFrame(clinic())
    fit, old = fitted(table, "lgm-nv", gaps=0, tiers=[[name] for name in table]), table["age"] > 0
    assert fit.effect("dose", "pain", among=old[::-1]) == fit.effect("dose", "pain", among=old.to_numpy())


def test_an_interaction_has_a_curve_for_each_level_of_its_partner():
    x, sign, noise = noises(3)
    fit = fitted({"x": x, "old": sign > 0, "y": np.where(sign > 0, 3 * x + 1, x) + noise})
    shape = fit.edge_shape("x", "y")
    slopes = {curve.held: np.polyfit(shape.values, curve.mean, 1)[0] for curve in shape.curves}
    assert shape.partner == "old" and slopes == pytest.approx({False: 1, True: 3}, abs=0.2)


def test_a_model_that_has_no_effects_says_which_do():
    fit = BayesianMissDAG("nl-anm")
    with pytest.raises(ValueError, match="`effect` belongs to the models 'lgm-ev'"):
        fit.effect(0, 1)


def test_a_table_that_cannot_tell_says_so():
    w, a, b = noises(3, 400)
    is_first = np.arange(400) < 200
    columns = {"w": w, "x": np.where(is_first, np.nan, w + a), "y": np.where(is_first, w + b, np.nan)}
    effect = fitted(columns, "lgm-nv", gaps=0, tiers=[["w"], ["x"], ["y"]]).effect("x", "y")
    assert (effect.low, effect.high, effect.overlap) == (-np.inf, np.inf, 0)
    assert "recorded together" in str(effect)
    columns = {"arm": w > 0, "days_followed": np.exp(a), "died": b > 0, "marital_status": a > b}
    effect = fitted(columns, gaps=0, exogenous=["arm"]).effect("arm", "days_followed")
    assert effect.censored_pair == ("days_followed", "died") and "censored pair" in effect.sentences()[0]


def test_rows_to_which_the_outcome_does_not_apply_and_a_column_never_seen_with_it_are_left_out():
    x, sign, w, noise = noises(4, 600)
    has_job = sign > -0.5
    columns = {"job": has_job, "benefit": np.where(has_job, np.nan, w), "x": x}
    columns["pay"] = np.where(has_job, x + noise, np.nan)
    effect = fitted(columns, gaps=0, tiers=[["job", "benefit"], ["x"], ["pay"]]).effect("x", "pay")
    assert_finds(effect, 1, 0.25)
    assert effect.overlap == pytest.approx(has_job.mean()) and effect.never_together == ["benefit"]


def test_an_effect_always_states_its_proviso_and_a_confounded_one_has_no_bounds():
    a, b, c, e, hidden, u, v, w = noises(8, 2000)
    x = a + b + hidden + u / 2
    columns = {"a": a, "b": b, "c": c, "x": x, "y": c + e + hidden + v / 2, "z": x + w, "e": e}
    fit = fitted(columns, hidden_causes=True, forbidden=[("z", "x")])
    assert fit.hidden_causes_ == [["x", "y"]] and fit.pag_[3, 4] == fit.pag_[4, 3] == 1
    assert not fit.adjacency_[3, 4] and fit.link_probabilities_[3, 4] < 0.5
    assert fit.provisional_[0, 3] and not fit.provisional_[3, 5] and fit.cause_probabilities_[3, 5] >= 0.8
    confounded, other = fit.effect("x", "y"), fit.effect("x", "z")
    assert (confounded.low, confounded.high) == (-np.inf, np.inf) and "only an association" in str(confounded)
    assert other.estimate == pytest.approx(1, abs=0.07) and other.needs_proviso
    assert not hasattr(fit.set_params(hidden_causes=False).fit(pd.DataFrame(columns)[:99]), "hidden_causes_")
