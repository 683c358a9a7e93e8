"""A selection model before FLOP: chained imputations, in which each column takes its simplest account."""

import numpy as np

from missdag import Estimate, register_method
from missdag.arguments import choose, require_count
from missdag.arrays import Matrix
from missdag.columns.validation import MIN_ROWS
from missdag.graphs import cpdag
from missdag.models.completion import Completion
from missdag.models.saturated import pairwise_rows
from missdag.registry.learner import require_at_least
from missdag.solvers.order_search import search_orders

from ._columns import centre_and_scale, normal_scores
from .gaussian_em import gaussian_em


@register_method("selection-flop", version=1)
def selection_flop(
    X: Matrix,
    rng: np.random.Generator,
    selection: str = "heckman",
    penalty: float = 3.0,
    restarts: int = 20,
    rounds: int = 10,
    ranks: bool = False,
) -> Estimate:
    """Each column's gaps follow its own value, by Heckman's model or a tilt, or else other columns."""
    from ._selection import by_heckman, by_others, by_tilt

    by_own = {"heckman": by_heckman, "tilt": by_tilt}[choose("selection", selection, ("heckman", "tilt"))]
    require_at_least(0, penalty=penalty)
    require_count("restarts", restarts, least=0)
    require_count("rounds", rounds)
    (mean, scale), gaps, nodes = centre_and_scale(X), np.isnan(X), X.shape[1]
    table, draws = gaussian_em(values := (X - mean) / scale, rng).rows, []
    accounts = np.zeros((rounds, nodes, nodes))
    for account in accounts:
        for column in np.flatnonzero(gaps.any(axis=0)):
            others = np.delete(np.arange(nodes), column)
            design = np.column_stack([np.ones(len(X)), table[:, others]])
            own, other = by_own(design, values[:, column]), by_others(design, values[:, column])
            is_own = own.cost < other.cost
            table[gaps[:, column], column] = (own if is_own else other).draw(rng)
            account[column if is_own else others[np.array(other.drivers, int) - 1], column] = 1
        draws.append(table.copy())
    rows = np.vstack(draws[rounds // 2 :])
    correlation = Completion.of(normal_scores(rows) if ranks else rows).correlation
    dag = search_orders(
        correlation, max(pairwise_rows(X), MIN_ROWS), rng, penalty=penalty, restarts=restarts
    ).dag
    named, means = accounts[rounds // 2 :].mean(axis=0), mean + scale * rows.mean(axis=0)
    return Estimate(cpdag(dag), gap_probabilities=named, means=means)
