"""Refills the columns that are mostly missing, from regressions on the rows that record them.

Gibbs steps alone would take too long: gaps drawn without a link outvote the few cells that show it.
"""

import numpy as np

from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.equations.statistics import Statistics

#: A column is sparse below this share of recorded cells, and is regressed on anything from this many.
SPARSE_SHARE, LEAST_CELLS = 0.5, 10


def refill_sparse_columns(state: MixedState) -> None:
    hidden, nodes = state.hidden, len(state.columns)
    if nodes > state.nodes:  # a cell would be drawn for one of its cases only
        return
    recorded, moral = hidden.recorded(), state.parents | state.parents.T | (state.parents.T @ state.parents)
    sparse = (recorded.mean(axis=1) < SPARSE_SHARE) & (hidden.judged().sum(axis=1) >= LEAST_CELLS)
    for j in np.flatnonzero(sparse & ~state.layout.tabled).tolist():
        centres = hidden.table - hidden.within(hidden.table)
        centres[-1] = 0.0
        statistics = Statistics.of((hidden.table - centres)[:, recorded[j]], nodes).discounted(state.worth)
        scores = state.scorer.scores(
            statistics, hidden.terms, hidden.levels.compress(recorded[j], axis=1), state.edge_price
        )
        own, order = np.arange(nodes) == j, np.argsort(np.arange(nodes) == j, kind="stable")
        allowed = own[:, None] & ~own
        parents = state.fitted_to(order, scores, allowed, allowed & moral)
        hidden.redraw(
            state.scorer.draw(scores, statistics, hidden.terms, parents), own, False, False, centres
        )
