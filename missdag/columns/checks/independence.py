"""Rows that are not independent: they follow on from one another, or they repeat."""

from collections.abc import Hashable, Iterator
from statistics import NormalDist

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.columns.checks.cells import Cells
from missdag.columns.checks.design import could_label_groups, label_of, named_groups
from missdag.columns.warning import DataWarning

# Two series with this autocorrelation raise the variance of their correlation by a fifth (Bartlett, 1935).
AUTOCORRELATION = 0.3
CHANCE = 0.001
MOST_GROUPS, MOST_KEYS = 20, 3
REPEATED_SHARE, LEAST_REPEATS = 0.05, 3
# Two rows agree in a fine column with less than this chance.
FINE = 0.1


def _next_key(cells: Cells, keys: list[int]) -> int | None:
    """A column by which the rows are sorted, or grouped, wherever they tie on the earlier keys."""
    whole = cells.seen[:, keys].all(axis=1)
    # A column of many values that both rises and falls between tied neighbours is no key.
    moves = np.diff(cells.values, axis=0)
    moves = moves[(moves[:, keys] == 0).all(axis=1)]
    wanders = (moves > 0).any(axis=0) & (moves < 0).any(axis=0)
    for j, (distinct, _) in enumerate(cells.tallies):
        if wanders[j] and len(distinct) > MOST_GROUPS:
            continue
        steps = np.diff(cells.values[:, [*keys, j]][whole & cells.seen[:, j]], axis=0)
        steps = steps[~steps[:, :-1].any(axis=1), -1]
        if j in keys or len(steps) < whole.sum() / 2:
            continue
        grouped = np.count_nonzero(steps) < len(distinct) <= MOST_GROUPS
        if grouped or (steps >= 0).all() or (steps <= 0).all():
            return j
    return None


def _sort_keys(cells: Cells, ranks: Matrix) -> Matrix | None:
    """Regressors for the columns by which the rows are sorted or grouped, if there are any."""
    keys: list[int] = []
    regressors = []
    while len(keys) < MOST_KEYS and (j := _next_key(cells, keys)) is not None:
        distinct = cells.tallies[j][0]
        levels = (
            cells.values[:, [j]] == distinct if len(distinct) <= MOST_GROUPS else np.vander(ranks[:, j], 4)
        )
        regressors += [levels, ~cells.seen[:, j]]
        keys.append(j)
    return np.column_stack(regressors).astype(np.float64) if keys else None


def serial_columns(cells: Cells) -> dict[int, float]:
    """The clear lag-one autocorrelations. Sorting independent rows does no harm, so its effect is removed."""
    z = cells.ranks.copy()
    if cells.groups is not None:
        for column, seen in zip(z.T, cells.seen.T, strict=True):
            codes = cells.groups[seen]
            column[seen] -= (np.bincount(codes, column[seen]) / np.maximum(np.bincount(codes), 1))[codes]
    if (key := _sort_keys(cells, z)) is not None:
        for column, seen in zip(z.T, cells.seen.T, strict=True):
            left = column[seen] - key[seen] @ np.linalg.lstsq(key[seen], column[seen], rcond=None)[0]
            column[seen] = left if left.std() > 1e-6 else 0.0
    both = cells.seen[1:] & cells.seen[:-1]
    size = np.sqrt((z[1:] ** 2 * both).sum(axis=0) * (z[:-1] ** 2 * both).sum(axis=0))
    lagged = (z[1:] * z[:-1]).sum(axis=0) / np.maximum(size, 1e-12)
    significant = lagged * np.sqrt(both.sum(axis=0)) > NormalDist().inv_cdf(1 - CHANCE / len(lagged))
    return {int(j): float(lagged[j]) for j in np.flatnonzero(significant & (lagged > AUTOCORRELATION))}


def _repeats(cells: Cells) -> Mask:
    """The rows that agree with an earlier one wherever both are observed, in too many digits for chance."""
    rows = len(cells.values)
    agreement = np.array([(counts**2).sum() / counts.sum() ** 2 for _, counts in cells.tallies])
    evidence, repeats = np.where(agreement < FINE, -np.log(agreement), 0.0), np.zeros(rows, dtype=bool)
    # Sorting brings twins together, unless one has a gap in the key. So there are several keys.
    keys = [j for j in np.argsort(agreement)[:3] if evidence[j] and cells.tallies[j][1].max() > 1]
    for turn in range(len(keys)):
        order = np.lexsort(cells.values[:, np.roll(keys, turn)].T)
        values, seen = cells.values[order], cells.seen[order]
        both = seen[1:] & seen[:-1]
        twins = ((values[1:] == values[:-1]) | ~both).all(axis=1) & (both @ evidence > np.log(100 * rows))
        repeats[np.maximum(order[1:], order[:-1])[twins]] = True
    return repeats


def _clusters(cells: Cells) -> list[Hashable]:
    """What best labels runs of rows: a column that is named for it, or else the finest that does."""
    runs = [
        j
        for j, (distinct, _) in enumerate(cells.tallies)
        if could_label_groups(cells, j)
        and np.count_nonzero(np.diff(cells.values[cells.seen[:, j], j])) + 1 == len(distinct) > MOST_GROUPS
    ]
    labels = named_groups(cells) + sorted(runs, key=lambda j: -len(cells.tallies[j][0]))
    return label_of(cells, labels[0]) if labels else []


def check(cells: Cells) -> Iterator[DataWarning]:
    # One series alone does no harm: a false link needs one at each end.
    if not cells.lags and len(series := serial_columns(cells)) > 1:
        strongest = {j: f"{series[j]:.2f}" for j in sorted(series, key=lambda j: -series[j])}
        cause = (
            "The rows are not independent: each is correlated with the one before it in "
            f"{cells.detailed(strongest)}. Rows in time order, or in clusters, give false edges."
        )
        remedy = "For a series, use the model 'mixed' with time= and lags=1. Mere sorting does no harm."
        if cells.lags is not None:
            yield DataWarning(cause, "To let each step depend on the last, pass lags=1.")
        elif cells.groups is None:
            yield DataWarning.grouping(cause, f"{remedy} For clusters,", _clusters(cells))
        else:
            yield DataWarning(cause, remedy)
    repeats = _repeats(cells)
    if repeats.sum() >= max(LEAST_REPEATS, REPEATED_SHARE * len(repeats)):
        yield DataWarning(
            f"The rows are not independent: {repeats.sum():,} of {len(repeats):,} repeat an earlier one, as "
            f"row {cells.row_labels[int(repeats.argmax())]} does. Duplicates make chance links look certain.",
            "Keep one copy of each.",
        )
