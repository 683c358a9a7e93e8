"""Filling with a low value, as proteomics does for what was too faint to measure."""

import numpy as np

from missdag import register_imputer
from missdag.arrays import Matrix
from missdag.registry.learner import require_at_least, require_flag

from ._columns import centre_and_scale
from .gaussian_em import gaussian_em


@register_imputer("low-value", version=1)
def low_value(
    X: Matrix, rng: np.random.Generator, shift: float = 1.8, width: float = 0.3, either_end: bool = False
) -> Matrix:
    """Draw each gap from a narrow normal, `shift` standard deviations below its column's mean.

    With `either_end` it is above the mean in a column whose gaps `gaussian-em` predicts to be high.
    """
    require_at_least(0, shift=shift, width=width)
    require_flag("either_end", either_end)
    mean, scale = centre_and_scale(X)
    side = np.where(gaussian_em(X, rng).mean > mean, 1, -1) if either_end else -1
    return np.where(np.isnan(X), mean + scale * rng.normal(side * shift, width, X.shape), X)
