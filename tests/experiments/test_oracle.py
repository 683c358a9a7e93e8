import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import comb

from missdag.graphs.knowledge import Knowledge
from missdag_experiments import oracle
from missdag_experiments.commands import oracle as command
from missdag_experiments.data import Setting, make_dataset
from missdag_experiments.storage.small_table import ORACLE


def test_the_prior_is_the_simulators():
    prior = oracle.true_prior(Setting("lingam", "ER2"))
    shares, means, spreads = prior.noise
    points, gumbel = np.linspace(-3, 5, 50), stats.gumbel_r()
    fitted = stats.norm.cdf(points[:, None], means, spreads) @ shares
    np.testing.assert_allclose(fitted, gumbel.cdf(gumbel.mean() + gumbel.std() * points), atol=0.01)
    weights, k = stats.uniform(0.5, 1.5), np.arange(20)
    assert (prior.weight_mean, prior.weight_variance) == pytest.approx((weights.mean(), weights.var()))
    assert k @ (np.exp(prior.sizes[:20]) * comb(19, k)) == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("model", command.MODELS)
def test_a_chain_can_start_at_the_truth_and_keeps_its_prior(model):
    setting = Setting(model, "ER1", 6, 400, rate=0.3, seed=100)
    data, prior = make_dataset(setting), oracle.true_prior(setting)
    state = oracle.Informed(prior, data.observed, Knowledge.none(6), np.random.default_rng(0))
    state.move_to_truth(data)
    noise = (data.complete - data.complete @ data.weights)[state.order]
    np.testing.assert_allclose(state.residuals() * state.units, noise - noise.mean(axis=0), atol=1e-9)
    ridge = state.ridge.copy()
    state.sweep(count=5)
    assert (state.ridge == ridge).all() and set(np.abs(state.prior_mean).flat) == {1.25}


def test_the_command_stores_its_fits_and_resumes(bench, monkeypatch):
    settings = [Setting("lingam", "ER1", 4, 300, rate=0.1, seed=seed) for seed in range(2)]
    fits = [(setting, start) for setting in settings for start in oracle.STARTS]
    monkeypatch.setattr(command, "wanted", lambda seeds: {f"key{i}": fits[i] for i in range(2 * seeds)})
    bench("oracle --seeds 2 --jobs 1")
    stored = pd.read_csv(ORACLE)
    assert stored[["seed", "shd"]].to_numpy().tolist() == [[0, 0], [0, 0], [1, 0], [1, 0]]
    monkeypatch.delattr(command, "oracle_graph")
    assert "lingam  truth     1  0.0" in bench("oracle --seeds 1 --jobs 1")
    assert pd.read_csv(ORACLE).equals(stored)
    ORACLE.write_text("")
    assert "is not from missdag-bench oracle" in bench("oracle", status=2)
