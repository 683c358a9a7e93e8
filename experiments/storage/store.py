"""An experiment's folder of results, which no crash and no second writer can corrupt.

runs.csv and manifest.json are only ever replaced whole. A row is appended to a journal the moment that it
finishes. The journal also keeps rows that have left the table, in case the spec asks for them again.
"""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from .migration import score_simulations, with_all_columns
from .rows import (
    COLUMNS,
    GRAPH_COLUMNS,
    METRIC_VERSIONS,
    OPTIONAL_SETS,
    TEXT,
    Row,
    in_order,
    is_whole,
    plugin_metrics,
)

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 4
MAX_LOG_BYTES = 50_000_000


def _csv(rows: list[Row], whole: bool = False) -> str:
    added = plugin_metrics(column for row in rows for column in row)
    used = (names for names in OPTIONAL_SETS if whole or any(row[name] for row in rows for name in names))
    own = sum(used, GRAPH_COLUMNS)
    columns = [*own, *added, METRIC_VERSIONS] if added else own
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


class Journal:
    """One JSON row a line. A line torn by a crash or a full disk is passed over."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def read(self) -> list[Row]:
        rows = []
        with suppress(FileNotFoundError):
            for line in self.path.read_bytes().splitlines():
                with suppress(ValueError):
                    rows.append(with_all_columns(json.loads(line)))
        return [row for row in rows if is_whole(row)]

    def append(self, rows: Iterable[Row]) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(self.text(rows))

    @staticmethod
    def text(rows: Iterable[Row]) -> str:
        # The newline comes first, so that a torn line cannot swallow the next.
        return "".join(f"\n{json.dumps(row)}" for row in rows)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.table_path, self.manifest_path = folder / "runs.csv", folder / "manifest.json"
        self.work = folder / "work"
        self.log_path = self.work / "fits.log"
        self.journal = Journal(self.work / "journal.jsonl")
        self.fresh_journal = Journal(self.work / "fresh.jsonl")

    @classmethod
    def of(cls, root: Path, name: str) -> "Store":
        return cls(root / "results" / name)

    @classmethod
    def all_in(cls, root: Path) -> list["Store"]:
        return [cls(path.parent) for path in sorted(root.glob("results/*/manifest.json"))]

    def manifest(self) -> dict[str, Any]:
        """The manifest, or nothing if the folder is new."""
        if not self.manifest_path.is_file():
            return {}
        try:
            manifest: dict[str, Any] = json.loads(self.manifest_path.read_bytes())
            newer = manifest["format"] > FORMAT
        except (ValueError, KeyError, TypeError):
            raise self.damaged(self.manifest_path) from None
        if newer:
            raise ValueError(
                f"{self.folder} is in format {manifest['format']}, and this missdag reads up to format "
                f"{FORMAT}. Upgrade missdag, or pass another --out."
            )
        return manifest

    def table(self) -> list[Row]:
        self.manifest()
        if not self.table_path.is_file():
            return []
        csv.field_size_limit(2**31 - 1)  # a large graph's edges are one cell
        try:
            with self.table_path.open(encoding="utf-8-sig", newline="") as file:
                rows = list(map(with_all_columns, csv.DictReader(file)))
        except (UnicodeDecodeError, csv.Error):
            raise self.damaged(self.table_path) from None
        for line, row in enumerate(rows, start=2):
            if not is_whole(row):
                raise self.damaged(f"Line {line} of {self.table_path}")
        return rows

    def plugin_metrics(self) -> list[str]:
        """The columns that plug-ins have added to the table."""
        with suppress(OSError), self.table_path.open(encoding="utf-8-sig", errors="replace") as file:
            return plugin_metrics(filter(None, file.readline().strip().split(",")))
        return []

    def frame(self) -> "DataFrame":
        """The table with numbers as numbers. Blank cells are NaN."""
        import pandas as pd

        self.require_results()
        score_simulations(rows := self.table())
        types = dict.fromkeys(TEXT, str)
        return pd.read_csv(
            io.StringIO(_csv(rows, whole=True)), dtype=types, keep_default_na=False, na_values=[""]
        )

    def rows(self) -> list[Row]:
        """Every row on disk: the table's, then the journal's from the newest back."""
        # A run elsewhere moves rows from its journal to its table, so the journal is read first.
        journal = self.journal.read()
        return self.table() + journal[::-1]

    def rows_of_siblings(self) -> Iterator[Row]:
        """Without their plug-ins' metrics, which this experiment has not asked for."""
        for sibling in self.all_in(self.folder.parent.parent):
            if sibling.folder != self.folder:
                with suppress(ValueError, OSError):  # one that cannot be read only saves no work
                    yield from ({column: row[column] for column in COLUMNS} for row in sibling.rows())

    def require_results(self) -> None:
        if not (self.manifest() and self.table_path.is_file()):
            raise ValueError(f"There are no results in {self.folder}. Run the spec first, or pass --out.")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the folder's only writer. The system frees the lock if the process dies."""
        self.manifest()
        self.work.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(self.work / "lock").acquire(timeout=0)
        except Timeout:
            raise ValueError(
                f"Another run is writing to {self.folder}. Wait for it to end, or pass another --out."
            ) from None
        with lock:
            self._replace(self.work / ".gitignore", "*\n")
            yield

    def write_manifest(
        self, spec: Mapping[str, Any], made_by: Iterable[Mapping[str, Any]] = (), anew: bool = False
    ) -> None:
        """Record the spec. The last of `made_by` becomes the provenance, and the others move to `earlier`.

        With `anew`, no row is left from the runs on record, and they are forgotten.
        """
        history: list[Mapping[str, Any]] = []
        for entry in reversed([*([] if anew else self.provenances()), *made_by]):
            history += [] if entry in history else [entry]
        latest, *earlier = history or [{}]
        manifest = {"format": FORMAT, **latest, "earlier": earlier[::-1], "spec": spec}
        self._replace(self.manifest_path, json.dumps(manifest, indent=1) + "\n")

    def provenances(self) -> list[dict[str, Any]]:
        """What has made this folder's rows, oldest first."""
        manifest = self.manifest()
        latest = {key: value for key, value in manifest.items() if key not in ("format", "earlier", "spec")}
        return [*manifest.get("earlier", []), latest] if latest else []

    def write_table(self, rows: Iterable[Row]) -> None:
        """Make these rows the table. At every step each finished row is in the table or the journal."""
        rows = in_order(rows)
        keys = {row["key"] for row in rows}

        def spare(candidates: list[Row]) -> list[Row]:
            return [
                row for row in candidates if row["key"] not in keys and row["status"] in ("ok", "timeout")
            ]

        self.journal.append(spare(self.table()))
        self._replace(self.table_path, _csv(rows))
        kept = {(row["key"], row["status"]): row for row in spare(self.journal.read())}
        self._replace(self.journal.path, Journal.text(kept.values()))

    def log(self, text: str) -> None:
        if self.log_path.exists() and self.log_path.stat().st_size > MAX_LOG_BYTES:
            self.log_path.replace(self.log_path.with_suffix(".log.1"))
        with self.log_path.open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(text)

    def _replace(self, path: Path, text: str) -> None:
        draft = self.work / "draft"
        try:
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    @staticmethod
    def damaged(what: Path | str) -> ValueError:
        return ValueError(f"{what} is damaged, or not from missdag-bench. Restore the file, or move it away.")
