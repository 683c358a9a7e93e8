"""The results of a command that is no sweep: one CSV file, which is replaced whole."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

HALVES, ORACLE = Path("results", "halves.csv"), Path("results", "oracle.csv")


def read_small_table(path: Path, columns: Sequence[str], command: str) -> pd.DataFrame:
    """It has no rows if there is no file yet. The columns `table` and `key` are read as text."""
    if not path.is_file():
        return pd.DataFrame(columns=columns)
    with suppress(ValueError):
        stored = pd.read_csv(path, dtype={"table": str, "key": str}, keep_default_na=False)
        if list(stored) == list(columns):
            return stored
    raise ValueError(f"{path} is not from missdag-bench {command}. Move it away, or pass another --out.")


def write_small_table(path: Path, table: pd.DataFrame) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(draft := path.with_suffix(".draft"), index=False)
    draft.replace(path)
