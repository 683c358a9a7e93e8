"""Prior knowledge, turned from column names into matrices of allowed and required edges."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from missdag.arguments import choose
from missdag.arrays import Mask, Vector
from missdag.graphs.dags import is_dag
from missdag.graphs.required import reachable

Forbidden = Sequence[tuple[Hashable, Hashable]]
Required = Forbidden
Tiers = Sequence[Sequence[Hashable]]


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | set | frozenset | range) or np.ndim(value) > 0


@dataclass(frozen=True)
class Knowledge:
    """allowed[i, j] if i may cause j, and required[i, j] if it must. Its reverse is then not allowed.

    Nothing causes the `exogenous` columns, whether recorded or hidden. later[i, j] if i may act on j at a
    later step, as a column may on itself.
    """

    allowed: Mask
    required: Mask
    exogenous: tuple[int, ...] = ()
    later: Mask | None = None

    @property
    def uncaused(self) -> Mask:
        return np.isin(np.arange(len(self.allowed)), self.exogenous)

    @classmethod
    def none(cls, nodes: int) -> "Knowledge":
        return cls(~np.eye(nodes, dtype=bool), np.zeros((nodes, nodes), dtype=bool))

    @classmethod
    def of(
        cls,
        names: Sequence[Hashable],
        forbidden: Forbidden | None,
        tiers: Tiers | None,
        required: Required | None = None,
        exogenous: Sequence[Hashable] | None = None,
    ) -> "Knowledge":
        by_tiers = allowed_by_tiers(names, tiers)
        allowed = by_tiers & ~_edges("forbidden", names, forbidden)
        needed = _edges("required", names, required)
        if exogenous is not None and not _is_list(exogenous):
            raise ValueError(f"exogenous must be a list of columns, not {exogenous!r}.")
        uncaused = sorted({position_of(name, names) for name in (() if exogenous is None else exogenous)})
        for source, place in np.argwhere(needed[:, uncaused]):
            raise ValueError(
                f"The edge {names[source]!r} -> {names[uncaused[place]]!r} is required, but nothing causes "
                "an exogenous column. Take it out of one of them."
            )
        allowed[:, uncaused] = False
        for source, target in np.argwhere(needed & ~allowed):
            raise ValueError(
                f"The edge {names[source]!r} -> {names[target]!r} is required, but is a loop, is forbidden, "
                "or runs against the tiers. Take it out of one of them."
            )
        if not is_dag(needed):
            raise ValueError("The required edges form a cycle. Take one of them out.")
        for source, target in np.argwhere(reachable(needed) & ~by_tiers & ~np.eye(len(names), dtype=bool)):
            raise ValueError(
                f"The required edges lead from {names[source]!r} to {names[target]!r}, which is in an "
                "earlier tier. Take an edge out of that path, or change the tiers."
            )
        memory = np.diag(~_edges("forbidden", names, forbidden).diagonal())
        return cls(allowed & ~needed.T, needed, tuple(uncaused), allowed | memory)


def position_of(name: Hashable, names: Sequence[Hashable]) -> int:
    if name not in names:
        choose("column", name, [str(known) for known in names])
        raise ValueError(f"Unknown column {name!r}. These columns are numbered: give it without quotes.")
    return names.index(name)


def _edges(parameter: str, names: Sequence[Hashable], pairs: Forbidden | None) -> Mask:
    edges = np.zeros((len(names), len(names)), dtype=bool)
    if pairs is not None:
        if not _is_list(pairs) or not all(_is_list(pair) and len(pair) == 2 for pair in pairs):
            raise ValueError(f"{parameter} must be a list of (source, target) pairs, not {pairs!r}.")
        for source, target in pairs:
            edges[position_of(source, names), position_of(target, names)] = True
    return edges


def tier_numbers(names: Sequence[Hashable], tiers: Tiers | None) -> Vector:
    """Each column's tier, from 0, or NaN if it is in none."""
    numbers = np.full(len(names), np.nan)
    if tiers is not None:
        if not _is_list(tiers) or not all(_is_list(tier) for tier in tiers):
            raise ValueError(f"tiers must be a list of lists of columns, earliest first, not {tiers!r}.")
        for number, tier in enumerate(tiers):
            for member in (position_of(name, names) for name in tier):
                if numbers[member] < number:
                    raise ValueError(f"Column {names[member]!r} is in two tiers. Keep it in one.")
                numbers[member] = number
    return numbers


def allowed_by_tiers(names: Sequence[Hashable], tiers: Tiers | None) -> Mask:
    """A column never causes one in an earlier tier. A column in no tier is free."""
    numbers = tier_numbers(names, tiers)
    return ~np.eye(len(names), dtype=bool) & ~(numbers[:, None] > numbers)
