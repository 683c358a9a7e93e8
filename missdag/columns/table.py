"""The one table that the sampler, the imputer and the effects all read."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.checks.cells import Cells
from missdag.columns.checks.skips import Skip, find_skips
from missdag.columns.constancy import constant_columns, shared_columns
from missdag.columns.gaps import Gaps
from missdag.columns.groups import Groups
from missdag.columns.kinds import ColumnType, detect_types
from missdag.columns.times import Times
from missdag.graphs.knowledge import Knowledge


@dataclass(frozen=True)
class Table:
    """Cells, and all that is known of what they mean.

    `values` has every cell as it was recorded, and NaN where it is blank. `types` has each column's kind and
    limits. `labels` has None for a column of numbers, and otherwise the label of each number from 0. The
    `constant` columns belong to a row's group, and not to the row. A `wild` cell is one that the graph set
    aside as an outlier: it is still data for everything else.
    """

    values: Matrix
    types: Sequence[ColumnType]
    names: Sequence[Hashable]
    labels: Sequence[Any]
    groups: Groups | None
    constant: Mask
    wild: Mask
    times: Times | None = None
    gaps: Gaps = field(default_factory=Gaps)
    #: The columns that have one value for all the subjects at each step, as a visit's week has.
    shared: Sequence[int] = ()
    #: The `skips` of the table that this one was reshaped from, whose absent visits must not pass for any.
    inherited: list[Skip] | None = None

    @classmethod
    def of(
        cls,
        values: Matrix,
        types: Sequence[ColumnType] | None = None,
        groups: Groups | None = None,
        names: Sequence[Hashable] | None = None,
        labels: Sequence[Any] | None = None,
        times: Times | None = None,
    ) -> Self:
        """Whatever is not given is detected. A value that a group repeats counts once in that."""
        columns, order = values.shape[1], np.argsort(times.steps, kind="stable") if times else slice(None)
        return cls(
            values,
            types or detect_types(groups.once(values) if groups else values),
            range(columns) if names is None else names,
            labels or [None] * columns,
            groups,
            constant_columns(values[order], groups.take(order)) if groups else np.zeros(columns, bool),
            np.zeros(values.shape, bool),
            times,
            shared=shared_columns(values, times.as_groups(columns)) if times and groups else (),
        )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def codes(self) -> Indices:
        """Each row's group. Rows with none are one series."""
        return self.groups.codes if self.groups else np.zeros(len(self), np.int64)

    def take(self, rows: Indices | Mask | slice) -> Self:
        groups, times = self.groups and self.groups.take(rows), self.times and self.times.take(rows)
        return replace(self, values=self.values[rows], groups=groups, wild=self.wild[rows], times=times)

    def on_grid(self, whole: bool = False) -> tuple[Self, Indices]:
        """By group and then by time, with a row of gaps for each step skipped; and the place of each row.

        The `whole` grid also has the steps before a group's first row and after its last.
        """
        assert self.times is not None
        codes, steps, places = self.times.grid(self.codes, whole)
        values, wild = (
            np.full((len(steps), len(self.names)), np.nan),
            np.zeros((len(steps), len(self.names)), bool),
        )
        values[places], wild[places] = self.values, self.wild
        groups, times = self.groups and replace(self.groups, codes=codes), replace(self.times, steps=steps)
        return replace(self, values=values, groups=groups, wild=wild, times=times), places

    def with_rows(self, values: Matrix, groups: Groups | None = None) -> Self:
        """Other rows of the same columns. If the table has groups and they have none, each is a new one."""
        if self.groups and not groups:
            groups = Groups.of(len(self.groups.acted) + np.arange(len(values)), values.shape[1])
        return replace(self, values=values, groups=groups, wild=np.zeros(values.shape, bool), times=None)

    def stacked(self, other: "Table") -> Self:
        """With rows from `with_rows` underneath."""
        values, wild = np.vstack([self.values, other.values]), np.vstack([self.wild, other.wild])
        groups = self.groups and other.groups and self.groups.joined(other.groups)
        return replace(self, values=values, groups=groups, wild=wild, times=None)

    def has_rows_of(self, other: "Table") -> bool:
        alike = not (self.groups and other.groups) or np.array_equal(self.groups.codes, other.groups.codes)
        alike &= not (self.times and other.times) or np.array_equal(self.times.steps, other.times.steps)
        return alike and np.array_equal(self.values, other.values, equal_nan=True)

    @property
    def used(self) -> Indices:
        """The rows that record anything. Where gaps follow their own values, an empty row is evidence too."""
        return np.flatnonzero(~np.isnan(self.values).all(axis=1) | bool(self.gaps.own))

    @property
    def known(self) -> Matrix:
        """The values, with each constant column known throughout its group, and a shared one at its step."""
        known = self.groups.spread(self.values, self.constant) if self.groups else self.values
        if not (self.times and self.shared):
            return known
        return self.times.as_groups(len(self.names)).spread(known, self._marked(self.shared))

    def _marked(self, columns: Sequence[int]) -> Mask:
        return np.isin(np.arange(len(self.names)), columns)

    @property
    def attended(self) -> Mask:
        """The rows that record something which neither their group nor their time tells."""
        is_told = self.constant | self._marked(self.shared)
        return np.asarray(~np.isnan(self.values[:, ~is_told | is_told.all()]).all(axis=1))

    @property
    def at_risk(self) -> Mask:
        """The rows within a step of their group's span of attended ones.

        Only these can be missed for their own values. Later ones are missed because the subject has left.
        """
        assert self.times is not None
        steps = pd.Series(self.times.steps).where(self.attended).groupby(self.codes)
        first, last = steps.transform("min"), steps.transform("max")
        return np.asarray((first - 1 <= self.times.steps) & (self.times.steps <= last + 1))

    @cached_property
    def skips(self) -> list[Skip]:
        """The rules by which cells of these rows are blank because they do not apply."""
        if self.inherited is not None:
            return self.inherited
        coded = np.array([own is not None for own in self.labels])
        codes = self.groups.codes[self.used] if self.groups else None
        return find_skips(Cells(self.known[self.used], self.names, self.used.tolist(), coded, groups=codes))

    def inapplicable(self, values: Matrix) -> Mask:
        """The cells that those rules cover, in these rows or in others, which may have been filled in."""
        covered = np.zeros(values.shape, bool)
        for skip in self.skips:
            covered[:, skip.column] = skip.covers(values[:, skip.gate])
        return covered

    def restricted(self, knowledge: Knowledge) -> Knowledge:
        """What varies within groups does not cause what is constant, unless the reverse is ruled out."""
        upwards = ~self.constant[:, None] & self.constant
        return replace(knowledge, allowed=knowledge.allowed & ~(upwards & knowledge.allowed.T))

    @property
    def acted(self) -> Mask:
        """One row for each set of columns that some experiment acted on, the empty set included."""
        return np.unique(self.groups.acted, axis=0) if self.groups else np.zeros((1, len(self.names)), bool)

    @property
    def separated(self) -> Mask:
        """[i, j] if some experiment acted on just one of the two, so their edge has a known direction."""
        return np.asarray((self.acted[:, :, None] != self.acted[:, None]).any(axis=0))
