"""Reads a table together with what is known of it: its graph or its tiers, and its groups."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from missdag.columns.times import Times
from missdag.tables.columns.groups import GROUPS
from missdag.tables.columns.times import TIMES
from missdag.tables.flags import find_name
from missdag.tables.options import ReadOptions
from missdag.tables.read import Table, read_table
from missdag.text import counted, listed, quoted

from ..known import NO_TIER
from .graph_file import read_graph
from .group_column import numbered_groups
from .table import KnownTable
from .tiers_file import Tiers, read_tiers

Interventions = Mapping[str, Sequence[str]]


def _read(path: Path, kinds: Mapping[str, str] | None = None, **options: Any) -> Table:
    flags = [f"{name}={kind}" for name, kind in (kinds or {}).items()]
    return read_table(str(path), ReadOptions(kinds=flags, **options))


def _arranged(known: KnownTable, table: Table, interventions: Interventions | None, lags: int) -> KnownTable:
    """With the rows' groups and times."""
    if table.groups is not None:
        known = _grouped(known, table.groups, interventions)
    if table.times is None:
        return known
    codes = np.zeros(len(table.times), np.int64) if known.groups is None else known.groups
    return replace(known, time=Times.of(table.times, codes).steps, lags=lags)


def _grouped(known: KnownTable, groups: pd.Series, interventions: Interventions | None) -> KnownTable:
    if groups.is_unique:
        raise ValueError(
            f"Every label in {quoted(str(groups.name))} has one row, so it makes no groups. "
            "Name another column, or remove `groups`."
        )
    numbers, targets = numbered_groups(groups.tolist(), interventions or {}, known.names)
    return replace(known, groups=numbers, interventions=targets)


def read_known_table(
    path: Path,
    graph_path: Path,
    whole: bool = False,
    groups: str | None = None,
    interventions: Interventions | None = None,
    lags: int | None = None,
    backward: bool = False,
    **options: Any,
) -> KnownTable:
    """The columns that the graph names and that vary, in the table's order.

    With `whole`, the other columns but `Time` are nodes with no edge. A `backward` file lists effects first.
    """
    graph = read_graph(graph_path, with_lags="time" in options)
    try:
        if whole:
            everything = _read(path, **options)
            graph = graph.including(
                name for name in (*everything.names, *everything.dropped) if name != "Time"
            )
        table = _read(path, columns=graph.names, group=groups, **options)
        frame = table.frame
        places = [find_name(name, [*frame.columns, *table.dropped]) for name in graph.names]
    except ValueError as error:
        raise ValueError(f"{path.name}, with the columns that {graph_path.name} names: {error}") from None
    if len(set(places)) < len(places):
        twice = next(name for name in places if places.count(name) > 1)
        raise ValueError(f"{graph_path.name} spells the column {quoted(twice)} in two ways. Use one.")

    unnamed = [
        name for name, why in table.dropped.items() if name not in places and why not in (GROUPS, TIMES)
    ]
    constant = [name for name in places if table.dropped.get(name) in ("constant", "empty")]
    for name in places:
        if table.dropped.get(name) == GROUPS:
            raise ValueError(
                f"{quoted(name)} holds the groups, which are never a node. Take it out of the graph."
            )
        if name in table.dropped and name not in constant:
            raise ValueError(
                f"{graph_path.name} names {quoted(name)}, which is not usable in {path.name}: "
                f"{table.dropped[name]}. Mend the column, or take it out of the graph."
            )
    kept = [places.index(name) for name in frame.columns]
    truth = graph.edges[np.ix_(kept, kept)]
    truth, by_lag = (
        truth.T if backward else truth,
        None if graph.by_lag is None else graph.by_lag[:, kept][..., kept],
    )
    if not truth.any():
        raise ValueError(f"{graph_path.name} has no edge between two columns of {path.name} that vary.")

    notes = [*graph.notes]
    for names, why in ((unnamed, "the graph does not name"), (constant, "never varied")):
        if names:
            notes.append(f"Left out {counted(len(names), 'column')} that {why}: {listed(names)}.")
    notes += table.remarks.warnings
    known = replace(KnownTable.of(frame, truth, table.kinds), notes=tuple(notes), by_lag=by_lag)
    return _arranged(known, table, interventions, lags or (1 if by_lag is None else len(by_lag) - 1))


def _unusable(table: Table, dropped: Collection[str]) -> list[str]:
    """A note on the columns that were left out unasked, if there are any."""
    names = [name for name in table.dropped if name not in dropped]
    if not names:
        return []
    return [f"Left out {counted(len(names), 'column')} that cannot be a node: {listed(names)}."]


def read_plain_table(path: Path, drop: Sequence[str] = (), **options: Any) -> KnownTable:
    """Every usable column, with no edges."""
    try:
        table = _read(path, drop=drop, **options)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    dropped = {find_name(name, list(table.body.cells)) for name in drop}
    notes = [] if "columns" in options else _unusable(table, dropped)
    known = KnownTable.of(table.frame, np.zeros((len(table.names),) * 2, dtype=bool), table.kinds)
    return replace(known, notes=(*notes, *table.remarks.warnings))


def read_tiered_table(
    path: Path,
    tiers_path: Path | None = None,
    *,
    tiers: Sequence[Sequence[str]] = (),
    groups: str | None = None,
    interventions: Interventions | None = None,
    drop: Sequence[str] = (),
    lags: int = 1,
    **options: Any,
) -> KnownTable:
    """Every usable column, since one with no tier may still be a common cause of others."""
    try:
        table = _read(path, drop=drop, group=groups, **options)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    columns = list(table.body.cells)
    order = read_tiers(tiers_path, columns) if tiers_path else Tiers.of(tiers, columns)
    place = {name: tier for tier, names in enumerate(order.names) for name in names}
    dropped = {find_name(name, columns) for name in (*drop, groups) if name}
    dropped |= {name for name, why in table.dropped.items() if why == TIMES}
    # A name in a tier overrules the guess that a column only labels the rows.
    if doubted := [name for name in table.dropped if name in place and name not in dropped]:
        table = _read(path, columns=[*table.names, *doubted], group=groups, **options)

    places = np.array([place.get(name, NO_TIER) for name in table.names])
    if len(set(places) - {NO_TIER}) < 2:
        raise ValueError(
            f"The usable columns of {path.name} are not in two tiers. Mend the table or the tiers."
        )
    notes = [*order.notes, *_unusable(table, dropped)]
    if free := [name for name in table.names if name not in place]:
        notes.append(f"Arrows are not scored at {counted(len(free), 'column')} with no tier: {listed(free)}.")
    known = KnownTable.of(table.frame, np.zeros((len(places),) * 2, dtype=bool), table.kinds)
    known = replace(known, tiers=places, notes=(*notes, *table.remarks.warnings))
    return _arranged(known, table, interventions, lags)


def read_conditions(paths: Sequence[Path], graph_path: Path, interventions: Interventions) -> KnownTable:
    """One file of numbers for each group, whose label is the file's stem."""
    parts = [read_known_table(path, graph_path) for path in paths]
    for path, part in zip(paths, parts, strict=True):
        if part.names != parts[0].names:
            raise ValueError(f"{path.name} has other columns than {paths[0].name}. Download both again.")
    labels = [path.stem for path, part in zip(paths, parts, strict=True) for _ in part.values]
    groups, targets = numbered_groups(labels, interventions, parts[0].names)
    values = np.vstack([part.values for part in parts])
    return replace(parts[0], values=values, groups=groups, interventions=targets)
