"""Finds and reads the files of an outside data set."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np

from missdag.text import listed

from ..sample import Sample, Shape

if TYPE_CHECKING:
    from .table import KnownTable

NETWORK_SAMPLES = 1000
CACHE_VARIABLE = "MISSDAG_CACHE"
#: The one outside file that comes with missdag: the consensus graph of Sachs et al., Science 308(5721), 2005.
SACHS_EDGES = Path(__file__).with_name("sachs_consensus_edges.csv")

Form = Literal["network", "truth", "tiers", "conditions", "table"]


def cache_folder() -> Path:
    """Where `missdag-bench fetch` puts files."""
    import pooch

    return Path(os.environ.get(CACHE_VARIABLE) or pooch.os_cache("missdag")).expanduser()


class MissingData(FileNotFoundError):
    """An outside data set's files are not at hand. The message says where to get them."""


class Population(Protocol):
    """What a source's files hold. `notes` say what was left out or assumed in reading them."""

    @property
    def shape(self) -> Shape: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    @property
    def has_gaps(self) -> bool: ...

    def sample(self, rows: int, rng: np.random.Generator) -> Sample: ...


_populations: dict[object, Population] = {}


@dataclass(frozen=True)
class Source:
    """By their `form`, `files` are a network, a table alone or with its truth or tiers, or conditions.

    They are sought `beside` the spec, then in `folder` under --data-dir, then in --data-dir itself.
    A built-in source has a known `shape`, and is also sought in the cache. A `fixed` one is always
    standardised and used whole: every row, and every column but `Time`. A `lookalike` gives redrawn rows
    in place of the table's own.
    """

    form: Form
    files: tuple[str, ...]
    remedy: str
    folder: str = ""
    beside: Path | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    shape: Shape | None = None
    fixed: bool = False
    lookalike: bool = False

    def paths(self, data_dir: Path | None) -> list[Path]:
        folders = [self.beside] if self.beside else []
        folders += [data_dir / self.folder, data_dir] if data_dir else []
        folders += [cache_folder() / self.folder, SACHS_EDGES.parent] if self.shape else []
        found = [next((f / name for f in folders if (f / name).is_file()), None) for name in self.files]
        if absent := [name for name, path in zip(self.files, found, strict=True) if path is None]:
            raise MissingData(f"Cannot find {listed(absent, 2, ' or ')}. {self.remedy}")
        return [path for path in found if path]

    def contents(self, data_dir: Path | None) -> list[str]:
        """Hashes of the files, and the options that decide how they are read."""
        hashes = [hashlib.sha256(path.read_bytes()).hexdigest() for path in self.paths(data_dir)]
        return hashes + [json.dumps(self.options, sort_keys=True)] * bool(self.options)

    def read(self, data_dir: Path | None) -> Population:
        """Files are parsed once, and again only if they change."""
        paths = self.paths(data_dir)
        stamps = [(path.resolve(), path.stat().st_mtime_ns, path.stat().st_size) for path in paths]
        if (key := (*stamps, self.form, self.fixed, self.lookalike, repr(self.options))) not in _populations:
            _populations[key] = self._parse(paths)
        found = _populations[key].shape
        if self.shape is not None and found != self.shape:
            raise ValueError(
                f"{paths[0].name} should hold {_size(self.shape)}, and has {_size(found)}. "
                "Download it again; docs/data.md gives the format."
            )
        return _populations[key]

    def sample(self, data_dir: Path | None, rows: int, maker: str | None, rng: np.random.Generator) -> Sample:
        """`maker` is only for a look-alike."""
        population: Any = self.read(data_dir)
        return (replace(population, maker=maker) if self.lookalike else population).sample(rows, rng)

    def _parse(self, paths: list[Path]) -> Population:
        if self.form == "network":
            from .network_files import read_network

            return read_network(paths[0])
        if self.lookalike:
            from .lookalike import LookAlike

            return LookAlike(self._table(paths)).checked()
        return self._table(paths)

    def _table(self, paths: list[Path]) -> "KnownTable":
        from .table_files import read_conditions, read_known_table, read_plain_table, read_tiered_table

        if self.form == "table":
            return read_plain_table(paths[0], **self.options)
        if self.form == "conditions":
            return read_conditions(paths[:-1], paths[-1], **self.options)
        if self.form == "tiers":
            return read_tiered_table(*paths, **self.options)
        return read_known_table(paths[0], paths[1], self.fixed, **self.options)


def _size(shape: Shape) -> str:
    return ("" if shape.rows is None else f"{shape.rows} rows of ") + f"{shape.nodes} variables"
