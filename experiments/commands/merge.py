"""`missdag-bench merge`: join the results of shards."""

from collections.abc import Sequence
from pathlib import Path

from missdag.text import counted

from ..planning.spec import Spec
from ..planning.stored import recorded_spec
from ..storage.migration import score_simulations
from ..storage.rows import FAILED, Row, data_set, describe, setting_cells, slot, worth
from ..storage.store import Store
from ..terminal import say
from .figures import draw, update_traces
from .summary import show_summary


def merge(sources: Sequence[Path], root: Path) -> bool:
    """Merge each experiment under the sources into `root`, and return whether all are whole and sound."""
    experiments: dict[str, list[Store]] = {}
    for source in sources:
        own = [Store(source.resolve())] if (source / "manifest.json").is_file() else []
        if not (found := own or Store.all_in(source)):
            raise ValueError(f"There are no results in {source}. Pass the --out folder of each shard.")
        for store in found:
            experiments.setdefault(store.folder.name, []).append(store)
    for name, stores in experiments.items():  # a conflict anywhere stops it before anything is written
        _combine([Store.of(root, name), *stores])
    outcomes = [_merge_into(root, name, stores) for name, stores in experiments.items()]
    return all(outcomes)


def _merge_into(root: Path, name: str, stores: list[Store]) -> bool:
    target = Store.of(root, name)
    with target.locked():
        spec, rows = _combine([target, *stores])
        target.write_manifest(spec.as_json(), [entry for store in stores for entry in store.provenances()])
        score_simulations(rows)
        target.write_table(rows)
        show_summary(rows, target.log_path)
        say(f"Merged {counted(len(rows), 'row')} into {target.table_path}")
        if unfinished := _unfinished(spec, rows):
            say(f"Rows are missing for {counted(unfinished, 'data set')}. Finish or add the other shards.")
        update_traces(spec, target.folder, stale=False)
        draw(spec, root)
    return not unfinished and not any(row["status"] in FAILED for row in rows)


def _combine(stores: Sequence[Store]) -> tuple[Spec, list[Row]]:
    specs = [(store, spec) for store in stores if (spec := recorded_spec(store))]
    last, merged = specs[-1]
    for store, spec in specs:
        if _design(spec) != _design(merged):
            raise ValueError(
                f"{store.folder} and {last.folder} conflict: they come from different specs. "
                "Run every shard with one spec, and merge into an empty --out."
            )
        merged = merged.with_grids([a.adding(b.added) for a, b in zip(merged.grids, spec.grids, strict=True)])

    best: dict[tuple[str, ...], tuple[Store, Row]] = {}
    for store in stores:
        for row in store.table():
            holder, held = best.setdefault(slot(row), (store, row))
            if reason := _conflict(held, row):
                raise ValueError(
                    f"{holder.folder} and {store.folder} conflict: {describe(row)} {reason}. "
                    "Nothing was merged. Rerun one of them with --fresh, or leave it out."
                )
            if worth(row) > worth(held):
                best[slot(row)] = store, row
    return merged, [row for _, row in best.values()]


def _design(spec: Spec) -> list[dict[str, object]]:
    return [grid.model_dump(exclude={"added", "timeout"}) for grid in spec.grids]


def _conflict(first: Row, second: Row) -> str:
    statuses = {first["status"], second["status"]}
    if "skipped" not in statuses and first["key"] != second["key"]:
        return "was fitted with different versions of the method or the data"
    if statuses == {"ok"} and any(
        first[column] != second[column]
        for column in ("edges", "lag_edges", "shd", "shd_cpdag", "effect_estimate")
    ):
        return "has two different results"
    return ""


def _unfinished(spec: Spec, rows: Sequence[Row]) -> int:
    """How many data sets have no row, or lack a method that others of their grid and model have."""
    labels: dict[tuple[str, ...], set[str]] = {}
    for row in rows:
        labels.setdefault(data_set(row), set()).add(row["method"])
    lacking = set()
    for grid in spec.grids:
        own = {variant.label for variant in grid.variants}
        settings = [setting for seed in range(grid.seeds) for setting in grid.settings(seed)]
        present = {setting: labels.get(data_set(setting_cells(setting)), set()) & own for setting in settings}
        usual = {
            model: set().union(*(present[s] for s in settings if s.model == model)) for model in grid.model
        }
        lacking |= {s for s in settings if not present[s] or present[s] != usual[s.model]}
    return len(lacking)
