"""The two settings of the cause that an effect compares."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from missdag.arrays import Vector
from missdag.inference.effects.completed import Completed
from missdag.inference.effects.features import Coding
from missdag.inference.effects.sample import Sample
from missdag.text import listed

# A slope is taken over this many standard deviations.
STEP = 1e-3


def ends_of(data: Completed, cause: int, values: Any) -> Vector | None:
    """The user's `values` as numbers, or None for a slope."""
    name, levels = data.names[cause], data.types[cause].levels
    if values is None and data.is_nominal(cause):
        known = [repr(data.label(cause, level)) for level in levels]
        raise ValueError(
            f"Column {name!r} has levels with no order: {listed(known)}. Choose two to compare, as in "
            f"values=({known[0]}, {known[1]}), or call `effects` for all of them."
        )
    if values is None:
        return np.array(levels) if data.is_binary(cause) else None
    if not isinstance(values, tuple | list | np.ndarray) or len(values) != 2:
        raise ValueError(f"values must be (before, after), two values of {name!r}, not {values!r}.")
    ends = np.array([data.number(cause, value) for value in values])
    if ends[0] == ends[1]:
        raise ValueError(f"values has {values[0]!r} twice. Give two different values of {name!r}.")
    return ends


@dataclass(frozen=True)
class Contrast:
    """Between two `ends`, or else the slope at each row's own value, which for a grade is towards the next.

    Two levels are compared as they are, and not along a line through all of them. The cause then has the
    classes "after" and, if there are further levels, "neither".
    """

    sample: Sample
    ends: Vector | None
    coding: Coding

    @classmethod
    def of(cls, sample: Sample, ends: Vector | None) -> "Contrast":
        if ends is None or not (levels := sample.data.types[sample.cause].levels):
            return cls(sample, ends, Coding(sample.cause))
        rest = [level for level in levels if level not in ends and level in sample.cells(0, sample.cause)]
        return cls(sample, ends, Coding(sample.cause, [[ends[1]], rest] if rest else [[ends[1]]]))

    def settings(self, table: int) -> tuple[Vector, Vector, Vector]:
        """For each row, the cause before and after, and the distance that the change is divided by."""
        now, levels = (
            self.sample.cells(table, self.sample.cause),
            self.sample.data.types[self.sample.cause].levels,
        )
        if self.ends is not None:
            return np.full(len(now), self.ends[0]), np.full(len(now), self.ends[1]), np.ones(len(now))
        if levels:
            grades, places = np.array(levels), np.minimum(np.searchsorted(levels, now), len(levels) - 2)
            return grades[places], grades[places + 1], np.diff(grades)[places]
        step = STEP * now.std()
        return now - step, now + step, np.full(len(now), 2 * step)
