"""Checks on what a registered function returns."""

import warnings
from typing import Any

import numpy as np

from missdag.arrays import Matrix
from missdag.graphs.pags import ARROWHEAD, CIRCLE, TAIL, Marks
from missdag.registry.labels import Labels, in_order

MARKS_READ = "A matrix of -1 and 1 was read as causal-learn's marks, where -1 at [i, j] is the edge i -> j."


def checked_matrix(
    answer: Any, shape: tuple[int, ...], what: str, who: str = "The method", names: Labels = ()
) -> Matrix:
    """A function's output as finite floats of the given shape, in the order of the table and its `names`."""
    if answer is None:
        raise ValueError(f"{who} returned None, not a {what} of shape {shape}.")
    answer = in_order(answer, shape, who, square=what != "table", names=names)
    try:
        matrix = np.array(answer, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{who} returned a {type(answer).__name__}, not a numeric {what}.") from None
    if matrix.shape != shape:
        raise ValueError(f"{who} returned a {what} of shape {matrix.shape}, not {shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{who} returned a {what} with NaN or infinite cells.")
    return matrix


def without_marks(matrix: Matrix) -> Matrix:
    """The matrix itself, unless it holds causal-learn's endpoint marks, which become edges.

    There i -> j is -1 at [i, j] and 1 at [j, i], so every edge fills both cells with marks, which weights do
    not. Two tails are an undirected edge, and two heads say that neither node causes the other. A circle, 2,
    belongs to a PAG.
    """
    present = matrix != 0
    if not (np.isin(matrix, (-1, 0, 1, 2)).all() and (present == present.T).all()):
        return matrix
    if ((matrix == 2) & (np.abs(matrix.T) == 1)).any():
        raise ValueError(
            "The graph has causal-learn's circle marks, so it is a PAG. A method returns one as "
            "Estimate.of_pag(marks). Elsewhere, a non-zero [i, j] must be the edge i -> j."
        )
    tails = matrix == -1
    return tails.astype(np.float64) if (tails & (matrix.T == 1)).any() else matrix


def checked_graph(answer: Any, nodes: int, who: str = "The method", names: Labels = ()) -> Matrix:
    matrix = checked_matrix(answer, (nodes, nodes), "graph", who, names)
    if (graph := without_marks(matrix)) is not matrix:
        warnings.warn(MARKS_READ, stacklevel=2)
    return graph


def checked_probabilities(answer: Any, nodes: int, what: str, names: Labels = ()) -> Matrix:
    matrix = checked_matrix(answer, (nodes, nodes), what, names=names)
    if not (matrix.min() >= 0 and matrix.max() <= 1 + 1e-9):
        raise ValueError("The method returned probabilities outside 0 to 1.")
    return matrix


def checked_pag(answer: Any, nodes: int, names: Labels = ()) -> Marks:
    marks = checked_matrix(answer, (nodes, nodes), "PAG", names=names)
    linked = marks != 0
    if not np.isin(marks, (0, TAIL, ARROWHEAD, CIRCLE)).all() or (linked != linked.T).any() or linked.trace():
        raise ValueError(
            "The method returned a PAG that is not in causal-learn's marks. Each edge needs a mark at both "
            "ends: [i, j] is -1 for a tail at i, 1 for an arrowhead and 2 for a circle."
        )
    return marks.astype(np.int64)


def over_all_lags(by_lag: np.ndarray) -> np.ndarray:
    """From edges or probabilities of shape (lags + 1, d, d), the most at any lag. Own memory is left out."""
    return by_lag.max(axis=0) * ~np.eye(by_lag.shape[1], dtype=bool)
