"""Columns that look like a date or a visit's number, and the flags that would read one as the time."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from missdag.columns.roles import TIME, VISIT
from missdag.tables.cells.dates import read_dates
from missdag.tables.cells.visits import visit_order
from missdag.tables.columns.groups import GROUPS
from missdag.tables.columns.times import PARTS, TIMES, part_of_date, runs_of
from missdag.tables.flags import spell_names
from missdag.tables.read import UNWANTED, Table
from missdag.tables.spelling import GAPS, is_number
from missdag.text import listed, quoted

#: A time may fail to tell this share of the rows apart, as with slips in typing.
REPEATS = 0.05
#: Of a column's distinct cells, this many tell what it holds.
SAMPLED = 200
#: A measurement does not rise this many times without ever falling.
LEAST_RISES = 30


def _spells_times(cells: pd.Series) -> bool:
    """Dates, or labels such as "week 2". A "group 2" is none."""
    labels = [cell for cell in cells.unique()[:SAMPLED] if cell.lower() not in GAPS]
    if len(labels) < 2 or all(map(is_number, labels)):
        return False
    words = (word for label in labels for word in re.findall(r"[^\W\d_]{2,}", label))
    is_worded = any(VISIT.fullmatch(word) or TIME.fullmatch(word) for word in words)
    return bool(read_dates(labels) or (is_worded and visit_order(labels)))


def _tells_apart(keys: Sequence[pd.Series], repeats: float = REPEATS) -> bool:
    return bool(pd.concat(keys, axis=1).duplicated().mean() <= repeats)


def _runs_on(cells: pd.Series) -> bool:
    """Whether it rises row by row, or counts even steps. A duration, as of survival, does neither."""
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").dropna()
    steps = numbers.sort_values().diff().dropna()
    is_even = len(steps) and ((steps / steps.median()).round(1) == 1).mean() > 0.8
    return bool(is_even or (len(steps) and numbers.is_monotonic_increasing))


def likely_subjects(table: Table, names: Sequence[str]) -> list[str] | None:
    """What --group must name for the times to tell the rows apart: perhaps nothing, or None if unknown."""
    cells = table.body.cells
    times = [cells[name] for name in names]
    if table.groups is not None:
        return [] if _tells_apart([*times, table.groups]) else None
    if table.likely_groups and _tells_apart([*times, *(cells[name] for name in table.likely_groups)]):
        return list(table.likely_groups)
    if _tells_apart([*times, runs_of(cells.index)]):
        return []
    # Each subject has many of the times. A measurement that happens to tell the rows apart has few of them.
    most = len(cells) / max(cells.groupby(list(names)).ngroups / 2, 2)
    others = (name for name in cells if name not in names and cells[name].nunique() <= most)
    return next(([name] for name in others if _tells_apart([*times, cells[name]], 0)), None)


def _candidates(table: Table) -> Iterator[tuple[list[str], bool]]:
    """The columns of each possible time, and whether it is one even if it does not tell the rows apart."""
    cells = table.body.cells
    chosen = {
        *table.kinds,
        *(name for name, why in table.dropped.items() if why in (*UNWANTED, GROUPS, TIMES)),
    }
    names = [name for name in cells if name not in chosen and cells[name].nunique() > 1]
    parts = {part_of_date(name): name for name in names}
    if "month" in parts and parts.keys() & {"year", "day"}:
        yield [parts[part] for part in PARTS if part in parts], False
    for name in names:
        is_dated = table.dropped.get(name) == "dates or times"
        is_visit = bool(VISIT.fullmatch(name)) and cells[name].nunique() <= len(cells) / 2
        if is_dated or is_visit or _spells_times(cells[name]):
            yield [name], True
        elif TIME.fullmatch(name) and (cells[name].nunique() <= len(cells) / 2 or _runs_on(cells[name])):
            yield [name], False


def _rising(table: Table) -> list[str]:
    """The numbers that rise from each visit to the next in all the groups, as days since the start do."""
    if table.times is None or table.groups is None:
        return []
    rises = table.numbers.loc[table.times.sort_values().index].groupby(table.groups).diff()
    return [str(name) for name, own in rises.items() if own.count() > LEAST_RISES and not (own <= 0).any()]


def time_warning(table: Table, is_served: bool) -> str | None:
    """`is_served` if the model takes a time."""
    found = [(names, likely_subjects(table, names), sure) for names, sure in _candidates(table)]
    found = [each for each in found if each[1] is not None or each[2]]
    every = list(dict.fromkeys(name for names, _, _ in found for name in names))
    if table.times is not None:
        rising = _rising(table)
        if fitted := [name for name in table.names if name in every or name in rising]:
            return (
                f"Besides the time, {listed([*map(quoted, fitted)])} may say when a row was taken. "
                f"If it is no variable, pass {spell_names('--drop', fitted)}"
            )
        return None
    if not found:
        return None
    # A visit's number is better than its date, since subjects share it.
    sizes = table.body.cells[every].nunique()
    names, subjects, _ = min(found, key=lambda own: (own[1] is None, -len(own[0]), sizes[own[0][0]]))
    if subjects is None and table.groups is None:
        subjects = [*table.likely_groups] or ["COLUMN"]
    flags = [spell_names("--group", subjects)] if subjects else []
    fates = sorted({"fitted as a variable" if name in table.names else "left out" for name in every})
    looks, are = ("looks", "is") if len(every) == 1 else ("look", "are")
    return (
        f"{listed([*map(quoted, every)])} {looks} like a date or a visit's number, but {are} "
        f"{' or '.join(fates)}. If the rows follow subjects or a series over time, "
        f"{'use the default model and ' * (not is_served)}pass "
        + " ".join([*flags, spell_names("--time", names)])
    )
