"""Between a table with text, booleans and categories, and floats in which a label is its position."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number, Real
from typing import Any

import numpy as np
import pandas as pd

from missdag.arguments import choose
from missdag.arrays import Matrix, Vector
from missdag.columns.groups import Groups
from missdag.columns.kinds import (
    BINARY,
    CONTINUOUS,
    KINDS,
    MAX_LEVELS,
    NOMINAL,
    ORDINAL,
    ColumnType,
    Limits,
    detect_types,
)
from missdag.columns.validation import as_floats, as_numbers, as_time, check_learnable
from missdag.columns.warning import DataWarning
from missdag.text import listed


def _by_column(parameter: str, given: Any, names: Sequence[Hashable]) -> list[Any]:
    if given is None:
        return [None] * len(names)
    if not isinstance(given, Mapping):
        raise ValueError(f"{parameter} must be a dict with columns as its keys, not {given!r}.")
    for name in given:
        if name not in names:
            choose(f"column in {parameter}", name, [str(known) for known in names])
            raise ValueError(f"Unknown column {name!r}. These columns are numbered: give it without quotes.")
    return [given.get(name) for name in names]


def _checked_limits(name: Hashable, limits: Any) -> Limits:
    is_pair = isinstance(limits, tuple | list | np.ndarray) and len(limits) == 2
    if not is_pair or not all(end is None or (isinstance(end, Real) and end == end) for end in limits):
        raise ValueError(
            f"The limits of column {name!r} must be (low, high), each a number or None, not {limits!r}."
        )
    low, high = (None if end is None or np.isinf(end) else float(end) for end in limits)
    if low is not None and high is not None and low >= high:
        raise ValueError(f"The lower limit of column {name!r} must be below its upper limit. Swap them.")
    return low, high


def _labels(column: pd.Series) -> pd.Index | None:
    """The labels that occur, in the column's own order or else as sorted. None for numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories().cat.categories
    if column.dtype.kind in "iufcmM":
        return None
    try:
        labels = list(column.dropna().unique())
    except TypeError:  # lists and the like, which `as_numbers` refuses by name
        return None
    if all(isinstance(label, Number) and not isinstance(label, bool) for label in labels):
        return None
    return pd.Index(sorted(labels, key=str), dtype=object)


def _kind(name: Hashable, column: pd.Series, labels: pd.Index | None, kind: Any, limits: Any) -> str | None:
    """As given, or as the column's type implies. None leaves it to the values."""
    if kind is not None:
        choose(f"kind for column {name!r}:", kind, KINDS)
    ordered = getattr(column.dtype, "ordered", False)
    if labels is not None:
        if kind == CONTINUOUS or limits is not None:
            raise ValueError(
                f"Column {name!r} holds labels such as {labels[0]!r}, so it cannot be continuous or "
                "have limits. Convert it to numbers first."
            )
        if kind == ORDINAL and len(labels) > 2 and not isinstance(column.dtype, pd.CategoricalDtype):
            order = " < ".join(map(repr, labels))
            cause, remedy = (
                f"Column {name!r} is text, so its grades are taken as {order}.",
                "For another order, pass it as an ordered Categorical.",
            )
            warnings.warn(DataWarning(cause, remedy), stacklevel=2)
        kind = kind or (BINARY if len(labels) == 2 else ORDINAL if ordered else NOMINAL)
    if kind not in (None, CONTINUOUS):
        if limits is not None:
            raise ValueError(
                f"Column {name!r} is {kind}, and only a continuous column has limits. Drop one or the other."
            )
        count = column.nunique()
        if kind == BINARY and count > 2:
            raise ValueError(
                f"Column {name!r} has {count} values, so it is not binary. Call it ordinal or nominal."
            )
        if count > MAX_LEVELS:
            raise ValueError(
                f"Column {name!r} has {count:,} levels, such as {column.dropna().iloc[0]!r}, and the limit "
                f"is {MAX_LEVELS}. Merge its levels, convert it to numbers if it is a measurement, or drop "
                f"it if it is a name.{as_time(name, column.dropna().iloc[0])}"
            )
    return kind


def _unseen(name: Hashable, value: Any, known: Sequence[Any]) -> ValueError:
    return ValueError(
        f"Column {name!r} holds {value!r}, a level that the fit never saw. It knows "
        f"{listed([repr(level) for level in known], 10)}. Make the cell a gap, or fit again with such rows."
    )


def _codes(name: Hashable, column: pd.Series, labels: pd.Index | None) -> Vector:
    if labels is None:
        return as_numbers(column, name)
    codes, found = pd.factorize(column.astype(object))
    positions = {label: float(position) for position, label in enumerate(labels)}
    for label in found:
        if label not in positions:
            raise _unseen(name, label, labels.tolist())
    return np.array([*(positions[label] for label in found), np.nan])[codes]


def _nearest_grades(values: Vector, kind: ColumnType) -> Vector:
    """A number near a column's grades, such as a count of 8 after 0 to 7, is read as the nearest."""
    levels = np.array(kind.levels)
    nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)]
    return np.where((kind.kind == ORDINAL) & (np.abs(values - nearest) <= np.ptp(levels)), nearest, values)


def _holding(dtype: pd.CategoricalDtype, fills: Any, labels: pd.Index | None) -> pd.CategoricalDtype:
    """The type, or if it lacks a fill, one with the fitted levels first, as a batch's own categories may."""
    if pd.Index(fills).isin(dtype.categories).all():
        return dtype
    known = np.union1d(fills, dtype.categories).tolist() if labels is None else labels.tolist()
    return pd.CategoricalDtype(list(dict.fromkeys([*known, *dtype.categories])), dtype.ordered)


def _filled(column: pd.Series, labels: pd.Index | None, values: Vector) -> Any:
    """The column with its gaps set to the values, in its own type wherever that can hold them."""
    gaps = column.isna().to_numpy() & ~np.isnan(values)
    if not gaps.any():
        return column.array.copy()
    if labels is None and column.dtype.kind == "f":
        seen = column.to_numpy(dtype=np.float64, na_value=np.nan)
        return pd.Series(np.where(gaps, values, seen)).astype(column.dtype).array
    cells = column.to_numpy(dtype=object, copy=True)
    cells[gaps] = values[gaps] if labels is None else labels.to_numpy(dtype=object)[values[gaps].astype(int)]
    if isinstance(column.dtype, pd.CategoricalDtype):
        return pd.array(cells, dtype=_holding(column.dtype, cells[gaps], labels))
    try:
        filled = pd.array(cells, dtype=column.dtype)
        if not filled[gaps].isna().any():
            return filled
    except (TypeError, ValueError):
        pass
    return cells.astype(np.float64) if labels is None and gaps.sum() == column.isna().sum() else cells


@dataclass(frozen=True)
class Numbers:
    """The encoding of a model that takes only numbers."""

    types = labels = None

    def encode(self, frame: pd.DataFrame) -> Matrix:
        return as_floats(frame)

    def decode(self, frame: pd.DataFrame, table: Matrix) -> Matrix:
        return table


@dataclass(frozen=True)
class Encoding:
    """`labels` are None for a column of numbers. `accepted` are the numbers that a discrete one held."""

    labels: list[pd.Index | None]
    types: list[ColumnType]
    accepted: list[Vector | None]

    @classmethod
    def of(cls, frame: pd.DataFrame, kinds: Any, limits: Any, groups: Groups | None = None) -> "Encoding":
        """`kinds` and `limits` are the estimator's parameters. A value that a group repeats counts once."""
        names, columns = frame.columns.tolist(), [column for _, column in frame.items()]
        limits = [
            None if pair is None else _checked_limits(name, pair)
            for name, pair in zip(names, _by_column("limits", limits, names), strict=True)
        ]
        labels = [_labels(column) for column in columns]
        kinds = [
            _kind(*each)
            for each in zip(names, columns, labels, _by_column("kinds", kinds, names), limits, strict=True)
        ]
        table = np.column_stack([_codes(*each) for each in zip(names, columns, labels, strict=True)])
        check_learnable(table, names)
        for name, values, pair in zip(names, table.T, limits, strict=True):
            low, high = pair or (None, None)
            if not (
                (values > (-np.inf if low is None else low)) & (values < (np.inf if high is None else high))
            ).any():
                raise ValueError(
                    f"Every value of column {name!r} is at or beyond its limits. Correct them, or drop it."
                )
        types = detect_types(table if groups is None else groups.once(table), kinds, limits)
        return cls(
            labels,
            types,
            [
                np.unique(values[~np.isnan(values)]) if kind.levels else None
                for values, kind in zip(table.T, types, strict=True)
            ],
        )

    def encode(self, frame: pd.DataFrame) -> Matrix:
        columns = []
        parts = zip(frame.items(), self.labels, self.types, self.accepted, strict=True)
        for (name, column), labels, kind, accepted in parts:
            values = _codes(name, column, labels)
            if accepted is not None and (new := ~np.isnan(values) & ~np.isin(values, accepted)).any():
                values = np.where(new, _nearest_grades(values, kind), values)
                for value in values[new & ~np.isin(values, accepted)]:
                    raise _unseen(name, float(value), accepted.tolist())
            columns.append(values)
        return np.column_stack(columns)

    def decode(self, frame: pd.DataFrame, table: Matrix) -> pd.DataFrame:
        """The frame with its gaps taken from the table, under numbered labels."""
        parts = zip(frame.items(), self.labels, table.T, strict=True)
        return pd.DataFrame(
            {j: _filled(column, labels, values) for j, ((_, column), labels, values) in enumerate(parts)}
        )
