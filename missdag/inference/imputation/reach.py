"""Finds the bounded columns that must be drawn far from any row that records them.

Puberty is graded only in older children. Among those, a curve in age, or age less height, can fit a little
better and mean anything at all for an infant. So such a column comes last, and follows plain trends.
"""

from collections.abc import Sequence

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.inference.variables import Measurement, Variable

#: A column's gaps are far if this share of all rows lies outside its recorded rows, less so many at each end.
FAR, STRAGGLERS, LEAST_ROWS = 0.25, 0.005, 20


def far_from(variables: Sequence[Variable], states: Matrix, gaps: Mask) -> Mask:
    """[j, k] if j is a category or a short scale, and its gaps are far along the measurement k."""
    far, measured = np.zeros((len(states),) * 2, bool), [isinstance(each, Measurement) for each in variables]
    for j, each in enumerate(variables):
        is_bounded = not isinstance(each, Measurement) or each.is_tied or np.isfinite(each.bounds).all()
        if is_bounded and gaps[j].mean() > FAR and (~gaps[j]).sum() >= LEAST_ROWS:
            low, high = np.quantile(states[:, ~gaps[j]], [STRAGGLERS, 1 - STRAGGLERS], axis=1, keepdims=True)
            far[j] = (((states < low) | (states > high)) & gaps[j] & ~gaps).mean(axis=1) > FAR
    return far & measured
