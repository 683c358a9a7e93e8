"""Increasing maps from a measurement to its state: the raw scale, the logarithm and normal scores."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from missdag.arrays import Indices, Matrix, Vector
from missdag.inference.regression import least_squares, within

# A scale runs this many standard deviations past the range that was seen. The far tail of any but the raw
# one is steep, so that stops sooner, except beyond a limit.
RAW_REACH, REACH, LIMIT_REACH = 64.0, 1.5, 6.0
#: The distance between the knots of normal scores, and the number of the logarithm's.
KNOT_STEP, LOG_KNOTS = 0.3, 200
# A column leaves its raw scale for a gain in log-likelihood of this much, and this much more for each row,
# if its equation then leaves no more than this many times the share of its variance unexplained.
LEAST_GAIN, GAIN_A_ROW, WORSE_FIT = 5.0, 0.02, 1.05
# A censored column is normal on a scale if its correlation with its normal scores is this near to 1.
CROOKED = 0.003


class Scale(NamedTuple):
    """Piecewise linear through these knots, and level beyond them. Choosing it `costs` log-likelihood."""

    values: Vector
    states: Vector
    costs: float = 0.0

    def forward(self, values: Vector) -> Vector:
        return np.interp(values, self.values, self.states)

    def backward(self, states: Vector) -> Vector:
        return np.interp(states, self.states, self.values)


def raw_scale(seen: Vector) -> Scale:
    centre, spread = seen.mean(), seen.std() or abs(seen[0]) or 1.0
    states = (np.array([seen.min(), seen.max()]) - centre) / spread + [-RAW_REACH, RAW_REACH]
    return Scale(centre + spread * states, states)


def _other_scales(seen: Vector, sides: Indices) -> list[Scale]:
    """The logarithm if it exists, and last normal scores, which are the inner edge of a pile at a limit."""
    values, counts = np.unique(seen, return_counts=True)
    if len(values) < 3:
        return []
    reach = np.array([-LIMIT_REACH if sides.min() < 0 else -REACH, LIMIT_REACH if sides.max() > 0 else REACH])
    below = counts.cumsum() - counts / 2
    below[[0, -1]] -= np.array([min(sides.min(), 0), max(sides.max(), 0)]) * (counts[[0, -1]] - 1) / 2
    scores = ndtri(below / len(seen))
    even = np.linspace(scores[0], scores[-1], 3 + int(np.ptp(scores) / KNOT_STEP))
    knots = np.unique(np.searchsorted(scores, even))
    values, scores = values[knots], scores[knots]
    ends = values[[0, -1]] + reach * (np.diff(values) / np.diff(scores))[[0, -1]]
    ranked = np.r_[ends[0], values, ends[1]], np.r_[scores[0] + reach[0], scores, scores[-1] + reach[1]]
    found = [Scale(*ranked, costs=len(knots) * np.log(len(seen)) / 2)]
    if values[0] > 0 and (spread := (logs := np.log(seen)).std()):
        low, high = (np.log(values[[0, -1]]) - logs.mean()) / spread + reach
        states = np.linspace(low, high, LOG_KNOTS)
        found.insert(0, Scale(np.exp(logs.mean() + spread * states), states))
    return found


def censored_scale(seen: Vector, sides: Indices) -> Scale | None:
    """The simplest on which the cells between the limits are the middle of a normal. None is the raw one."""
    inside = np.sort(seen[sides == 0])
    if len(np.unique(inside)) < 3:
        return None
    scores = ndtri(((sides < 0).sum() + 0.5 + np.arange(len(inside))) / len(seen))
    for scale in [None, *_other_scales(seen, sides)]:
        states = (scale or raw_scale(seen)).forward(inside)
        if np.corrcoef(states, scores)[0, 1] > 1 - CROOKED - 1 / len(inside):
            break
    return scale


def likeliest_scale(seen: Vector, values: Vector, features: Matrix, codes: Indices | None) -> Scale | None:
    """That on which the noise of some `values`, given their features, is nearest to Gaussian."""
    if len(values) < 2 * features.shape[1] + 10:
        return None

    def judged(scale: Scale) -> tuple[float, float]:
        slopes = (np.diff(scale.states) / np.diff(scale.values))[np.searchsorted(scale.values[1:-1], values)]
        states = within(scale.forward(values), codes)
        left = (least_squares(features, states).residuals ** 2).mean() + 1e-12
        return np.log(slopes).sum() - len(values) * np.log(left) / 2 - scale.costs, left / (
            states.var() + 1e-12
        )

    best, (bar, raw_share) = None, judged(raw_scale(seen))
    bar += LEAST_GAIN + GAIN_A_ROW * len(values)
    for scale in _other_scales(seen, np.zeros(1, int)):
        likelihood, share = judged(scale)
        if likelihood > bar and share <= WORSE_FIT * raw_share:
            best, bar = scale, likelihood
    return best
