"""PC after multiple imputation, with pooled tests (Witte, Foraita and Didelez, 2022)."""

import math
from functools import partial

import numpy as np

from missdag import register_method
from missdag.arguments import require_count
from missdag.arrays import Indices, Mask, Matrix
from missdag.models.completion import Completion
from missdag.registry.learner import require_between, require_flag
from missdag.solvers.pc import find_skeleton, fisher_transform, orient

from ._columns import centre_and_scale

# The share of each column's sum of squares that mice adds to keep a regression solvable.
RIDGE = 1e-5
# With fewer observed rows for each predictor, the draws feed on their own noise and grow without bound.
ROWS_A_PREDICTOR = 2.5


def _predictors(standardised: Matrix, column: int) -> Indices:
    """The other columns, or as many of the most correlated as its rows support. Then d, for the intercept."""
    observed = standardised[~np.isnan(standardised[:, column])]
    strength = np.abs(observed[:, column] @ np.nan_to_num(observed))
    others = [other for other in np.argsort(-strength, kind="stable") if other != column]
    return np.array([*sorted(others[: int(len(observed) / ROWS_A_PREDICTOR)]), len(strength)])


def impute_by_draws(X: Matrix, rounds: int, rng: np.random.Generator) -> Matrix:
    """One imputation by chained equations. Each step draws a linear regression, and then the gaps."""
    from scipy.linalg import cho_solve, solve_triangular

    mean, scale = centre_and_scale(X)
    n, d = X.shape
    table = np.column_stack([(X - mean) / scale, np.ones(n)])
    gaps = {j: np.flatnonzero(np.isnan(X[:, j])) for j in np.flatnonzero(np.isnan(X).any(axis=0))}
    predictors = {j: _predictors(table[:, :d], int(j)) for j in gaps}
    for j, rows in gaps.items():
        table[rows, j] = rng.choice(np.delete(table[:, j], rows), len(rows))
    for _ in range(rounds):
        gram = table.T @ table
        for j, rows in gaps.items():
            others, observed, missing = predictors[j], n - len(rows), table[rows]
            seen = gram - missing.T @ missing
            lower = np.linalg.cholesky(seen[others[:, None], others] + RIDGE * observed * np.eye(len(others)))
            slopes = cho_solve((lower, True), seen[others, j], check_finite=False)
            squares = max(seen[j, j] - slopes @ seen[others, j], 0.0)
            noise = math.sqrt(squares / rng.chisquare(max(observed - len(others), 1)))
            slopes += noise * solve_triangular(lower.T, rng.standard_normal(len(others)), check_finite=False)
            table[rows, j] = missing[:, others] @ slopes + noise * rng.standard_normal(len(rows))
            gram[j] = gram[:, j] = table[:, j] @ table
    return mean + scale * table[:, :d]


def pooled_fisher_z(correlations: Matrix, n: int, first: int, second: int, given: tuple[int, ...]) -> float:
    """The p-value by Rubin's rules, from a correlation matrix for each imputation."""
    from scipy.special import stdtr

    if n <= len(given) + 3:
        return 1.0
    estimates, count = fisher_transform(correlations, first, second, given), len(correlations)
    mean = estimates.sum() / count
    between = (1 + 1 / count) * ((estimates - mean) ** 2).sum() / (count - 1)
    total = 1 / (n - len(given) - 3) + between
    freedom = (count - 1) / max(between / total, 1e-6) ** 2
    return float(2 * stdtr(freedom, -abs(mean) / math.sqrt(total)))


@register_method("mi-pc", version=1)
def mi_pc(
    X: Matrix,
    rng: np.random.Generator,
    alpha: float = 0.05,
    imputations: int = 20,
    max_iter: int = 10,
    max_p: bool = True,
) -> Mask:
    """PC, where each Fisher z test is pooled over several imputations by chained equations."""
    require_between("alpha", alpha, 0, 1)
    require_count("imputations", imputations, least=2)
    require_count("max_iter", max_iter)
    require_flag("max_p", max_p)
    tables = (impute_by_draws(X, max_iter, rng) for _ in range(imputations))
    correlations = np.array([Completion.of(table).correlation for table in tables])
    return orient(find_skeleton(X.shape[1], partial(pooled_fisher_z, correlations, len(X)), alpha), max_p)
