"""Turns a column of text into numbers, or says why it is not numbers."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from missdag.arrays import Mask, Vector
from missdag.columns.kinds import MAX_LEVELS, NOMINAL, Limits
from missdag.columns.validation import LARGEST_VALUE
from missdag.tables.flags import spell_flag
from missdag.tables.options import Remarks
from missdag.tables.spelling import (
    ABOVE_LIMIT,
    ACCOUNTING,
    BELOW_LIMIT,
    DATE,
    GROUPING,
    NUMBER,
    SYMBOLS,
    UNDETECTED,
    ascii_digits,
    is_number,
    to_number,
)
from missdag.text import listed, quoted, shortened

# A column is numeric, and its words are faults, if they are this rare or of this few kinds.
STRAY_SHARE, STRAY_KINDS = 0.2, 3
MARK_NAMES = {".": "point", ",": "comma"}
#: On which side of its number a cell's value lies. Zero is at it.
BELOW, ABOVE = -1, 1
#: The reason for words that are not dates.
WORDS = "text"


def _matches(cells: pd.Series, pattern: str) -> Mask:
    return cells.str.fullmatch(pattern).to_numpy(dtype=bool)


def _unwrap(cells: pd.Series, pattern: str, prefix: str = "") -> tuple[pd.Series, Mask]:
    """Replaces the cells that are a number inside `pattern` by that number, and says which they were."""
    numbers = {}
    for cell in cells[_matches(cells, pattern)].unique():
        if (match := re.fullmatch(pattern, cell)) and is_number(inner := next(filter(None, match.groups()))):
            numbers[cell] = prefix + inner
    found = cells.isin(list(numbers)).to_numpy(dtype=bool)
    return (cells.mask(found, cells[found].map(numbers)) if numbers else cells), found


def _fits(cells: pd.Series) -> dict[str, Mask]:
    return {mark: _matches(cells, pattern) for mark, pattern in NUMBER.items()}


@dataclass(frozen=True)
class Column:
    """`cells` leaves out the gaps, and has plain digits. The arrays have an entry for each of those cells.

    `fits` says which are numbers, by decimal mark, `sides` which are bounds, and `negated` which were
    negatives as accounts write them. `is_stored` is whether the file holds numbers, and not their spellings.
    """

    name: str
    written: pd.Series
    cells: pd.Series
    fits: dict[str, Mask]
    sides: np.ndarray
    negated: Mask
    is_stored: bool = False

    @classmethod
    def of(
        cls, name: str, written: pd.Series, gaps: Collection[str], limits: Limits | None, is_stored: bool
    ) -> "Column":
        cells = written[~written.str.lower().isin(list(gaps)).to_numpy(dtype=bool)]
        if not _matches(cells, "[ -~]*").all():
            cells = cells.map({cell: ascii_digits(cell) for cell in cells.unique()}).astype(written.dtype)
        symbol = re.search(f"[{SYMBOLS}]", cells.iloc[0]) if len(cells) else None
        if symbol and _matches(cells, f"(?:.*[{symbol[0]}].*|[^0-9]*)").all():
            cells = cells.str.replace(f" ?[{symbol[0]}] ?", "", n=1, regex=True)
        fits, sides, negated = _fits(cells), np.zeros(len(cells), np.int8), np.zeros(len(cells), bool)
        if not (numbers := fits["."] | fits[","]).all():
            if not _matches(cells[numbers], "-.*").any():  # beside minus signs, brackets mean something else
                cells, negated = _unwrap(cells, ACCOUNTING, prefix="-")
            if numbers.any():  # bounds alone, such as <50 and >=50, are categories
                if limits and limits[0] is not None:
                    bound = f"<{limits[0]:.15e}"
                    bound = bound.replace(".", ",") if fits[","].sum() > fits["."].sum() else bound
                    cells = cells.mask(_matches(cells.str.lower(), UNDETECTED), bound)
                for side, pattern in ((BELOW, BELOW_LIMIT), (ABOVE, ABOVE_LIMIT)):
                    cells, found = _unwrap(cells, pattern)
                    sides[found] = side
            fits = _fits(cells)
        return cls(name, written, cells, fits, sides, negated, is_stored)

    def example(self, where: Mask) -> str:
        row = self.cells.index[where.argmax()]
        return f"{quoted(self.written[row])} in row {row}"

    def is_plain(self) -> bool:
        """Whether every cell is a number, and none a bound."""
        return bool((self.fits["."] | self.fits[","]).all() and not self.sides.any())

    def why_not_numeric(self) -> str | None:
        if self.cells.empty:
            return "empty"
        numbers = self.fits["."] | self.fits[","]
        if numbers.all():
            return None
        if _matches(self.cells.str.lower(), DATE).mean() > 0.5:
            return "dates or times"
        if not numbers.any():
            return WORDS
        kinds = self.cells[~numbers].nunique()
        few_kinds = kinds <= STRAY_KINDS and (numbers.mean() >= 0.5 or self.cells[numbers].nunique() > kinds)
        if few_kinds or numbers.mean() >= 1 - STRAY_SHARE:
            return None
        return f"{WORDS} mixed with numbers, such as {self.example(~numbers)}"

    def own_mark(self) -> str | None:
        """The decimal mark that reads more of its cells, if either does."""
        points, commas = self.fits["."].sum(), self.fits[","].sum()
        return (
            None
            if points == commas and (self.fits["."] == self.fits[","]).all()
            else ".,"[int(commas > points)]
        )

    def holds(self, pattern: str) -> Mask:
        return _matches(self.cells, f".*{pattern}.*") & (self.fits["."] | self.fits[","])

    def values(self, mark: str, codes: Sequence[str]) -> Vector:
        """A number for each of `cells`, or NaN for one that equals one of the numeric `codes` for a gap."""
        if not self.fits[mark].all():
            self._refuse(mark)
        plain = self.cells.str.replace(GROUPING[mark], "", regex=True).str.replace(",", ".", regex=False)
        values = plain.to_numpy(dtype=object).astype(np.float64)
        gaps = [code for text in codes if (code := to_number(text, mark)) is not None]
        values[np.isin(values, gaps) & (self.sides == 0)] = np.nan
        if (huge := np.abs(values) > LARGEST_VALUE).any():
            raise ValueError(
                f"Column {quoted(self.name)} has {self.example(huge)}, which is beyond {LARGEST_VALUE:g}. "
                "Rescale the column, or pass the value to --na if it marks a gap."
            )
        return values

    def refuse_limits(self) -> None:
        if self.sides.any():
            raise ValueError(
                f"Column {quoted(self.name)} has {self.example(self.sides != 0)}, a value beyond a limit, "
                "which only --model mixed can use. Choose that model, or --drop the column."
            )

    def _refuse(self, mark: str) -> None:
        wrong = ~self.fits[mark]
        others = f" (and {wrong.sum() - 1:,} more)" if wrong.sum() > 1 else ""
        found = f"Column {quoted(self.name)} is numeric, but has {self.example(wrong)}{others}"
        if any(fits[wrong.argmax()] for fits in self.fits.values()):
            raise ValueError(
                f"{found}, which is no number with a decimal {MARK_NAMES[mark]}. "
                "Use one decimal mark in the column, and check --decimal."
            )
        cell, remedy = (
            self.written[self.cells.index[wrong.argmax()]],
            "Correct the cell, or --drop the column.",
        )
        if re.fullmatch(UNDETECTED, cell.lower()):
            remedy = (
                f"If it is below a limit of detection, give that: {spell_flag('--limit', self.name, 'LOW')}."
            )
        elif self.cells.nunique() <= min(MAX_LEVELS, len(self.cells) / 2):
            remedy += f" If the column holds categories, pass {spell_flag('--kind', self.name, NOMINAL)}."
        mark_it = spell_flag("--na", self.name, shortened(cell, 60))
        raise ValueError(f"{found}. {remedy} If it marks a gap, pass {mark_it}")


def _open_mark(column: Column, in_file: set[str], separator: str | None, remarks: Remarks) -> str:
    """The decimal mark of a column that reads as well with either, as 1,234 does."""
    points, commas = column.holds(r"\."), column.holds(",")
    if not points.any() and not commas.any():
        return "."
    if len(in_file) == 1:
        return next(iter(in_file))
    doubt = f"Column {quoted(column.name)} has {column.example(points | commas)}, whose mark could"
    if commas.any() or separator == ";":
        raise ValueError(
            f"{doubt} group thousands or start decimals. Pass --decimal point or --decimal comma."
        )
    # Numbers saved to three decimals all have a point. Thousands have none below 1.000.
    if separator != "," and not points.all():
        remarks.warnings.append(
            f"{doubt} group thousands. It was read as decimal; if not, pass --decimal comma."
        )
    return "."


def decimal_marks(
    columns: Sequence[Column], given: str | None, separator: str | None, remarks: Remarks
) -> list[str]:
    """Each column's decimal mark: the one given, or its own, or that of the other columns."""
    own = ["." if column.is_stored else given or column.own_mark() for column in columns]
    in_file = {mark for column, mark in zip(columns, own, strict=True) if mark and not column.is_stored}
    marks = [
        mark or _open_mark(column, in_file, separator, remarks)
        for column, mark in zip(columns, own, strict=True)
    ]
    pairs = list(zip(columns, marks, strict=True))
    if commas := [quoted(column.name) for column, mark in pairs if mark == "," and column.holds(",").any()]:
        if len(in_file) > 1:
            remarks.warnings.append(f"Read decimal commas in {listed(commas)}, but decimal points elsewhere.")
        else:
            remarks.notes.append("Read commas as decimal marks.")
    for column, mark in pairs:
        if (grouped := column.holds(GROUPING[mark]) & column.fits[mark]).any():
            value = to_number(column.cells[grouped].iloc[0], mark)
            remarks.notes.append(
                f"Column {quoted(column.name)} groups thousands: {column.example(grouped)} is {value:.15g}."
            )
        if column.negated.any():
            example = column.example(column.negated)
            remarks.notes.append(f"Column {quoted(column.name)} has negatives such as {example}.")
    return marks
