"""The results of a command that is no sweep: one CSV file, which is replaced whole."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

HALVES, ORACLE = Path("results", "halves.csv"), Path("results", "oracle.csv")
TUNING = Path("results", "tuning.csv")


def read_small_table(
    path: Path, columns: Sequence[str], command: str, added: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """It has no rows if there is no file yet. The columns `table` and `key` are read as text.

    `added` has the columns that an earlier release did not write, each with its value in those rows.
    """
    added = added or {}
    if not path.is_file():
        return pd.DataFrame(columns=columns)
    with suppress(ValueError):
        blanks = {column: [""] for column in added}
        stored = pd.read_csv(path, dtype={"table": str, "key": str}, keep_default_na=False, na_values=blanks)
        if set(columns) - set(added) <= set(stored) <= set(columns):
            return stored.assign(**{c: added[c] for c in added if c not in stored})[list(columns)]
    raise ValueError(f"{path} is not from missdag-bench {command}. Move it away, or pass another --out.")


def write_small_table(path: Path, table: pd.DataFrame) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(draft := path.with_suffix(".draft"), index=False)
    draft.replace(path)
