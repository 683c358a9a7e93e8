"""Cells that are blank because they do not apply, as a non-smoker's cigarettes a day.

The same pattern arises where a value exists but was never taken, as at a site that lacks an instrument.
Those cells are unknown like any other gap, so the gate decides which it is.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from missdag.arrays import Indices, Mask, Vector
from missdag.columns.checks.cells import Cells
from missdag.columns.kinds import MAX_GRADES, MAX_LEVELS
from missdag.columns.warning import DataWarning
from missdag.text import listed

#: The fewest rows in a skip, the share of them that may hold an answer, and its greatest chance by luck.
LEAST_ROWS, SLIPS, CHANCE = 10, 0.01, 1e-5
#: Gaps that only grow likelier with the gate are no skip. So the rows next to one, or in any other level, may
#: be at most this blank, and a skip at one end of a measure must hold this share of the column's gaps.
EDGE_ROWS, BLANK_BESIDE, MOST_GAPS = 20, 0.5, 0.75
#: Only the columns that best predict where the gaps are can be the gate.
GATES = 5
#: The names of columns that say where, when or whether a row was measured.
COLLECTION = re.compile(
    r"(?i)(.*[\W_])?(site|cent(er|re)|clinic|hospital|lab|study|trial|cohort|source|dataset|batch|block|country"
    r"|form|version|survey|wave|round|cycle|visit|time|week|month|year|drop(ped)?[\W_]?out|dropped|withdr[ae]wn?"
    r"|lost|attended|responded|completed|measured|tested)([\W_]?(id|no|number|name|code|\d+))?"
)


@dataclass(frozen=True)
class Skip:
    """`column` is blank wherever `gate` has one of `values`, or for a measure, any value between them."""

    column: int
    gate: int
    values: Vector
    is_range: bool

    def covers(self, gate: Vector) -> Mask:
        return (
            (gate >= self.values[0]) & (gate <= self.values[-1])
            if self.is_range
            else np.isin(gate, self.values)
        )


def _blank_levels(rows: Indices, blanks: Indices) -> Mask:
    skipped = (blanks >= (1 - SLIPS) * rows) & (rows >= LEAST_ROWS / 2)
    beside = ~skipped & (rows >= LEAST_ROWS)
    return skipped & (beside.any() and (blanks[beside] <= BLANK_BESIDE * rows[beside]).all())


def _blank_start(rows: Indices, blanks: Indices) -> Mask:
    end = int(np.cumprod(blanks >= (1 - SLIPS) * rows).sum())
    beside = slice(end, end + 1 + int(np.searchsorted(rows[end:].cumsum(), EDGE_ROWS)))
    is_sharp = blanks[beside].sum() <= BLANK_BESIDE / 2 * rows[beside].sum()
    return (np.arange(len(rows)) < end) & (is_sharp and blanks[:end].sum() >= MOST_GAPS * blanks.sum())


def _skips(cells: Cells, column: int, gate: int) -> Iterator[tuple[float, Skip]]:
    """Each with the logarithm of its chance, were gaps as likely in it as anywhere in the column."""
    values, rows = cells.tallies[gate]
    blanks = np.bincount(
        cells.levels[cells.seen[:, gate] & ~cells.seen[:, column], gate], minlength=len(rows)
    )
    is_range = not cells.coded[gate] and len(values) > MAX_GRADES
    if is_range and max(blanks[:LEAST_ROWS].sum(), blanks[-LEAST_ROWS:].sum()) < LEAST_ROWS:
        return  # as nearly always, neither end has blanks enough
    for skipped in (
        [_blank_start(rows, blanks), _blank_start(rows[::-1], blanks[::-1])[::-1]]
        if is_range
        else [_blank_levels(rows, blanks)]
    ):
        if min(rows[skipped].sum(), rows[~skipped].sum()) >= LEAST_ROWS:
            total, size = blanks.sum(), np.arange(blanks[skipped].sum())
            yield (
                np.log((total - size) / (rows.sum() - size)).sum(),
                Skip(column, gate, values[skipped], is_range),
            )


def _is_unknown(cells: Cells, skip: Skip, found: list[Skip]) -> bool:
    """Whether the gate tells how the rows were collected, rather than what they are."""
    values, seen = cells.tallies[skip.gate][0], cells.seen[:, skip.gate]
    lacking = {value for each in found if each.gate == skip.gate for value in each.values.tolist()}
    is_pooled = 2 < len(values) == len(lacking)  # each study lacks something
    is_reading = skip.is_range and (values % 1).any()  # a form branches on a count or an age in years
    if is_pooled or is_reading or COLLECTION.fullmatch(str(cells.names[skip.gate])):
        return True
    if cells.groups is None:
        return False
    groups = len(np.unique(cells.groups[seen]))
    pairs = len(np.unique(cells.groups[seen] * len(values) + cells.levels[seen, skip.gate]))
    is_site, is_visit = pairs == groups <= min(MAX_LEVELS, seen.sum() / MAX_LEVELS), pairs == seen.sum()
    return bool(is_site or (is_visit and pairs >= 2 * groups))


def _patterns(cells: Cells) -> list[Skip]:
    gappy = np.flatnonzero((~cells.seen).sum(axis=0) >= LEAST_ROWS)
    blank = ~cells.seen[:, gappy] - (~cells.seen[:, gappy]).mean(axis=0)
    closeness = np.abs(blank.T @ cells.ranks) / np.maximum(np.linalg.norm(cells.ranks, axis=0), 1e-9)
    labelled = set(np.flatnonzero(cells.coded).tolist())  # their codes have no order to correlate with
    found = []
    for column, close in zip(gappy.tolist(), closeness, strict=True):
        gates = sorted({*np.argsort(-close)[:GATES].tolist(), *labelled} - {column})
        tried = (each for gate in gates for each in _skips(cells, column, gate))
        chance, skip = min(tried, key=lambda each: each[0], default=(0.0, None))
        if skip and chance < np.log(CHANCE / len(cells.names)):
            found.append(skip)
    return found


def find_skips(cells: Cells) -> list[Skip]:
    found = _patterns(cells)
    return [skip for skip in found if not _is_unknown(cells, skip, found)]


def _condition(cells: Cells, skip: Skip) -> str:
    spelt = [
        cells.spelt(skip.gate, value) for value in (skip.values[[0, -1]] if skip.is_range else skip.values)
    ]
    return f"{cells.label(skip.gate)} is {(' to ' if skip.is_range else ' or ').join(dict.fromkeys(spelt))}"


def _where(cells: Cells, skips: list[Skip]) -> str:
    places: dict[str, list[int]] = {}
    for skip in skips:
        places.setdefault(_condition(cells, skip), []).append(skip.column)
    return listed([f"{cells.labels(own)} wherever {when}" for when, own in places.items()], separator="; ")


def check(cells: Cells) -> Iterator[DataWarning]:
    found = _patterns(cells)
    if skips := [skip for skip in found if not _is_unknown(cells, skip, found)]:
        yield DataWarning.dropping(
            f"Some cells look blank because they do not apply: {_where(cells, skips)}. The fit takes them "
            "for unknown, but the model 'mixed' leaves them blank in the tables that it fills.",
            "If a blank there means 0 or none, write that in. Otherwise fit only the other rows, or",
            [cells.names[skip.column] for skip in skips],
        )
    if unknown := [skip for skip in found if _is_unknown(cells, skip, found)]:
        yield DataWarning.dropping(
            f"Some cells were never recorded: {_where(cells, unknown)}. They are filled as if the other "
            "rows' relations held there too.",
            "If they do not apply, fit only the other rows, or",
            [cells.names[skip.column] for skip in unknown],
        )
