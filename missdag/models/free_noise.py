"""The likelihood of a regression whose noise may have any shape."""

import numpy as np

from missdag.arrays import Matrix, Vector

#: The log spread is fitted to log(|residual| + this share of their mean), which flattens it by this factor.
SOFTENING, FLATTENING = 0.25, 1.3
#: The most that the logarithm of the spread may differ from its mean.
WIDEST = 3.0


def spacing_entropy(samples: Matrix) -> Vector:
    """Vasicek's estimate for each row, summed over the sample, up to a constant for each sample size."""
    size = samples.shape[1]
    ordered, places, window = np.sort(samples), np.arange(size), 1 + int(size**0.5 / 2)
    above, below = (ordered.take(places + shift, axis=1, mode="clip") for shift in (window, -window))
    return np.log(above - below + 1e-12).sum(axis=1)


def free_likelihoods(responses: Matrix, residuals: Matrix) -> Vector:
    """Of each row, up to such a constant, where the noise may also grow or shrink with the fitted mean."""
    size, means = residuals.shape[1], responses - residuals
    means -= means.sum(axis=1, keepdims=True) / size
    sizes = np.abs(residuals)
    sizes = np.log(sizes + SOFTENING * sizes.sum(axis=1, keepdims=True) / size + 1e-12)
    slopes = FLATTENING * (means * sizes).sum(axis=1) / ((means * means).sum(axis=1) + 1e-9)
    log_spreads = (means * slopes[:, None]).clip(-WIDEST, WIDEST)
    return -spacing_entropy(residuals * np.exp(-log_spreads)) - log_spreads.sum(axis=1)
