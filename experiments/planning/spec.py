"""Reads an experiment's TOML file, and refuses a faulty one before any work starts."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, InstanceOf, StrictStr, ValidationError, model_validator

from missdag.arguments import choose
from missdag.tables.formats.encodings import decode
from missdag.tables.options import Remarks
from missdag.text import quoted

from ..data import MissingData
from ..data.outside.source import Source
from ..data.sample import Shape
from ..data.setting import RANDOM_GRAPH
from .data_table import DataTable
from .figure_spec import OVERVIEWS, FigureSpec, Name
from .fit import Variant
from .grid import (
    DEFAULT_SEEDS,
    DEFAULT_TIMEOUT,
    Axis,
    Count,
    Grid,
    GridTable,
    MethodTable,
    Seconds,
    TomlTable,
)

BUILT_IN = Path(__file__).parents[1] / "specs"
MAX_FITS = 500_000


class SpecFile(TomlTable):
    seeds: Count = DEFAULT_SEEDS
    timeout: Seconds = DEFAULT_TIMEOUT
    methods: Axis[MethodTable] | None = None
    include: list[StrictStr] = Field(default_factory=list)
    data: dict[Name, DataTable] = Field(default_factory=dict)
    grid: list[GridTable] = Field(default_factory=list)
    figure: list[FigureSpec] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _share_methods(cls, file: dict[str, Any]) -> dict[str, Any]:
        if "methods" not in file or not isinstance(file.get("grid"), list):
            return file
        shared = {"methods": file["methods"]}
        return file | {"grid": [shared | grid if isinstance(grid, dict) else grid for grid in file["grid"]]}


class Spec(TomlTable):
    """An experiment, with its includes and defaults resolved. `sources` has paths, and is not stored."""

    name: str
    grids: list[Grid]
    figures: list[FigureSpec]
    sources: dict[str, InstanceOf[Source]] = Field(default={}, exclude=True)

    @property
    def added(self) -> list[str]:
        """The labels that came from `--method`."""
        return list(dict.fromkeys(name for grid in self.grids for name in grid.added))

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", by_alias=True)

    def with_grids(self, grids: list[Grid]) -> "Spec":
        return self.model_copy(update={"grids": grids})


@dataclass(frozen=True)
class _Contents:
    grids: list[Grid]
    figures: list[FigureSpec]
    sources: dict[str, Source]


def built_in_specs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}


def spec_name(name_or_path: str | Path) -> str:
    """The file's stem names the experiment."""
    path = _locate(str(name_or_path), Path())
    if not path.stem.strip("."):
        raise ValueError(f"{path.name} leaves the experiment without a name. Rename the file.")
    return path.stem


def load_spec(name_or_path: str | Path, data_dir: Path | None = None, earlier: Spec | None = None) -> Spec:
    """A built-in spec by name, or a TOML file.

    The files of each `[data.NAME]` in use are read for its shape. If they are absent, the shape comes from
    the `earlier` spec of stored results, whose rows can then stand.
    """
    if data_dir is not None and not data_dir.is_dir():
        raise ValueError(f"--data-dir {data_dir} is not a folder. Pass the one that holds the data's files.")
    name, path = spec_name(name_or_path), _locate(str(name_or_path), Path())
    contents = _read(path, ())
    if not contents.grids:
        raise ValueError(f"{path.name} has no [[grid]] table. Add one, with model, graph, rate and methods.")
    shapes = {key: shape for grid in (earlier.grids if earlier else []) for key, shape in grid.shapes.items()}
    grids = []
    for grid in contents.grids:
        own: dict[str, Shape] = {}
        for graph in filter(contents.sources.__contains__, grid.graph):
            try:
                own[graph] = contents.sources[graph].read(data_dir).shape
            except (MissingData, ValueError) as error:
                if isinstance(error, ValueError) or graph not in shapes:
                    raise ValueError(f"{path.name}, data.{graph}: {error}") from None
                own[graph] = shapes[graph]
        grids.append(grid.model_copy(update={"shapes": own}))
    spec = Spec(name=name, grids=grids, figures=contents.figures, sources=contents.sources)
    check_grids(spec)
    _check_overviews(spec)
    return spec


def _check_overviews(spec: Spec) -> None:
    heatmaps = [figure.name for figure in spec.figures if figure.kind == "heatmap"]
    labels = {variant.label for grid in spec.grids for variant in grid.variants}
    for number, figure in enumerate(spec.figures, start=1):
        for name, method in figure.sections.items():
            if name not in heatmaps or method not in labels:
                raise ValueError(
                    f"{spec.name}, figure {number}: {quoted(name)} = {quoted(method)} is no section. "
                    "Give the name of a heatmap in this spec, and the label of one of its methods."
                )
    if not any(variant.name == "empty" for grid in spec.grids for variant in grid.variants):
        for number, figure in enumerate(spec.figures, start=1):
            if figure.kind in OVERVIEWS:
                raise ValueError(
                    f"{spec.name}, figure {number}: A {figure.kind} compares with the empty graph. "
                    'Add "empty" to the methods of its grids.'
                )


def check_grids(spec: Spec) -> None:
    """Refuse too many fits, a data set that cannot be made, and a label with two meanings."""
    if (size := sum(grid.size for grid in spec.grids)) > MAX_FITS:
        raise ValueError(
            f"{spec.name} asks for {size:,} fits, and the limit is {MAX_FITS:,}. "
            "Shorten its lists, lower its seeds, or split it into several specs."
        )
    meanings: dict[str, Variant] = {}
    for number, grid in enumerate(spec.grids, start=1):
        try:
            grid.settings(seed=0)
            for variant in grid.variants:
                if meanings.setdefault(variant.label, variant) != variant:
                    raise ValueError(f"The label {variant.label!r} names two different methods. Change one.")
        except ValueError as error:
            raise ValueError(f"{spec.name}, grid {number}: {error}") from None


def _locate(name: str, folder: Path) -> Path:
    built_in = built_in_specs()
    if name not in built_in and (folder / name).is_file():
        return folder / name
    if name.endswith(".toml") or "/" in name:
        raise ValueError(f"There is no spec file {name}. Pass a TOML file, or one of: {', '.join(built_in)}.")
    return built_in[choose("spec", name, built_in)]


def _text(path: Path) -> str:
    """A byte-order mark is obeyed. A code page would be a guess, and a wrong one would change labels."""
    data, remarks = path.read_bytes(), Remarks()
    try:
        text = decode(data, None, remarks)
    except ValueError:
        raise ValueError(
            f"{path.name} is not a text file. Write the spec as TOML, and save it as UTF-8."
        ) from None
    if remarks.warnings:
        line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise ValueError(
            f"{path.name} has a letter on line {line} that is not UTF-8. Save the file as UTF-8."
        )
    return re.sub(r"\r\n?", "\n", text)


def _read(path: Path, including: tuple[Path, ...]) -> _Contents:
    if path.resolve() in including:
        raise ValueError(f"{path.name} includes itself. Remove it from `include`.")
    try:
        file = SpecFile.model_validate(tomllib.loads(text := _text(path)))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path.name} is not valid TOML: {error}.{_toml_hint(text, error)}") from None
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the news.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        faults.sort(key=lambda fault: not _is_unnamed_data(fault))
        raise ValueError(f"{path.name}{_explain(faults[0])}") from None

    grids: list[Grid] = []
    sources = {name: table.source(path.parent) for name, table in file.data.items()}
    for name in filter(RANDOM_GRAPH.fullmatch, sources):
        raise ValueError(f"{path.name}, data.{name}: That is the name of a random graph. Choose another.")
    for name in file.include:
        included = _read(_locate(name, path.parent), (*including, path.resolve()))
        grids += [grid for grid in included.grids if grid not in grids]
        for key, source in included.sources.items():
            if sources.setdefault(key, source) != source:
                raise ValueError(f"{path.name} has two different [data.{key}], one in {name}. Rename one.")
    for table in file.grid:
        own = table.model_dump(exclude_unset=True)
        grids.append(Grid.model_validate({"seeds": file.seeds, "timeout": file.timeout} | own))
    return _Contents(grids, file.figure, sources)


def _toml_hint(text: str, error: Exception) -> str:
    """For the slips that are hard to see, on the line that the parser names."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return " That line has curly quotation marks. Type straight ones."
    if re.search(r"[^\S \t]|[\u200b-\u200f\ufeff]", line):
        return " That line has an invisible character, such as a no-break space. Type it again."
    return " In a path, write / for each backslash." if "\\" in line else ""


def _is_unnamed_data(fault: Mapping[str, Any]) -> bool:
    return bool(fault["loc"] == ("data",) or (fault["loc"][0] == "data" and fault["type"] == "model_type"))


def _explain(fault: Mapping[str, Any]) -> str:
    """One of pydantic's errors in the spec's own words, such as ", grid 2: Unknown key 'rates'. ..."."""
    steps = fault["loc"]
    keys = [step for step in steps if isinstance(step, str)]
    numbered = len(steps) > 1 and steps[0] in ("grid", "figure") and isinstance(steps[1], int)
    place = f", {steps[0]} {steps[1] + 1}" if numbered else ""
    if steps[0] == "data" and len(steps) > 1:
        place, keys = f", data.{steps[1]}", [keys[0], *keys[2:]]
    if _is_unnamed_data(fault):
        return ": Write each data set as a [data.NAME] table, with a name of your choice."
    tables: dict[str, Any] = {
        "": SpecFile,
        "data": DataTable,
        "grid": GridTable,
        "methods": MethodTable,
        "figure": FigureSpec,
    }
    if fault["type"] == "extra_forbidden" and (table := tables.get(["", *keys][-2])):
        try:
            choose("key", keys[-1], table.model_fields)
        except ValueError as error:
            return f"{place}: {error}"
    if fault["type"] == "missing" and isinstance(steps[-1], str):
        return f"{place}: The key {keys[-1]!r} is missing. Add it."
    if fault["type"] == "value_error":
        return f"{place}: {fault['ctx']['error']}"
    if steps in (("grid",), ("figure",)):
        return f": Write each {keys[0]} as a [[{keys[0]}]] table, with double brackets."
    wanted = "It should be a name or a table" if fault["type"] == "model_type" else fault["msg"]
    return f"{place}: {'.'.join(keys[1:] or keys)} cannot be {fault['input']!r:.80}. {wanted}."
