"""What `--time` means for a table: the visits that it lacks, and the one that `--at` names."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from missdag.columns.times import Times
from missdag.command.groups import constant_columns
from missdag.tables.cells.dates import read_dates
from missdag.tables.columns.groups import GROUPS
from missdag.tables.columns.times import TIMES, part_of_date, spell_time
from missdag.tables.flags import spell_names
from missdag.tables.likely_times import likely_subjects
from missdag.tables.read import Table
from missdag.tables.spelling import to_number
from missdag.text import counted, listed, quoted

#: The columns that the saved tables gain: the mark of an absent visit, and a run or time that none gives.
ABSENT, RUN, STEP = ".absent", ".run", ".step"


def _time_columns(table: Table) -> list[str]:
    return [name for name, why in table.dropped.items() if why == TIMES]


def _refuse_repeats(table: Table, times: pd.Series, groups: pd.Series) -> None:
    if not (repeats := pd.concat([groups, times], axis=1).duplicated()).any():
        return
    row = repeats.idxmax()
    first = ((groups == groups[row]) & (times == times[row])).idxmax()
    whose, remedy = f" in the group {quoted(groups[row])}", "Keep one row for each time, or average them."
    if table.groups is None:
        subjects = likely_subjects(table, _time_columns(table)) or table.likely_groups or ["COLUMN"]
        whose, remedy = (
            "",
            f"{remedy} If the rows follow several subjects, pass {spell_names('--group', subjects)}",
        )
    raise ValueError(
        f"A time is repeated in {counted(int(repeats.sum()), 'row')}: rows {first} and {row} both have "
        f"{quoted(spell_time(times[row]))}{whose}. {remedy}"
    )


def _spelt_times(table: Table, times: pd.Series) -> pd.DataFrame:
    """As the file spells them. If it lacks some time altogether, all are spelt afresh."""
    names = _time_columns(table)
    spelt = table.body.cells[names].groupby(times, observed=True).first().reindex(times).set_axis(times.index)
    if spelt.notna().all(axis=None):
        return spelt
    parts = [part_of_date(name) if len(names) > 1 else None for name in names]
    if all(parts):
        return pd.DataFrame(
            {name: getattr(times.dt, str(part)) for name, part in zip(names, parts, strict=True)}
        )
    return spelt.assign(**dict.fromkeys(names, "") | {names[0]: times.map(spell_time)})


def with_absent_visits(table: Table) -> Table:
    """With a row for each, numbered after the file's own. It has what is constant in its group, and gaps."""
    if table.times is None:
        return table
    rows, cells = table.frame.index, table.body.cells
    groups = pd.Series("", rows) if table.groups is None else table.groups
    _refuse_repeats(table, table.times, groups)
    codes, subjects = pd.factorize(groups)
    grid = Times.of(table.times, codes)
    all_codes, steps, places = grid.grid(codes, whole=True)
    places = np.append(places, np.setdiff1d(np.arange(len(steps)), places))
    index = rows.append(pd.RangeIndex(len(places) - len(rows)) + rows.max() + 1)
    times = pd.Series(grid.labels[steps[places]], index, name=table.times.name)
    groups = pd.Series(subjects[all_codes[places]], index, name=groups.name)

    frame, written = table.frame.reindex(index), cells.reindex(index).astype(object)
    if table.groups is not None:
        fixed = [name for name in table.dropped if (written[name].groupby(groups).nunique() == 1).all()]
        fixed += [name for name, why in table.dropped.items() if why == GROUPS and name not in fixed]
        for part, names in ((frame, constant_columns(table)), (written, fixed)):
            part[names] = part[names].fillna(part[names].groupby(groups).transform("first"))
    written.update(_spelt_times(table, times).astype(str))
    marks = {RUN: groups} if table.groups is not None and GROUPS not in table.dropped.values() else {}
    marks |= {} if _time_columns(table) else {STEP: times.map(spell_time)}
    marks[ABSENT] = pd.Series(np.where(index.isin(rows), "0", "1"), index)
    marks = {name + "." * (name in cells): own for name, own in marks.items()}
    body = replace(
        table.body, cells=written.fillna("").assign(**marks), headings=[*table.body.headings, *marks]
    )
    return replace(
        table, frame=frame, body=body, groups=None if table.groups is None else groups, times=times
    )


def time_named(text: str, table: Table) -> Any:
    """The time that `--at` names: as the file or the report spells it, or as any equal number or date."""
    assert table.times is not None
    times, text = table.times, text.strip()
    spelt = times.map(spell_time).astype(str).str.casefold()
    matches = [
        spelt == text.casefold(),
        *(table.body.cells[name] == text for name in _time_columns(table)[:1]),
    ]
    matches += [times == own[text] for own in read_dates([text]).values() if times.dtype.kind == "M"]
    matches += [times == to_number(text)] * (times.dtype == float)
    for rows in (rows for rows in matches if rows.any()):
        return times[rows.idxmax()]
    known = [quoted(spell_time(time)) for time in times.drop_duplicates().sort_values()]
    raise ValueError(f"No row has the time {quoted(text)}. --at takes one of {listed(known, 12)}.")
