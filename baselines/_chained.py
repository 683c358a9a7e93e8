"""Chained equations for a table with categories, for the methods that need whole rows."""

from collections.abc import Sequence

import numpy as np

from missdag.arguments import require_count
from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.kinds import BINARY, NOMINAL
from missdag.registry.learner import require_flag

from ._columns import centre_and_scale, normal_scores

ROUNDS, DONORS = 8, 5
#: The share of each predictor's variance that is added to keep a regression solvable.
RIDGE = 1e-3


def _solve(centred: Matrix, right: Matrix) -> Matrix:
    scatter = centred.T @ centred / len(centred)
    return np.asarray(np.linalg.solve(scatter + RIDGE * np.eye(len(scatter)), right), dtype=np.float64)


def _matched(known: Matrix, target: Vector, queries: Matrix, rng: np.random.Generator) -> Indices:
    """Predictive mean matching: for each query, one of the known rows whose prediction is nearest."""
    centred = known - known.mean(axis=0)
    slopes = _solve(centred, centred.T @ target / len(known))
    order = np.argsort(fitted := known @ slopes, kind="stable")
    places = np.searchsorted(fitted[order], queries @ slopes) + rng.integers(-DONORS, DONORS, len(queries))
    return order[np.clip(places, 0, len(order) - 1)]


def _classified(known: Matrix, target: Vector, queries: Matrix, rng: np.random.Generator) -> Indices:
    """For each query, a known row of a level that is drawn by linear discriminant analysis."""
    _, firsts, codes, counts = np.unique(target, return_index=True, return_inverse=True, return_counts=True)
    means = np.eye(len(counts))[codes].T @ known / counts[:, None]
    slopes = _solve(known - means[codes], means.T)
    odds = queries @ slopes - (means.T * slopes).sum(axis=0) / 2 + np.log(counts)
    return firsts[(odds + rng.gumbel(size=odds.shape)).argmax(axis=1)]


def _features(scores: Vector, categorical: bool, degree: int) -> Matrix:
    """Standardised indicators, or powers. A gap's row has no meaning."""
    values, seen = np.nan_to_num(scores)[:, None], ~np.isnan(scores)
    block = values == np.unique(scores[seen])[1:] if categorical else values ** np.arange(1, degree + 1)
    spread = block[seen].std(axis=0)
    return (block - block[seen].mean(axis=0)) / np.where(spread > 0, spread, 1)


def impute_by_donors(X: Matrix, rng: np.random.Generator, kinds: Sequence[str], degree: int = 1) -> Matrix:
    """One imputation, in which each gap gets an observed value of its column.

    A regression is on the other columns' indicators, and on their values up to the power `degree`.
    """
    mean, scale = centre_and_scale(X)
    scores, filled = (X - mean) / scale, X.copy()
    categorical = [kind in (BINARY, NOMINAL) for kind in kinds]
    blocks = [_features(column, own, degree) for column, own in zip(scores.T, categorical, strict=True)]
    design, owners = np.hstack(blocks), np.repeat(np.arange(len(blocks)), [b.shape[1] for b in blocks])
    gaps: Mask = np.isnan(X)
    for started in range(ROUNDS + 1):
        for j in np.flatnonzero(gaps.any(axis=0)):
            rows, seen = np.flatnonzero(gaps[:, j]), np.flatnonzero(~gaps[:, j])
            if started:
                others, draw = design[:, owners != j], _classified if categorical[j] else _matched
                donors = seen[draw(others[seen], scores[seen, j], others[rows], rng)]
            else:
                donors = rng.choice(seen, len(rows))
            design[np.ix_(rows, owners == j)], filled[rows, j] = blocks[j][donors], X[donors, j]
    return filled


def imputed_scores(
    X: Matrix, rng: np.random.Generator, kinds: Sequence[str], imputations: int, ranks: bool, degree: int = 1
) -> list[Matrix]:
    """Filled copies of X, or with `ranks` of its normal scores. A table with no gaps gives one."""
    require_count("imputations", imputations)
    require_flag("ranks", ranks)
    table, copies = normal_scores(X) if ranks else X, imputations if np.isnan(X).any() else 1
    return [impute_by_donors(table, rng, kinds, degree) for _ in range(copies)]
