"""Missing-value PC (Tu et al., 2019) with the permutation correction, on causal-learn's search.

causal-learn's own `mvpc=True` looks for the causes of a column's gaps by testing the column's values, and not
its indicator of missingness. It also raises when a test runs out of rows, and shuffles without a seed.
"""

from functools import partial

import numpy as np

from missdag import Estimate, register_method
from missdag.arrays import Mask, Matrix
from missdag.graphs.required import reachable
from missdag.registry.learner import require_between
from missdag.solvers.pc import CachedTest, find_skeleton, orient

from ._testwise import fisher_z


def causes_of_gaps(X: Matrix, alpha: float) -> Mask:
    """[i, j] if no set of columns separates column i from the indicator of column j's gaps."""
    from causallearn.search.ConstraintBased.PC import detect_parent

    causes = np.zeros((X.shape[1], X.shape[1]), dtype=bool)
    for column, gaps in enumerate(np.isnan(X).T):
        indicated = X.copy()
        indicated[:, column] = gaps
        found = detect_parent(column, X, alpha, CachedTest(partial(fisher_z, indicated)))
        causes[found.astype(int), column] = True
    return causes


def corrected_rows(tested: Matrix, causes: Matrix, rng: np.random.Generator) -> Matrix:
    """The complete rows of `tested`, as they would be if deletion had not selected on the causes of gaps.

    Each row keeps its residuals on the causes, and takes the causes of a random row that has them all.
    """
    known = ~np.isnan(causes).any(axis=1)
    complete = known & ~np.isnan(tested).any(axis=1)
    if complete.sum() <= causes.shape[1] + 1:
        return tested
    kept, donors = causes[complete], rng.permutation(causes[known])[: complete.sum()]
    slopes = np.linalg.lstsq(kept - kept.mean(axis=0), tested[complete], rcond=None)[0]
    return tested[complete] + (donors - kept) @ slopes


@register_method("mvpc", version=1)
def mvpc(X: Matrix, rng: np.random.Generator, alpha: float = 0.05) -> Estimate:
    """PC with test-wise deletion, then a second look at edges that selection on a collider may explain."""
    require_between("alpha", alpha, 0, 1)
    nodes, deletion = X.shape[1], CachedTest(partial(fisher_z, X))
    first, causes = find_skeleton(nodes, deletion, alpha), causes_of_gaps(X, alpha)
    linked, upstream = first.G.graph != 0, reachable(causes)

    def p_value(one: int, other: int, given: tuple[int, ...]) -> float:
        if not linked[one, other]:
            return 1.0
        tested = [one, other, *given]
        needed = np.setdiff1d(np.flatnonzero(upstream[:, tested].any(axis=1)), tested)
        if not needed.size or not causes[np.ix_(linked[one] & linked[other], tested)].any():
            return deletion(one, other, given)
        return fisher_z(corrected_rows(X[:, tested], X[:, needed], rng), 0, 1, range(2, len(tested)))

    second = find_skeleton(nodes, p_value, alpha)
    second.sepset[~linked] = first.sepset[~linked]
    return Estimate(orient(second), gap_probabilities=causes.astype(np.float64))
