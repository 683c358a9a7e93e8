"""Causal graphs from tables with gaps."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from missdag import old_names
from missdag.columns.warning import DataWarning

if TYPE_CHECKING:
    from missdag.estimators.bayes.estimator import BayesianMissDAG
    from missdag.estimators.em.estimator import MissDAG
    from missdag.inference.pooling import pool
    from missdag.registry import (
        Estimate,
        make_learner,
        register_dataset,
        register_effect,
        register_imputer,
        register_learner,
        register_mask,
        register_method,
        register_metric,
    )

__all__ = [
    "BayesianMissDAG",
    "DataWarning",
    "Estimate",
    "MissDAG",
    "make_learner",
    "pool",
    "register_dataset",
    "register_effect",
    "register_imputer",
    "register_learner",
    "register_mask",
    "register_method",
    "register_metric",
]

_HOMES = {
    "BayesianMissDAG": "missdag.estimators.bayes.estimator",
    "MissDAG": "missdag.estimators.em.estimator",
    "pool": "missdag.inference.pooling",
}

old_names.install()


def __getattr__(name: str) -> Any:
    # Names load on first use, so that `--help` does not wait for numba and scikit-learn.
    if name not in __all__:
        raise AttributeError(f"module 'missdag' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "missdag.registry")), name)


def __dir__() -> list[str]:
    return list(__all__)
