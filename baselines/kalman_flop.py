"""The strongest rival with time that we could build from EM and FLOP.

Subjects' levels are latent, with any covariance, and are fitted together with the slopes. Subtracting their
means would bias every slope in a short panel (Nickell, 1981).
"""

from collections.abc import Sequence

import numpy as np

from missdag import register_method
from missdag.arguments import require_count
from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import NOMINAL
from missdag.graphs import cpdag
from missdag.graphs.knowledge import Knowledge
from missdag.models.completion import Completion
from missdag.registry.learner import require_at_least
from missdag.solvers.order_search import search_orders

from ._columns import indicators, normal_scores
from ._smoother import expected_moments
from ._steps import by_step, interpolated, lags_to_use, stacked
from .gaussian_em import gaussian_em

#: The smoother keeps three matrices of the state's size for each row. This many numbers are 2 GB.
MOST_NUMBERS = 250_000_000
RIDGE = 1e-6


def _equations(moments: Matrix, parents: Mask) -> tuple[Matrix, Matrix]:
    """The slopes on the past alone and the noise's covariance, from a regression of each column."""
    nodes, weights = parents.shape[1], np.zeros(parents.shape)
    for child, own in enumerate(parents.T):
        weights[own, child] = np.linalg.solve(moments[np.ix_(own, own)], moments[own, child])
    passed_on = np.linalg.inv(np.eye(nodes) - weights[:nodes])
    variances = moments.diagonal()[:nodes] - (weights * moments[:, :nodes]).sum(axis=0)
    return weights[nodes:] @ passed_on, passed_on.T * variances @ passed_on


@register_method("kalman-flop", version=1, uses_kinds=True, uses_groups=True, uses_time=True)
def kalman_flop(
    X: Matrix,
    rng: np.random.Generator,
    kinds: Sequence[str],
    time: Indices | None = None,
    groups: Indices | None = None,
    lags: int | None = None,
    penalty: float = 2.0,
    restarts: int = 20,
    max_iter: int = 3,
    searches: int = 20,
    detrend: bool = True,
    ranks: bool = True,
) -> Mask:
    """EM on stacked rows, then with a Kalman smoother, and last with FLOP in the M-step."""
    require_at_least(0, penalty=penalty)
    for name, count in {"restarts": restarts, "max_iter": max_iter, "searches": searches}.items():
        require_count(name, count, least=0)
    scores, lags = normal_scores(X) if ranks else X, lags_to_use(lags, time)
    blocks = [
        indicators(x) if kind == NOMINAL else x[:, None] for x, kind in zip(scores.T, kinds, strict=True)
    ]
    grid, within = (by_step(np.hstack(blocks), time, groups, detrend, centre) for centre in (False, True))
    nodes, columns, rows = len(blocks), grid.shape[2], stacked(within, lags)
    if 3 * grid[..., 0].size * ((lags + 2) * columns) ** 2 > MOST_NUMBERS and max_iter + searches:
        raise ValueError("The smoother would need over 2 GB. Use fewer rows, or max_iter=0 with searches=0.")
    start = gaussian_em(rows, rng, effective_rows=True)
    widths = np.tile([block.shape[1] for block in blocks], lags + 1)
    owners, allowed = np.arange(len(widths)).repeat(widths), ~np.eye(len(widths), dtype=bool)
    allowed[:, nodes:] = False  # nothing is fitted to the past
    knowledge = Knowledge(allowed, np.zeros_like(allowed))

    def search(moments: Matrix) -> Mask:
        data = Completion(start.n, start.mean, moments, start.rows).correlation
        found = search_orders(
            data, start.sample_size, rng, knowledge, penalty=penalty, restarts=restarts, widths=widths
        )
        return found.dag

    means = interpolated(grid).mean(axis=1)
    moments, levels = start.covariance, means.T @ means / len(means) * (len(means) > 1)
    # A full set of equations: each column follows the past and the columns before it.
    earlier = np.arange(len(owners))[:, None]
    full = (earlier >= columns) | (earlier < np.arange(columns))
    for done in range(max_iter + searches):
        parents, moments = full, moments + RIDGE * np.eye(len(moments))
        if done >= max_iter:  # the indicators of one column keep their links
            parents = search(moments)[np.ix_(owners, owners[:columns])] | full & (
                owners[:, None] == owners[:columns]
            )
        moments, levels = expected_moments(grid, *_equations(moments, parents), moments, levels)
    return cpdag(search(moments), allowed)[:, :nodes].reshape(-1, nodes, nodes)
