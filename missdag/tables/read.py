"""From a file to a typed table, with a reason for everything that is left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from missdag.columns.kinds import Limits
from missdag.columns.validation import MIN_ROWS
from missdag.tables.cells.categories import TOO_MANY
from missdag.tables.cells.marks import check_marks, note_gaps, warn_of_non_answers, with_codes
from missdag.tables.columns.groups import (
    BOOKKEEPING,
    GROUPS,
    IDENTIFIERS,
    bookkeeping,
    check_identifiers,
    read_groups,
    repeating_identifiers,
)
from missdag.tables.columns.times import TIMES, read_times, row_steps, runs_between_blanks, time_columns
from missdag.tables.columns.unfit import find_copies, why_a_label, why_no_variation
from missdag.tables.columns.variables import Variables, read_variables
from missdag.tables.flags import check_flags, find_names, match_flags, possible_marks, spell_names
from missdag.tables.layout.body import Body, find_body
from missdag.tables.layout.transposing import is_world_bank, transposed, warn_if_sideways
from missdag.tables.options import ReadOptions, Remarks
from missdag.tables.source import read_grid
from missdag.tables.spelling import GAPS, decimal_mark
from missdag.text import counted, listed, quoted

UNWANTED = "named in --drop", "not in --columns"


@dataclass(frozen=True)
class Table:
    """`frame` has the columns in use, as floats and categoricals, indexed by the file's row numbers.

    `body` has every column, as it was written. `kinds` and `limits` hold only what the file or the user
    says, and are the `mixed` model's parameters of the same names. `bounds` has, by column and row, the
    cells such as "<0.5" that `frame` holds as a bare number. `groups` has each row's label, if columns
    were named for that, and `likely_groups` are the columns that together seem to give one. `times`
    says when each row was taken, if that was asked for.
    """

    frame: pd.DataFrame
    kinds: dict[str, str]
    limits: dict[str, Limits]
    bounds: dict[str, pd.Series]
    dropped: dict[str, str]
    body: Body
    format: str
    remarks: Remarks
    groups: pd.Series | None = None
    likely_groups: Sequence[str] = ()
    times: pd.Series | None = None

    @property
    def descriptions(self) -> dict[str, str]:
        """The variable labels of the columns in use, where they say more than the name."""
        labels = {name: self.body.declaration(name).description for name in self.names}
        return {
            name: label for name, label in labels.items() if label and label.casefold() != name.casefold()
        }

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    @property
    def numbers(self) -> pd.DataFrame:
        """The columns in use that are not categories."""
        return self.frame.select_dtypes("number")

    @property
    def missing_cells(self) -> int:
        return int(self.frame.isna().to_numpy().sum())


def _unwanted(names: list[str], options: ReadOptions) -> dict[str, str]:
    chosen = find_names(options.columns, names) or names
    dropped = dict.fromkeys(find_names(options.drop, names), UNWANTED[0])
    return {name: UNWANTED[1] for name in names if name not in chosen} | dropped


def _unfit(body: Body, found: Variables, insisted: set[str]) -> dict[str, str]:
    """The columns that were read, but are no variables."""
    dropped: dict[str, str] = {}
    for name, values in found.values.items():
        if values.dtype == float:
            why = why_no_variation(values.to_numpy())
            if not why and name not in insisted:
                why = why_a_label(name, values.to_numpy(), name == body.row_names)
            dropped |= {name: why} if why else {}
    # Of two copies, the one that the file stores as numbers stays.
    kept = [name for name in found.values if name not in dropped]
    kept.sort(key=lambda name: not body.declaration(name).is_numeric)
    return dropped | find_copies(pd.DataFrame({name: found.values[name] for name in kept}))


def _crowded(found: Variables) -> list[str]:
    return [name for name, why in found.dropped.items() if why.startswith(TOO_MANY)]


def _warn_of_hidden_causes(found: Variables, is_grouped: bool, remarks: Remarks) -> None:
    doubt = "A column that is left out may be a hidden cause, and link columns that do not affect each other."
    if found.unused_categories:
        remarks.warnings.append(
            f"This model takes only numbers, so it leaves out the categories in "
            f"{listed([quoted(name) for name in found.unused_categories])}. {doubt} --model mixed uses them."
        )
    if crowded := _crowded(found):
        grouping = f" If it names a subject, place or batch, pass {spell_names('--group', crowded[:1])}"
        remarks.warnings.append(
            f"There are {TOO_MANY} in {listed([*map(quoted, crowded)])}. {doubt} To use one, merge its rarer "
            f"categories.{'' if is_grouped else grouping}"
        )


def _check_enough(table: Table, options: ReadOptions, has_categories: bool) -> None:
    if len(table.names) >= 2:
        return
    reasons = listed([f"{quoted(name)} ({why})" for name, why in table.dropped.items()])
    remedy = "If that is wrong, check --sep, --header and --na."
    if options.columns or has_categories:
        remedy = "--model mixed uses categories too." if has_categories else "Name more with --columns."
    raise ValueError(
        f"A graph needs at least 2 {'numeric ' * options.numbers_only}columns, and this {table.format} has "
        f"{len(table.names)}. {f'Left out: {reasons}. ' if reasons else ''}{remedy}"
    )


def read_table(source: str, options: ReadOptions) -> Table:
    """`source` is a path, or "-" for standard input. Bad input is a ValueError with cause and remedy."""
    check_flags(options)
    remarks = Remarks()
    grid = read_grid(source, options, remarks)
    gap_marks = GAPS | {mark.lower() for mark in possible_marks(options.na)}
    body = find_body(grid, options.header, gap_marks, remarks, options.transpose)
    if is_turned := options.transpose or is_world_bank(body):
        body = transposed(body, options.columns, remarks)
    if len(body.cells) < MIN_ROWS:
        raise ValueError(
            f"Too few rows: the table has {counted(len(body.cells), 'row')}, and needs {MIN_ROWS}."
        )
    names = list(body.cells.columns)
    flags, shared_marks = match_flags(options, names)
    dropped = _unwanted(names, options)
    marks = {name: with_codes([*shared_marks, *flags[name].marks], body.declaration(name)) for name in names}
    grouping = [] if options.group is None else list(dict.fromkeys(find_names([options.group], names)))
    groups = read_groups(body, grouping, marks, remarks) if grouping else None
    timing, order = time_columns(options.time, names)
    times = None if options.time is None or timing else row_steps(body, groups, remarks)
    for name in (name for name in timing if name in grouping):
        raise ValueError(f"Column {quoted(name)} is in both --group and --time. Take it out of one.")
    if timing:
        times = read_times(body, timing, order, marks, decimal_mark(options.decimal), grid.separator, remarks)
        groups = runs_between_blanks(times, remarks) if groups is None else groups
    dropped |= dict.fromkeys(grouping, GROUPS) | dict.fromkeys(timing, TIMES)
    # To name a column overrules our guess that it only labels the rows.
    insisted = {name for name, own in flags.items() if options.columns or own.kind or own.limits}
    guessed = {name: marks[name] for name in names if name not in dropped and name not in insisted}
    repeating = repeating_identifiers(body, guessed)
    dropped |= dict.fromkeys(repeating, IDENTIFIERS) | {
        name: BOOKKEEPING for name in bookkeeping(body) if name in guessed
    }
    wanted = {name: flags[name] for name in names if name not in dropped}

    found = read_variables(body, wanted, marks, insisted, grid.separator, options, remarks)
    gaps = {
        name: Counter(body.cells[name][values.isna()].value_counts(sort=False).to_dict())
        for name, values in found.values.items()
    }
    labelled_gaps = {
        name: {*cells, *(body.declaration(name).labels.get(cell, cell) for cell in cells)}
        for name, cells in gaps.items()
    }
    check_marks(shared_marks, flags, labelled_gaps, remarks)
    dropped |= found.dropped | _unfit(body, found, insisted)
    used = [name for name in names if name not in dropped]
    for name in (name for name in dropped if flags[name].kind or flags[name].limits):
        raise ValueError(
            f"Column {quoted(name)} is left out ({dropped[name]}). Take it out of --kind and --limit."
        )
    table = Table(
        pd.DataFrame({name: found.values[name] for name in used}, index=body.cells.index),
        {name: kind for name in used if (kind := flags[name].kind)},
        {name: found.limits[name] for name in used if name in found.limits},
        {name: found.bounds[name] for name in used if name in found.bounds},
        {name: dropped[name] for name in names if name in dropped},
        body,
        grid.format,
        remarks,
        groups,
        times=times,
    )
    _check_enough(table, options, bool(found.unused_categories))
    note_gaps((gaps[name] for name in used), remarks)
    warn_of_non_answers({name: found.labels[name] for name in used}, remarks)
    _warn_of_hidden_causes(found, groups is not None, remarks)
    likely_groups = check_identifiers(repeating, grouping, body, remarks) or _crowded(found)[:1]
    if not is_turned:
        warn_if_sideways(body, table.numbers, remarks)
    return replace(table, likely_groups=likely_groups)
