"""From the times that a user gives to numbers, and from those to even steps."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from missdag.arrays import Indices, Vector
from missdag.text import counted, listed, spelt

NUMBERED = re.compile(r"(\D*?)(-?\d+(?:\.\d+)?)(\D*)")
#: Dates as whole numbers, such as 20240131, with what the year is multiplied by. As numbers they would jump.
COMPACT = {"%Y%m%d": 10_000, "%Y%m": 100}


def _from_text(labels: pd.Series) -> Any:
    """Numbers, dates with the year first, or labels that differ only in a number, such as "week 2"."""
    with suppress(ValueError):
        return pd.to_numeric(labels)
    if labels.str.match(r"\d{4}-\d\d").all():
        with suppress(ValueError):
            return pd.to_datetime(labels, format="ISO8601", utc=labels.str.contains(r":.*[Z+-]").any())
    parts = {label: match for label in labels.unique() if (match := NUMBERED.fullmatch(label))}
    if len(parts) < labels.nunique() or len({match.group(1, 3) for match in parts.values()}) > 1:
        raise ValueError(
            f"The times {listed([*map(spelt, labels.unique())], 4)} are text with no clear order. Give time= "
            "numbers, dates, or labels in order, as pd.Categorical(labels, [first, ...], ordered=True)."
        )
    # In "visit-2" the dash is no sign.
    order = sorted(
        parts,
        key=lambda own: abs(float(parts[own][2])) if parts[own][1][-1:].isalpha() else float(parts[own][2]),
    )
    return pd.Categorical(labels, order, ordered=True)


def read_times(time: Any, rows: int, may_be_dates: bool = True) -> pd.Index:
    """As numbers, dates, periods, durations or ordered labels."""
    if isinstance(time, str):
        raise ValueError(f"time= takes a time for each row, not a name. Pass time=X.pop({time!r}).")
    time = time.to_pandas() if hasattr(time, "to_pandas") else time
    if np.shape(time) not in ((rows,), (rows, 1)):
        raise ValueError(
            f"time= has the shape {np.shape(time)}, but X has {rows:,} rows. Give one time a row."
        )
    given = pd.DataFrame(time).iloc[:, 0] if np.ndim(time) == 2 else pd.Series(time)
    if (missing := (given.isna() | given.astype(object).isin([np.inf, -np.inf])).to_numpy()).any():
        raise ValueError(
            f"The time is missing in {counted(int(missing.sum()), 'row')}, first at position "
            f"{missing.argmax()}. Give each row a time, or drop those rows."
        )
    if getattr(given.dtype, "ordered", False) and infer_dtype(given.cat.categories) in ("string", "interval"):
        return pd.Index(given)
    given = given.astype(object) if isinstance(given.dtype, pd.CategoricalDtype) else given
    kind = infer_dtype(given)
    if kind == "string":
        given = pd.Series(_from_text(given.astype(str)))
    elif kind.startswith("date"):
        zones = {str(getattr(own, "tzinfo", None)) for own in given} if given.dtype == object else ()
        given = pd.to_datetime(given.astype(object) if given.dtype.kind != "M" else given, utc=len(zones) > 1)
    elif kind not in ("period", "timedelta", "timedelta64"):
        try:
            given = pd.to_numeric(given) + 0
        except (TypeError, ValueError):
            raise ValueError(
                f"time= holds {spelt(given.iloc[0])} and other values that are not all numbers, all dates or "
                "all ordered labels. Convert them to one of those."
            ) from None
    for form, year in COMPACT.items() if may_be_dates and given.dtype.kind in "iuf" else ():
        if given.between(1900 * year, 2100 * year).all() and not (given % 1).any():
            with suppress(ValueError):
                return pd.Index(pd.to_datetime(given.astype(int).astype(str), format=form))
    if given.dtype.kind == "f":  # or 3 * 0.1 would be another time than 0.3
        given = given.map({own: float(f"{own:.14g}") for own in given.unique()})
    return pd.Index(given.tolist() if given.dtype.kind in "iu" else given.infer_objects())


def as_numbers(times: pd.Index, origin: Any) -> Vector:
    """Only their order and the ratios of their differences matter."""
    if isinstance(times, pd.CategoricalIndex):
        return times.codes.astype(np.float64)
    if isinstance(times, pd.PeriodIndex):
        return (times.asi8 - origin.ordinal).astype(np.float64)
    since = times - origin
    return np.asarray(since / pd.Timedelta(1, "s") if since.dtype.kind == "m" else since, dtype=np.float64)


def usual_step(numbers: Vector) -> float:
    """The mean of the short differences. So months, daylight saving and a clock's jitter are all even."""
    differences = np.diff(numbers)
    short = np.quantile(differences, 0.1, method="lower")
    return float(differences[np.abs(differences / short - 1) < 0.5].mean())


def every_label(distinct: pd.Index, steps: Indices) -> pd.Index:
    """The time of each step from 0, given those of these steps."""
    every, first = np.arange(steps[-1] + 1), distinct[0]
    if len(every) == len(distinct):
        return distinct
    numbers = as_numbers(distinct, first)
    between = np.interp(every, steps, numbers)
    if isinstance(distinct, pd.CategoricalIndex):
        return pd.CategoricalIndex(
            pd.Categorical.from_codes(between.round().astype(int), dtype=distinct.dtype)
        )
    if isinstance(distinct, pd.PeriodIndex):
        return pd.PeriodIndex.from_ordinals(first.ordinal + between.round().astype(int), freq=distinct.freq)
    if isinstance(distinct, pd.DatetimeIndex):
        days = usual_step(numbers) / 86_400
        months, whole = max(round(days / 30.4), 1), max(round(days), 1)
        for each in (
            (f"{whole}D", pd.offsets.MonthEnd(months), pd.DateOffset(months=months)) if days > 0.9 else ()
        ):
            with suppress(ValueError):  # a time of day that daylight saving skips
                if (
                    (calendar := pd.date_range(first, periods=len(every), freq=each))[steps] == distinct
                ).all():
                    return calendar
    found = first + (pd.to_timedelta(between, unit="s") if distinct.dtype.kind in "mM" else between.round(9))
    is_whole = distinct.dtype.kind == "i" and not (between % 1).any()
    cells = pd.Series(found).astype(int if is_whole else found.dtype)
    cells.iloc[steps] = distinct
    return pd.Index(cells)
