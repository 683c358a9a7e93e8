"""Few visits, as one row a subject. Each visit then has its own equations, in all the other visits' cells."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.columns.table import Table
from missdag.inference.design import Term
from missdag.inference.imputation.priors import ROWS_A_RELATION
from missdag.inference.imputation.tables import imputations

#: The wide form has at most this many, and few enough for the imputer to shrink no relation.
MOST_COLUMNS = 60


def by_subject(grid: Table, values: Matrix) -> Matrix:
    """Cells of the whole grid, as [subject, step, column]."""
    assert grid.times is not None
    return values.reshape(-1, len(grid.times.labels), values.shape[1])


def fits_wide(grid: Table) -> bool:
    """A wide form would put every visit after a dropout down to its own value, where gaps follow that."""
    if grid.acted.any() or (not grid.constant[list(grid.gaps.own)].all() and not grid.at_risk.all()):
        return False
    recorded = (~np.isnan(by_subject(grid, grid.known))).sum(axis=0)
    width = np.where(grid.constant, 1, len(recorded)).sum() - len(recorded) * len(grid.shared)
    return bool(width <= min(MOST_COLUMNS, recorded.min() / ROWS_A_RELATION))


def wide_cells(grid: Table) -> Mask:
    """[step, column]: those that differ between subjects, with a constant column at its first step only."""
    cells = by_subject(grid, grid.known)
    differ = np.nanmin(cells, axis=0) < np.nanmax(cells, axis=0)
    differ[1:, grid.constant] = False
    return np.asarray(differ)


def wide_imputations(
    grid: Table,
    graph: Mask,
    rng: np.random.Generator,
    *,
    terms: Sequence[tuple[int, Term]],
    counted: Mask,
    beyond_limits: bool,
) -> Iterator[Matrix]:
    """As `imputations`. What is alike in all subjects, as a change from baseline is at first, stays so."""
    cells, (steps, columns) = by_subject(grid, grid.known), np.nonzero(kept := wide_cells(grid))
    places = np.where(kept, kept.cumsum().reshape(kept.shape) - 1, -1)
    places[:, grid.constant] = places[0, grid.constant]
    table = Table.of(cells[:, kept], [grid.types[j] for j in columns.tolist()])
    table = replace(table, gaps=grid.gaps.take(columns.tolist()))
    order = np.where(grid.constant[columns], -1, steps)
    edges = (order[:, None] < order) | ((order[:, None] == order) & graph[np.ix_(columns, columns)])
    repeated = {
        (own[child], tuple(sorted(own[j] for j in term))) for own in places.tolist() for child, term in terms
    }
    for filled in imputations(
        table,
        edges,
        rng,
        terms=sorted((child, term) for child, term in repeated if min(child, *term) >= 0),
        counted=counted[:: len(kept)],
        beyond_limits=beyond_limits,
    ):
        yield np.where(places < 0, np.nanmin(cells, axis=0), filled[:, places]).reshape(len(grid), -1)
