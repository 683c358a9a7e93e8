"""Cuts a grid down to its observations, and gives each column a name of its own."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import pandas as pd

from missdag.tables.grid import MAX_PREAMBLE, CellGrid, Declaration, check_size
from missdag.tables.layout.header import Head, find_header, qualtrics_rows
from missdag.tables.options import Remarks
from missdag.tables.spelling import clean_name
from missdag.text import counted, listed, quoted

SUMMARY = re.compile(r"(grand )?totals?:?|sum|summe|gesamt|mean|average|median|s\.?d\.?|std", re.IGNORECASE)
CREDIT = re.compile(r"(sources?|notes?|data from database|last updated)\s?:", re.IGNORECASE)
# What pandas and readr call a column without a name, which stays when the table is saved again.
PLACEHOLDER = re.compile(r"Unnamed: \d+(\.\d+)?|\.\.\.\d+")
HEAD_ROWS, MAX_FOOTER = 3 * MAX_PREAMBLE, 20


@dataclass(frozen=True)
class Body:
    """`cells` has the columns' names, and `headings` is what the file calls them, blank if nothing."""

    cells: pd.DataFrame
    headings: list[str]
    has_header: bool
    #: The numbers of the empty rows between observations.
    blank_rows: list[int]
    declarations: dict[str, Declaration]

    def declaration(self, name: str) -> Declaration:
        return self.declarations.get(name, Declaration())

    @cached_property
    def row_names(self) -> str | None:
        """The first column, if it alone has no name. Spreadsheets often leave empty ones before it."""
        names = list(self.cells.columns)
        first = next((j for j, name in enumerate(names) if (self.cells[name] != "").any()), 0)
        return names[first] if self.has_header and not self.headings[first] else None


def distinct_names(headings: Sequence[str], remarks: Remarks) -> list[str]:
    wanted = [heading if heading and not PLACEHOLDER.fullmatch(heading) else "" for heading in headings]
    names: list[str] = []
    taken, repeats = set(wanted), []
    for position, heading in enumerate(wanted):
        name = heading
        if not heading or heading in names:
            name = stem = heading or headings[position] or f"V{position + 1}"
            count = 1
            while name in taken:
                count += 1
                name = f"{stem}.{count}"
            repeats += [quoted(name)] if heading else []
        names.append(name)
        taken.add(name)
    if repeats:
        remarks.warnings.append(f"Some names are repeated. The later columns are called {listed(repeats)}.")
    return names


def _rows(grid: CellGrid, numbers: Sequence[int]) -> dict[int, list[str]]:
    """A sheet has no ragged rows, so they keep their padding."""
    cells, widths = grid.cells.loc[numbers].to_numpy().tolist(), grid.widths.loc[numbers]
    return {
        number: row[:width] if grid.separator else row
        for number, row, width in zip(numbers, cells, widths, strict=True)
    }


def _footer(grid: CellGrid, head: Head, numbers: list[int]) -> list[int]:
    """The notes and totals below the data."""
    tail = replace(head, rows=_rows(grid, numbers[-MAX_FOOTER:]))
    # Lines of one word or sentence each are notes if an empty row parts them from the data.
    lone = list(takewhile(tail.is_lone_text, reversed(tail.rows)))
    apart = [number for number in lone if number - 1 not in tail.rows]
    found: list[int] = []
    for number, row in reversed(tail.rows.items()):
        position, label = next((j, cell) for j, cell in enumerate(row) if cell)
        is_summary = SUMMARY.fullmatch(label) and (grid.cells[position] == label).sum() == 1
        is_note = tail.is_note(number) or (CREDIT.match(label) and not tail.numbers(number))
        if not (is_summary or is_note or (apart and number >= apart[-1])):
            break
        found.insert(0, number)
    return found


def _check_widths(grid: CellGrid, numbers: list[int], width: int, model: str) -> None:
    widths = grid.widths.loc[numbers]
    if grid.separator and (wrong := widths[widths != width]).size:
        raise ValueError(
            f"Row {wrong.index[0]} has {counted(wrong.iloc[0], 'cell')}, but {model} has {width}, when read "
            f"as {grid.format}. Give each row a cell for every column, with NA for a gap and quotes round a "
            "cell that holds the separator, or correct the reading with --sep or --header."
        )


def _headings(grid: CellGrid, head: Head, header: int, numbers: list[int], remarks: Remarks) -> list[str]:
    """The header, lined up with the rows, which must all be as long as it."""
    if not header:
        remarks.notes.append("No row holds column names, so the columns are V1, V2 and so on (see --header).")
        widths = grid.widths.loc[numbers]
        _check_widths(grid, numbers, head.width, f"row {(widths == head.width).idxmax()}")
        return [""] * head.width
    row = list(head.rows[header])
    if row[0] == "#" and len(row) == head.width + 1:  # as numpy.savetxt writes it
        del row[0]
    row[0] = row[0].removeprefix("# ")
    while len(row) > head.width and not row[-1]:
        row.pop()
    if len(row) == head.width - 1 and (grid.widths.loc[numbers] == head.width).all():
        first, last = grid.cells.loc[numbers, 0], grid.cells.loc[numbers, head.width - 1]
        if (last == "").all():
            row.append("")
        elif first.is_unique and not first.str.fullmatch(r"(?:-?\d*[.,]\d+|-\d+)?").any():
            remarks.notes.append("The header is one name short, so the first column is row names, as in R.")
            row.insert(0, "")
    _check_widths(grid, numbers, len(row), f"the header in row {header}")
    return row


def _skipped(grid: CellGrid, numbers: list[int], what: str) -> list[str]:
    """A sentence about rows that are not read, if there are any."""
    if not numbers:
        return []
    first = " ".join(cell for cell in grid.cells.loc[numbers[0]] if cell)
    rows = f"row{'s' * (len(numbers) > 1)} {listed([str(number) for number in numbers])}"
    return [f"Skipped {rows} as {what}: {quoted(first)}."]


def _body(
    grid: CellGrid, numbers: list[int], headings: list[str], blank: list[int], remarks: Remarks
) -> Body:
    cells = grid.cells.loc[numbers]
    headings = [clean_name(heading) for heading in headings]
    # A separator at the end of each row makes no column.
    while headings and not headings[-1] and (cells[len(headings) - 1] == "").all():
        headings.pop()
    check_size(len(cells), len(headings))
    if blank:
        remarks.notes.append(f"Skipped {counted(len(blank), 'empty row')}.")
    named = cells.iloc[:, : len(headings)].set_axis(distinct_names(headings, remarks), axis=1)
    return Body(named, headings, any(headings), blank, dict(zip(named, grid.declarations, strict=False)))


def find_body(
    grid: CellGrid, header: int | None, gaps: Collection[str], remarks: Remarks, transpose: bool = False
) -> Body:
    used = (grid.cells != "").any(axis=1).to_numpy(dtype=bool)
    numbers, blank = grid.cells.index[used].tolist(), grid.cells.index[~used].tolist()
    if not numbers:
        raise ValueError("The table is empty. Export it again.")
    if grid.names is not None:
        return _body(grid, numbers, grid.names, blank, remarks)
    if header and header not in numbers:
        raise ValueError(
            f"Row {header} is empty or past the end. --header counts rows from 1, blank ones too."
        )

    start = numbers.index(header) if header else 0
    head = Head.of(_rows(grid, numbers[start : start + HEAD_ROWS]), gaps)
    chosen = find_header(head) if header is None else header
    above = numbers[: numbers.index(chosen)] if chosen else []
    numbers = numbers[len(above) + bool(chosen) :]
    units: list[int] = []
    described = qualtrics_rows(head, chosen)
    numbers = numbers[len(described) :]
    wordy = list(takewhile(lambda number: number in head.rows and head.is_wordy(number), numbers))
    # Rows of words under the names describe the columns if one is units, or the user placed the names.
    if chosen and not transpose and (any(map(head.is_units, wordy)) or (header and not described)):
        units, numbers = wordy, numbers[len(wordy) :]
    while not chosen and numbers and numbers[0] in head.rows and head.is_note(numbers[0]):
        above.append(numbers.pop(0))
    footer = _footer(grid, head, numbers)
    numbers = numbers[: len(numbers) - len(footer)]
    hashed = grid.cells.loc[numbers, 0].str.startswith("#")
    marked = replace(head, rows=_rows(grid, hashed.index[hashed.to_numpy(dtype=bool)].tolist()))
    comments = {number for number in marked.rows if marked.is_note(number)}
    numbers = [number for number in numbers if number not in comments]
    if not numbers:
        raise ValueError("The table has no rows of data. Export it again, or check --header and --sep.")

    remarks.notes += _skipped(grid, above, "titles") + _skipped(grid, sorted(comments), "comments")
    remarks.notes += _skipped(grid, described, "Qualtrics' descriptions")
    remarks.warnings += _skipped(grid, units, "units") + _skipped(grid, footer, "totals or notes")
    headings = _headings(grid, head, chosen, numbers, remarks)
    between = [
        number for number in blank if numbers[0] < number < numbers[-1] or chosen < number < numbers[0]
    ]
    return _body(grid, numbers, headings, between, remarks)
