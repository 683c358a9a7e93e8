"""How the chains take rows from a table: in subsamples and in chunks, with each group's together."""

from collections.abc import Sequence

import numpy as np

from missdag.arrays import Indices
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.equations.form import Form
from missdag.estimators.bayes.mixed.equations.layout import Layout
from missdag.estimators.bayes.mixed.kinds.column import Column
from missdag.estimators.bayes.mixed.rows.grouped_table import GroupedTable
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.estimators.bayes.mixed.rows.series.table import SeriesTable

#: A subsample takes whole groups if there are many. It thins their rows so as to keep enough of them.
MANY_GROUPS, ENOUGH_GROUPS = 20, 300
#: Rows with times are taken in about this many runs of consecutive ones, each of at least the second.
RUNS, LEAST_RUN = 10, 12


def subsample(table: Table, size: int, least_share: float, rng: np.random.Generator) -> Table:
    """So many rows. They come from at least this share of the groups, unless those are very many."""
    rows = np.arange(len(table))
    if table.times:
        rows, codes = in_order(table), np.sort(table.codes)
        ranks = np.arange(len(rows)) - np.searchsorted(codes, codes)
        runs = (ranks % max(size // RUNS, LEAST_RUN) == 0).cumsum() - 1
        return table.take(rows[np.argsort(rng.permutation(runs[-1] + 1)[runs], kind="stable")][:size])
    if table.groups and (count := len(table.groups.acted)) >= MANY_GROUPS:
        share = max(size / len(rows), min(least_share, ENOUGH_GROUPS / count))
        rows = rows[(rng.permutation(count) < share * count)[table.groups.codes]]
    return table.take(rng.permutation(rows)[:size])


def in_order(table: Table) -> Indices:
    """The rows by group, and then by time."""
    return np.lexsort((table.times.steps if table.times else np.arange(len(table)), table.codes))


def chunks(table: Table, size: int) -> list[Indices]:
    """The rows in order, in runs of this length."""
    rows = in_order(table)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def hidden_table(
    table: Table,
    columns: Sequence[Column],
    layout: Layout,
    rng: np.random.Generator,
    terms: Sequence[Form] = (),
) -> HiddenTable:
    if len(columns) > len(table.names) or (table.times and table.times.waves):
        return SeriesTable(table, columns, layout, rng, terms)
    if table.groups:
        return GroupedTable(table.values, table.groups, table.constant, columns, layout, rng, terms)
    return HiddenTable(table.values, columns, layout, rng, terms)
