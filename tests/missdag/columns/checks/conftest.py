import warnings

import numpy as np
import pandas as pd
import pytest

from missdag import DataWarning
from missdag.columns.encoding import Encoding
from missdag.estimators.base import GraphEstimator


class Unfitted(GraphEstimator):
    """Goes through `fit`, and so through its checks, but learns nothing."""

    forbidden = required = tiers = random_state = None
    transform = None

    def __init__(self, model, limits):
        self.model, self.limits = model, limits

    def _fit(self, X, knowledge, rng):
        pass

    def _encode(self, X):
        mixed = self.model == "mixed"
        return Encoding.of(X, None, self.limits).encode(X) if mixed else super()._encode(X)


@pytest.fixture
def doubts():
    def raised(X, model="lgm-nv", limits=None):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("error")
            warnings.simplefilter("always", DataWarning)
            (Unfitted(model, limits) if isinstance(model, str) else model).fit(X)
        return [warning.message for warning in caught]

    return raised


@pytest.fixture
def whole(rng):
    """a -> c <- b, c -> d -> e, and f alone, with standard normal noise."""
    a, b, u, v, w, f = rng.normal(size=(6, 400))
    c = a + 0.9 * b + u
    d = 0.9 * c + v
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": d, "e": w - 0.8 * d, "f": f})


@pytest.fixture
def gaps():
    return lambda X, rate=0.2: X.mask(np.random.default_rng(1).random(X.shape) < rate)
