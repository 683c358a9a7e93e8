"""Methods by name (`catalogue`), and the interfaces that they keep to (`method`, `learner`)."""

from missdag.registry.catalogue import (
    entries,
    make_learner,
    register_effect,
    register_imputer,
    register_learner,
    register_method,
    resolve,
)
from missdag.registry.extension import extensions, register_dataset, register_mask, register_metric
from missdag.registry.method import About, Entry, Estimate, Method

__all__ = [
    "About",
    "Entry",
    "Estimate",
    "Method",
    "entries",
    "extensions",
    "make_learner",
    "register_dataset",
    "register_effect",
    "register_imputer",
    "register_learner",
    "register_mask",
    "register_method",
    "register_metric",
    "resolve",
]
