"""Accounts of one column's gaps, given complete other columns. Each has a BIC, and can draw the gaps.

`design` starts with a column of ones, and `y` is standardised, with NaN for its gaps.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit, log_ndtr, ndtri_exp, softmax

from missdag.arrays import Mask, Matrix, Vector

MOST_DRIVERS, NEWTON_STEPS, RIDGE, STEEPEST = 6, 8, 1e-3, 30.0


@dataclass(frozen=True)
class Account:
    """`cost` is the BIC, less that of the recorded values' regression. `drivers` are places in the design."""

    cost: float
    draw: Callable[[np.random.Generator], Vector]
    drivers: list[int] = field(default_factory=list)


def _regression(design: Matrix, y: Vector) -> tuple[Vector, Vector]:
    """The slopes and the residuals, on the recorded rows."""
    known, values = design[~np.isnan(y)], y[~np.isnan(y)]
    slopes = np.linalg.solve(known.T @ known + RIDGE * np.eye(known.shape[1]), known.T @ values)
    return np.asarray(slopes), values - known @ slopes


def _logistic(design: Matrix, gaps: Mask) -> tuple[Vector, float]:
    """The slopes and the BIC, which leaves the intercept free."""
    slopes, ridge = np.zeros(design.shape[1]), RIDGE * np.eye(design.shape[1])
    for _ in range(NEWTON_STEPS):
        chances = expit(design @ slopes)
        curvature = design.T * (chances * (1 - chances)) @ design + ridge
        slopes += np.linalg.solve(curvature, design.T @ (gaps - chances) - ridge @ slopes)
    fit = log_expit(np.where(gaps, 1, -1) * (design @ slopes)).sum()
    return slopes, -2 * fit + (len(slopes) - 1) * np.log(len(gaps))


def _resampled(centres: Vector, residuals: Vector, tilt: float) -> Callable[[np.random.Generator], Vector]:
    return lambda rng: centres + rng.choice(residuals, len(centres), p=softmax(tilt * residuals))


def by_others(design: Matrix, y: Vector) -> Account:
    """Missing at random. The column closest to what is unexplained joins, while the BIC falls."""
    gaps, chosen = np.isnan(y), [0]
    slopes, cost = _logistic(design[:, chosen], gaps)
    while len(chosen) <= min(MOST_DRIVERS, design.shape[1] - 1):
        left = design - design[:, chosen] @ np.linalg.lstsq(design[:, chosen], design, rcond=None)[0]
        pull = np.abs((gaps - expit(design[:, chosen] @ slopes)) @ left) / (
            np.linalg.norm(left, axis=0) + RIDGE
        )
        trial = [*chosen, int(pull.argmax())]
        if (found := _logistic(design[:, trial], gaps))[1] >= cost:
            break
        chosen, (slopes, cost) = trial, found
    fitted, residuals = _regression(design, y)
    return Account(cost, _resampled(design[gaps] @ fitted, residuals, 0.0), chosen[1:])


def by_tilt(design: Matrix, y: Vector) -> Account:
    """Log odds that are linear in the value are linear in its prediction, with the same slope.

    The missing residuals are then the recorded ones, weighted by exp(slope × residual), whatever their shape.
    """
    gaps, (slopes, residuals) = np.isnan(y), _regression(design, y)
    (_, tilt), cost = _logistic(np.column_stack([design[:, 0], design @ slopes]), gaps)
    return Account(cost, _resampled(design[gaps] @ slopes, residuals, tilt))


def heckman_loss(point: Vector, design: Matrix, y: Vector) -> tuple[float, Vector]:
    """Minus the log-likelihood and its gradient, at the slopes, log σ, a and b.

    A value is normal about its prediction with spread σ, and goes missing with the chance Φ(a + b × value).
    """
    gaps, centres, spread, (a, b) = np.isnan(y), design @ point[:-3], np.exp(point[-3]), point[-2:]
    errors, stretch = (y[~gaps] - centres[~gaps]) / spread, np.hypot(1, b * spread)
    stay, go = -(a + b * y[~gaps]), (a + b * centres[gaps]) / stretch
    logs = [log_ndtr(z) for z in (stay, go)]
    on_stay, on_go = (
        np.exp(-(z**2) / 2 - log) / np.sqrt(2 * np.pi) for z, log in zip((stay, go), logs, strict=True)
    )
    widening = on_go @ go * b * spread**2 / stretch**2
    gradient = [
        *(errors @ design[~gaps] / spread + on_go @ design[gaps] * b / stretch),
        errors @ errors - len(errors) - b * widening,
        on_go.sum() / stretch - on_stay.sum(),
        on_go @ centres[gaps] / stretch - widening - on_stay @ y[~gaps],
    ]
    return errors @ errors / 2 + len(errors) * point[-3] - sum(map(np.sum, logs)), -np.array(gradient)


def by_heckman(design: Matrix, y: Vector) -> Account:
    """A normal column and a probit for its gaps, fitted together."""
    gaps, (slopes, residuals) = np.isnan(y), _regression(design, y)
    plain = np.log(max(residuals.std(), RIDGE))
    start = [*slopes, plain, *_logistic(np.column_stack([design[:, 0], design @ slopes]), gaps)[0] / 1.7]
    bounds = [(None, None)] * len(slopes) + [(np.log(RIDGE), 3), (None, None), (-STEEPEST, STEEPEST)]
    found = minimize(heckman_loss, start, (design, y), jac=True, bounds=bounds, options={"maxiter": 40})
    centres, spread, (a, b) = design[gaps] @ found.x[:-3], np.exp(found.x[-3]), found.x[-2:]

    def draw(rng: np.random.Generator) -> Vector:
        stretch = np.hypot(1, b * spread)
        # The probit's own standardised variable, given that it passed its threshold.
        urges = -ndtri_exp(log_ndtr((a + b * centres) / stretch) - rng.exponential(size=len(centres)))
        return centres + spread / stretch * (b * spread * urges + rng.standard_normal(len(centres)))

    return Account(2 * found.fun - len(residuals) * (1 + 2 * plain) + np.log(len(y)), draw)
