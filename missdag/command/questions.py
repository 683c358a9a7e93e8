"""What `--effect` asks, and the flags that qualify it, checked before the fit."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from missdag.columns.encoding import Encoding
from missdag.columns.kinds import NOMINAL
from missdag.command.groups import groups_of
from missdag.command.options import FitOptions
from missdag.command.visits import time_named
from missdag.graphs.knowledge import tier_numbers
from missdag.tables.flags import find_name
from missdag.tables.options import ReadOptions
from missdag.tables.read import Table
from missdag.tables.spelling import GAPS, to_number
from missdag.text import listed, quoted

WEIGHTS = "holds the weights"


def check_outcomes(questions: Sequence[tuple[str, str]], table: Table, is_ratio: bool) -> None:
    """Refuses before a fit of `mixed`, which will find the same kinds, what it could not answer."""
    types = Encoding.of(table.frame, table.kinds, table.limits, groups_of(table)).types if questions else []
    for _, outcome in questions:
        own = types[table.names.index(outcome)]
        if own.kind == NOMINAL and len(own.levels) > 2:
            raise ValueError(
                f"In --effect, {quoted(outcome)} has levels with no order, so it has no mean to change. "
                "Give it an order with --kind, or recode it as yes or no."
            )
        if is_ratio and len(own.levels) != 2 and outcome in table.numbers and table.frame[outcome].min() < 0:
            raise ValueError(
                f"{quoted(outcome)} has negative values, so a ratio says nothing. Leave out --ratio."
            )


def without_weights(reading: ReadOptions, options: FitOptions) -> ReadOptions:
    """The weights are no variable."""
    return reading if options.weights is None else replace(reading, drop=[*reading.drop, options.weights])


def _written(table: Table, name: str) -> pd.Series:
    return table.body.cells[name].loc[table.frame.index].astype(str).str.strip()


def _weights(flag: str, table: Table, decimal: str) -> pd.Series:
    name = find_name(flag, list(table.body.cells.columns))
    table.dropped[name], cells = WEIGHTS, _written(table, name)
    weights = cells.map({cell: to_number(cell, decimal) for cell in cells.unique()}).astype(float)
    for fault, bad in (
        ("has a gap", cells.str.lower().isin(GAPS)),
        ("is no number", weights.isna()),
        ("is negative", weights < 0),
    ):
        if bad.any():
            raise ValueError(
                f"In --weights, {quoted(name)} {fault} in row {bad.idxmax()}. "
                "Give each row a weight of 0 or more."
            )
    if not weights.any():
        raise ValueError(f"In --weights, {quoted(name)} is 0 in every row. Give some rows a weight above 0.")
    return weights


def _matching(flag: str, table: Table) -> tuple[str, pd.Series]:
    """The column, and its rows that have the value: as a label, as a number, or as the file writes it."""
    names = list(table.body.cells.columns)
    splits = [(flag[:k].strip(), flag[k + 1 :].strip()) for k, letter in enumerate(flag) if letter == "="]
    text, value = max(splits, key=lambda split: split[0] in names)
    name = find_name(text, names)
    cells = table.frame[name] if name in table.frame else _written(table, name)
    rows = (cells.astype(str) == value) | (_written(table, name) == value)
    if cells.dtype == float:
        rows |= cells == to_number(value)
    elif not rows.any():
        rows = cells.astype(str).str.casefold() == value.casefold()
    if not rows.any():
        known = [
            quoted(f"{own:g}" if cells.dtype == float else own) for own in cells.value_counts().index[:200]
        ]
        raise ValueError(
            f"--among selects no row: {quoted(name)} is never {quoted(value)}. It has {listed(known)}."
        )
    return name, rows


def _among(flags: Sequence[str], table: Table, later: dict[str, str]) -> np.ndarray:
    """Values of one column are alternatives, and different columns must all match."""
    chosen: dict[str, Any] = {}
    for name, rows in (_matching(flag, table) for flag in flags):
        chosen[name] = rows | chosen.get(name, False)
    if not (among := np.all(list(chosen.values()), axis=0)).any():
        raise ValueError("--among selects no row, since none meets all its conditions. Leave one out.")
    for name in (name for name in chosen if name in later):
        warnings.warn(
            f"--among chooses rows by {quoted(name)}, which comes after {quoted(later[name])}. "
            "That can bias the effect, even in a trial. Choose them by an earlier column.",
            stacklevel=2,
        )
    return among


def qualifiers(
    options: FitOptions,
    table: Table,
    questions: Sequence[tuple[str, str]],
    known: dict[str, Any],
    decimal: str,
) -> dict[str, Any]:
    """The keywords of `estimate_effects`. `known` has the tiers and the adjustment, by name."""
    from missdag.inference.effects.adjustment import given_adjustment

    tiers, place = tier_numbers(table.names, known.get("tiers")), table.names.index
    found: dict[str, Any] = {"scale": "ratio"} if options.ratio else {}
    ats = [{"at": time_named(text, table)} for text in options.at] or [{}]
    found["whens"] = [at | lag for at in ats for lag in [{"lag": lag} for lag in options.lag] or [{}]]
    if options.adjust:
        found["adjust"] = known["adjust"]
        for cause, outcome in questions:
            given_adjustment(table.names, tiers, known["adjust"], place(cause), place(outcome))
    if options.weights is not None:
        found["weights"] = _weights(options.weights, table, decimal).to_numpy()
    if options.among:
        later = {
            name: cause
            for cause, outcome in questions
            for name in table.names
            if name == outcome or tiers[place(name)] > tiers[place(cause)]
        }
        found["among"] = _among(options.among, table, later)
    return found
