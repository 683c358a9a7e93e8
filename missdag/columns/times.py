"""When each row was taken, as a place on a grid of steps."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from missdag.arrays import Indices, Mask
from missdag.columns.clock import as_numbers, every_label, read_times, usual_step
from missdag.columns.groups import Groups
from missdag.text import counted, listed, spelt

#: With this many rows at each time, a time that nobody attended was not scheduled.
SHARED = 5
#: The rows must fill this share of the grid.
LEAST_FILLED = 0.15


def _require_once(steps: Indices, codes: Indices, given: pd.Index) -> None:
    if (repeats := pd.MultiIndex.from_arrays([codes, steps]).duplicated()).any():
        whose, remedy = " of their group", "Keep one row for each, or let groups= name the subjects."
        if not np.ptp(codes):
            whose, remedy = "", "If the rows follow several subjects, pass those as groups=."
        raise ValueError(
            f"A time is repeated: {counted(int(repeats.sum()), 'row')} with that of an earlier row{whose}, "
            f"first {spelt(given[repeats.argmax()])} at position {repeats.argmax()}. {remedy}"
        )


def require_filled(rows: int, subjects: int, steps: float) -> None:
    if rows < LEAST_FILLED * subjects * steps:
        each = f" for each of {subjects:,} groups" * (subjects > 1)
        raise ValueError(
            f"The times make a grid of {steps:,.0f} steps{each}, which would be almost all gaps: the "
            f"{rows:,} rows fill under {LEAST_FILLED:.0%} of it. Give time= each visit's number, "
            "counted from its subject's own start, or round the times, or drop the times that few reach."
        )


@dataclass(frozen=True)
class Times:
    """`steps` numbers each row's time from 0, and `labels` has the time of each step."""

    steps: Indices
    labels: pd.Index
    #: The frequencies of the trends and seasons that a fit allows for, in cycles a step.
    waves: tuple[float, ...] = ()

    @classmethod
    def of(cls, time: Any, codes: Indices) -> Self:
        """From the argument of that name, and each row's group.

        Times that subjects share are a schedule, and each is one step after the last. Otherwise a longer wait
        is rounded to several of the usual step.
        """
        given = read_times(time, len(codes))
        places, distinct = given.factorize(sort=True)
        _require_once(places, codes, given)
        if len(distinct) < 2:
            raise ValueError(f"Every row has the time {spelt(given[0])}. Leave out time=.")
        numbers, waits = as_numbers(distinct, distinct[0]), np.ones(len(distinct) - 1)
        if len(given) < SHARED * len(distinct):
            waits = np.maximum(np.diff(numbers) / usual_step(numbers), 1).round()
        require_filled(len(given), len(np.unique(codes)), waits.sum() + 1)
        steps = np.append(0, waits.cumsum()).astype(np.int64)
        return cls(steps[places], every_label(distinct, steps))

    def _like_labels(self, time: Any, rows: int) -> pd.Index:
        """Of the fitted kind. A date with no zone is in the fitted one."""
        labels = self.labels
        if isinstance(labels, pd.CategoricalIndex) and np.shape(time) == (rows,):
            if not pd.Index(time).dropna().isin(labels.categories).all():
                raise TypeError
            time = pd.Categorical(np.asarray(time, dtype=object), dtype=labels.dtype)
        given = read_times(time, rows, may_be_dates=labels.dtype.kind == "M")
        if isinstance(given, pd.DatetimeIndex) and isinstance(labels, pd.PeriodIndex):
            return given.to_period(labels.freq)
        if isinstance(given, pd.DatetimeIndex) and given.tz is None:
            return given.tz_localize(getattr(labels, "tz", None))
        if type(given) is not type(labels):
            raise TypeError
        return given

    def _known(self) -> str:
        return listed([*map(spelt, self.labels[:10])], 10) + f" to {spelt(self.labels[-1])}" * (
            len(self.labels) > 10
        )

    def of_rows(self, time: Any, codes: Indices) -> Self:
        """Of other rows, each at the nearest step. Steps go on past the fitted times, either way."""
        known = as_numbers(self.labels, self.labels[0])
        try:
            numbers = as_numbers(given := self._like_labels(time, len(codes)), self.labels[0])
        except TypeError:
            raise ValueError(f"Give time= values like the fitted ones, which are {self._known()}.") from None
        beyond = (numbers - numbers.clip(known[0], known[-1])) / usual_step(known)
        steps = (np.interp(numbers, known, np.arange(len(known))) + beyond).round().astype(np.int64)
        _require_once(steps, codes, given)
        return replace(self, steps=steps)

    def step_of(self, at: Any) -> int:
        try:
            return self.labels.tolist().index(self._like_labels([at], 1)[0])
        except (TypeError, ValueError):
            raise ValueError(f"at= must be one of the times, {self._known()}, not {spelt(at)}.") from None

    @property
    def is_even(self) -> bool:
        numbers = as_numbers(self.labels, self.labels[0])
        return bool(np.diff(numbers).max() < 1.5 * usual_step(numbers))

    def as_groups(self, columns: int) -> Groups:
        return Groups.of(np.unique(self.steps, return_inverse=True)[1], columns)

    def take(self, rows: Indices | Mask | slice) -> Self:
        return replace(self, steps=self.steps[rows])

    def grid(self, codes: Indices, whole: bool = False) -> tuple[Indices, Indices, Indices]:
        """Each group's steps from its first to its last: their groups, their steps, and each row's place.

        The `whole` grid has every step for every group.
        """
        present, own = np.unique(codes, return_inverse=True)
        spans = pd.Series(self.steps).groupby(own).agg(["min", "max"]).to_numpy()
        spans = np.broadcast_to([0, len(self.labels) - 1], spans.shape) if whole else spans
        counts = spans[:, 1] - spans[:, 0] + 1
        offsets = counts.cumsum() - counts - spans[:, 0]
        return (
            present.repeat(counts),
            np.arange(counts.sum()) - offsets.repeat(counts),
            offsets[own] + self.steps,
        )
