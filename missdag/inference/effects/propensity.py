"""What the adjustment predicts of the cause, and so which rows could have had either of its values."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from missdag.arrays import Mask, Matrix, Vector
from missdag.inference.effects.contrast import Contrast
from missdag.inference.effects.features import Coding, Features
from missdag.inference.effects.regression import Regression
from missdag.inference.regression import group_means

#: As shares of a level's usual chance: a row has no match below the first, and weights stop at the second.
HOPELESS, CAPPED = 0.04, 0.1
#: Fewer rows than this share with no match are left to the model of the outcome.
FEW = 0.05


class Propensity:
    def __init__(self, contrast: Contrast, adjustment: Sequence[int]) -> None:
        self.contrast, self.sample = contrast, contrast.sample
        self.classes = contrast.coding.classes
        features = Features(self.sample, [Coding.of(self.sample, j) for j in adjustment])
        self.models = [
            Regression(features, partial(self._own, k), self.sample.weights, is_chance=bool(self.classes))
            for k in range((len(self.classes) or 1) * bool(adjustment))
        ]
        self.expected = cache(self._expected)

    def actual(self, table: int) -> Matrix:
        return np.transpose(self.contrast.coding(self.sample.cells(table, self.sample.cause)))

    def _own(self, feature: int, table: int) -> Vector:
        return self.actual(table)[:, feature]

    def _expected(self, table: int) -> Matrix:
        """Of the cause's features. What they leave has a mean of 0, within groups if the effect is."""
        actual = self.actual(table)
        found = np.transpose([model.predict(table) for model in self.models]) if self.models else 0 * actual
        return actual - self.sample.centred(actual - found)

    def _ends(self, features: Matrix) -> Matrix:
        return np.column_stack([1 - features.sum(axis=1), features[:, 0]])

    def inverse_weights(self, table: int) -> Matrix:
        """A column for each of the two levels, which is 0 in the rows that had another."""
        had = self._ends(self.actual(table))
        return had / np.maximum(self._ends(self.expected(table)), CAPPED * had.mean(axis=0) + 1e-12)

    def matched(self) -> Mask:
        """The rows that the table can speak for."""
        sample, found = self.sample, np.ones(len(self.sample), bool)
        if self.classes and self.models:
            chances = np.mean([[model.predict(k) for model in self.models] for k in sample.tables], axis=0).T
            found = (self._ends(chances) >= HOPELESS * self._ends(self.actual(0)).mean(axis=0)).all(axis=1)
        if sample.is_within and sample.groups is not None:
            squares = group_means(sample.centred(self.actual(0)[:, 0]) ** 2, sample.groups, sample.weights)
            found &= squares[sample.groups] > 1e-12 * squares.max()
        return found | (np.average(~found, weights=sample.weights) < FEW)
