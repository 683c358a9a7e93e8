"""Which cells a sweep draws, in what chunks of rows, and how many sweeps that calls for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from missdag.arrays import Indices, Mask
from missdag.inference.imputation.plan import Plan
from missdag.inference.imputation.sample import Sample
from missdag.inference.variables import Measurement
from missdag.models.gaussian import GaussianPosterior

CHUNK_CELLS = 1_000_000
# Gaps that no recorded cell follows in the order say nothing of the equations. Where they are this share
# of a column they are left out of its draw, so that the draw is not held to the last one.
TRAILING = 0.1
# Tables are drawn so far apart that their parameters should correlate by no more than this.
CORRELATION, MOST_SPACING = 0.1, 20
# The least spacing where gaps move one at a time, and with groups.
SLICED_SPACING, GROUPED_SPACING = 2, 4
# The burn-in is this many spacings. Curves, limits and groups, which the start knows nothing of, add this.
BURN_IN, SLOW_START = 3, 12


@dataclass(frozen=True)
class Chunk:
    """Rows of one stratum that have something to draw. `posterior` knows the gaps of the plain columns."""

    rows: Indices
    stratum: int
    posterior: GaussianPosterior | None = None


class Layout:
    """A cell to draw is `trailing` or `inner`. Every equation takes the `plain` columns linearly."""

    def __init__(self, sample: Sample, plan: Plan) -> None:
        self.strata, self.width = sample.strata, plan.design.width
        self.trailing, open_rows = np.zeros_like(plan.gaps), np.ones(len(sample.values), dtype=bool)
        for column in reversed(plan.order):  # a gap that follows its own value is evidence
            if (
                open_rows := open_rows & plan.gaps[column] & (column not in sample.gaps.own)
            ).mean() < TRAILING:
                break
            self.trailing[column] = open_rows
        self.inner = (plan.gaps & ~self.trailing) | (plan.sides != 0)
        plain = [
            j
            for j in plan.order
            if isinstance(variable := plan.variables[j], Measurement)
            and variable.is_plain
            and not plan.design.terms_with(j)
            and self.inner[j].any()
            and j not in sample.gaps.own
        ]
        self.plain = np.array(plain, dtype=int)
        self.chunks = list(self._chunks(plan))
        self.spacing, self.burn_in = self._pace(plan, grouped=sample.codes is not None)

    def split(self, chosen: Mask) -> Iterator[Chunk]:
        for stratum in range(self.strata.max() + 1):
            if len(rows := np.flatnonzero(chosen & (self.strata == stratum))):
                count = min(len(rows), 1 + len(rows) * self.width // CHUNK_CELLS)
                yield from (Chunk(part, stratum) for part in np.array_split(rows, count))

    def _chunks(self, plan: Plan) -> Iterator[Chunk]:
        for chunk in self.split((self.inner | self.trailing).any(axis=0)):
            cells = self.plain[:, None], chunk.rows
            table = np.where(plan.gaps[cells], np.nan, plan.states[cells]).T
            yield Chunk(chunk.rows, chunk.stratum, GaussianPosterior(table) if len(self.plain) else None)

    def _pace(self, plan: Plan, grouped: bool) -> tuple[int, int]:
        shares = (self.inner & plan.gaps).sum(axis=1) / np.maximum((~self.trailing).sum(axis=1), 1)
        # A coefficient loses information wherever its response, its feature or a close neighbour is unknown.
        # That of a curve or a product rests on the extreme rows, and loses more.
        is_curved = any(self.inner[list(term)].any() for term in plan.design.terms)
        lost = np.clip(1 - (1 - shares.max()) ** (5 if is_curved else 3), 1e-9, 1 - 1e-9)
        sliced = np.delete(self.inner, self.plain, axis=0).any()
        least = GROUPED_SPACING if grouped else SLICED_SPACING if sliced else 1
        spacing = int(np.clip(round(np.log(CORRELATION) / np.log(lost)), least, MOST_SPACING))
        return spacing, BURN_IN * spacing + SLOW_START * (grouped or is_curved or bool(plan.sides.any()))
