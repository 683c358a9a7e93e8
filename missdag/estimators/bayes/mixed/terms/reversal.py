"""Sets a term against the straight lines that run the other way.

A Gaussian score will fit any noise that is not Gaussian with a curve that runs backwards. So both directions
are judged here with noise that is free to be skewed or to fan out.
"""

import numpy as np

from missdag.arrays import Indices, Mask, Matrix
from missdag.estimators.bayes.mixed.terms.context import Context
from missdag.models.free_noise import free_likelihoods
from missdag.models.score_test import residuals_on


def _lead(pair: Matrix, residuals: Matrix) -> float:
    """Of the first causing the second. `residuals` are each one's without the other, and then with it."""
    logs = free_likelihoods(np.concatenate([pair, pair]), residuals)
    return float(logs[0] + logs[3] - logs[1] - logs[2])


def lead_over_one(
    context: Context, child: int, parent: int, inputs: Mask, own: Matrix, others: list[int], cases: Indices
) -> float:
    """How much likelier parent -> child is than its reverse, given the parents of both.

    The child has these `inputs`, the term's `own` functions, and the terms in the rows `others`.
    """
    layout, centred = context.layout, context.centred
    if not context.allowed[parent, child]:
        return np.inf
    if layout.sizes[parent]:  # it has no noise to judge, so the present graph decides
        return -np.inf if context.parents[parent, child] else np.inf
    pool = inputs | context.parents[parent]
    pool[child] = pool[parent] = False
    shared = [
        row for row, of in context.active[child] + context.active[parent] if pool[of[0]] and pool[of[-1]]
    ]
    through = [layout.starts[parent], *(row for row in others if row not in shared)]
    stack = centred[[layout.lasts[parent], layout.lasts[child], layout.starts[child], *through]].take(
        cases, axis=1
    )
    left = residuals_on(
        centred[context.inputs(pool, shared)].take(cases, axis=1), np.concatenate([stack, own])
    )
    forwards, backwards = residuals_on(left[3:], left[1:2]), residuals_on(left[2:3], left[:1])
    return _lead(stack[:2], np.concatenate([left[:2], backwards, forwards]))
