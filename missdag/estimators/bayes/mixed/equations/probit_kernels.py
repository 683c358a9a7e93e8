"""The score of a binary column's recorded levels, by a probit regression on the cases themselves.

It is the marginal likelihood in Laplace's approximation, with normal priors on the standardised slopes.
"""

import numpy as np
from scipy.special import log_ndtr

from missdag.arrays import Matrix, Vector
from missdag.compiled import fast_kernel, inner_kernel
from missdag.estimators.bayes.mixed.equations.scores import VARIABLES, Scores

#: `Scores.cases` has the variables and the ones, then each child's latest slopes, and last some scratch.
MARGINS, PULLS, BENDS, SLOPES = range(-4, 0)
#: The precisions of the priors on a standardised slope, and on the intercept.
SLOPE_PRECISION, INTERCEPT_PRECISION = 1.5, 0.05
STEPS, TOLERANCE = 20, 0.3

# Looking up log Φ and its derivatives is several times faster than computing them.
REACH, PER_UNIT = 8, 32
_GRID = np.linspace(-REACH, REACH, 2 * REACH * PER_UNIT + 1)
_PULLS = np.exp(-(_GRID**2) / 2 - log_ndtr(_GRID)) / np.sqrt(2 * np.pi)
_TAYLOR = np.column_stack([log_ndtr(_GRID), _PULLS, _PULLS * (_PULLS + _GRID)])


@fast_kernel
def _weighted_dot(first: Vector, second: Vector, weights: Vector, cases: int) -> float:
    total = 0.0
    for case in range(cases):
        total += first[case] * second[case] * weights[case]
    return total


@inner_kernel
def _log_likelihood(scores: Scores, child: int, count: int) -> float:
    """At the present slopes. It leaves each case's first two derivatives in PULLS and BENDS."""
    table, levels, total = scores.cases, scores.levels[child], 0.0
    margins, pulls, bends = table[MARGINS], table[PULLS], table[BENDS]
    for case in range(len(levels)):
        margins[case] = 0.0
    for i in range(count):
        slope, values = table[SLOPES, i], table[scores.lists[VARIABLES, i]]
        for case in range(len(levels)):
            margins[case] += slope * values[case]
    for case in range(len(levels)):
        sign = 2.0 * levels[case] - 1
        place = int((min(max(sign * margins[case], -REACH), REACH) + REACH) * PER_UNIT + 0.5)
        past = sign * margins[case] - (place / PER_UNIT - REACH)
        pull, bend = _TAYLOR[place, 1], _TAYLOR[place, 2]
        total += _TAYLOR[place, 0] + past * (pull - past * bend / 2)
        pulls[case], bends[case] = sign * (pull - past * bend), bend
    return total


@inner_kernel
def _newton_step(system: Matrix, slopes: Vector, count: int) -> tuple[float, float]:
    """`system` has the curvature's upper triangle, and then the gradient. Returns the gain and log det."""
    gain = volume = 0.0
    for i in range(count):
        gain, volume = gain + system[i, count] ** 2 / system[i, i] / 2, volume + np.log(system[i, i])
        for j in range(i + 1, count):
            for m in range(j, count + 1):
                system[j, m] -= system[i, j] / system[i, i] * system[i, m]
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            system[i, count] -= system[i, j] * system[j, count]
        system[i, count] /= system[i, i]
        slopes[i] += system[i, count]
    return gain, volume


@inner_kernel
def probit_score(scores: Scores, child: int, inputs: int) -> float:
    """Given so many of the listed variables. The rows of `cases` are standardised."""
    table, listed, system = scores.cases, scores.lists[VARIABLES], scores.extended
    cases, count, ones = scores.levels.shape[1], inputs + 1, len(scores.log_ridge)
    worth, listed[inputs], total = (scores.freedoms[0] + 1) / cases, ones, 0.0
    slopes, latest = table[SLOPES], table[ones + 1 + child]
    for i in range(count):
        slopes[i] = latest[listed[i]]
    for _ in range(STEPS):
        total = worth * _log_likelihood(scores, child, count)
        for i in range(count):
            values, precision = table[listed[i]], SLOPE_PRECISION if i < inputs else INTERCEPT_PRECISION
            for j in range(i, count):
                system[i, j] = worth * _weighted_dot(values, table[listed[j]], table[BENDS], cases)
            system[i, i] += precision
            pull = _weighted_dot(values, table[ones], table[PULLS], cases)
            system[i, count] = worth * pull - precision * slopes[i]
            total += (np.log(precision) - precision * slopes[i] ** 2) / 2
        gain, volume = _newton_step(system, slopes, count)
        total += gain - volume / 2
        if gain < TOLERANCE:
            break
    for i in range(count):
        latest[listed[i]] = slopes[i]
    return total


def probit_cases(table: Matrix, nodes: int) -> Matrix:
    """`Scores.cases` for a hidden table. It is wide enough to hold a slope for each variable."""
    rows, cases = table.shape
    laid_out = np.zeros((rows + nodes - MARGINS, max(cases, rows)))
    centred = table[:-1] - table[:-1].mean(axis=1, keepdims=True)
    laid_out[: rows - 1, :cases] = centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-12)
    laid_out[rows - 1] = 1.0
    return laid_out
