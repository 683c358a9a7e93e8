"""How wrong the equations' forms are, which says how slight a link can be and still be believed.

What an equation misses of its parents is passed on to their other children, and looks like a link. That
does not shrink as rows are added, so a long table would show ever more false links. Each link must therefore
explain more than a share of what the forms miss.
"""

import numpy as np

from missdag.arrays import Mask, Matrix, Vector
from missdag.estimators.bayes.mixed.equations.layout import Layout
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.models.score_test import residuals_on

MOST_CASES = 3000


def unexplained_share(noise: Vector, bends: Matrix) -> float:
    """An unbiased estimate of the share of the noise that the bends explain, from White's score statistic."""
    sizes, axes = np.linalg.eigh(bends @ bends.T)
    parts = axes[:, sizes > 1e-6 * len(noise)].T @ bends * noise
    score = parts.sum(axis=1)
    return float(score @ np.linalg.lstsq(parts @ parts.T, score, rcond=None)[0] - len(score)) / len(noise)


def misfit(hidden: HiddenTable, layout: Layout, parents: Mask) -> float:
    """The mean share of an equation's noise that squares and products of its parents would explain."""
    centred, judged, shares = hidden.within(hidden.table), hidden.judged(), []
    centred[-1] = 1.0
    for child in np.flatnonzero(parents.any(axis=1) & ~layout.tabled).tolist():
        terms = enumerate(hidden.terms, start=layout.width)
        rows = [row for row, term in terms if term.child == child and term.is_in(parents)]
        cases = np.flatnonzero(judged[child])[:MOST_CASES]
        inputs = centred[[*layout.features_of(parents[child]), *rows, -1]].take(cases, axis=1)
        soft = np.tanh(centred[layout.starts[parents[child]]].take(cases, axis=1) / 2)  # no outlier sways it
        first, second = np.triu_indices(len(soft))
        if len(cases) > 2 * (len(inputs) + len(soft) + len(first)):
            response = centred[None, layout.lasts[child], cases]
            left = residuals_on(inputs, np.vstack([response, soft, soft[first] * soft[second]]))
            shares.append(unexplained_share(left[0], left[1:]))
    return max(float(np.mean(shares)), 0.0) if shares else 0.0
