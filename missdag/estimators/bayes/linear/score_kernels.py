"""A node's marginal likelihood, and draws of its equation. parents[j, i] is True for i -> j.

A node's weights have the prior N(prior_mean, variance / ridge[parent]). With G the centred table's Gram
matrix plus diag(ridge), and rss the ridge regression's residual sum of squares, k parents P of j score

    constant[j, k] - log det(G[P, P] / ridge[P]) / 2 - power[k] log(rss + offset[j]) - precision[j] rss / 2.

`power` is zero where the noise variance is given, and `precision` is zero where it is integrated out.
"""

from typing import NamedTuple

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.compiled import dispatch_on, inner_kernel, kernel
from missdag.estimators.bayes.graph_moves import score, score_set
from missdag.kernels.cholesky import LEAST_PIVOT, substitute


class LocalScores(NamedTuple):
    """The terms above. `grams` has one matrix for all nodes, or one for each."""

    grams: Matrix
    ridge: Vector
    prior_mean: Matrix
    constant: Matrix
    power: Vector
    offset: Vector
    precision: Vector


class LinearParameters(NamedTuple):
    """x_j = intercepts[j] + weights[j] · x + scales[j] × standardised noise."""

    parents: Mask
    weights: Matrix
    intercepts: Vector
    scales: Vector


@inner_kernel
def linear_score(
    scores: LocalScores, child: int, members: Indices, k: int, ready: int, lower: Matrix
) -> float:
    """Of the parents members[:k]. Leaves their Cholesky factor in `lower`, reusing its first `ready` rows.

    Row k then holds the child's projection, and rss on its diagonal.
    """
    grams, which, members[k] = scores.grams, child % len(scores.grams), child
    for i in range(ready, k + 1):
        for j in range(i + 1):
            lower[i, j] = grams[which, members[i], members[j]]
        for j in range(k if i == k else 0):  # the prior acts as one more observation of each weight
            lower[k, j] += scores.ridge[members[j]] * scores.prior_mean[child, members[j]]
            lower[k, k] += scores.ridge[members[j]] * scores.prior_mean[child, members[j]] ** 2
        pivot = max(substitute(lower, i), LEAST_PIVOT * grams[which, members[i], members[i]])
        lower[i, i] = 1 / np.sqrt(pivot + scores.ridge[members[i]]) if i < k else pivot
    total, volume = scores.constant[child, k] - 0.5 * scores.precision[child] * lower[k, k], 1.0
    for i in range(k):
        volume *= lower[i, i] ** 2 * scores.ridge[members[i]]
        if volume < 1e-150:
            total, volume = total + 0.5 * np.log(volume), 1.0
    if scores.power[k] > 0:
        total -= scores.power[k] * np.log(lower[k, k] + scores.offset[child])
    return total + 0.5 * np.log(volume)


dispatch_on(score, LocalScores, linear_score)


@inner_kernel
def draw_equation(
    scores: LocalScores,
    child: int,
    chosen: Mask,
    means: Vector,
    count: float,
    weights: Vector,
    members: Indices,
    lower: Matrix,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Draw a node's weights from their posterior. Returns its intercept and its noise scale."""
    k = score_set(scores, child, chosen, members, lower)[1]
    precision = scores.precision[child]
    if scores.power[k] > 0:
        precision = 2 * rng.standard_gamma(scores.power[k]) / (lower[k, k] + scores.offset[child])
    scale = 1 / np.sqrt(precision)
    intercept = means[child] + scale * rng.standard_normal() / np.sqrt(count)
    for node in range(len(weights)):
        weights[node] = 0.0
    for i in range(k - 1, -1, -1):
        total = lower[k, i] + scale * rng.standard_normal()
        for j in range(i + 1, k):
            total -= lower[j, i] * weights[members[j]]
        weights[members[i]] = total * lower[i, i]
        intercept -= weights[members[i]] * means[members[i]]
    return intercept, scale


@kernel
def draw_equations(
    scores: LocalScores, equations: LinearParameters, means: Matrix, counts: Vector, rng: np.random.Generator
) -> None:
    """`means` and `counts` belong to `grams`: the columns' means and the rows' total weight."""
    d = len(equations.parents)
    members, lower = np.empty(d + 1, np.int64), np.empty((d + 1, d + 1))
    for j in range(d):
        which = j % len(means)
        equations.intercepts[j], equations.scales[j] = draw_equation(
            scores,
            j,
            equations.parents[j],
            means[which],
            counts[which],
            equations.weights[j],
            members,
            lower,
            rng,
        )
