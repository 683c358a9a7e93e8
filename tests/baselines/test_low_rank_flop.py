import numpy as np

from missdag_baselines.copula_flop import copula_flop
from missdag_baselines.low_rank_flop import low_rank_flop


def test_a_factor_behind_every_column_leaves_only_the_direct_links():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 12)) + 0.7 * rng.normal(size=(2000, 1))
    X[:, 2] += X[:, 0] - X[:, 1]
    X[rng.random(X.shape) < 0.1] = np.nan
    kinds = ["continuous"] * 12
    assert np.argwhere(low_rank_flop(X, rng, kinds)).tolist() == [[0, 2], [1, 2]]
    assert copula_flop(X, rng, kinds).sum() > 10
