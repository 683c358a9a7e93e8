"""Boosted trees for what a ridge regression leaves, cross-fitted, and kept only as far as they predict it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from missdag.arrays import Indices, Matrix, Vector
from missdag.inference.effects.sample import FOLDS, Sample

LEAST_ROWS, MOST_ROWS = 300, 20_000
SETTINGS = {
    "max_iter": 30,
    "learning_rate": 0.15,
    "max_leaf_nodes": 6,
    "max_bins": 32,
    "early_stopping": False,
}
#: After each of their folds, the trees go on only if they predict held-out residuals with this t statistic.
NEEDED = 0.5, 1.2, 1.8, 2.5
#: Asked for only once scikit-learn has loaded its threads.
_threads = cache(ThreadpoolController)


@dataclass(frozen=True)
class Trees:
    """One model for each fold, which it has not seen. `share` is their weight in the blend."""

    models: list[Any]
    folds: Indices
    share: float

    def __call__(self, plain: Matrix) -> Vector:
        found = np.zeros(len(plain))
        with _threads().limit(limits=1):  # on so few rows, more threads only wait for one another
            for fold, model in enumerate(self.models):
                found[self.folds == fold] = model.predict(plain[self.folds == fold])
        return self.share * found


def grow(sample: Sample, weights: Vector, task: Callable[[int], tuple[Matrix, Vector]]) -> Trees | None:
    """`task` gives a table's features and residuals. The folds learn from different imputed tables."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    if np.count_nonzero(weights) < LEAST_ROWS * sample.redundancy or sample.cases < FOLDS:
        return None
    folds, models = sample.folds * len(NEEDED) // FOLDS, []
    found, left = np.zeros((2, len(sample)))
    for fold, needed in enumerate(NEEDED):
        (plain, residuals), is_held = task(fold % len(sample.tables)), folds == fold
        rows = np.random.default_rng(0).permutation(np.flatnonzero(~is_held & (weights > 0)))[:MOST_ROWS]
        if not len(rows):
            return None
        with _threads().limit(limits=1):
            model = HistGradientBoostingRegressor(random_state=0, **SETTINGS)
            models.append(
                model.fit(plain[rows], residuals[rows], weights[rows] if np.ptp(weights[rows]) else None)
            )
            found[is_held], left[is_held] = model.predict(plain[is_held]), residuals[is_held]
        gains = weights * found * left
        if gains.sum() <= needed * np.sqrt(sample.variance(gains - gains.mean())):
            return None
    return Trees(models, folds, min(gains.sum() / (weights @ found**2), 1.0))
