"""From a spec to its fits, and from fits to the tasks that workers take."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from missdag.registry import extensions, resolve
from missdag.registry.method import Method

from ..data import MissingData, Setting
from ..data.dataset import draw_sample
from ..data.outside.source import Source
from ..data.outside.sources import built_in_sources
from ..data.studies import Design
from .fit import Fit, Variant
from .grid import Grid
from .keys import data_key, digest, method_key, part_key
from .names import check_data_names, check_extensions
from .plugins import Catalogue
from .spec import Spec
from .task import Task, WorkerSetup


@dataclass(frozen=True)
class _Recipe:
    """What the fits of one variant have in common. `keys` has one for each model that it applies to.

    `is_for_effects` is None if its plug-in is not loaded.
    """

    variant: Variant
    keys: Mapping[str, str]
    imputation: str
    unmasked: bool
    skip_reason: str
    is_for_effects: bool | None = None


@dataclass(frozen=True)
class _Files:
    """What reading an outside data set showed. `absent` says where to get files that are not at hand."""

    contents: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    has_gaps: bool = False
    absent: str = ""


def _read_files(source: Source, data_dir: Path | None, is_study: bool) -> _Files:
    try:
        if is_study:
            return _Files(tuple(source.contents(data_dir)))
        population = source.read(data_dir)
    except MissingData as error:
        return _Files(absent=str(error))
    return _Files(
        tuple(source.contents(data_dir)), () if source.fixed else population.notes, population.has_gaps
    )


def _recipe(variant: Variant, method: Method, grid: Grid, versions: Mapping[str, str]) -> _Recipe:
    imputer = method.imputer
    return _Recipe(
        variant,
        {model: method_key(method, versions, model) for model in filter(method.applies_to, grid.model)},
        part_key(imputer, versions, "") if imputer else "",
        bool(imputer and imputer.entry.unmasked),
        method.missing_extra() or "",
        method.is_for_effects,
    )


class Planner:
    def __init__(self, catalogue: Catalogue, data_dir: Path | None) -> None:
        self._replaced = check_extensions() + catalogue.notes
        self._catalogue, self._data_dir = catalogue, data_dir
        self._files: dict[str, _Files] = {}

    def fits(self, spec: Spec) -> list[Fit]:
        """One fit for each data set and label, seed by seed.

        An earlier addition whose plug-in is not loaded gets fits with no key.
        """
        check_data_names(spec)
        studies = {name: design for grid in spec.grids for name, design in grid.studies.items()}
        sources = built_in_sources() | spec.sources
        sources |= {name: design.source for name, design in studies.items() if design.source}
        used = dict.fromkeys(graph for grid in spec.grids for graph in grid.graph if graph in sources)
        self._files = {graph: _read_files(sources[graph], self._data_dir, graph in studies) for graph in used}
        recipes = [self._recipes(spec, number) for number in range(len(spec.grids))]
        fits: dict[tuple[Setting, str], Fit] = {}
        for seed in range(max(grid.seeds for grid in spec.grids)):
            for grid, own in zip(spec.grids, recipes, strict=True):
                for setting in grid.settings(seed) if seed < grid.seeds else ():
                    source, design = sources.get(setting.graph), studies.get(setting.graph)
                    for fit in self._fits_on(setting, source, design, own, grid.timeout):
                        other = fits.get((setting, fit.variant.label))
                        if other is None or other.limit < fit.limit:
                            fits[setting, fit.variant.label] = fit
        return list(fits.values())

    @property
    def notes(self) -> list[str]:
        """Where a plug-in stands for a built-in, and what was assumed in reading the last plan's data."""
        read = [f"{graph}: {note}" for graph, files in self._files.items() for note in files.notes]
        return self._replaced + read

    @property
    def metrics(self) -> dict[str, str]:
        """The version of each metric that a plug-in has registered."""
        versions = self._catalogue.versions
        return {name: digest(versions[metric.full_name]) for name, metric in extensions("metric").items()}

    @property
    def plugins(self) -> list[str]:
        """The names of all that is versioned by its text, as no built-in method is."""
        return [name for name, version in self._catalogue.versions.items() if re.search(r":\w{12}$", version)]

    def tasks(self, fits: Iterable[Fit]) -> Iterator[Task]:
        groups: dict[Setting, list[Fit]] = {}
        for fit in fits:
            groups.setdefault(fit.setting, []).append(fit)
        for setting, group in groups.items():
            source, design = group[0].source, group[0].design
            if design:
                yield Task(setting, tuple(group), design.draw(setting, self._data_dir))
            else:
                sample = draw_sample(setting, self._data_dir, source) if source else None
                yield Task(setting, tuple(group), sample)

    def setup(self, fits: Iterable[Fit], memory: float | None) -> WorkerSetup:
        names: set[str] = set()
        for fit in fits:
            names.update(fit.variant.name.split("+"), self._extensions_of(fit.setting, fit.source))
        versions = {name: self._catalogue.versions[name] for name in sorted(names)}
        return WorkerSetup(self._catalogue.plugins, versions, memory)

    def _extensions_of(self, setting: Setting, source: Source | None) -> list[str]:
        """The plug-in simulator and mask that make this data set, if any."""
        names = [f"dataset {setting.graph}"] * (source is None) + [f"mask {setting.mechanism}"]
        return [name for name in names if name in self._catalogue.versions]

    def _recipes(self, spec: Spec, number: int) -> list[_Recipe]:
        grid, recipes = spec.grids[number], []
        for variant in grid.variants:
            if variant.label in grid.added and set(variant.name.split("+")) - set(self._catalogue.versions):
                recipes.append(
                    _Recipe(variant, dict.fromkeys(grid.model, ""), "", False, "Its plug-in is not loaded.")
                )
                continue
            try:
                method = resolve(variant.name, variant.parameters)
            except (ValueError, TypeError) as error:
                unknown = set(variant.name.split("+")) - set(self._catalogue.versions)
                hint = " A plug-in needs --plugin FILE." if unknown else ""
                raise ValueError(f"{spec.name}, grid {number + 1}: {error}{hint}") from None
            recipes.append(_recipe(variant, method, grid, self._catalogue.versions))
            if not grid.suits(method) and variant.label not in grid.added:
                fault = f"does not apply to {' or '.join(grid.model)}"
                if method.is_for_effects:
                    fault = "estimates effects, and no `graph` here is a study, such as ihdp"
                elif recipes[-1].keys:
                    fault = "learns graphs, and these studies have only a known effect"
                raise ValueError(
                    f"{spec.name}, grid {number + 1}: {variant.name} {fault}. Remove it from this grid."
                )
        return recipes

    def _fits_on(
        self,
        setting: Setting,
        source: Source | None,
        design: Design | None,
        recipes: list[_Recipe],
        limit: float,
    ) -> Iterator[Fit]:
        data, files = data_key(setting, bool(design)), self._files.get(setting.graph, _Files())
        inputs = [
            *files.contents,
            *(self._catalogue.versions[name] for name in self._extensions_of(setting, source)),
        ]
        suffix = f"-{digest(inputs)}" if inputs and not files.absent else ""
        for recipe in recipes:
            is_suited = recipe.is_for_effects in (None, bool(design))
            if is_suited and (own := recipe.keys.get(setting.model)) is not None:
                key = f"{data}-{own}{suffix}" if own else ""
                skip_reason = files.absent or recipe.skip_reason
                if recipe.unmasked and files.has_gaps:
                    skip_reason = f"{setting.graph} has gaps of its own, so there is no complete table."
                yield Fit(
                    setting,
                    recipe.variant,
                    key,
                    limit,
                    recipe.imputation,
                    recipe.unmasked,
                    skip_reason,
                    source,
                    design,
                )
