"""EM for a multivariate normal with no structure: MissDAG's E-step with no learner in the loop."""

from dataclasses import replace

import numpy as np

from missdag import register_imputer
from missdag.arguments import require_count
from missdag.arrays import Matrix
from missdag.columns.validation import MIN_ROWS
from missdag.models.completion import Completion
from missdag.models.gaussian import GaussianPosterior
from missdag.models.saturated import pairwise_rows
from missdag.registry.learner import require_flag

from ._columns import centre_and_scale

# With few rows the likelihood is unbounded and EM drifts towards a singular covariance. This share of
# each variance keeps it invertible.
RIDGE = 1e-8


@register_imputer("gaussian-em", version=1)
def gaussian_em(
    X: Matrix,
    rng: np.random.Generator,
    max_iter: int = 10,
    table_only: bool = False,
    effective_rows: bool = False,
) -> Completion:
    """Fit a multivariate normal by EM, and hand on its expected covariance and conditional means.

    With `table_only` the covariance is the filled table's, which leaves out the uncertainty of the gaps.
    With `effective_rows` a score or a test counts only the mean number of rows in which a pair is observed.
    """
    require_count("max_iter", max_iter)
    require_flag("table_only", table_only)
    require_flag("effective_rows", effective_rows)
    mean, scale = centre_and_scale(X)
    units = np.outer(scale, scale)
    posterior = GaussianPosterior(X)
    identity = np.eye(len(mean))
    covariance = identity * units
    for _ in range(max_iter):
        precision = np.linalg.inv(covariance / units + RIDGE * identity) / units
        completion, _ = posterior.expect(mean, (precision + precision.T) / 2)
        mean, covariance = completion.mean, completion.covariance
    if table_only:
        completion = Completion.of(completion.rows)
    return (
        replace(completion, effective_rows=max(pairwise_rows(X), MIN_ROWS)) if effective_rows else completion
    )
