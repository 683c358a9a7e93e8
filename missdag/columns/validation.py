"""From a user's table to floats, or a refusal. Each failure is a ValueError with cause and remedy."""

from collections.abc import Hashable, Sequence
from decimal import Decimal
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.columns.roles import DATE
from missdag.text import shortened

if TYPE_CHECKING:
    from pandas import DataFrame

MIN_ROWS = 3
MAX_COLUMNS = 2000
# Fourth powers of the values must stay inside double precision.
LARGEST_VALUE, SMALLEST_SPREAD = 1e60, 1e-60
# Any two rows lie on a line, and a few rounded ones often do by chance.
ROWS_TO_CALL_A_COPY = 8
# Rounding may swap a few close values of a copy.
SAME_ORDER = 0.99


class _CellTypeError(TypeError, ValueError):
    """scikit-learn expects a TypeError for a cell that holds a collection."""


def as_time(name: Hashable, value: Any) -> str:
    """A further remedy, for a column with such a value if that is a date."""
    how = f" If it says when each row was taken, use BayesianMissDAG('mixed') and pass time=X.pop({name!r})."
    return how if DATE.match(str(value)) else ""


def _refuse_cell(name: Hashable, row: Hashable, value: Any) -> None:
    cause = f"Column {name!r} is non-numeric: row {row!r} holds {shortened(repr(value), 80)}."
    if isinstance(value, complex | np.complexfloating):
        raise ValueError(f"{cause} Complex data not supported: pass the real and imaginary parts apart.")
    if isinstance(value, dict | list | set | tuple | np.ndarray):
        raise _CellTypeError(
            f"{cause} Each cell of the argument must be one value, such as a string or a number. "
            "Spread it over several columns, or drop it."
        )
    categories = " For categories, use BayesianMissDAG('mixed')." if isinstance(value, str) else ""
    raise ValueError(
        f"{cause} Convert it to numbers, with NaN for gaps, or drop it.{as_time(name, value) or categories}"
    )


def as_numbers(column: Any, name: Hashable) -> Vector:
    """A pandas column as floats, with NaN for its gaps."""
    if column.dtype.kind not in "biuf":
        for row, value in column.dropna().items():
            if not isinstance(value, Real | Decimal | np.bool_):
                _refuse_cell(name, row, value)
        column = column.astype(object).where(column.notna(), np.nan)
    too_large = ValueError(f"Column {name!r} has values beyond {LARGEST_VALUE:g}. Rescale it.")
    try:
        values: Vector = column.to_numpy(dtype=np.float64, na_value=np.nan)
    except OverflowError:
        raise too_large from None
    if np.isinf(values).any():
        raise ValueError(
            f"Column {name!r} has an infinite value in row {column.index[np.isinf(values)][0]}. "
            "Replace it with a number, or with NaN to treat it as a gap."
        )
    if (np.abs(values) > LARGEST_VALUE).any():
        raise too_large
    return values


def _library(X: Any) -> str:
    """Where the type of X, or a base of it, comes from. Asking this way imports neither library."""
    libraries = {base.__module__.partition(".")[0] for base in type(X).__mro__}
    return next((name for name in ("polars", "pyarrow") if name in libraries), "")


def _array_as_frame(X: Any) -> "DataFrame":
    import pandas as pd

    if hasattr(X, "toarray"):
        raise ValueError("X is sparse, which cannot mark gaps. Pass X.toarray() with NaN for gaps.")
    if isinstance(X, np.ma.MaskedArray):
        X = np.where(np.ma.getmaskarray(X), np.nan, X.data.astype(object))
    array = np.asarray(X) if hasattr(X, "__array__") else np.array(X, dtype=object)
    if array.ndim != 2:
        raise ValueError(
            f"X must be a table of rows and columns, but its shape is {array.shape}. "
            "Reshape your data, or pass a DataFrame."
        )
    return pd.DataFrame(array, columns=getattr(X, "columns", None)).infer_objects()


def as_frame(X: Any) -> "DataFrame":
    """An array, or a pandas, Arrow or polars table, as a DataFrame with its text and categories intact.

    An array's columns are labelled by position. The result may share memory with X: do not write to it.
    """
    import pandas as pd

    if _library(X) == "polars" and hasattr(X, "collect"):
        raise ValueError("X is a lazy polars table. Pass X.collect().")
    if _library(X) and hasattr(X, "to_pandas"):
        X = X.to_pandas()
    frame = X if isinstance(X, pd.DataFrame) else _array_as_frame(X)
    if not frame.shape[1]:
        raise ValueError(
            f"X has 0 columns: 0 feature(s) (shape={frame.shape}) while a minimum of 1 is required."
        )
    if frame.shape[1] > MAX_COLUMNS:
        raise ValueError(f"X has {frame.shape[1]} columns. Pass between 1 and {MAX_COLUMNS}.")
    if frame.columns.has_duplicates:
        raise ValueError(
            f"Column {frame.columns[frame.columns.duplicated()].tolist()[0]!r} appears twice. Rename one."
        )
    return frame


def as_floats(frame: "DataFrame") -> Matrix:
    """A fresh copy of a table of numbers, with NaN for its gaps."""
    return np.column_stack([as_numbers(column, name) for name, column in frame.items()])


def is_labelled(X: Any) -> bool:
    return hasattr(X, "columns")


def like(X: Any, cells: "Matrix | DataFrame") -> Any:
    """`cells` in the kind of table that X is, under X's labels. Anything unlabelled gives an array."""
    import pandas as pd

    library = _library(X)
    if not library and not isinstance(X, pd.DataFrame):
        return np.asarray(cells)
    original = as_frame(X)
    frame = pd.DataFrame(cells).set_axis(original.index, axis=0).set_axis(original.columns, axis=1)
    if library == "polars":
        return import_module("polars").from_pandas(frame)
    return type(X).from_pandas(frame) if library else frame


def check_same_columns(names: Sequence[Hashable], fitted: Sequence[Hashable]) -> None:
    """Refuse labels that are not the fitted ones, in the fitted order.

    Labels 0, 1, 2, ... on either side may be mere positions, so they match any others, unless one of them
    stands in another place on the other side. They count as text too, since files and Arrow make them so.
    """
    if list(names) == list(fitted):
        return
    new, old = [str(name) for name in names], [str(name) for name in fitted]
    positions, place = list(range(len(new))), {name: j for j, name in enumerate(old)}
    if list(fitted) == positions:  # `get_feature_names_out` calls these x0, x1, ..., but users count from x1
        generated = {f"x{j}": j for j in positions}
        place |= generated if set(new) == set(generated) else {}
    moved = any(place.get(name, j) != j for j, name in enumerate(new))
    if moved or (new != old and positions not in (list(names), list(fitted))):
        j = next(j for j, name in enumerate(new) if name != old[j] and place.get(name, -1) != j)
        raise ValueError(
            f"Column {j} of X is {names[j]!r}, but the fit had {fitted[j]!r} there. "
            "Match names and order, as X[fit.columns_] does."
        )


def _rank_alike(pair: Matrix) -> bool:
    """A code such as -9999 that two columns share puts them on a line, however little else they do."""
    points = np.unique(pair[~np.isnan(pair).any(axis=1)], axis=0)
    ranks = [np.unique(column, return_inverse=True)[1] for column in points.T]
    return bool(abs(np.asarray(np.corrcoef(ranks))[0, 1]) > SAME_ORDER)


def linear_copies(X: Matrix) -> list[tuple[int, int]]:
    """Pairs of columns that lie exactly on a line wherever both are observed."""
    seen = (~np.isnan(X)).astype(np.float64)
    values = np.nan_to_num((X - np.nanmean(X, axis=0)) / np.nanstd(X, axis=0))
    shared = seen.T @ seen
    count = np.maximum(shared, 1)
    means = values.T @ seen / count
    variances = (values**2).T @ seen / count - means**2
    covariance = values.T @ values / count - means * means.T
    on_a_line = (covariance**2 >= (1 - 1e-12) * variances * variances.T) & (
        np.minimum(variances, variances.T) > 1e-9
    )
    enough = shared >= min(ROWS_TO_CALL_A_COPY, seen.any(axis=1).sum())
    pairs = np.argwhere(np.triu(on_a_line & enough, k=1)).tolist()
    return [(i, j) for i, j in pairs if _rank_alike(X[:, [i, j]])]


def check_learnable(X: Matrix, names: Sequence[Hashable]) -> None:
    """Refuse a table from which no graph can be learnt."""
    seen = ~np.isnan(X)
    if len(X) >= MIN_ROWS and not seen.any(axis=0).all():
        raise ValueError(
            f"Column {names[int(seen.any(axis=0).argmin())]!r} is empty: every cell is missing. Drop it."
        )
    if (rows := int(seen.any(axis=1).sum())) < MIN_ROWS:
        raise ValueError(
            f"Too few rows: X has {rows} with an observed value (n_samples={rows}), "
            f"and a fit needs at least {MIN_ROWS}."
        )
    for name, spread in zip(names, np.nanmax(X, axis=0) - np.nanmin(X, axis=0), strict=True):
        if spread == 0:
            raise ValueError(f"Column {name!r} is constant in its observed cells. Drop it.")
        if spread < SMALLEST_SPREAD:
            raise ValueError(f"Column {name!r} varies by less than {SMALLEST_SPREAD:g}. Rescale it.")
    for first, second in linear_copies(X):
        raise ValueError(
            f"Column {names[second]!r} is an exact linear copy of column {names[first]!r}. Drop one."
        )
