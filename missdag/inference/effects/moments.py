"""Straight lines through the rows that record the outcome. They are quick enough to try many adjustments."""

from collections.abc import Collection, Sequence

import numpy as np

from missdag.arrays import Matrix
from missdag.inference.effects.contrast import Contrast
from missdag.inference.effects.features import Coding, Features

TABLES = 3


class Moments:
    """The covariances of the cause, the outcome and these columns, in standard deviations.

    Every adjustment also has the columns that are `held`.
    """

    def __init__(self, contrast: Contrast, columns: Sequence[int], held: Sequence[int]) -> None:
        sample, columns = contrast.sample, [*columns, *held]
        features = Features(sample, [contrast.coding, *(Coding.of(sample, j) for j in columns)])
        weights, outcomes = sample.weights * ~np.isnan(sample.outcomes), np.nan_to_num(sample.outcomes)
        self.spread = float(np.nanstd(sample.outcomes))
        tables = (np.column_stack([outcomes / self.spread, features.of(k)]) for k in sample.tables[:TABLES])
        centred = (sample.centred(table, weights) for table in tables)
        self.gram = np.mean([(each.T * weights) @ each for each in centred], axis=0) / weights.sum()
        self.gram += 1e-9 * np.eye(len(self.gram))
        self.owners, self.held = np.append(sample.outcome, features.owners), [sample.cause, *held]
        self.cases = np.count_nonzero(weights) / sample.redundancy
        # From a change in the outcome's mean to a slope on this scale.
        distance = 1.0 if contrast.ends is None or contrast.coding.classes else np.diff(contrast.ends)[0]
        self.unit = float(features.spreads[0] / self.spread / distance)

    def left(self, adjustment: Collection[int]) -> Matrix:
        """The covariance of the outcome and the cause, given these columns."""
        given = 2 + np.flatnonzero(np.isin(self.owners[2:], [*self.held, *adjustment]))
        across = self.gram[given, :2]
        return self.gram[:2, :2] - across.T @ np.linalg.solve(self.gram[np.ix_(given, given)], across)

    def slope(self, adjustment: Collection[int]) -> float:
        left = self.left(adjustment)
        return float(left[0, 1] / left[1, 1])

    def _noise(self, adjustment: Collection[int]) -> float:
        """The outcome's residual spread, over the cause's."""
        left = self.left(adjustment)
        return float(np.sqrt(max(np.linalg.det(left), 1e-30)) / left[1, 1])

    def move(self, adjustment: Collection[int], changed: Collection[int]) -> float:
        """Of the slope, in standard errors, if these columns are put in or taken out."""
        change = self.slope(set(adjustment) ^ set(changed)) - self.slope(adjustment)
        return float(change * np.sqrt(self.cases) / self._noise(adjustment))

    def robustness(self, adjustment: Collection[int], change: float) -> float:
        """The share of what is left of both that a hidden cause must explain (Cinelli and Hazlett, 2020)."""
        squared = (change * self.unit / self._noise(adjustment)) ** 2
        return float(2 / (1 + np.sqrt(1 + 4 / squared))) if squared else 0.0

    def strongest(self, adjustment: Collection[int]) -> tuple[int, float, float]:
        """The column that confounds most, and the shares that it explains of the cause and the outcome."""

        def variances(columns: Collection[int]) -> Matrix:
            left = self.left(columns)
            return np.array([left[1, 1], np.linalg.det(left) / left[1, 1]])

        whole = variances(adjustment)
        shares = {j: (1 - whole / variances(set(adjustment) - {j})).clip(0, 1 - 1e-9) for j in adjustment}
        column = max(shares, key=lambda j: shares[j].prod() / (1 - shares[j][0]))
        return column, float(shares[column][0]), float(shares[column][1])
