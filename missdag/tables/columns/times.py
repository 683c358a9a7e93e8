"""The column that says when each row was taken: numbers, dates or ordered labels."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from missdag.tables.cells.categories import given_order
from missdag.tables.cells.dates import ANY_YEAR, ORDERS, read_dates
from missdag.tables.cells.numbers import Column, decimal_marks
from missdag.tables.cells.visits import visit_order
from missdag.tables.columns.groups import read_labels
from missdag.tables.flags import find_names, required_assignment, spell_flag, spell_names
from missdag.tables.layout.body import Body
from missdag.tables.options import Remarks
from missdag.tables.spelling import DATE, MONTHS, is_number
from missdag.text import listed, quoted

TIMES = "gives the times"
#: As --time, where no column has this name: each row is one step after the last of its group.
ROWS = "rows"
#: The names of the columns that a date may be split into, largest first.
PARTS = {"year": "year|yr", "month": "month|mon|mo", "day": "day", "hour": "hour|hr", "minute": "minute|min"}
#: An error lists the labels to put in order only if they are this few.
MOST_LISTED = 30


def part_of_date(name: str) -> str | None:
    return next((part for part, words in PARTS.items() if re.fullmatch(words, name.lower())), None)


def time_columns(flag: str | None, names: Sequence[str]) -> tuple[list[str], str]:
    """Those that --time names, and any order that it gives."""
    if flag is None or (flag == ROWS and ROWS not in names):
        return [], ""
    is_bare = flag in names or "=" not in flag
    columns, order = (find_names([flag], names), "") if is_bare else required_assignment(flag, names)
    return list(dict.fromkeys(columns)), order


def row_steps(body: Body, groups: pd.Series | None, remarks: Remarks) -> pd.Series:
    remarks.notes.append(f"Each row is one step after the last{' of its group' * (groups is not None)}.")
    ones = pd.Series(1.0, body.cells.index, name="row")
    return ones.cumsum() if groups is None else ones.groupby(groups).cumsum()


def _assembled(columns: Sequence[pd.Series]) -> pd.Series:
    """As text. A year, month and day are told by their names. Other columns are set side by side."""
    parts = {part_of_date(str(column.name)): column for column in columns}
    if None in parts or "month" not in parts:
        if [*map(str.lower, (str(column.name) for column in columns))] == ["year", "quarter"]:
            return columns[0] + "q" + columns[1].str.lstrip("Qq")
        return columns[0].str.cat(list(columns[1:]), sep=" ")
    month = parts["month"].map(lambda cell: str(MONTHS.get(cell.lower(), cell)))
    is_leap = "day" in parts and ((month.str.lstrip("0") == "2") & (parts["day"] == "29")).any()
    usual = {"year": ANY_YEAR - is_leap, "day": 1, "hour": 0, "minute": 0}
    year, day, hour, minute = (
        parts.get(part, pd.Series(str(own), month.index)) for part, own in usual.items()
    )
    return year + "-" + month + "-" + day + " " + hour + ":" + minute.str.zfill(2)


def _dates(cells: pd.Series, order: str | None) -> pd.Series | None:
    readings = read_dates(distinct := cells.unique().tolist(), order)

    def where(cell: str) -> str:
        return f"In --time, {quoted(cell)} in row {(cells == cell).idxmax()}"

    if len(readings) > 1:
        first, second = list(readings.values())[:2]
        cell = next(cell for cell in distinct if first[cell] != second[cell])
        meanings = (f"{own[cell].day} {own[cell]:%B %Y}" for own in readings.values())
        flags = (spell_flag("--time", str(cells.name), own) for own in readings)
        raise ValueError(
            f"{where(cell)} could be {' or '.join(meanings)}. "
            f"To give the order of day, month and year, pass {' or '.join(flags)}"
        )
    if readings:
        return pd.to_datetime(cells.map(next(iter(readings.values()))))
    if not order and cells.str.lower().str.fullmatch(rf"(?!\d+:){DATE}").mean() <= 0.5:
        return None
    remedy = "Spell each date as in 2024-01-31."
    for cell in (cell for cell in distinct if not read_dates([cell], order)):
        raise ValueError(f"{where(cell)} is no date{f' in the order {order}' * bool(order)}. {remedy}")
    raise ValueError(f"In --time, the dates have more than one order of day, month and year. {remedy}")


def _ordered(cells: pd.Series, body: Body, given: str) -> pd.Series:
    name, labels = str(cells.name), cells.unique().tolist()
    declared = body.declaration(name)
    if given:
        order: list[str] | None = given_order("--time", name, given.split(","), labels)
    elif declared.labels and (declared.is_ordered or declared.is_numeric):
        codes = body.cells[name].astype(object)
        ranks = {cell: k for k, cell in enumerate(declared.labels)}
        order = (
            cells[codes.map(float if declared.is_numeric else ranks).sort_values().index].unique().tolist()
        )
    else:
        order = visit_order(labels)
    if order is None:
        remedy = f"List them, earliest first, as in {spell_flag('--time', name, ','.join(labels))}"
        if len(labels) > MOST_LISTED:
            remedy = "Give each row a number, or each a date as in 2024-01-31."
        examples = listed([*map(quoted, sorted(labels, key=is_number))])
        raise ValueError(f"The order of the times in {quoted(name)} is not known: {examples}. {remedy}")
    return cells.astype(pd.CategoricalDtype(order, ordered=True))


def _numbers(cells: pd.Series, body: Body, decimal: str | None, separator: str | None) -> pd.Series:
    name = str(cells.name)
    column = Column.of(name, body.cells[name], (), None, body.declaration(name).is_numeric)
    [mark] = decimal_marks([column], decimal, separator, Remarks())
    return pd.Series(column.values(mark, ()), cells.index, name=name)


def spell_time(time: object) -> str:
    if isinstance(time, pd.Timestamp):
        return str(time).removesuffix(" 00:00:00")
    return f"{time:.15g}" if isinstance(time, float) else str(time)


def _describe(times: pd.Series, names: Sequence[str]) -> str:
    source = f"The times are those in {' and '.join(map(quoted, names))}"
    if isinstance(times.dtype, pd.CategoricalDtype):
        return f"{source}, in the order {listed([*map(quoted, times.cat.categories)], 8)}."
    parts = set(map(part_of_date, names))
    year = f" They have no year, so they are put in {times.min().year}." if {"month", "day"} == parts else ""
    return f"{source}, from {spell_time(times.min())} to {spell_time(times.max())}.{year}"


def read_times(
    body: Body,
    names: Sequence[str],
    given: str,
    marks: Mapping[str, Sequence[str]],
    decimal: str | None,
    separator: str | None,
    remarks: Remarks,
) -> pd.Series:
    """Floats, datetimes or an ordered category. `given` is the order of the labels, or of a date's parts."""
    columns = [read_labels(body, name, marks[name], TIMES, "time") for name in names]
    cells = columns[0] if len(names) == 1 else _assembled(columns).rename(",".join(names))
    order = given.lower() if given.lower() in ORDERS else None
    if len(names) > 1 and "month" in map(part_of_date, names):
        order = order or "ymd"
    declared = body.declaration(names[0])
    are_numbers = all(map(is_number, cells.unique()))
    times = None
    if order or not (given or (are_numbers and not cells.str.fullmatch(r"\d{6}|\d{8}").all())):
        times = _dates(cells, order)
    if times is None:
        is_plain = (
            are_numbers and not given and len(names) == 1 and not (declared.labels and declared.is_numeric)
        )
        times = _numbers(cells, body, decimal, separator) if is_plain else _ordered(cells, body, given)
    if times.nunique() < 2:
        raise ValueError(f"Every row has the same time. Leave out {spell_names('--time', names)}")
    remarks.notes.append(_describe(times, names))
    return times


def runs_of(rows: pd.Index) -> pd.Series:
    """Numbers, from 1, the stretches of rows that nothing in the file parts."""
    return (rows.to_series().diff() != 1).cumsum()


def runs_between_blanks(times: pd.Series, remarks: Remarks) -> pd.Series | None:
    """Each row's run, if empty lines part the file into runs and the times start again in each."""
    runs = runs_of(times.index)
    restarts = (times == times.iloc[0]).groupby(runs).first().all()
    if runs.max() < 2 or not restarts or pd.concat([runs, times], axis=1).duplicated().any():
        return None
    remarks.notes.append(
        f"The times start again after each empty line, so the {runs.max():,} runs are groups."
    )
    return runs.astype(str).astype(object).rename("run")
