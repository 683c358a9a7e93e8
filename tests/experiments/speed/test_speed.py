"""The rivals solve the problems they claim to, and the verdicts can go either way. Nothing here is timed."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.signal import lfilter

from missdag.graphs import prune_to_dag
from missdag.learners.golem import Golem
from missdag.learners.notears import Notears
from missdag.learners.notears_mlp import NotearsMLP
from missdag.models.completion import Completion
from missdag.models.equations import NetworkEquations
from missdag_experiments import speed
from missdag_experiments.speed import (
    CHECKS,
    imputers,
    learners,
    race,
    run_speed,
    samplers,
    scale,
    searches,
    textbook,
)
from missdag_experiments.speed.finding import Finding, show, speed_up, time_limit

TRUTH = np.array([[0, 1.5, 0], [0, 0, -1.0], [0, 0, 0]])
X = np.random.default_rng(0).normal(size=(200, 3)) @ np.linalg.inv(np.eye(3) - TRUTH) + 2


@pytest.mark.parametrize(
    ("lagrangian", "size"),
    [(textbook.notears_lagrangian(X, 0.1), 18), (textbook.mlp_lagrangian(X, 2, 0.03, 0.01), 51)],
)
def test_lagrangian_gradients_match_finite_differences(lagrangian, size):
    x = np.random.default_rng(1).uniform(0, 0.7, size)
    expected = approx_fprime(x, lambda point: lagrangian(point, 3.0, 2.0)[0])
    np.testing.assert_allclose(lagrangian(x, 3.0, 2.0)[1], expected, atol=1e-5)


def test_the_golem_gradient_matches_finite_differences():
    weights, rest = np.random.default_rng(1).normal(scale=0.3, size=(3, 3)), (np.cov(X.T), 0.05, 5.0)
    expected = approx_fprime(weights.ravel(), lambda w: textbook.golem_objective(w.reshape(3, 3), *rest))
    np.testing.assert_allclose(textbook.golem_gradient(weights, *rest).ravel(), expected, atol=1e-5)


def test_the_textbook_network_has_our_loss():
    rng, learner, data = np.random.default_rng(1), NotearsMLP(hidden=2), Completion.of(X)
    inner, bias, outer, offset = (rng.normal(size=shape) for shape in [(3, 3, 2), (3, 2), (3, 2), 3])
    equations = NetworkEquations(inner, bias, outer, offset, data.mean)
    x = np.concatenate([np.maximum(inner, 0), np.maximum(-inner, 0), bias, outer, offset], axis=None)
    ours = equations.residual_variances(data).sum() / 2 + learner.cost(equations, data.n)
    assert textbook.mlp_lagrangian(X, 2, learner.lambda1, learner.lambda2)(x, 0, 0)[0] == pytest.approx(ours)


def test_the_linear_rivals_reach_our_weights():
    data, rng, golem = Completion.of(X), np.random.default_rng(0), Golem()
    np.testing.assert_allclose(textbook.notears(X, 0.1), Notears(0.1).fit(data, rng).weights, atol=0.01)
    adam = textbook.golem(X, golem.lambda1, golem.lambda2, steps=6000)
    np.testing.assert_allclose(adam, golem.fit(data, rng).weights, atol=0.01)


def test_the_textbook_network_finds_a_nonlinear_edge():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(150, 2))
    table[:, 0] += 4 * np.tanh(2 * table[:, 1])
    np.testing.assert_array_equal(
        prune_to_dag(textbook.notears_mlp(table, 3, 0.03, 0.01, rng), 0.3), [[0, 0], [1, 0]]
    )


def test_effective_draws_match_closed_forms():
    noise = np.random.default_rng(0).normal(size=(10, 400, 300))
    assert samplers.effective_draws(noise) == pytest.approx(400, rel=0.1)
    assert samplers.effective_draws(np.repeat(noise[:, :2], 5, axis=1)) == pytest.approx(2, rel=0.1)
    autoregressive = lfilter([1], [1, -0.6], noise, axis=1)
    assert samplers.effective_draws(autoregressive) == pytest.approx(400 * 0.4 / 1.6, rel=0.1)


def test_moments_agree_only_when_they_should():
    rng = np.random.default_rng(0)
    long, short = rng.logistic(size=(10, 100, 200)), rng.logistic(size=(10, 10, 200))
    assert max(samplers.disagreement(long, short)) < samplers.AGREEMENT
    assert samplers.disagreement(long + 0.4, short)[0] > samplers.AGREEMENT
    assert samplers.disagreement(long * 1.2, short)[1] > samplers.AGREEMENT


def test_a_near_miss_is_a_miss():
    line = " ".join(show(speed_up(0.01, 0.9996, 100)).split())
    assert line == "speed 99×: 10 ms beside 1 s MISSED (target: 100×)"
    assert speed_up(0.5, 50, 100).met
    assert time_limit(59, 60).met
    assert not time_limit(61, 60).met


def test_selection_and_the_overall_verdict(monkeypatch, capsys):
    def load(check):
        return lambda seeds: [Finding("seeds", str(list(seeds)), "none", check is not CHECKS["golem"])]

    monkeypatch.setattr(speed.Check, "load", load)
    assert run_speed(["scale", "astar", "astar"], seeds=2, first_seed=100)
    printed = capsys.readouterr().out
    assert printed.count("[100, 101]") == 7
    assert (
        "Met: scale-ghoshal, scale-notears, scale-lgm-nv, scale-bayes, scale-lags, scale-e-step, astar."
        in printed
    )
    assert not run_speed([])
    printed = capsys.readouterr().out
    assert "Missed: golem." in printed
    assert "scale" not in printed


def test_a_typo_is_refused_before_any_work(capsys):
    with pytest.raises(ValueError, match="Did you mean 'golem'"):
        run_speed(["astar", "gollem"])
    assert capsys.readouterr().out == ""


def test_an_absent_rival_is_skipped_with_its_install_command(monkeypatch, capsys):
    for module in (learners, searches):
        monkeypatch.setattr(module, "find_spec", lambda name: None)
    assert run_speed(["dagma", "flop-50"])
    printed = capsys.readouterr().out
    assert "pip install --no-deps dagma" in printed
    assert "pip install flopsearch" in printed
    assert "Skipped: dagma, flop-50." in printed


@pytest.mark.parametrize(
    ("name", "quality"),
    [
        ("notears-20", "mean SHD"),
        ("astar", "mean BIC"),
        ("ges-15", "CPDAG"),
        ("scale-lgm-nv", "SHD"),
        ("mcmc", "means"),
        ("scale-notears", "SHD"),
        ("scale-bayes", "SHD"),
        ("ot", "mean RMSE"),
    ],
)
def test_checks_run_on_a_small_table(name, quality, monkeypatch):
    def small(model, nodes, samples, seeds, graphs=None, rate=None):
        return race.settings(model, 5, 40, seeds, ["ER1"])

    for module in (learners, imputers, samplers, scale, searches):
        monkeypatch.setattr(module, "settings", small)
    findings = {finding.what: finding for finding in CHECKS[name].load()(range(1))}
    assert findings[quality].met is not False


def test_every_check_names_a_function():
    assert all(callable(check.load()) for check in CHECKS.values())
