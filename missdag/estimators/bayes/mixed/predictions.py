"""What the draws say together: a value for each gap, the wild cells, and each edge's mean slope."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.columns.kinds import NOMINAL
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.draw import MixedDraw
from missdag.estimators.bayes.mixed.kinds import make_column
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.estimators.bayes.mixed.rows.sample import subsample
from missdag.models.equations import regression_weights

#: The completions taken under each draw.
COMPLETIONS = 6
SLOPE_ROWS = 5000
#: A mean slope that is this many times that of least squares, or the reverse, is no single slope.
BENT = 1.5


def impute(table: Table, draws: Sequence[MixedDraw], rng: np.random.Generator) -> Matrix:
    """The table's values, with a possible one in each gap."""
    filled = table.values.copy()
    # A tabled column has lost its order, which says what is typical of it.
    readers = [
        make_column(np.array(kind.levels), kind) if column.tabled else column
        for column, kind in zip(draws[0].columns, table.types, strict=True)
    ]
    for places, rows in draws[0].chunks(table):
        own, gaps = rows.values.copy(), np.isnan(rows.values)
        samples = np.array(
            [hidden.values()[gaps] for draw in draws for hidden in draw.completions(rows, COMPLETIONS, rng)]
        )
        owners = gaps.nonzero()[1]
        for j, column in enumerate(readers):
            own[gaps[:, j], j] = column.typical(samples[:, owners == j])
        filled[places] = own
    return draws[0].design.restored(table, filled)


def wild_cells(table: Table, draws: Sequence[MixedDraw], rng: np.random.Generator) -> Mask:
    """The cells that are more likely wild than not."""
    wild = np.zeros(table.values.shape, dtype=bool)
    for places, rows in draws[0].chunks(table):
        wild[places] = np.mean([next(draw.completions(rows, 1, rng)).wild() for draw in draws], axis=0) > 0.5
    return wild & ~np.isnan(table.values)


def mean_slopes(hidden: HiddenTable, dag: Mask) -> Matrix:
    """Regress the features along the DAG, and carry each slope to the columns' units by the chain rule."""
    layout, features = hidden.layout, hidden.table[: hidden.layout.width][hidden.layout.is_feature]
    owners = layout.owners[layout.is_feature]
    firsts = np.searchsorted(owners, np.arange(len(dag)))
    weights = hidden.regress(features, dag[np.ix_(owners, owners)], owners)[np.ix_(firsts, firsts)]
    as_cause, as_effect = np.empty((2, len(dag), features.shape[1]))
    for j, (column, cells) in enumerate(zip(hidden.columns, hidden.cells, strict=True)):
        as_cause[j], as_effect[j] = column.slopes(cells)
    return np.where(dag, weights * ((1 / as_cause) @ as_effect.T) / features.shape[1], 0.0)


def edge_slopes(table: Table, dag: Mask, draws: Sequence[MixedDraw], rng: np.random.Generator) -> Matrix:
    """In the columns' own units, and NaN for an edge with a nominal end."""
    rows = subsample(draws[0].design.levelled(table), SLOPE_ROWS, 1.0, rng)
    slopes, own = np.zeros(dag.shape), (slice(len(dag)),) * 2
    for draw in draws:
        whole = draw.parameters.parents.T.copy()  # with its edges from the past, if there are lags
        whole[own] = dag
        slopes += mean_slopes(next(draw.completions(rows, 1, rng)), whole)[own] / len(draws)
    nominal = np.array([kind.kind == NOMINAL for kind in table.types])
    return np.where(dag & (nominal | nominal[:, None]), np.nan, slopes)


def on_normal_scores(draws: Sequence[Any]) -> Mask:
    """The columns that most of the draws take off their raw scale."""
    transformed = [[getattr(column, "transformed", False) for column in draw.columns] for draw in draws]
    return np.asarray(np.mean(transformed, axis=0) > 0.5)


def bent_by_scales(draws: Sequence[Any]) -> Mask:
    """Symmetric: the links that are straight between normal scores, but clearly not in the columns' units.

    A straight link's mean slope is also its slope by least squares, which is what a reader would check.
    """
    mean = sum(draw.record.weights for draw in draws)
    straight = sum(regression_weights(draw.record.covariance, draw.record.weights != 0) for draw in draws)
    rescaled = on_normal_scores(draws)
    differ = np.maximum(np.abs(mean), np.abs(straight)) > BENT * np.minimum(np.abs(mean), np.abs(straight))
    return np.asarray((differ | differ.T) & (rescaled | rescaled[:, None]))
