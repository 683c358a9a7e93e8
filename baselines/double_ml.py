"""The package DoubleML (Bach, Chernozhukov, Kurz and Spindler, 2022), in tables that R's mice has filled."""

from typing import TYPE_CHECKING, Any

import numpy as np

from missdag import register_effect
from missdag.arrays import Indices, Matrix, Vector

from ._mice import IMPUTATIONS, imputations, lacks_mice
from ._regression import Slope, as_numbers, confounders, pooled, serial_blocks

if TYPE_CHECKING:
    from pandas import DataFrame

FOLDS, LEAST_CHANCE = 4, 0.03
TREES = {"n_estimators": 30, "learning_rate": 0.15, "min_samples_leaf": 10, "max_features": 0.5}


def _learners(seed: int) -> tuple[Any, Any]:
    """For a mean and for a chance. Each averages a linear model and boosted trees."""
    from sklearn import ensemble
    from sklearn.linear_model import LogisticRegression, RidgeCV

    ridge, logistic = RidgeCV(np.logspace(-1, 3, 9)), LogisticRegression(C=0.1)
    mean = ensemble.GradientBoostingRegressor(random_state=seed, **TREES)
    chance = ensemble.GradientBoostingClassifier(random_state=seed, **TREES)
    return (
        ensemble.VotingRegressor([("linear", ridge), ("trees", mean)]),
        ensemble.VotingClassifier([("linear", logistic), ("trees", chance)], voting="soft"),
    )


def _slope(X: Matrix, cause: Vector, outcome: Vector, groups: Indices | None, form: str, seed: int) -> Slope:
    import doubleml
    from doubleml.utils import PSProcessorConfig

    mean, chance = _learners(seed)
    data = doubleml.DoubleMLData.from_arrays(X, outcome, cause, cluster_vars=groups)
    if form == "interactive" and set(cause) == {0, 1}:
        limits = PSProcessorConfig(clipping_threshold=LEAST_CHANCE)
        fit = doubleml.DoubleMLIRM(
            data, mean, chance, n_folds=FOLDS, normalize_ipw=True, ps_processor_config=limits
        )
    else:
        fit = doubleml.DoubleMLPLR(data, mean, mean, n_folds=FOLDS)
    fit.fit()
    return Slope(fit.coef[0], fit.se[0] ** 2, (len(X) if groups is None else len(np.unique(groups))) - 1)


@register_effect("doubleml", version=1, extra="doubleml", lacks=lacks_mice)
def double_ml(
    table: "DataFrame",
    rng: np.random.Generator,
    cause: str,
    outcome: str,
    tiers: list[list[str]],
    groups: Indices | None,
    form: str = "interactive",
    m: int = IMPUTATIONS,
) -> tuple[float, float, float]:
    """DoubleML after mice: its interactive model for a 0/1 cause, and its partly linear one otherwise."""
    from sklearn.preprocessing import scale

    from missdag.arguments import choose

    choose("form", form, ("interactive", "partly-linear"))
    slopes, seed = list[Slope](), int(rng.integers(2**31))
    for filled in imputations(table, seed, m):
        X = scale(as_numbers(filled[confounders(cause, outcome, tiers)]).to_numpy())
        treatment, response = (filled[name].to_numpy(float) for name in (cause, outcome))
        if groups is None and not slopes:
            features = np.column_stack([X, treatment, np.ones(len(X))])
            groups = serial_blocks(response - features @ np.linalg.lstsq(features, response, rcond=None)[0])
        slopes.append(_slope(X, treatment, response, groups, form, seed))
    return pooled(slopes)
