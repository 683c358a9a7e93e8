"""The rows of runs.csv. Cells stay text throughout, so a stored row never changes by a digit."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..data.setting import SETTING, Setting
from ..scoring.effects import EFFECT_SCORES
from ..scoring.gaps import GAP_SCORES
from ..scoring.lags import LAG_SCORES

Row = dict[str, str]

GRAPH_COLUMNS = (
    *SETTING,
    *("method", "name", "parameters", "status", "error"),
    *("shd", "shd_cpdag", "precision", "recall", "f1", "skeleton_f1", "aid", "auprc"),
    *("shd_pag", "causes_claimed", "causes_false", "forward_arrows", "backward_arrows"),
    *("cyclic", "covariance_error", "varsortability"),
    *("seconds", "cpu_seconds", "impute_seconds", "timeout"),
    *("edges", "probabilities", "pag", "cause_probabilities", "key"),
)
EFFECT_COLUMNS = ("true_effect", "effect_estimate", "effect_low", "effect_high", *EFFECT_SCORES)
LAG_TEXT = ("lag_errors_each", "lag_edges", "lag_probabilities")
#: A file has each of these sets only if some row fills it, so that the tables of graphs stay as they were.
OPTIONAL_SETS = (EFFECT_COLUMNS, (*LAG_SCORES, *LAG_TEXT), (*GAP_SCORES, "gap_probabilities"))
OPTIONAL_COLUMNS = tuple(column for own in OPTIONAL_SETS for column in own)
COLUMNS = (*GRAPH_COLUMNS, *OPTIONAL_COLUMNS)
#: Any further column holds a plug-in's metric, and this one says which version of each scored the row.
METRIC_VERSIONS = "metric_versions"
TEXT = (
    METRIC_VERSIONS,
    *("model", "graph", "noise", "function", "distortion", "weights", "mechanism"),
    *("method", "name", "parameters", "status", "error"),
    *("edges", "probabilities", "pag", "cause_probabilities", "key", *LAG_TEXT, "gap_probabilities"),
)
NUMERIC = (
    "nodes",
    "samples",
    "fully_observed",
    "rate",
    "seed",
    "shd",
    "seconds",
    "impute_seconds",
    "timeout",
)
_REQUIRED = frozenset(COLUMNS)
STATUSES = ("ok", "timeout", "error", "skipped")  # from the most worth keeping to the least
FAILED = ("timeout", "error")
MAX_ERROR = 400


def cell(value: Any, digits: int = 15) -> str:
    if isinstance(value, tuple):
        return "-".join(map(cell, value))
    if isinstance(value, float):
        return f"{value:.{digits}g}" if value == value else ""
    return "" if value is None else str(value)


def measured(**values: Any) -> Row:
    return {column: cell(value, digits=6) for column, value in values.items()}


def failure(status: str, cause: str) -> Row:
    """The cells of a fit that gave no answer. The cause becomes one printable line."""
    line = " ".join("".join(letter if letter.isprintable() else " " for letter in cause).split())
    return {"status": status, "error": line if len(line) <= MAX_ERROR else line[: MAX_ERROR - 3] + "..."}


def setting_cells(setting: Setting) -> Row:
    return {column: cell(getattr(setting, column)) for column in SETTING}


def data_set(row: Mapping[str, str]) -> tuple[str, ...]:
    return tuple(row[column] for column in SETTING)


def slot(row: Mapping[str, str]) -> tuple[str, ...]:
    """A table has one row for each slot: a data set and a label."""
    return (*data_set(row), row["method"])


def plugin_metrics(columns: Iterable[str]) -> list[str]:
    return sorted(set(columns) - _REQUIRED - {METRIC_VERSIONS})


def metric_versions(row: Row) -> dict[str, str]:
    return dict(item.partition("=")[::2] for item in row.get(METRIC_VERSIONS, "").split())


def set_metric(row: Row, name: str, value: str | None, version: str | None) -> None:
    """With no version the cell is due to be computed, and with no value either the row loses the column."""
    versions = metric_versions(row) | {name: version}
    row[METRIC_VERSIONS] = " ".join(f"{key}={own}" for key, own in sorted(versions.items()) if own)
    if value is None:
        row.pop(name, None)
    else:
        row[name] = value


def describe(row: Row) -> str:
    cells = (f"{column}={row[column]}" for column in SETTING if row[column])
    return f"{row['method']} on {' '.join(cells)}"


def in_order(rows: Iterable[Row]) -> list[Row]:
    def place(row: Row) -> list[Any]:
        return [float(row[c] or -1) if c in NUMERIC else row[c] for c in (*SETTING, "method")]

    return sorted(rows, key=place)


def worth(row: Row) -> tuple[int, float]:
    """Among rows with one key, a graph beats a time-out, and a time-out beats one at a lower limit."""
    return -STATUSES.index(row["status"]), float(row["timeout"] or 0)


def is_whole(row: Any) -> bool:
    """Whether something read from disk is a row."""
    if not isinstance(row, dict) or None in row:  # csv puts the cells of too long a line under None
        return False
    if not (row.keys() >= _REQUIRED and set(map(type, row.values())) == {str}):
        return False
    try:
        for column in (*NUMERIC, *EFFECT_COLUMNS, *LAG_SCORES, *GAP_SCORES, *plugin_metrics(row)):
            float(row[column] or 0)
    except ValueError:
        return False
    return row["status"] in STATUSES and bool(row["key"])
