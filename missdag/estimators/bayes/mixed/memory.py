"""Looks for memory that the lags do not reach.

Too few lags leave it, and so do errors of measurement and subjects with trends of their own. Each makes other
columns useful guides to a column's hidden state, and so gives links that are sure but false.
"""

import numpy as np
from scipy.stats import norm

from missdag.arrays import Mask, Vector
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.draw import MixedDraw
from missdag.estimators.bayes.mixed.rows.sample import subsample
from missdag.estimators.bayes.mixed.rows.series.table import SeriesTable
from missdag.models.score_test import residuals_on

#: A column's farther past is the mean of up to this many steps before those that the fit looks back to.
FARTHER = 4
LEAST_CASES, MOST_ROWS = 30, 5000
#: The level of the test, for all the columns together.
LEVEL = 0.01


def farther_memory(hidden: SeriesTable, parents: Mask) -> Vector:
    """For each column, the z statistic of its farther past beside its parents and its nearer past."""
    layout, stretches, nodes = hidden.layout, hidden.stretches, len(hidden.rows.columns)
    reach = np.minimum(stretches.before[rows := stretches.sources[-1]], FARTHER)
    totals = np.pad(hidden.rows.table[layout.starts[:nodes]].cumsum(axis=1), ((0, 0), (1, 0)))
    farther = hidden.within((totals[:, rows] - totals[:, rows - reach]) / np.maximum(reach, 1))
    centred, judged, found = hidden.within(hidden.table), hidden.judged(), np.zeros(nodes)
    centred[-1] = 1.0
    for j in np.flatnonzero((judged[:nodes] & (reach > 0)).sum(axis=1) >= LEAST_CASES).tolist():
        cases, inputs = judged[j] & (reach > 0), parents[j] | (hidden.origins == j)
        inputs[j] = False
        pair = np.array([centred[layout.starts[j]], farther[j]])[:, cases]
        products = residuals_on(centred[[*layout.features_of(inputs), -1]][:, cases], pair).prod(axis=0)
        found[j] = products.sum() / np.sqrt(products @ products + 1e-12)
    return found


def remembering(table: Table, draw: MixedDraw, rng: np.random.Generator) -> list[int]:
    """The columns that show it most, if one does clearly or they do together."""
    if not draw.lags:
        return []
    hidden = next(draw.completions(subsample(draw.design.levelled(table), MOST_ROWS, 1.0, rng), 1, rng))
    assert isinstance(hidden, SeriesTable)
    found = farther_memory(hidden, draw.parameters.parents)
    is_clear = min(norm.sf(found.sum() / np.sqrt(len(found))), len(found) * norm.sf(found.max())) < LEVEL / 2
    return [j for j in np.argsort(-found).tolist() if is_clear and found[j] > found.max() / 2]
