"""Decides whether each column holds numbers or categories, and reads it as such."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from missdag.columns.kinds import CONTINUOUS, MAX_LEVELS, Limits
from missdag.tables.cells.categories import count_cells, read_category, why_not_a_category
from missdag.tables.cells.levels import are_bands, are_numbered, natural_order
from missdag.tables.cells.limits import find_limits
from missdag.tables.cells.marks import NO_ANSWER
from missdag.tables.cells.numbers import WORDS, Column, decimal_marks
from missdag.tables.flags import ColumnFlags
from missdag.tables.grid import Declaration
from missdag.tables.layout.body import Body
from missdag.tables.options import ReadOptions, Remarks
from missdag.tables.spelling import GAPS, decimal_mark
from missdag.text import quoted


@dataclass
class Variables:
    """Each column is in `values` or in `dropped`. `labels` maps the cells of one that have words to those."""

    values: dict[str, pd.Series] = field(default_factory=dict)
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    limits: dict[str, Limits] = field(default_factory=dict)
    bounds: dict[str, pd.Series] = field(default_factory=dict)
    dropped: dict[str, str] = field(default_factory=dict)
    #: Those left out only because the model takes nothing but numbers.
    unused_categories: list[str] = field(default_factory=list)


def _codes_are_categories(counts: Counter[str], declared: Declaration, flags: ColumnFlags) -> bool:
    """Labels on only some codes, such as the ends of a scale or a refusal, leave a column its numbers."""
    is_long_scale = declared.is_numeric and declared.is_ordered and len(counts) > MAX_LEVELS
    # A scale may have words at its ends, and its own numbers as the labels between.
    is_numbered = declared.is_numeric and sum(declared.labels.get(cell) == cell for cell in counts) > 1
    if flags.kind == CONTINUOUS or is_long_scale or is_numbered:
        return False
    return not declared.is_numeric or (bool(counts) and all(cell in declared.labels for cell in counts))


def _codes_are_amounts(counts: Counter[str], declared: Declaration) -> bool:
    """Whether a model of numbers can take the codes of a category: there are two, or they run in order."""
    labels = [label for cell, label in declared.labels.items() if cell in counts]
    answers = [label for label in labels if not NO_ANSWER.fullmatch(label)]
    in_order = declared.is_ordered or natural_order(answers) in (answers, answers[::-1])
    return declared.is_numeric and (len(answers) <= 2 or in_order)


def _why_not_numbers(
    column: Column, marks: Sequence[str], declared: Declaration, flags: ColumnFlags, numbers_only: bool
) -> str | None:
    if declared.labels:
        counts = count_cells(column.written, marks, declared)
        if _codes_are_categories(counts, declared, flags):
            return None if numbers_only and _codes_are_amounts(counts, declared) else WORDS
    why = column.why_not_numeric()
    if why is None and not numbers_only and not column.is_plain():
        levels = list(column.written[column.cells.index].unique())
        if (
            flags.order
            or flags.kind not in (None, CONTINUOUS)
            or (len(levels) <= MAX_LEVELS and (are_bands(levels) or are_numbered(levels)))
        ):
            return WORDS
    return WORDS if flags.order else why


def _add_numbers(
    found: Variables,
    column: Column,
    mark: str,
    marks: Sequence[str],
    declared: Declaration,
    flags: ColumnFlags,
    remarks: Remarks,
) -> None:
    name, values = column.name, column.values(mark, marks)
    found.values[name] = pd.Series(values, index=column.cells.index).reindex(column.written.index)
    present = set(column.written[found.values[name].notna()].unique()) if declared.labels else set()
    found.labels[name] = {cell: label for cell, label in declared.labels.items() if cell in present}
    if limits := find_limits(column, values, flags.limits, remarks):
        found.limits[name] = limits
    if column.sides.any():
        bounds = column.written[column.cells.index[column.sides != 0]].astype(object)
        found.bounds[name] = bounds.str.translate(str.maketrans(".,", ",.")) if mark == "," else bounds


def read_variables(
    body: Body,
    wanted: Mapping[str, ColumnFlags],
    marks: Mapping[str, Sequence[str]],
    insisted: set[str],
    separator: str | None,
    options: ReadOptions,
    remarks: Remarks,
) -> Variables:
    found, numeric = Variables(), []
    for name, flags in wanted.items():
        written, declared = body.cells[name], body.declaration(name)
        gaps = GAPS | {mark.lower() for mark in marks[name]}
        column = Column.of(name, written, gaps, flags.limits, declared.is_numeric)
        why = _why_not_numbers(column, marks[name], declared, flags, options.numbers_only)
        if why is None:
            numeric.append(column)
            continue
        if not why.startswith(WORDS):
            found.dropped[name] = why
            continue
        if flags.limits:
            raise ValueError(f"Column {quoted(name)} holds categories, which have no --limit.")
        counts = count_cells(written, marks[name], declared)
        fault = why_not_a_category(name, counts, len(written), name in insisted)
        if name == body.row_names and (fault or options.numbers_only):
            found.dropped[name] = "row names"
        elif options.numbers_only:
            found.dropped[name] = why
            found.unused_categories += [] if fault else [name]
        elif fault:
            # Numbers among the words may be a measurement that is written untidily, so they are shown.
            found.dropped[name] = fault if why == WORDS else why
        elif isinstance(category := read_category(name, written, counts, declared, flags, remarks), str):
            found.dropped[name] = category
        else:
            found.values[name] = category
            found.labels[name] = {cell: declared.labels.get(cell, cell) for cell in counts}

    decimals = decimal_marks(numeric, decimal_mark(options.decimal), separator, remarks)
    for column, mark in zip(numeric, decimals, strict=True):
        if options.numbers_only:
            column.refuse_limits()
        name = column.name
        _add_numbers(found, column, mark, marks[name], body.declaration(name), wanted[name], remarks)
    found.values = {name: found.values[name] for name in wanted if name in found.values}
    return found
