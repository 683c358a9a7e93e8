"""Finds the row of column names among titles, units and data."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from missdag.tables.grid import MAX_PREAMBLE
from missdag.tables.spelling import is_number, is_qualified_number, to_number
from missdag.text import listed, quoted

_MEASURE = (
    r"[kcmnµμudh]?(g|m|l|s|mol|pa|hz|w|v|j|bar)|units?|h|min|days?|years?|yrs?|lbs?|in|ft|mmhg|bpm|pp[mbt]|k?cal"
    r"|usd|eur|count|percent|deg(rees?)?[ _]?[cf]?|[ck]|psu|ntu"
)
#: In brackets, or a product of measures and their powers, such as W m-2 or mg/dL.
UNIT = re.compile(
    rf"[(\[].*[)\]]|[%°/-].*|({_MEASURE})(\^?[-+⁻]?[1-4¹²³]|)([ .*·]({_MEASURE})(\^?[-+⁻]?[1-4¹²³])?)*(/.+)?",
    re.IGNORECASE,
)
YEARS = range(1800, 2101)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_qualified_number(cell)


@dataclass(frozen=True)
class Head:
    """The first rows of a file that are not blank, by row number."""

    rows: dict[int, list[str]]
    gaps: Collection[str]
    #: The usual number of cells in a row, and the positions that hold numbers.
    width: int
    numeric: list[int]

    @classmethod
    def of(cls, rows: dict[int, list[str]], gaps: Collection[str]) -> "Head":
        later = list(rows.values())[len(rows) // 3 :]
        full = [row for row in later if len(row) > 1] or later
        width = Counter(map(len, full)).most_common(1)[0][0]
        columns = zip(*(row for row in full if len(row) == width), strict=True)
        seen = [[cell for cell in column if cell.lower() not in gaps] for column in columns]
        numeric = [
            j for j, cells in enumerate(seen) if cells and 2 * sum(map(_is_value, cells)) >= len(cells)
        ]
        return cls(rows, gaps, width, numeric)

    def _over_numbers(self, number: int) -> list[str]:
        row = self.rows[number]
        return [row[j] for j in self.numeric if j < len(row)]

    def words(self, number: int) -> int:
        """How many of the numeric columns have a word in this row."""
        return sum(
            cell.lower() not in self.gaps and not _is_value(cell) for cell in self._over_numbers(number)
        )

    def numbers(self, number: int) -> int:
        return sum(map(is_number, self._over_numbers(number)))

    def is_wordy(self, number: int) -> bool:
        """Whether it could be names or units. A title fills only one cell."""
        return self.words(number) > self.numbers(number) and sum(map(bool, self.rows[number])) > 1

    def is_note(self, number: int) -> bool:
        """Whether it is a title, a comment or a footnote."""
        first, *rest = (cell for cell in self.rows[number] if cell)
        if first.lower() in self.gaps or is_number(first):
            return False
        if first.startswith("#") and not self.numbers(number):
            return True
        return not rest and (len(self.rows[number]) < self.width or self.words(number) > 0)

    def is_lone_text(self, number: int) -> bool:
        first, *rest = (cell for cell in self.rows[number] if cell)
        return not rest and first.lower() not in self.gaps and not _is_value(first)

    def is_units(self, number: int) -> bool:
        cells = [cell for cell in self._over_numbers(number) if cell]
        return self.is_wordy(number) and 2 * sum(bool(UNIT.fullmatch(cell)) for cell in cells) > len(cells)

    def is_years(self, number: int) -> bool:
        """Whether it heads a column for each year, as in the World Bank's downloads."""
        years = [int(cell) for cell in self._over_numbers(number) if cell.isdecimal()]
        return len(years) > 4 and years[0] in YEARS and (np.diff(years) == 1).all().item()

    def is_data(self, number: int) -> bool:
        """Whether it is surely an observation, and not a detail such as `Rows:, 120`."""
        row = self.rows[number]
        return (
            len(row) == self.width
            and not row[0].endswith(":")
            and not self.words(number)
            and self.numbers(number) >= min(2, len(self.numeric))
        )

    def shown(self, number: int) -> str:
        return listed([quoted(cell) for cell in self.rows[number] if cell], 3)


def _among_words(head: Head, candidates: list[int]) -> int:
    """Of several rows of words, the one that has a name of its own for the most columns."""

    def merit(number: int) -> tuple[bool, bool, int]:
        row = head.rows[number]
        fits = head.width - 1 <= len(row) or not any(row[head.width :])
        return fits and not any(row[head.width :]), not head.is_note(number), len({*row} - {""})

    named = candidates[:1] + [number for number in candidates[1:] if not head.is_units(number)]
    best, *rivals = (number for number in named if merit(number) == max(map(merit, named)))
    if rivals:
        raise ValueError(
            f"The column names could be in row {best} ({head.shown(best)}) or row {rivals[0]} "
            f"({head.shown(rivals[0])}). Give their row with --header."
        )
    return best


def _among_numbers(head: Head, first: int) -> int:
    """Decides whether a first row that is mostly numbers names the columns."""
    below = [row for number, row in head.rows.items() if number > first and len(row) == head.width]
    row = [""] * (head.width - len(head.rows[first])) + head.rows[first]
    values = {j: value for j in head.numeric if (value := to_number(row[j])) is not None}
    columns = {j: [value for cells in below if (value := to_number(cells[j])) is not None] for j in values}
    steps = np.diff(list(values.values()))
    even = len(steps) > 0 and steps[0] > 0 and np.allclose(steps, steps[0])
    counts = even and steps[0] == 1 and all(row[j].isdecimal() for j in values)
    if counts and min(values.values()) <= 1 and any(value % 1 for j in values for value in columns[j]):
        return first  # the names that pandas gives an array's columns
    apart = [
        abs(values[j] - np.median(column)) > 3 * np.ptp(column) > 0
        for j, column in columns.items()
        if len(column) > 4
    ]
    if head.words(first) and counts:
        return first
    if head.words(first) or counts or (even and len(steps) > 2) or (len(apart) > 1 and all(apart)):
        raise ValueError(
            f"Row {first} ({head.shown(first)}) could be column names or data. "
            f"Pass --header {first} if it is names, or --header 0 if the file has none."
        )
    return 0


def _among_categories(head: Head) -> int:
    """With no numbers to go by, the first full row is data if most of its words recur in their columns."""
    full = (number for number in head.rows if not head.is_note(number) and not head.is_lone_text(number))
    first = next(full, min(head.rows))
    below = [row for number, row in head.rows.items() if number > first and row != head.rows[first]]
    recurring = [
        any(row[j : j + 1] == [cell] for row in below) for j, cell in enumerate(head.rows[first]) if cell
    ]
    return 0 if sum(recurring) > len(recurring) / 2 else first


def qualtrics_rows(head: Head, header: int) -> list[int]:
    """The questions and import codes that Qualtrics puts under the names, if they follow this row."""
    following = [number for number in head.rows if number > header][:2]
    codes = [
        number for number in following if any(cell.startswith('{"ImportId"') for cell in head.rows[number])
    ]
    return [number for number in following if header and codes and number <= codes[0]]


def find_header(head: Head) -> int:
    """The number of the row of names, or 0 if there is none."""
    for number in list(head.rows)[:MAX_PREAMBLE]:
        if len(qualtrics_rows(head, number)) == 2:
            return number
    if not head.numeric:
        return _among_categories(head)
    candidates = []
    for number in head.rows:
        if head.is_years(number):
            return number
        if head.is_data(number):
            break
        if head.is_wordy(number):
            candidates.append(number)
    if candidates:
        return _among_words(head, candidates)
    first = next(
        (
            number
            for number, row in head.rows.items()
            if len(row) >= head.width - 1 and not head.is_note(number)
        ),
        min(head.rows),
    )
    return _among_numbers(head, first) if len(head.rows[first]) <= head.width else 0
