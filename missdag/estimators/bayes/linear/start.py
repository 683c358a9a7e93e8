"""A chain's first graph, from an order search on the covariance that stochastic EM finds."""

import numpy as np

from missdag.estimators.bayes.linear.gaussian_gaps import draw_gaussian_gaps
from missdag.estimators.bayes.linear.state import LinearState
from missdag.graphs.knowledge import Knowledge
from missdag.models.saturated import pairwise_rows
from missdag.solvers.order_search import search_orders

# With fewer rows a column that show a typical pair, the unrestricted covariance misleads the search.
LEAST_ROWS_A_COLUMN = 3
EM_ITERATIONS, RESTARTS = 30, 20
RIDGE = 0.003  # of each variance: keeps the covariance invertible with near copies


def start_from_search(state: LinearState, knowledge: Knowledge) -> bool:
    """Set the graph and the gaps, if the table has rows enough. Returns whether it had."""
    rows, nodes = state.table.shape
    pair_rows = pairwise_rows(np.where(state.missing, np.nan, 0.0))
    if pair_rows < LEAST_ROWS_A_COLUMN * nodes:
        return False
    covariances = []
    for _ in range(EM_ITERATIONS):
        covariances.append(state.grams[0] / rows + RIDGE * np.diag(state.variances))
        precision = np.linalg.inv(covariances[-1])
        draw_gaussian_gaps(
            state.incomplete, state.gaps, precision, precision @ state.means[0], 0.0, state.rng
        )
        state.update_moments()
    covariance = np.mean(covariances[EM_ITERATIONS // 2 :], axis=0)
    spread = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(spread, spread)
    found = search_orders(correlation, pair_rows, state.rng, knowledge, penalty=1.0, restarts=RESTARTS)
    state.equations.parents[:] = found.dag.T
    return True
