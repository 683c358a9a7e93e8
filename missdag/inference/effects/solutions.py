"""From each imputed table's solution to one interval, for the outcome as it is or with some of it shifted.

With its models held, a solution is linear in the outcome. So that of a shifted outcome is a weighted sum.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.inference.effects.contrast import Contrast
from missdag.inference.pooling import pool

#: The correction counts only by what its square has beyond this many times its variance.
CLEAR = 4.0


@dataclass(frozen=True)
class Solution:
    """In one table. The last axes are [outcome or one of its shifts, the mean before or the change].

    The errors are sums of `influence`, with `shrunk` as the variance that the penalties hide from them.
    """

    values: Matrix
    influence: Matrix
    shrunk: Vector
    correction: Matrix
    correction_influence: Matrix
    freedom: float


class Solutions:
    def __init__(self, contrast: Contrast, each: Sequence[Solution], is_ratio: bool, level: float) -> None:
        sample, each = contrast.sample, [*each] * (1 + (len(each) == 1))
        size = np.mean([own.correction[0, 1] for own in each]) ** 2
        noise = np.mean([sample.variance(own.correction_influence[:, 0, 1]) for own in each])
        share = max(1 - CLEAR * noise / size, 0.0) if size else 0.0
        influences = (own.influence + share * own.correction_influence for own in each)
        self.covariances = np.array([sample.covariance(own.reshape(len(own), -1)) for own in influences])
        self.covariances[:, [0, 1], [0, 1]] += (1 - share) * np.array([own.shrunk for own in each])
        self.values = np.array([own.values + share * own.correction for own in each])
        self.is_slope, self.is_ratio = contrast.ends is None, is_ratio
        self.level, self.freedom = level, max(each[0].freedom, 1.0)

    def _on_scale(self, before: Matrix, change: Matrix) -> tuple[Matrix, list[Matrix]]:
        """And the gradient. A slope's log ratio is its share of the mean, as in a log-linear model."""
        if not self.is_ratio:
            return change, [0 * change, 0 * change + 1]
        before = np.where(before > 0, before, np.nan)
        if self.is_slope:
            return change / before, [-change / before**2, 1 / before]
        after = np.where(before + change > 1e-9 * before, before + change, np.nan)
        return np.log(after / before), [1 / after - 1 / before, 1 / after]

    def interval(self, shifts: Matrix) -> Matrix:
        """The estimate, its low end and its high end, for each row of `shifts`. NaN if a ratio has none."""
        mixes = np.column_stack([np.ones(len(shifts)), shifts])
        values, gradient = self._on_scale(*np.moveaxis(mixes @ self.values, -1, 0))
        pulls = (mixes[..., None] * np.stack(gradient, axis=-1)[:, :, None]).reshape(*values.shape, -1)
        variances = ((pulls @ self.covariances) * pulls).sum(axis=-1).clip(0)
        found, known = np.full((3, len(shifts)), np.nan), np.isfinite(values + variances).all(axis=0)
        whole = pool(values[:, known], variances[:, known], level=self.level, freedom=self.freedom)
        found[:, known] = whole.estimate, whole.low, whole.high
        with np.errstate(over="ignore"):
            return np.exp(found) if self.is_ratio else found
