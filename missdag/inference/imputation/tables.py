"""Completed tables, one after another, for rows that may come in groups."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import repeat

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.kinds import CONTINUOUS, MAX_LEVELS, NOMINAL, ColumnType
from missdag.columns.table import Table
from missdag.inference.design import Term
from missdag.inference.imputation.chain import Chain
from missdag.inference.imputation.plan import make_plan
from missdag.inference.imputation.sample import Sample
from missdag.inference.regression import group_means

# Groups of this mean size, if there are few, are the levels of a column. Others get levels of their own.
LARGE_GROUP = 30
# Each table has another strength for the gaps that follow a value. The golden ratio spreads them evenly.
STRIDE = 0.618034
# Up to this many cells at each end are lone, if they pass the others by some multiple of their range. It
# grows with the tails, as that range over the middle 80%'s, and in a short column, up to a limit.
LONE_CELLS, FOR_TAILS, FOR_SHORTNESS, MOST_REACH = 2, 0.6, 100, 5.0


def _planned(
    sample: Sample, graph: Mask, terms: Sequence[tuple[int, Term]], rng: np.random.Generator
) -> Chain:
    return Chain(sample, make_plan(sample, graph, terms, rng), rng)


def _tables(
    sample: Sample,
    graph: Mask,
    terms: Sequence[tuple[int, Term]],
    fixed_values: Iterator[dict[int, Matrix]],
    rng: np.random.Generator,
    start: Callable[..., Chain] = _planned,
) -> Iterator[Matrix]:
    """Without end. Each table has the next of `fixed_values` in those columns."""
    for column, values in next(fixed_values).items():
        sample.values[:, column] = values
    chain = start(sample, graph, terms, rng)
    chain.advance(chain.layout.burn_in - chain.layout.spacing)
    while True:
        for column, values in next(fixed_values).items():
            chain.fix(column, values)
        chain.advance(chain.layout.spacing)
        yield chain.table()
        chain.places += STRIDE


def _group_values(
    sample: Sample, codes: Indices, constant: Mask, graph: Mask, rng: np.random.Generator
) -> Iterator[dict[int, Matrix]]:
    """Draws of the constant columns that some group never records, from a table with one row a group.

    That table's other columns are the groups' means.
    """
    values, types = sample.values, sample.types
    if not (blank := np.flatnonzero(constant & np.isnan(values).any(axis=0))).size:
        yield from repeat({})
    kept = np.flatnonzero(constant | [kind.kind != NOMINAL for kind in types])
    seen, firsts = ~np.isnan(values[:, kept]), np.unique(codes, return_index=True)[1]
    with np.errstate(invalid="ignore"):
        means = group_means(np.nan_to_num(values[:, kept]), codes) / group_means(1.0 * seen, codes)
    table = np.where(constant[kept], values[firsts][:, kept], means)
    kinds = [types[j] if constant[j] else ColumnType(CONTINUOUS) for j in kept.tolist()]
    counted = np.bincount(codes, sample.counted) > 0
    own = replace(sample.gaps, own={j: each for j, each in sample.gaps.own.items() if constant[j]}).take(
        kept.tolist()
    )
    groups = Sample(table, kinds, counted, np.zeros(len(table), dtype=np.int64), gaps=own)
    for filled in _tables(groups, graph[np.ix_(kept, kept)], (), repeat({}), rng):
        yield {int(j): filled[codes, np.searchsorted(kept, j)] for j in blank}


def _with_groups(sample: Sample, codes: Indices, acted: Mask, constant: Mask) -> Sample:
    """Few large groups, or else the experiments, become strata and one more column.

    So each stratum has its own means and noises, and its own slopes where a product shows that they differ.
    """
    count = codes.max() + 1
    is_few = count <= MAX_LEVELS and len(codes) >= LARGE_GROUP * count
    strata = codes if is_few else np.unique(acted, axis=0, return_inverse=True)[1].ravel()[codes]
    sample = replace(sample, codes=None if is_few else codes, fixed=tuple(np.flatnonzero(constant).tolist()))
    if not 0 < strata.max() < MAX_LEVELS:
        return sample
    return replace(
        sample,
        values=np.column_stack([sample.values, strata]),
        types=[*sample.types, ColumnType(NOMINAL, tuple(range(strata.max() + 1)))],
        strata=strata,
        fixed=(*sample.fixed, len(sample.types)),
    )


def _lone(column: Vector, counted: Mask) -> Mask:
    """Cells that may be mistyped. A few more would be a tail, which the gaps should have too."""
    if (count := len(seen := np.sort(column[counted & ~np.isnan(column)]))) <= 10 * LONE_CELLS:
        return np.zeros(len(column), bool)
    low, high, under, over = seen[[LONE_CELLS, -1 - LONE_CELLS, count // 10, -1 - count // 10]]
    reach = FOR_TAILS * (high - low) / (over - under) + FOR_SHORTNESS / count if over > under else np.inf
    beyond = np.abs(column - np.clip(column, low, high))
    return (high > low) & (beyond > min(reach, MOST_REACH) * (high - low))


def imputations(
    table: Table,
    graph: Mask,
    rng: np.random.Generator,
    *,
    terms: Sequence[tuple[int, Term]] = (),
    counted: Mask | None = None,
    beyond_limits: bool = False,
    start: Callable[..., Chain] = _planned,
) -> Iterator[Matrix]:
    """Copies of the values with their gaps drawn, without end. Only the `counted` rows teach the model.

    `graph` and its `terms`, as (child, parents), suggest an order of the columns and force nothing to zero.
    """
    X, types, groups, (rows, columns) = table.values.copy(), table.types, table.groups, table.values.shape
    counted = np.ones(rows, dtype=bool) if counted is None else counted
    for column, kind in zip(X.T, types, strict=True):  # a stray, such as a 55 among five grades, says nothing
        column[~np.isin(column, kind.levels) if kind.levels else _lone(column, counted)] = np.nan
    lone = np.isnan(X) & ~np.isnan(table.values) & [not kind.levels for kind in types]
    sample = Sample(
        X, types, counted, np.zeros(rows, dtype=np.int64), beyond_limits=beyond_limits, gaps=table.gaps
    )
    fixed_values: Iterator[dict[int, Matrix]] = repeat({})
    if groups is not None:
        present, codes = np.unique(groups.codes, return_inverse=True)
        constant = table.constant & (len(present) < rows)
        sample = replace(sample, values=groups.spread(X, constant))
        fixed_values = _group_values(
            replace(sample, values=sample.values.copy()), codes, constant, graph, rng
        )
        sample = _with_groups(sample, codes, groups.acted[present], constant)
    graph = np.pad(graph, (0, len(sample.types) - columns))
    is_whole = not np.isnan(sample.values).any() and not beyond_limits
    tables = repeat(sample.values) if is_whole else _tables(sample, graph, terms, fixed_values, rng, start)
    return (np.where(lone, table.values, filled[:, :columns]) for filled in tables)
