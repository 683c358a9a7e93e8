"""Methods that `--method` adds to a spec, now or in an earlier run."""

from collections.abc import Collection, Sequence

from missdag.registry import entries, resolve
from missdag.registry.catalogue import WHOLE

from ..storage.rows import Row, data_set, setting_cells
from .grid import Grid
from .spec import Spec, check_grids


def _expand(name: str, grid: Grid) -> list[str]:
    """Half a method is paired with each of the other halves that the grid uses."""
    pairs = [method.name.split("+") for method in grid.methods if "+" in method.name]
    kind = next((entry.kind for entry in entries() if entry.name == name), "method")
    if kind in WHOLE:
        return [name]
    return [f"{handler}+{name}" if kind == "learner" else f"{name}+{learner}" for handler, learner in pairs]


def add_methods(spec: Spec, names: Sequence[str]) -> Spec:
    """The spec with each method in every grid that it applies to."""
    for name in names:
        offers = [[full for full in _expand(name, grid) if grid.suits(resolve(full))] for grid in spec.grids]
        if not any(offers):
            raise ValueError(
                f"--method {name} applies to no grid of {spec.name}. "
                "Name a whole method or HANDLER+LEARNER that suits one of its models. A method for effects "
                "needs a grid of studies, as in the spec `studies`."
            )
        spec = spec.with_grids([grid.adding(offer) for grid, offer in zip(spec.grids, offers, strict=True)])
    check_grids(spec)
    return spec


def keep_additions(spec: Spec, labels: Collection[str], rows: Sequence[Row]) -> Spec:
    """The spec with each of these earlier additions back in the grids where it has rows."""
    filled: dict[str, set[tuple[str, ...]]] = {label: set() for label in labels}
    for row in rows:
        if row["method"] in filled:
            filled[row["method"]].add(data_set(row))
    if not any(filled.values()):
        return spec
    grids = []
    for grid in spec.grids:
        own = {data_set(setting_cells(s)) for seed in range(grid.seeds) for s in grid.settings(seed)}
        grids.append(grid.adding([label for label in labels if filled[label] & own]))
    return spec.with_grids(grids)
