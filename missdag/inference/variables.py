"""A column as regressions see it: a state for each cell, and the features that the state gives to others."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from missdag.arrays import Indices, Matrix, Vector
from missdag.columns.kinds import NOMINAL, ColumnType
from missdag.inference.scales import Scale, raw_scale
from missdag.models.curves import curve_basis

# A curve has three functions, and two more past each of these numbers of cells.
MORE_FUNCTIONS = (300, 3000)
# A direction of a curve is dropped if the line leaves it less variance than this.
LEAST_BEND = 3e-3
# An extreme value that this many cells share, and this share of them, is the end of a scale.
LEAST_AT_END, SHARE_AT_END = 5, 0.005
# A column is tied if one value fills more than this share of it.
TIES = 0.04
# Until it is drawn, a cell at a limit lies this far beyond it.
BEYOND = 0.6
SAMPLE = 20_000


class Variable(ABC):
    """States are arrays of any shape, and features add a last axis to it."""

    #: The states of the recorded cells, or of a sample of them.
    sample: Vector
    #: How many of the features of `line` determine a state.
    width = 1

    @abstractmethod
    def states(self, values: Vector) -> Vector:
        """NaN for a gap, and for a value that the column cannot hold."""

    @abstractmethod
    def values(self, states: Vector) -> Vector:
        """What the column would record."""

    @abstractmethod
    def line(self, states: Vector) -> Matrix:
        """The features that every regression on this column has. They are centred, and about 1 in size."""

    @abstractmethod
    def _bends(self, states: Vector) -> Matrix:
        """Features which, with `line`, span the column's curves."""

    def nearest(self, features: Matrix) -> Vector:
        """The states whose first `width` features are nearest to these."""
        return features[:, 0]

    def _with_line(self, states: Vector) -> Matrix:
        return np.concatenate([np.ones((*states.shape, 1)), self.line(states), self._bends(states)], axis=-1)

    @cached_property
    def _to_curve(self) -> Matrix:
        features = self._with_line(self.sample)
        straight = 1 + self.line(self.sample[:1]).shape[1]
        fitted = np.linalg.lstsq(features[:, :straight], features[:, straight:], rcond=1e-3)[0]
        to_rest = np.vstack([-fitted, np.eye(fitted.shape[1])])
        rest = features @ to_rest
        sizes, axes = np.linalg.eigh(rest.T @ rest / len(rest))
        return to_rest @ axes[:, sizes > LEAST_BEND] / np.sqrt(sizes[sizes > LEAST_BEND])

    def curve(self, states: Vector) -> Matrix:
        """What a curve adds to `line`, as uncorrelated features of variance 1. There may be none."""
        return self._with_line(states) @ self._to_curve


def _floor(values: Vector, counts: Indices, limit: float | None) -> float:
    """The least that a column can record: its limit, the end of its scale, or what its signs allow."""
    if limit is not None:
        return limit
    if values[0] == 0 or counts[0] >= max(LEAST_AT_END, SHARE_AT_END * counts.sum()):
        return float(values[0])
    if values[0] > 0:
        return float(values[0] / 10) if (values % 1).any() else 1.0
    return -1.0 if values[0] >= -1 and values[-1] <= 0 else -np.inf  # the top of a proportion, negated


class Measurement(Variable):
    """The state is the value on a `scale`, by default the raw one. At a limit it may lie anywhere beyond."""

    def __init__(self, column: Vector, kind: ColumnType, scale: Scale | None = None) -> None:
        seen, (low, high) = np.sort(column[~np.isnan(column)]), kind.limits
        values, counts = np.unique(seen, return_counts=True)
        top = -_floor(-values[::-1], counts[::-1], None if high is None else -high)
        self.kind, self.whole, self.bounds = kind, not (values % 1).any(), (_floor(values, counts, low), top)
        self.is_tied = counts.max() > max(LEAST_AT_END, TIES * len(seen))
        seen = np.clip(seen, *self.bounds)
        self.scale, self.raw = scale or raw_scale(seen), (seen.mean(), seen.std() or 1.0)
        self.limits = tuple(
            beyond if limit is None else float(self.scale.forward(np.array(limit)))
            for limit, beyond in ((low, -np.inf), (high, np.inf))
        )
        self.sample = self.states(seen[:: 1 + len(seen) // SAMPLE])
        #: Whether the one feature is the state itself, so that linear equations keep it Gaussian.
        self.is_plain = scale is None and low is None and high is None

    def sides(self, values: Vector) -> Indices:
        """-1 for a value at the lower limit, 1 for one at the upper, and otherwise 0."""
        states = self.scale.forward(values)
        return 1 * (states >= self.limits[1]) - (states <= self.limits[0])

    def states(self, values: Vector) -> Vector:
        return self._held(self.scale.forward(values)) + BEYOND * self.sides(values)

    def _held(self, states: Vector) -> Vector:
        return np.minimum(np.maximum(states, self.limits[0]), self.limits[1])  # np.clip is slow when short

    def values(self, states: Vector) -> Vector:
        values = self.scale.backward(states)
        return np.clip(values.round() if self.whole else values, *self.bounds) + 0.0  # no negative zero

    def line(self, states: Vector) -> Matrix:
        """Any other state comes with the value as it is recorded, since later columns may follow either."""
        if self.is_plain:
            return states[..., None]
        recorded = (self.scale.backward(self._held(states)) - self.raw[0]) / self.raw[1]
        return np.concatenate([states[..., None], recorded[..., None]], axis=-1)

    def _bends(self, states: Vector) -> Matrix:
        count = 3 + 2 * sum(len(self.sample) > cells for cells in MORE_FUNCTIONS)
        return curve_basis(self._held(states).ravel())[:count].T.reshape(*states.shape, count)


class Category(Variable):
    """The state is the level's position. A nominal column has its commonest levels first."""

    def __init__(self, column: Vector, kind: ColumnType) -> None:
        levels = np.array(kind.levels)
        counts = np.array([(column == level).sum() for level in levels])
        self.is_ordered = kind.kind != NOMINAL or len(levels) == 2
        order = np.arange(len(levels)) if self.is_ordered else np.argsort(-counts, kind="stable")
        self.levels, shares = levels[order], (counts[order] + 1e-9) / (counts + 1e-9).sum()
        self.sample = np.repeat(np.arange(len(levels)), np.ceil(shares * 1000).astype(int)).astype(np.float64)
        self._indicators = np.eye(len(levels)) - shares
        if self.is_ordered and len(levels) > 2:
            scores = (levels - shares @ levels) / np.ptp(levels)
            self._lines = scores[:, None] / max(np.sqrt(shares @ scores**2), 0.01)
        else:
            self._lines = self._indicators[:, 1:]
        self.width = self._lines.shape[1]

    def states(self, values: Vector) -> Vector:
        order = np.argsort(self.levels)
        found = order[np.minimum(np.searchsorted(self.levels[order], values), len(order) - 1)]
        return np.where(self.levels[found] == values, found, np.nan)

    def values(self, states: Vector) -> Vector:
        return self.levels[states.astype(int)]

    def line(self, states: Vector) -> Matrix:
        return self._lines[states.astype(int)]

    def _bends(self, states: Vector) -> Matrix:
        return self._indicators[:, 1 + self.width :][states.astype(int)]

    def nearest(self, features: Matrix) -> Vector:
        return 1.0 * np.argmax(features @ self._lines.T - (self._lines**2).sum(axis=1) / 2, axis=1)


def variable_of(column: Vector, kind: ColumnType) -> Variable:
    return Category(column, kind) if kind.levels else Measurement(column, kind)
