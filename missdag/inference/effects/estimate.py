"""The doubly robust estimate under one adjustment, pooled over the imputed tables.

The outcome is b(W) + f(A, W) β + noise, for the cause A and the adjustment W. With b and E[f | W]
cross-fitted, β solves Σ (f - E[f | W]) (y - b - f β) = 0, which is right if either of the two is (Robins,
Mark and Newey, 1992). That has the precision of a regression. Between two levels, the residuals are then
weighted by their inverse propensities, which corrects for any way in which the effect varies that f lacks.
That correction is noisy, so it is shrunk towards 0 unless it is clear. In a large table the whole is
augmented inverse weighting.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.inference.effects.contrast import Contrast
from missdag.inference.effects.features import Coding, Features
from missdag.inference.effects.propensity import FEW, Propensity
from missdag.inference.effects.regression import MODIFIER, Regression
from missdag.inference.pooling import pool

#: The correction counts only by what its square has beyond this many times its variance.
CLEAR = 4.0
#: The cause has no variation of its own if the adjustment leaves less than this share of it.
LEAST_LEFT = 1e-3
# A curve's expectation is taken over this many quantiles of the cause's noise.
QUANTILES = 12


@dataclass(frozen=True)
class Estimate:
    """`change` is the difference in means, whatever the scale. With no `overlap` there are no bounds."""

    value: float
    low: float
    high: float
    change: float
    error: float
    overlap: float
    curved: bool = False


@dataclass(frozen=True)
class Solution:
    """In one table. Each field has a column for the mean before, and one for the change.

    The errors are sums of `influence`, with `shrunk` as the variance that the penalties hide from them.
    """

    values: Vector
    influence: Matrix
    shrunk: Vector
    correction: Vector
    correction_influence: Matrix
    freedom: float


def _instruments(model: Regression, propensity: Propensity, plain: Matrix, table: int) -> Matrix:
    """f - E[f | W]."""
    features, cause, expected = model.features, model.sample.cause, propensity.expected(table)
    shifts = np.zeros(1)
    if 0 in model.terms.curves:
        shifts = np.quantile(propensity.actual(table) - expected, (np.arange(QUANTILES) + 0.5) / QUANTILES)
        shifts -= shifts.mean()
    usual = sum(model.terms.matrix(features.replacing(plain, cause, expected + shift)) for shift in shifts)
    return model.sample.centred((model.terms.matrix(plain) - usual / len(shifts))[:, model.acting])


def _solve(model: Regression, propensity: Propensity, target: Vector, table: int) -> Solution:
    """`target` has each row's share in the population that the effect is for."""
    sample, plain, y = model.sample, model.features.of(table), model.response(table)
    *ends, distance = propensity.contrast.settings(table)
    settings = [plain, *(model.features.setting(plain, sample.cause, end) for end in ends)]
    now, before, after = (model.terms.matrix(each)[:, model.acting] for each in settings)
    boosts = [model.boost(each) for each in settings] if propensity.classes else [model.boost(plain)] * 3

    instruments = _instruments(model, propensity, plain, table) * sample.weights[:, None]
    inputs, penalties = sample.centred(now), model.penalties[model.acting]
    inverse = np.linalg.inv(instruments.T @ inputs + np.diag(penalties))
    left = sample.centred(y - model.parts(table)[1] - boosts[0])
    slopes = inverse @ (instruments.T @ left)
    residuals = left - inputs @ slopes
    enlarged = sample.enlarged(residuals, ((inputs @ inverse) * instruments).sum(axis=1))[:, None]

    moves = [before - now, (after - before) / distance[:, None]]
    each = np.transpose(
        [y + boosts[1] - boosts[0] + moves[0] @ slopes, boosts[2] - boosts[1] + moves[1] @ slopes]
    )
    directions = inverse.T @ np.transpose([target @ move for move in moves])
    multipliers, values = instruments @ directions, target @ each
    further = np.zeros_like(each)
    if propensity.classes:
        arms = propensity.inverse_weights(table) * target[:, None]
        arms /= np.maximum(arms.sum(axis=0), 1e-300)
        further = np.transpose([arms[:, 0] - target, arms[:, 1] - arms[:, 0]])
        further = sample.centred(further / sample.weights[:, None]) * sample.weights[:, None]
    hidden = penalties * (model.blocks[model.acting] == MODIFIER) @ directions**2
    return Solution(
        values,
        multipliers * enlarged + target[:, None] * (each - values),
        hidden * np.average(residuals**2, weights=sample.weights),
        residuals @ further,
        (further - instruments @ (inverse.T @ (inputs.T @ further))) * enlarged,
        sample.freedom(multipliers[:, 1], 1 + int(model.is_cause.sum())),
    )


def _log_ratio(contrast: Contrast, before: float, change: float) -> tuple[float, Vector]:
    """And its gradient. A slope's is the slope's share of the mean, as in a log-linear model."""
    if before <= 0 or (contrast.ends is not None and before + change <= 1e-9 * before):
        name = contrast.sample.data.names[contrast.sample.outcome]
        raise ValueError(
            f"A mean of {name!r} is not clearly above 0, so a ratio says nothing. Ask for the difference."
        )
    if contrast.ends is None:
        return change / before, np.array([-change / before**2, 1 / before])
    return np.log1p(change / before), np.array([1 / (before + change) - 1 / before, 1 / (before + change)])


def _pooled(contrast: Contrast, solutions: Sequence[Solution], is_ratio: bool, level: float) -> list[float]:
    sample, found = contrast.sample, []
    size = np.mean([each.correction[1] for each in solutions]) ** 2
    noise = np.mean([sample.variance(each.correction_influence[:, 1]) for each in solutions])
    share = max(1 - CLEAR * noise / size, 0.0) if size else 0.0
    for each in solutions:
        before, change = each.values + share * each.correction
        value, gradient = _log_ratio(contrast, before, change) if is_ratio else (change, np.array([0.0, 1.0]))
        variance = sample.variance((each.influence + share * each.correction_influence) @ gradient)
        found.append([value, variance + (1 - share) * each.shrunk @ gradient**2, change])
    values, variances, changes = np.repeat(found, 1 + (len(found) == 1), axis=0).T
    whole = pool(values, variances, level=level, freedom=max(solutions[0].freedom, 1.0))
    ends = np.array([whole.estimate, whole.low, whole.high])
    with np.errstate(over="ignore"):
        return [*map(float, np.exp(ends) if is_ratio else ends), float(changes.mean()), whole.error]


def estimate(
    contrast: Contrast, outcomes: Sequence[Vector], adjustment: Sequence[int], is_ratio: bool, level: float
) -> Estimate:
    """`outcomes` has a number for every row, for each imputed table."""
    sample = contrast.sample
    features = Features(sample, [contrast.coding, *(Coding.of(sample, j) for j in adjustment)])
    model, propensity = (
        Regression(features, outcomes.__getitem__, sample.weights),
        Propensity(contrast, adjustment),
    )
    target, actual = sample.weights * propensity.matched(), propensity.actual(0)[:, 0]
    left = np.var(actual - propensity.expected(0)[:, 0])
    if (overlap := float(target.sum() / sample.weights.sum())) < FEW or left < LEAST_LEFT * actual.var():
        return Estimate(np.nan, 0.0 if is_ratio else -np.inf, np.inf, np.nan, np.inf, 0.0)
    solutions = [_solve(model, propensity, target / target.sum(), table) for table in sample.tables]
    value, low, high, change, error = _pooled(contrast, solutions, is_ratio, level)
    return Estimate(value, low, high, change, error, overlap, 0 in model.terms.curves)
