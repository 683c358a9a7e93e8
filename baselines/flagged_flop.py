"""The missing-indicator method: a further column marks the gaps of each column that has any."""

import numpy as np

from missdag import Estimate, register_method
from missdag.arguments import require_count
from missdag.arrays import Matrix
from missdag.columns.validation import MIN_ROWS
from missdag.graphs import cpdag
from missdag.models.completion import Completion, shrunk_precision
from missdag.models.gaussian import GaussianPosterior
from missdag.models.saturated import pairwise_rows
from missdag.registry.learner import require_at_least
from missdag.solvers.order_search import search_orders

from ._columns import centre_and_scale, normal_scores
from .gaussian_em import gaussian_em


@register_method("flagged-flop", version=1)
def flagged_flop(
    X: Matrix,
    rng: np.random.Generator,
    penalty: float = 2.0,
    restarts: int = 20,
    max_iter: int = 10,
    ranks: bool = False,
) -> Estimate:
    """Gaussian EM and FLOP on the columns and their indicators, whose neighbours are the gaps' causes."""
    require_at_least(0, penalty=penalty)
    require_count("restarts", restarts, least=0)
    require_count("max_iter", max_iter)
    values, gaps, nodes = normal_scores(X) if ranks else X, np.isnan(X), X.shape[1]
    (mean, scale), flags = centre_and_scale(values), gaps[:, gaps.any(axis=0)]
    table = np.hstack([(values - mean) / scale, flags])
    # No row has both a value and its flag, so EM keeps their relation as it starts: here, as at random.
    data = Completion.of(np.hstack([gaussian_em(table[:, :nodes], rng).rows, flags]))
    posterior, rows = GaussianPosterior(table), max(pairwise_rows(X), MIN_ROWS)
    for _ in range(max_iter):
        data = posterior.expect(
            data.mean, shrunk_precision(data.covariance + 1e-9 * np.eye(len(data.mean)), data.n)
        )[0]
    dag = search_orders(data.correlation, rows, rng, penalty=penalty, restarts=restarts).dag
    account, means = np.zeros((nodes, nodes)), None if ranks else mean + scale * data.mean[:nodes]
    account[:, gaps.any(axis=0)] = (dag | dag.T)[:nodes, nodes:]
    return Estimate(cpdag(dag[:nodes, :nodes]), gap_probabilities=account, means=means)
