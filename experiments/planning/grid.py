"""One `[[grid]]` of a spec: the data sets that its lists span, and the methods to fit to each."""

import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    StrictBool,
    StrictFloat,
    StrictStr,
    field_validator,
    model_validator,
)

from ..data import Setting
from ..data.outside.sources import built_in_sources
from ..data.sample import Shape
from ..data.studies import Design, built_in_studies
from .fit import Variant

if TYPE_CHECKING:
    from missdag.registry import Method

DEFAULT_SEEDS = 10
DEFAULT_TIMEOUT = 3600.0
# Nothing that starts like this is a formula to a spreadsheet, or hidden by matplotlib's legend.
LABEL = re.compile(r"[^\W_].{0,199}")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _listed_pairs(value: Any) -> Any:
    return (
        value
        if isinstance(value, list) and all(isinstance(v, list | tuple | None) for v in value)
        else [value]
    )


Value = TypeVar("Value")
Axis = Annotated[list[Value], BeforeValidator(_listed), Field(min_length=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Seconds = Annotated[float, Field(strict=True, gt=0, allow_inf_nan=False)]
Pairs = Annotated[
    list[tuple[StrictFloat, StrictFloat] | None], BeforeValidator(_listed_pairs), Field(min_length=1)
]


class TomlTable(BaseModel):
    """A TOML table that takes no unknown key."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class MethodTable(TomlTable):
    """An item of `methods`. A parameter with a list of values is swept."""

    name: StrictStr
    label: StrictStr | None = None
    parameters: dict[str, JsonValue] = {}

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @field_validator("parameters")
    @classmethod
    def _flatten(cls, parameters: dict[str, Any]) -> dict[str, Any]:
        flat: dict[str, Any] = {}
        for key, value in parameters.items():  # TOML reads `part.parameter = 1` as a nested table
            flat |= {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, dict) else {key: value}
        for key, value in flat.items():
            if value == []:
                raise ValueError(f"{key!r} has no values. Give it one, or remove it.")
        return flat

    @property
    def size(self) -> int:
        return math.prod(len(_listed(values)) for values in self.parameters.values())

    def variants(self) -> Iterator[Variant]:
        for values in itertools.product(*map(_listed, self.parameters.values())):
            chosen = dict(zip(self.parameters, values, strict=True))
            yield Variant(self._label(chosen), self.name, chosen)

    def _label(self, chosen: Mapping[str, Any]) -> str:
        label, unnamed = self.name if self.label is None else self.label, []
        for key, value in chosen.items():
            shown = value if isinstance(value, str) else json.dumps(value)
            if f"{{{key}}}" in label:
                label = label.replace(f"{{{key}}}", shown)
            elif self.label is None or len(_listed(self.parameters[key])) > 1:
                unnamed.append(f"{key}={shown}")
        label += f"({', '.join(unnamed)})" if unnamed else ""
        if not ((LABEL.fullmatch(label) and label.isprintable()) or label == self.name):
            raise ValueError(
                f"The label {label!r} must start with a letter or digit, and be one line of at most 200 "
                "characters."
            )
        return label


class Axes(TomlTable):
    """The lists that are crossed. None leaves the choice to `Setting`."""

    model: Axis[StrictStr]
    graph: Axis[StrictStr]
    nodes: Axis[Count | None] = [None]
    samples: Axis[Count | None] = [None]
    samples_per_node: Axis[Count | None] = [None]
    mechanism: Axis[StrictStr] = ["mcar"]
    rate: Axis[StrictFloat]
    noise: Axis[StrictStr | None] = [None]
    function: Axis[StrictStr | None] = [None]
    distortion: Axis[StrictStr | None] = [None]
    fully_observed: Axis[StrictFloat | None] = [None]
    standardize: Axis[StrictBool] = [False]
    weights: Pairs = [None]


class GridTable(Axes):
    """A grid as a spec writes it."""

    methods: Axis[MethodTable]
    seeds: Count = DEFAULT_SEEDS
    timeout: Seconds = DEFAULT_TIMEOUT

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.samples_per_node != [None] and (self.samples != [None] or self.nodes == [None]):
            raise ValueError("samples_per_node needs nodes, and takes the place of samples.")
        return self


class Grid(GridTable):
    """A grid, with the methods that `--method` has added to it, and the shapes of its `[data.NAME]`."""

    added: list[str] = []
    shapes: dict[str, Shape] = {}

    @property
    def size(self) -> int:
        """The most fits that it can ask for, counted without listing them."""
        data_sets = self.seeds * math.prod(len(getattr(self, axis)) for axis in Axes.model_fields)
        return data_sets * (sum(method.size for method in self.methods) + len(self.added))

    @property
    def variants(self) -> list[Variant]:
        own = [variant for method in self.methods for variant in method.variants()]
        return own + [Variant(name, name, {}) for name in self.added]

    @property
    def studies(self) -> dict[str, Design]:
        """Those of its data sets that have a known effect, and no known graph."""
        known = built_in_studies()
        return {name: known[name] for name in self.graph if name in known and name not in self.shapes}

    def suits(self, method: "Method") -> bool:
        """Whether the method applies to any of its data sets."""
        tracks = {graph in self.studies for graph in self.graph}
        return method.is_for_effects in tracks and any(map(method.applies_to, self.model))

    def adding(self, names: list[str]) -> "Grid":
        present = {variant.label for variant in self.variants}
        new = [name for name in dict.fromkeys(names) if name not in present]
        return self.model_copy(update={"added": self.added + new})

    def settings(self, seed: int) -> list[Setting]:
        """Its distinct data sets for one seed."""
        settings, studies = [], self.studies
        for values in itertools.product(*(getattr(self, axis) for axis in Axes.model_fields)):
            keys = dict(zip(Axes.model_fields, values, strict=True))
            shape, built_in = self.shapes.get(keys["graph"]), built_in_sources().get(keys["graph"])
            if design := studies.get(keys["graph"]):
                shape, keys["samples"] = design.shape, keys["samples"] or design.rows
            if (per_node := keys.pop("samples_per_node")) is not None:
                known = shape or (built_in.shape if built_in else None)
                keys["samples"] = per_node * (known.nodes if known else keys["nodes"])
            settings.append(Setting(seed=seed, shape=shape, **keys))
        return list(dict.fromkeys(settings))
