"""Columns whose value can be looked up from one or two others: recodings, bands and monotone functions."""

from collections.abc import Collection, Iterator

import numpy as np

from missdag.arrays import Indices, Matrix
from missdag.columns.checks.cells import Cells
from missdag.columns.kinds import MAX_GRADES, MAX_LEVELS

#: Each source must put this many rows right, and for each hundred of those, one row may break the rule.
LEAST_EXPLAINED, EXPLAINED_A_SLIP = 25, 100
#: Sources are shortlisted on a few rows, by how much smoother than chance sorting by them makes a column.
SCREENED_ROWS, SOURCES, SPLITTERS, SMOOTH_ALONE, SMOOTH_IN_PART = 300, 6, 2, 0.4, 0.8


def _roughness(cells: Cells) -> Matrix:
    """[i, j]: the mean step in column j's rank between neighbours in column i. Chance gives 1."""
    rows = np.random.default_rng(0).permutation(len(cells.values))[:SCREENED_ROWS]
    ranks = np.where(cells.seen, cells.ranks, np.nan)[rows].astype(np.float32)

    def mean_step(order: Indices) -> Matrix:
        steps = np.abs(np.diff(ranks[order], axis=0))
        return np.fmax(steps, 0).sum(axis=0) / np.maximum((steps >= 0).sum(axis=0), 1)

    orders, counts = np.argsort(ranks.T, kind="stable"), np.isfinite(ranks).sum(axis=0)
    steps = np.array([mean_step(order[:count]) for order, count in zip(orders, counts, strict=True)])
    return steps / np.maximum(mean_step(np.arange(len(rows))), 1e-9)


def _misses(target: Indices, source: Indices, part: Indices, is_measure: bool) -> int:
    """How many rows break the best table that gives the target from the source, in each part of the rows.

    A measure has too many values for any table to count. Its table must be bands, or turn at most once.
    """
    sources, targets = source.max() + 1, target.max() + 1
    entries, counts = np.unique((part * sources + source) * targets + target, return_counts=True)
    order = np.lexsort((counts, entries // targets))
    best = order[np.diff(entries[order] // targets, append=-1) != 0]
    misses = len(target) - int(counts[best].sum())
    if not is_measure:
        return misses
    values, parts = entries[best] % targets, entries[best] // (targets * sources)
    steps = np.sign(np.diff(values))[(np.diff(parts) == 0) & (np.diff(values) != 0)]
    turns = int(np.count_nonzero(np.diff(steps)))
    if targets <= MAX_LEVELS:  # bands may be labelled in any order, so long as none comes twice
        turns = min(turns, len(steps) + len(np.unique(parts)) - len(np.unique(parts * targets + values)))
    return misses + turns // 2


def _follows(cells: Cells, column: int, sources: list[int]) -> bool:
    """Whether the column is a function of the first source, within each level of the second if any."""
    rows = cells.seen[:, [column, *sources]].all(axis=1)
    if rows.sum() < 2 * LEAST_EXPLAINED:
        return False
    target, source, *rest = (cells.levels[rows, j] for j in (column, *sources))
    whole, is_measure = np.zeros_like(target), _is_measure(cells, sources[0])
    part = rest[0] if rest else whole
    if (misses := _misses(target, source, part, is_measure)) * EXPLAINED_A_SLIP > len(target):
        return False
    explained = _misses(target, whole, part, False)
    if rest:
        explained = min(explained, _misses(target, source, whole, is_measure))
    entries = len(np.unique(part if is_measure else part * (source.max() + 1) + source))
    return explained >= max(LEAST_EXPLAINED, EXPLAINED_A_SLIP * misses, 2 * entries)


def _is_measure(cells: Cells, column: int) -> bool:
    return not cells.coded[column] and len(cells.tallies[column][0]) > MAX_GRADES


def recodings(cells: Cells, ignored: Collection[int]) -> Iterator[tuple[int, list[int]]]:
    """Each such column, and its sources. Of two that give each other, the later is taken to be derived."""
    roughness, spent = _roughness(cells), set(ignored)
    for column in reversed(range(len(cells.names))):
        if column in spent:
            continue
        rough = roughness[:, column]
        near = [j for j in np.argsort(rough).tolist() if j != column and j not in spent][:SOURCES]
        tries = [[j] for j in near if rough[j] < SMOOTH_ALONE]
        if not _is_measure(cells, column):
            splitters = [j for j in near if rough[j] < SMOOTH_IN_PART and not _is_measure(cells, j)]
            tries += [[j, k] for k in splitters[:SPLITTERS] for j in near if j != k]
        if sources := next((each for each in tries if _follows(cells, column, each)), None):
            spent.add(column)
            yield column, sorted(sources)
