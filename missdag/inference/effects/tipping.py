"""How far the missing outcomes must differ from their imputations for an effect's interval to reach 0.

This is the delta adjustment of a tipping-point analysis: every missing outcome of an arm moves by one amount.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.inference.effects.contrast import Contrast
from missdag.inference.effects.words import FARTHEST
from missdag.text import spelt

#: Along each side of the picture.
POINTS = 21


@dataclass(frozen=True)
class Tipping:
    """The least shifts that tip the interval, in units of `spread`, and infinite where none does.

    They are of the missing outcomes of the arm `before`, of the arm `after`, of `both` alike, and `opposed`:
    of the arm after, with the other moved as far the other way. `estimates`, `lows` and `highs` have at
    [i][j] the answer under shifts[0][i] in the arm before and shifts[1][j] in the arm after.
    """

    arms: list[str]
    missing: list[int]
    spread: float
    before: float
    after: float
    both: float
    opposed: float
    shifts: list[list[float]] = field(repr=False)
    estimates: list[list[float]] = field(repr=False)
    lows: list[list[float]] = field(repr=False)
    highs: list[list[float]] = field(repr=False)

    @property
    def point(self) -> float:
        return min(abs(self.before), abs(self.after), abs(self.both))


class Arms:
    """The two levels that are compared, or for a number the rows on either side of its median."""

    def __init__(self, contrast: Contrast) -> None:
        self.sample = sample = contrast.sample
        self.ends = contrast.ends if contrast.coding.classes else None
        self.gaps, self.spread = np.isnan(sample.outcomes), float(np.nanstd(sample.outcomes, ddof=1))
        causes = sample.recorded[:, sample.cause]
        self.middle = min(
            np.nanquantile(causes, 0.5, method="lower"), causes[causes < np.nanmax(causes)].max()
        )

    def shifts(self, table: int) -> Matrix:
        """For each arm, one standard deviation in the rows that lack the outcome. None if no row does."""
        causes = self.sample.cells(table, self.sample.cause)[:, None]
        arms = (causes > self.middle) == [False, True] if self.ends is None else causes == self.ends
        return (self.spread * arms * self.gaps[:, None])[:, : 2 * self.gaps.any()]

    def _names(self) -> list[str]:
        data, cause = self.sample.data, self.sample.cause
        verbs = ("is at most", "is above") if self.ends is None else ("is", "is")
        values = [self.middle] * 2 if self.ends is None else self.ends
        return [
            f"{spelt(data.names[cause])} {verb} {spelt(data.label(cause, value))}"
            for verb, value in zip(verbs, values, strict=True)
        ]

    def _room(self, outcomes: Sequence[Vector], is_ratio: bool) -> Matrix:
        """Each arm's least and greatest shift. A risk stays within 0 and 1, and a grade on its scale."""
        data, outcome = self.sample.data, self.sample.outcome
        levels = data.as_numbers(outcome, np.array(data.types[outcome].levels))
        ends = levels[[0, -1]] if len(levels) else np.array([0.0 if is_ratio else -np.inf, np.inf])
        parts = [(self.shifts(k) > 0, own) for k, own in enumerate(outcomes)]
        counts = sum(rows.sum(axis=0) for rows, _ in parts)
        means = sum(own @ rows for rows, own in parts) / np.maximum(counts, 1)
        room = np.where(counts == 0, [[-np.inf], [np.inf]], (ends[:, None] - means) / self.spread)
        return np.array([room[0].clip(-FARTHEST, 0), room[1].clip(0, FARTHEST)])

    def tipping(
        self, interval: Callable[[Matrix], Matrix], outcomes: Sequence[Vector], is_ratio: bool
    ) -> Tipping:
        """`interval` gives the estimate and its two ends for each pair of shifts."""
        room, null = self._room(outcomes, is_ratio), float(is_ratio)
        sizes, is_above = FARTHEST * np.linspace(0, 1, 5 * POINTS) ** 2, interval(0 * room)[0, 0] > null

        def least(direction: Vector) -> float:
            _, lows, highs = interval(np.outer(sizes, direction).clip(*room))
            margins = lows - null if is_above else null - highs
            if not (margins <= 0).any():
                return np.inf
            first = int(np.argmax(margins <= 0))
            return (
                float(np.interp(0, margins[[first, first - 1]], sizes[[first, first - 1]])) if first else 0.0
            )

        ways = np.array([[1, 0], [0, 1], [1, 1], [-1, 1]])
        before, after, both, opposed = (min(least(way), 0.0 - least(-way), key=abs) for way in ways)
        reach = max([1.0, *(1.5 * abs(each) for each in (before, after) if np.isfinite(each))])
        axes = np.linspace(room[0].clip(-reach), room[1].clip(None, reach), POINTS).T
        grid = interval(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2))
        missing = np.count_nonzero(self.shifts(0), axis=0).tolist()
        pictured = axes.tolist(), *grid.reshape(3, POINTS, POINTS).tolist()
        return Tipping(self._names(), missing, self.spread, before, after, both, opposed, *pictured)
