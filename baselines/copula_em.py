"""The latent correlation of a Gaussian copula, as in Copula PC (Cui, Groot and Heskes, 2016 and 2019)."""

from collections.abc import Iterator

import numpy as np

from missdag import register_imputer
from missdag.arguments import require_count
from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.validation import MIN_ROWS
from missdag.models.completion import Completion
from missdag.registry.learner import require_flag

from ._columns import centre_and_scale


def _levels(column: Vector, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """The rows by rising value, ties in random order and gaps last, and where each value's rows start."""
    rows = np.lexsort((rng.random(len(column)), column))
    values = column[rows][: np.count_nonzero(~np.isnan(column))]
    return rows, np.append(np.unique(values, return_index=True)[1], len(values))


def _inverse_wishart(scatter: Matrix, freedom: int, rng: np.random.Generator) -> tuple[Matrix, Matrix]:
    """A covariance drawn by Bartlett's decomposition, and its inverse."""
    size = len(scatter)
    lower = np.tril(rng.standard_normal((size, size)), -1)
    np.fill_diagonal(lower, np.sqrt(rng.chisquare(freedom - np.arange(size))))
    root = np.linalg.solve(np.linalg.cholesky(scatter).T, lower)
    return np.linalg.inv(root @ root.T), root @ root.T


def sample_copula(
    X: Matrix, rng: np.random.Generator, plain: Mask | None = None
) -> Iterator[tuple[Matrix, Matrix]]:
    """Gibbs draws of the correlation matrix and of the latent table, under an inverse Wishart prior.

    A `plain` column is its own latent value, so only its gaps are drawn.
    """
    from scipy.special import ndtri

    from .kernels.copula import redraw_latent

    n, d = X.shape
    levels, latent = [_levels(column, rng) for column in X.T], np.zeros((d, n))
    for values, (rows, starts) in zip(latent, levels, strict=True):
        values[rows[: starts[-1]]] = ndtri(np.arange(1, starts[-1] + 1) / (starts[-1] + 1))
    mean, spread = centre_and_scale(X)
    for j in np.flatnonzero(plain) if plain is not None else ():
        latent[j] = np.nan_to_num((X[:, j] - mean[j]) / spread[j])
        levels[j] = levels[j][0], levels[j][1][-1:]
    all_rows, all_starts = np.array([rows for rows, _ in levels]), np.concatenate([s for _, s in levels])
    ends = np.cumsum([0, *(len(starts) for _, starts in levels)])
    while True:
        covariance, precision = _inverse_wishart(np.eye(d) + latent @ latent.T, n + d + 1, rng)
        scale = np.sqrt(np.diag(covariance))
        latent /= scale[:, None]
        precision *= np.outer(scale, scale)
        redraw_latent(latent, precision, all_rows, all_starts, ends, rng)
        yield covariance / np.outer(scale, scale), latent.T


def copula_moments(
    X: Matrix,
    rng: np.random.Generator,
    burn_in: int,
    draws: int,
    effective_rows: bool,
    plain: Mask | None = None,
) -> Completion:
    """The posterior mean correlation and latent table, at each column's own mean and scale.

    With n complete normal rows a correlation r has variance (1 - r²)² / n. So its posterior variance gives
    each pair an effective number of rows, and `effective_rows` hands on their mean.
    """
    require_count("burn_in", burn_in, least=0)
    require_count("draws", draws, least=2)
    require_flag("effective_rows", effective_rows)
    mean, scale = centre_and_scale(X)
    n, d = X.shape
    correlation, squares, rows = np.zeros((d, d)), np.zeros((d, d)), np.zeros((n, d))
    for step, (drawn, latent) in zip(range(-burn_in, draws), sample_copula(X, rng, plain), strict=False):
        if step >= 0:
            correlation += drawn / draws
            squares += drawn**2 / draws
            rows += latent / draws
    size = None
    if effective_rows and d > 1:
        pairs = np.triu_indices(d, 1)
        variances = np.maximum((squares - correlation**2)[pairs], np.finfo(float).eps)
        size = float(np.clip(np.mean((1 - correlation[pairs] ** 2) ** 2 / variances), MIN_ROWS, n))
    return Completion(n, mean, correlation * np.outer(scale, scale), mean + scale * rows, size)


@register_imputer("copula-em", version=1)
def copula_em(
    X: Matrix, rng: np.random.Generator, burn_in: int = 100, draws: int = 400, effective_rows: bool = True
) -> Completion:
    """The posterior mean correlation of latent normal columns, of which only the cells' order is observed."""
    return copula_moments(X, rng, burn_in, draws, effective_rows)
