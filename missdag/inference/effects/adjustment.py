"""What to adjust for. The user's knowledge decides, and the graphs advise where it is silent."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from missdag.arrays import Mask, Matrix, Vector
from missdag.columns.table import Table
from missdag.graphs.knowledge import Knowledge, position_of
from missdag.graphs.links import CONFIDENT
from missdag.graphs.required import reached
from missdag.inference.effects.readings import Reading

#: A column of unknown order is left out if this share of the graphs have it later. On a tie it stays in.
MOSTLY = 0.55


@dataclass(frozen=True)
class Graphs:
    """What effects need of a fit. `classes` are as `readings` takes them, and `graph` is the point estimate.

    `knowledge` is the user's, and `tiers` has each column's tier, or NaN. The last two fields are of hidden
    causes and one effect: `repair` mends an adjustment that opens a path through them.
    """

    graph: Mask
    classes: Sequence[Sequence[Mask]]
    causes: Matrix
    knowledge: Knowledge
    tiers: Vector
    terms: Sequence[tuple[int, tuple[int, ...]]] = ()
    repair: Callable[[Sequence[int]], Sequence[int] | None] | None = None
    confounded: bool = False

    def may_follow(self, column: int) -> Mask:
        """The columns that prior knowledge lets it act on."""
        is_earlier = (self.tiers < self.tiers[column]) | reached(self.knowledge.required.T, column)
        return reached(self.knowledge.allowed, column) & ~is_earlier

    def must_follow(self, column: int) -> Mask:
        """It, and the columns that prior knowledge puts after it."""
        return (self.tiers > self.tiers[column]) | reached(self.knowledge.required, column)


def choose_adjustment(
    table: Table, graphs: Graphs, shares: dict[Reading, float], cause: int, outcome: int, is_set: bool
) -> tuple[list[int], list[int]]:
    """The columns to adjust for, and those of unknown order, in or out of that, which may belong or not.

    A cause that `is_set` from outside needs no adjustment, so it takes only the columns that are safe.
    """
    later, constant = (
        graphs.must_follow(cause) | graphs.must_follow(outcome),
        table.constant[: len(graphs.graph)],
    )
    earlier = ~graphs.may_follow(cause) & ~later
    beside = (graphs.tiers == graphs.tiers[cause]) & (graphs.causes[cause].round(2) < CONFIDENT) & ~later
    if not graphs.may_follow(outcome)[beside & ~earlier].any():
        earlier |= beside
    unknown = ~earlier & ~later & (not is_set)
    if table.times and constant[cause]:  # what changes from visit to visit comes after it
        unknown &= constant
    doubts = np.zeros(len(later))
    for reading, share in shares.items():
        doubts[list(reading.later)] += share
    # The arrow from a constant column to an outcome that varies was assumed, so it is no evidence.
    is_assumed = constant & ~constant[outcome] & constant[cause]
    advised = unknown & (doubts < np.where(is_assumed, 1 - CONFIDENT, MOSTLY))
    if graphs.repair and (mended := graphs.repair(np.flatnonzero(earlier | advised).tolist())) is not None:
        advised = unknown & np.isin(np.arange(len(later)), mended)
    return np.flatnonzero(earlier | advised).tolist(), np.flatnonzero(unknown).tolist()


def given_adjustment(
    names: Sequence[Hashable], tiers: Vector, adjust: Any, cause: int, outcome: int
) -> list[int]:
    if isinstance(adjust, str | bytes) or not np.iterable(adjust):
        raise ValueError(f"adjust must be a list of columns, not {adjust!r}.")
    columns = sorted({position_of(name, names) for name in adjust})
    for column in columns:
        if column in (cause, outcome):
            role = "cause" if column == cause else "outcome"
            raise ValueError(f"Column {names[column]!r} is the {role}. Take it out of the adjustment.")
        for end in (end for end in (cause, outcome) if tiers[column] > tiers[end]):
            raise ValueError(
                f"Column {names[column]!r} is in a later tier than {names[end]!r}, so adjusting for it could "
                "hide the effect or invent one. Take it out of the adjustment, or change the tiers."
            )
    return columns
