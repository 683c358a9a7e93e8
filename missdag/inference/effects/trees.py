"""Boosted trees for what a ridge regression leaves, cross-fitted, and kept only as far as they predict it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from missdag.arrays import Indices, Matrix, Vector
from missdag.inference.effects.sample import FOLDS, Sample

TREE_FOLDS, LEAST_ROWS, MOST_ROWS = 4, 300, 20_000
SETTINGS = {
    "max_iter": 30,
    "learning_rate": 0.15,
    "max_leaf_nodes": 6,
    "max_bins": 32,
    "early_stopping": False,
}
#: The trees are kept if they predict held-out residuals with this t statistic.
CLEAR = 2.5


@dataclass(frozen=True)
class Trees:
    """One model for each fold, which it has not seen. `share` is their weight in the blend."""

    models: list[Any]
    folds: Indices
    threads: ThreadpoolController
    share: float = 1.0

    def __call__(self, plain: Matrix) -> Vector:
        found = np.zeros(len(plain))
        with self.threads.limit(limits=1):  # on so few rows, more threads only wait for one another
            for fold, model in enumerate(self.models):
                found[self.folds == fold] = model.predict(plain[self.folds == fold])
        return self.share * found


def grow(sample: Sample, weights: Vector, task: Callable[[int], tuple[Matrix, Vector]]) -> Trees | None:
    """`task` gives a table's features and residuals. The folds learn from different imputed tables."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    folds, threads, models = sample.folds * TREE_FOLDS // FOLDS, ThreadpoolController(), []
    if np.count_nonzero(weights) < LEAST_ROWS * sample.redundancy or sample.cases < FOLDS:
        return None
    for fold in range(TREE_FOLDS):
        plain, residuals = task(fold % len(sample.tables))
        rows = np.random.default_rng(0).permutation(np.flatnonzero((folds != fold) & (weights > 0)))[
            :MOST_ROWS
        ]
        if not len(rows):
            return None
        model = HistGradientBoostingRegressor(random_state=0, **SETTINGS)
        with threads.limit(limits=1):
            own = weights[rows] if np.ptp(weights[rows]) else None
            models.append(model.fit(plain[rows], residuals[rows], sample_weight=own))
    found = Trees(models, folds, threads)(plain)
    gains = weights * found * residuals
    if gains.sum() <= CLEAR * np.sqrt(sample.variance(gains - gains.mean())):
        return None
    return Trees(models, folds, threads, min(gains.sum() / (weights @ found**2), 1.0))
