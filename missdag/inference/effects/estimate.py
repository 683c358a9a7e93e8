"""The doubly robust estimate under one adjustment, pooled over the imputed tables.

The outcome is b(W) + f(A, W) β + noise, for the cause A and the adjustment W. With b and E[f | W]
cross-fitted, β solves Σ (f - E[f | W]) (y - b - f β) = 0, which is right if either of the two is (Robins,
Mark and Newey, 1992). That has the precision of a regression. Between two levels, the residuals are then
weighted by their inverse propensities, which corrects for any way in which the effect varies that f lacks.
That correction is noisy, so it is shrunk towards 0 unless it is clear. In a large table the whole is
augmented inverse weighting.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.inference.effects.contrast import Contrast
from missdag.inference.effects.features import Coding, Features
from missdag.inference.effects.propensity import FEW, Propensity
from missdag.inference.effects.regression import MODIFIER, Regression
from missdag.inference.effects.solutions import Solution, Solutions

#: The cause has no variation of its own if the adjustment leaves less than this share of it.
LEAST_LEFT = 1e-3
# A curve's expectation is taken over this many quantiles of the cause's noise.
QUANTILES = 12


@dataclass(frozen=True)
class Estimate:
    """`change` is the difference in means, whatever the scale. With no `overlap` there are no bounds.

    `shifted` gives the value and its bounds anew, for each row of some multiples of the outcome's shifts.
    """

    value: float
    low: float
    high: float
    change: float
    overlap: float
    curved: bool = False
    shifted: Callable[[Matrix], Matrix] | None = None


def _instruments(model: Regression, propensity: Propensity, plain: Matrix, table: int) -> Matrix:
    """f - E[f | W]."""
    features, cause, expected = model.features, model.sample.cause, propensity.expected(table)
    shifts = np.zeros(1)
    if 0 in model.terms.curves:
        shifts = np.quantile(propensity.actual(table) - expected, (np.arange(QUANTILES) + 0.5) / QUANTILES)
        shifts -= shifts.mean()
    usual = sum(model.terms.matrix(features.replacing(plain, cause, expected + shift)) for shift in shifts)
    return model.sample.centred((model.terms.matrix(plain) - usual / len(shifts))[:, model.acting])


def _solve(model: Regression, propensity: Propensity, target: Vector, shifts: Matrix, table: int) -> Solution:
    """`target` has each row's share in the population that the effect is for."""
    sample, plain = model.sample, model.features.of(table)
    y = np.column_stack([model.response(table), shifts])
    *ends, distance = propensity.contrast.settings(table)
    settings = [plain, *(model.features.setting(plain, sample.cause, end) for end in ends)]
    now, before, after = (model.terms.matrix(each)[:, model.acting] for each in settings)
    boosts = [model.boost(each) for each in settings] if propensity.classes else [model.boost(plain)] * 3
    # The models are of the outcome, so they take nothing from its shifts.
    base, *boosts = (np.outer(each, np.eye(y.shape[1])[0]) for each in (model.parts(table)[1], *boosts))

    instruments = _instruments(model, propensity, plain, table) * sample.weights[:, None]
    inputs, penalties = sample.centred(now), model.penalties[model.acting]
    inverse = np.linalg.inv(instruments.T @ inputs + np.diag(penalties))
    left = sample.centred(y - base - boosts[0])
    slopes = inverse @ (instruments.T @ left)
    residuals = left - inputs @ slopes
    enlarged = sample.enlarged(residuals.T, ((inputs @ inverse) * instruments).sum(axis=1)).T[..., None]

    moves = [before - now, (after - before) / distance[:, None]]
    each = np.dstack(
        [y + boosts[1] - boosts[0] + moves[0] @ slopes, boosts[2] - boosts[1] + moves[1] @ slopes]
    )
    directions = inverse.T @ np.transpose([target @ move for move in moves])
    multipliers, values = instruments @ directions, np.tensordot(target, each, 1)
    further = np.zeros_like(multipliers)
    if propensity.classes:
        arms = propensity.inverse_weights(table) * target[:, None]
        arms /= np.maximum(arms.sum(axis=0), 1e-300)
        further = np.transpose([arms[:, 0] - target, arms[:, 1] - arms[:, 0]])
        further = sample.centred(further / sample.weights[:, None]) * sample.weights[:, None]
    hidden = penalties * (model.blocks[model.acting] == MODIFIER) @ directions**2
    return Solution(
        values,
        multipliers[:, None] * enlarged + target[:, None, None] * (each - values),
        hidden * np.average(residuals[:, 0] ** 2, weights=sample.weights),
        residuals.T @ further,
        (further - instruments @ (inverse.T @ (inputs.T @ further)))[:, None] * enlarged,
        sample.freedom(multipliers[:, 1], 1 + int(model.is_cause.sum())),
    )


def estimate(
    contrast: Contrast,
    outcomes: Sequence[Vector],
    shifts: Callable[[int], Matrix],
    adjustment: Sequence[int],
    is_ratio: bool,
    level: float,
) -> Estimate:
    """For each imputed table, `outcomes` has a number for every row, and `shifts` what may be added to it."""
    sample = contrast.sample
    features = Features(sample, [contrast.coding, *(Coding.of(sample, j) for j in adjustment)])
    model, propensity = (
        Regression(features, outcomes.__getitem__, sample.weights),
        Propensity(contrast, adjustment),
    )
    target, actual = sample.weights * propensity.matched(), propensity.actual(0)[:, 0]
    left = np.var(actual - propensity.expected(0)[:, 0])
    if (overlap := float(target.sum() / sample.weights.sum())) < FEW or left < LEAST_LEFT * actual.var():
        return Estimate(np.nan, 0.0 if is_ratio else -np.inf, np.inf, np.nan, 0.0)
    each = [_solve(model, propensity, target / target.sum(), shifts(k), k) for k in sample.tables]
    found = Solutions(contrast, each, is_ratio, level)
    value, low, high = found.interval(0 * shifts(0)[:1])[:, 0].tolist()
    if np.isnan(value):
        name = sample.data.names[sample.outcome]
        raise ValueError(
            f"A mean of {name!r} is not clearly above 0, so a ratio says nothing. Ask for the difference."
        )
    change = float(found.values[:, 0, 1].mean())
    return Estimate(value, low, high, change, overlap, 0 in model.terms.curves, found.interval)
