import numpy as np
import pytest

from missdag import BayesianMissDAG


@pytest.mark.parametrize(("shape", "is_curved"), [(np.log, True), (lambda x: x, False)])
def test_a_skewed_cause_has_the_slope_of_least_squares_or_is_marked(shape, is_curved):
    rng = np.random.default_rng(0)
    x, noise = rng.lognormal(size=500), rng.normal(size=500)
    y = 3 * shape(x) + noise
    fit = BayesianMissDAG("mixed", 0, chains=2, sweeps=30, tiers=[[0], [1]]).fit(np.c_[x, y])
    assert fit.curved_[0, 1] == is_curved
    assert (fit.weights_[0, 1] == pytest.approx(np.polyfit(x, y, 1)[0], rel=0.2)) != is_curved
