"""The user's table with its gaps filled: once for filled.csv, and several times for imputations.csv."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from missdag.arrays import Matrix
from missdag.columns import table as in_memory
from missdag.command.options import MIXED
from missdag.tables.grid import ROWS_AT_A_TIME
from missdag.tables.read import Table
from missdag.text import listed, quoted

MOST_DECIMALS = 7
#: The columns that R's mice puts before a long table: the number of the imputation, and that of the row.
LONG_COLUMNS = (".imp", ".id")
MOST_IMPUTED_CELLS = 500_000_000

Row = Sequence[object]


def floats(frame: pd.DataFrame) -> Matrix:
    columns = [c if c.dtype == float else c.cat.codes.where(c.notna()) for _, c in frame.items()]
    return np.column_stack(columns).astype(float)


def row_labels(table: Table) -> dict[str, pd.Series]:
    """As keywords, since only some estimators take them."""
    return {name: own for name, own in (("groups", table.groups), ("time", table.times)) if own is not None}


def _in_order(whole: Table, filled: pd.DataFrame) -> pd.DataFrame:
    """With times, a fit gives a row for each group and time. They go back to the file's order."""
    if whole.times is None:
        return filled
    keys = (
        pd.Index(whole.times)
        if whole.groups is None
        else pd.MultiIndex.from_arrays([whole.groups, whole.times])
    )
    return filled.loc[keys].set_axis(whole.frame.index)


def _spelt(value: object) -> object:
    if isinstance(value, float):
        return "" if value != value else repr(value).removesuffix(".0")
    return value


def _headings(table: Table) -> Row:
    return table.body.headings if table.body.has_header else list(table.body.cells.columns)


def _rows(table: Table, filled: pd.DataFrame, order: pd.Index, for_r: bool = False) -> Iterator[Row]:
    """With all the user's columns. Those in use become plain numbers, bounds and levels.

    R takes a blank for a level, and a column with a bound such as <1.2 for text. So it gets NA and the limit.
    """
    for start in range(0, len(order), ROWS_AT_A_TIME):
        rows = order[start : start + ROWS_AT_A_TIME]
        part = table.body.cells.reindex(rows, fill_value="").astype(object)
        for name, values in filled.reindex(rows).items():
            part[name] = pd.Series(map(_spelt, values.tolist()), rows, dtype=object)
        if for_r:
            part = part.mask(part == "", "NA")
        else:
            part.update(pd.DataFrame({name: cells.reindex(rows) for name, cells in table.bounds.items()}))
        yield from part.to_numpy().tolist()


def _decimals(table: Table) -> dict[Hashable, int]:
    """A count is filled with whole numbers, and a measurement with the decimals that it was given to."""
    decimals: dict[Hashable, int] = {}
    for name, column in table.numbers.items():
        seen = column.dropna()
        places = next((places for places in range(MOST_DECIMALS) if (seen.round(places) == seen).all()), None)
        decimals |= {} if places is None else {name: places}
    return decimals


def _finished(table: Table, model: str, tables: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """`mixed` has left blank the cells that do not apply. The other models' fills are blanked here."""
    if model == MIXED:
        decimals = _decimals(table)
        return (_in_order(table, each).round(decimals) for each in tables)
    given = in_memory.Table.of(floats(table.frame), names=table.names)
    return (each.mask(given.inapplicable(floats(each)) & np.isnan(given.values)) for each in tables)


def _warn_of_impossible_values(table: Table, filled: pd.DataFrame) -> None:
    """A model of numbers knows nothing of signs or of two-valued columns."""

    def is_impossible(seen: pd.Series, values: pd.Series) -> bool:
        return bool(values.min() < 0 <= seen.min() or seen.nunique() == 2 < values.nunique())

    if names := [quoted(name) for name, seen in table.numbers.items() if is_impossible(seen, filled[name])]:
        warnings.warn(
            f"filled.csv has values that may be impossible in {listed(names)}: negative ones, or others than "
            "a column's two. --model mixed fills in only possible values.",
            stacklevel=2,
        )


def _absent(table: Table) -> dict[str, bool]:
    return {} if table.times is None else {"absent": True}


def filled_rows(fitted: Table, table: Table, fit: Any) -> Iterator[Row]:
    """The headings, then the user's rows in their order, the blank ones too, then `table`'s absent visits."""
    [filled] = _finished(
        table, fit.model, [fit.transform(fitted.frame, **row_labels(fitted), **_absent(table))]
    )
    if fit.model != MIXED:
        _warn_of_impossible_values(table, filled)
    yield _headings(table)
    yield from _rows(table, filled, table.frame.index.union(pd.Index(table.body.blank_rows, dtype=int)))


def check_imputations(table: Table, count: int) -> None:
    for name in (name for name in LONG_COLUMNS if name in table.body.cells):
        raise ValueError(
            f"imputations.csv needs the name {quoted(name)}, which the table has. Rename that column."
        )
    if count > (most := MOST_IMPUTED_CELLS // table.body.cells.size):
        raise ValueError(
            f"imputations.csv may have {MOST_IMPUTED_CELLS:,} cells. Pass --imputations {most} or fewer."
        )


def imputed_rows(table: Table, fit: Any, count: int) -> Iterator[Row]:
    """Imputation 0 is the table with its gaps, which mice and Stata need to tell what was imputed."""
    drawn = islice(fit.iter_imputations(random_state=fit.random_state, **_absent(table)), count)
    yield [*LONG_COLUMNS, *_headings(table)]
    for number, filled in enumerate(chain([table.frame], _finished(table, fit.model, drawn))):
        for position, row in enumerate(_rows(table, filled, table.frame.index, for_r=True), 1):
            yield [number, position, *row]
