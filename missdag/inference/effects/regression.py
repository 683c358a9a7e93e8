"""A cross-fitted model of a mean or a chance: ridge regression with curves and products, and then trees.

Its form and its penalties are chosen once, and its slopes are fitted anew in each imputed table.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import expit

from missdag.arrays import Mask, Matrix, Vector
from missdag.inference.effects.features import Features
from missdag.inference.effects.ridge import FREE, KEPT, SLIGHT, Ridge
from missdag.inference.effects.selection import MILD, select
from missdag.inference.effects.trees import Trees, grow

#: Each block of inputs has its own penalty. A modifier is a product with the cause that no test called for.
STRONG, WEAK, MODIFIER = 1, 2, 3
STRONG_FROM, MOST_MODIFIERS = 3.0, 30
#: Trees are slow, so they are tried only where curves or products have gained this much.
TREES_FROM = 3.0
#: A row with a feature this far out is never held out, since the others could only extrapolate to it.
FAR = 8.0


class Regression:
    """Of `response(table)` on the features. The `cause`, if it is among them, is not shrunk.

    Its effect may differ along any other feature, as far as the evidence allows.
    """

    def __init__(
        self,
        features: Features,
        response: Callable[[int], Vector],
        weights: Vector,
        *,
        is_chance: bool = False,
        with_trees: bool = True,
    ) -> None:
        self.features, self.response, self.weights, self.is_chance = features, response, weights, is_chance
        self.sample = sample = features.sample
        self.is_cause = features.owners == sample.cause
        self.trees: Trees | None = None
        self._start: Vector | None = None
        gain, plain = self._choose_terms(), features.of(0)
        self.folds = np.where((np.abs(plain) > FAR).any(axis=1), KEPT, sample.folds)
        self.penalties = np.where(self.blocks == FREE, SLIGHT, MILD)
        for _ in range(1 + is_chance):
            self.penalties = self._fit(0, plain).likeliest_penalties(
                self.blocks, sample.redundancy, is_chance
            )
        self.parts, self.predict = cache(self._parts), cache(self._predict)
        if with_trees and gain >= TREES_FROM:
            self.trees = grow(sample, weights, self._left_for_trees)

    def _choose_terms(self) -> float:
        found = select(self.features, self.response(0), self.weights, self.is_chance)
        self.terms, width = found.terms, found.terms.width
        blocks = np.where(
            (found.strengths >= STRONG_FROM) | (np.arange(len(found.strengths)) >= width), STRONG, WEAK
        )
        blocks[:width][self.is_cause] = FREE
        others = [k for k in np.argsort(-found.strengths[:width]).tolist() if not self.is_cause[k]]
        pairs = [(min(c, k), max(c, k)) for k in others for c in np.flatnonzero(self.is_cause).tolist()]
        modifiers = [pair for pair in pairs if pair not in self.terms.products][:MOST_MODIFIERS]
        blocks = np.insert(blocks, width + len(self.terms.products), [MODIFIER] * len(modifiers))
        self.terms.products += modifiers
        self.acting: Mask = self.terms.touching(self.is_cause)
        self.blocks = np.append(blocks, [FREE] * self.is_chance).astype(int)
        return found.gain

    def _fit(self, table: int, plain: Matrix) -> Ridge:
        inputs, response = self.terms.matrix(plain), self.response(table)
        if not self.is_chance:
            centred = (self.sample.centred(each, self.weights) for each in (inputs, response))
            return Ridge.of(next(centred), next(centred), self.weights)
        inputs = np.column_stack([inputs, np.ones(len(inputs))])
        fit = Ridge.logistic(inputs, response, self.weights, self.penalties, self._start)
        self._start = fit.solve(self.penalties)
        return fit

    def _parts(self, table: int) -> tuple[Vector, Vector]:
        """The ridge's held-out prediction, and the part of it that does not pass through the cause."""
        fit = self._fit(table, self.features.of(table))
        slopes = fit.cross_fitted(self.penalties, self.folds)
        if self.is_chance:
            slopes[:, -1] = fit.solve(self.penalties)[-1]  # a fold's own level would only add noise
            chances = expit((fit.inputs * slopes).sum(axis=1))
            return chances, chances
        each = fit.inputs * slopes
        level = np.average(self.response(table), weights=self.weights)
        return level + each.sum(axis=1), each[:, ~self.acting].sum(axis=1)

    def _left_for_trees(self, table: int) -> tuple[Matrix, Vector]:
        left = self.sample.centred(self.response(table) - self.parts(table)[0], self.weights)
        return self._for_trees(self.features.of(table)), left

    def _for_trees(self, plain: Matrix) -> Matrix:
        """Trees have no slope, so they never see a cause that is a number."""
        is_number = self.is_cause.any() and not self.features.codings[0].classes
        return plain * ~self.is_cause if is_number else plain

    def boost(self, plain: Matrix) -> Vector:
        """What the trees add for these features."""
        return np.zeros(len(plain)) if self.trees is None else self.trees(self._for_trees(plain))

    def _predict(self, table: int) -> Vector:
        found = self.parts(table)[0] + (self.boost(self.features.of(table)) if self.trees else 0.0)
        return found.clip(0, 1) if self.is_chance else found
