"""How much less rows tell when they follow on from one another, as in a time series or a table of clusters.

If two residual series have the autocorrelations a and b, their correlation has 1 + 2 Σ a(k) b(k) times the
variance that it has in independent rows (Bartlett, 1935). The graph's scores divide the rows by that factor.
It is taken from residuals, so a slow cause that is itself a column costs nothing. Sorting by an effect does
correlate the residuals of its causes, so only the check that allows for sort keys can start this.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve

from missdag.arrays import Matrix
from missdag.columns.checks.cells import Cells
from missdag.columns.checks.independence import serial_columns
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.driver.schedule import burn_in
from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.kinds.column import Column
from missdag.estimators.bayes.mixed.rows.sample import in_order
from missdag.graphs.knowledge import Knowledge

TRIAL_ROWS, TRIAL_SWEEPS = 3000, 24
# False edges soak up some of the dependence, so the graph and the factor are found in turn.
ROUNDS = 3


def variance_inflation(residuals: Matrix) -> float:
    """Bartlett's factor, averaged over the pairs of series, which are rows with NaN for gaps.

    The sum stops before the first lag at which the series have no positive autocorrelation in common.
    """
    count, length = residuals.shape
    centred = np.nan_to_num(residuals - np.nanmean(residuals, axis=1, keepdims=True))
    products = fftconvolve(centred, centred[:, ::-1], axes=1)[:, length - 1 :]
    lagged = products[:, 1 : length // 4] / np.maximum(products[:, :1], 1e-12)
    pairs = (lagged.sum(axis=0) ** 2 - (lagged**2).sum(axis=0)) / (count * (count - 1))
    return float(1 + 2 * pairs[np.logical_and.accumulate((pairs > 0) & (lagged.sum(axis=0) > 0))].sum())


def redundancy(
    table: Table, columns: Sequence[Column], knowledge: Knowledge, rng: np.random.Generator
) -> float:
    """r such that m of the table's rows are worth m / (1 + r m) independent ones. It is 0 if in doubt."""
    table = table.take(in_order(table)) if table.times else table
    X, names = table.values, range(len(columns))
    if table.groups is not None:  # what a group's rows share is already in the model
        X = X - pd.DataFrame(X).groupby(table.groups.codes).transform("mean").to_numpy()
    if len(serial_columns(Cells(X, names, range(len(X)), np.zeros(len(names), dtype=bool)))) < 2:
        return 0.0
    state = MixedState(table.take(slice(TRIAL_ROWS)), columns, knowledge, rng)
    burn_in(state, TRIAL_SWEEPS)
    seen = ~np.isnan(state.hidden.X.T)[state.layout.owners]
    judged = state.layout.is_feature & (state.hidden.judged().sum(axis=1) > 1)[state.layout.owners]
    if judged.sum() < 2:
        return 0.0
    for _ in range(ROUNDS):
        state.search()
        state.sweep(move=False)
        centred = state.hidden.within(state.hidden.table)
        residuals = np.where(seen, centred[: len(seen)] - state.parameters.weights @ centred, np.nan)
        excess = variance_inflation(residuals[judged]) - 1
        state.redundancy = excess / seen.shape[1]
    return excess / len(X)
