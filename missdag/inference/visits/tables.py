"""Completed tables for rows with times, in which each gap is drawn given its subject's other visits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import mode

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.groups import Groups
from missdag.columns.kinds import ORDINAL
from missdag.columns.table import Table
from missdag.columns.times import Times, require_filled
from missdag.inference.design import Term
from missdag.inference.imputation.tables import imputations
from missdag.inference.visits.long import long_imputations
from missdag.inference.visits.wide import fits_wide, wide_imputations

#: A best single value is taken from this many tables, and from fewer if they would have more cells than this.
TYPICAL_TABLES, LEAST_TYPICAL_TABLES, TYPICAL_CELLS = 40, 10, 2_000_000


def timed_imputations(
    grid: Table,
    graph: Mask,
    rng: np.random.Generator,
    *,
    terms: Sequence[tuple[int, Term]],
    lags: int,
    counted: Mask | None = None,
    beyond_limits: bool = False,
) -> Iterator[Matrix]:
    """As `imputations`, of a whole grid. A subject's rows are all `counted`, or none is."""
    counted = np.ones(len(grid), bool) if counted is None else counted
    options: dict[str, Any] = {"terms": terms, "counted": counted, "beyond_limits": beyond_limits}
    if not np.isnan(grid.known[:, ~grid.constant]).any():
        return imputations(replace(grid, values=grid.known), graph, rng, **options)
    if fits_wide(grid.take(counted)):
        return wide_imputations(grid, graph, rng, **options)
    return long_imputations(grid, graph, rng, lags=max(lags, 1), **options)


def joined(fitted: Table, others: Table) -> tuple[Table, Mask, Indices]:
    """A whole grid of both, the rows of it that teach, and the place of each of the other rows.

    Other rows may repeat fitted ones. So each of their subjects is a copy, with its fitted rows at any other
    steps, and only a new subject teaches.
    """
    assert fitted.times is not None and others.times is not None
    theirs = pd.MultiIndex.from_arrays([others.codes, others.times.steps])
    lent = ~pd.MultiIndex.from_arrays([fitted.codes, fitted.times.steps]).isin(theirs)
    lent &= np.isin(fitted.codes, others.codes)
    both, count = others.stacked(fitted.take(lent)).stacked(fitted), fitted.codes.max() + 1
    codes = np.concatenate([count + others.codes, count + fitted.codes[lent], fitted.codes])
    steps = np.concatenate([others.times.steps, fitted.times.steps[lent], fitted.times.steps])
    require_filled(len(fitted) + len(others), len(np.unique(both.codes)), np.ptp(steps) + 1)
    acted = np.zeros((codes.max() + 1, len(fitted.names)), bool)
    acted[codes] = both.groups.acted[both.codes] if both.groups else False
    times = Times(steps - steps.min(), pd.RangeIndex(np.ptp(steps) + 1))
    grid, places = replace(both, groups=Groups(codes, acted), times=times).on_grid(whole=True)
    return grid, (grid.codes < count) | (grid.codes >= 2 * count), places[: len(others)]


def typical(table: Table, tables: Iterator[Matrix]) -> Matrix:
    """The values, with each gap's mean in these tables of them, its middle grade or its commonest level."""
    filled, gaps = table.values.copy(), np.isnan(table.values)
    count = int(np.clip(TYPICAL_CELLS // filled.size, LEAST_TYPICAL_TABLES, TYPICAL_TABLES))
    drawn, owners = np.array([each[gaps] for each in islice(tables, count)]), gaps.nonzero()[1]
    for j in np.unique(owners):
        own, kind = drawn[:, owners == j], table.types[j]
        if kind.levels:
            best = np.quantile(own, 0.5, axis=0, method="lower") if kind.kind == ORDINAL else mode(own).mode
        else:
            best = own.mean(axis=0) if (own % 1).any() else own.mean(axis=0).round()
        filled[gaps[:, j], j] = best
    return filled
