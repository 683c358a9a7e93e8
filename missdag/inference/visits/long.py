"""Many visits, or one long series: the same equations at every step, in the row itself and the last few.

The imputer's chain gets the earlier steps as further columns, which are copies of the cells that it draws. A
subject's level may follow its first visit (Wooldridge, 2005), and its course the constant columns.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import binary_opening

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import CONTINUOUS, MAX_GRADES, MAX_LEVELS, ORDINAL, ColumnType
from missdag.columns.table import Table
from missdag.inference.design import Term
from missdag.inference.imputation.chain import Chain
from missdag.inference.imputation.layout import BURN_IN, CHUNK_CELLS, GROUPED_SPACING, SLOW_START
from missdag.inference.imputation.plan import make_plan
from missdag.inference.imputation.sample import Sample
from missdag.inference.imputation.tables import imputations
from missdag.inference.visits.links import Link, LinkedRows

#: Gaps move together in a run of this length, or in a row that is mostly gaps.
LONG_RUN = 4
#: Rows after a subject's last are drawn in turn, in stretches of at most this many.
MOST_IN_TURN = 100


def _clock(steps: Indices, is_panel: bool) -> list[tuple[Matrix, ColumnType]]:
    """Columns for the course of time. A panel's is often steep at first, and may jump at a visit."""
    levels = tuple(np.unique(steps).tolist())
    kind = ColumnType(ORDINAL, levels) if is_panel and len(levels) <= MAX_LEVELS else ColumnType(CONTINUOUS)
    return [(1.0 * steps, kind), (np.log1p(steps), ColumnType(CONTINUOUS))][
        : min(len(levels) - 1, 1 + is_panel)
    ]


class LongChain(Chain):
    """For a sample with so many `steps` for each subject, the last of which is all gaps.

    A subject's first rows have no past. They are read backwards, from the next rows, and teach nothing.
    """

    def __init__(
        self,
        steps: int,
        lags: int,
        sample: Sample,
        graph: Mask,
        terms: Sequence[tuple[int, Term]],
        rng: np.random.Generator,
    ) -> None:
        values, width, self.lags = sample.values, len(sample.types), lags
        varying, step = [j for j in range(width) if j not in sample.fixed], np.arange(len(values)) % steps
        seen = ~np.isnan(values[:, varying])
        # Where gaps follow their own values, an absent visit is evidence like any other.
        attended = (seen.any(axis=1) | (bool(sample.gaps.own) & (step < steps - 1))).reshape(-1, steps)
        first = attended.argmax(axis=1).repeat(steps)
        last = (attended * np.arange(steps)).max(axis=1).repeat(steps)
        self.outside, self.is_early = np.maximum(first - step, step - last).clip(0), step < first + lags
        self.teaching = (self.outside == 0) & ~self.is_early
        if (seen[self.teaching & sample.counted].sum(axis=0) < LONG_RUN).any():
            self.teaching = self.outside == 0

        readings = [
            (
                lag,
                np.where(step - lag < first, -np.minimum(lag, steps - 1 - step), lag),
                ~self.is_early & (step + lag <= last),
            )
            for lag in range(1, lags + 1)
        ] + [(0, step - first, np.zeros(len(step), bool))] * (sample.codes is not None)
        # Past values that strayed far could feed a curve until it burst.
        ends = np.array([np.nanmin(values, axis=0), np.nanmax(values, axis=0)])
        bounds = (ends + np.ptp(ends, axis=0) * [[-0.5], [0.5]]).T
        pairs = [(j, reading) for reading in readings for j in varying]
        self.links = [Link(j, width + k, bounds[j], *reading) for k, (j, reading) in enumerate(pairs)]

        rows, known = np.arange(len(step)), pd.DataFrame(values).groupby(np.arange(len(step)) // steps)
        nearest = known.ffill().fillna(known.bfill()).to_numpy()
        further = [(values[rows - link.back, link.column], sample.types[link.column]) for link in self.links]
        further += _clock(
            step.clip(step[self.teaching].min(), step[self.teaching].max()), len(attended) > MAX_GRADES
        )
        added = range(width, width + len(further))
        plain = [j for j in sample.fixed if len(sample.types[j].levels) <= MAX_GRADES]
        courses = [(j, (own, time)) for j in varying for own in plain for time in added[len(self.links) :]]
        sample = replace(
            sample,
            values=np.column_stack([values, *(cells for cells, _ in further)]),
            types=[*sample.types, *(kind for _, kind in further)],
            counted=sample.counted & self.teaching,
            fixed=(*sample.fixed, *added),
        )
        plan = make_plan(sample, np.pad(graph, (0, len(added))), [*terms, *courses], rng)
        plan.gaps[added], plan.sides[added] = False, 0
        for j in varying:
            own = plan.gaps[j] & ~np.isnan(nearest[:, j])
            plan.states[j, own] = plan.variables[j].states(nearest[own, j])
        for link in self.links:
            plan.states[link.copy] = link.states(plan.variables, plan.states[link.column, rows - link.back])
        super().__init__(sample, plan, rng)

        self.informative, self.layout.spacing = (
            np.ones_like(plan.gaps),
            max(self.layout.spacing, GROUPED_SPACING),
        )
        self.layout.burn_in = BURN_IN * self.layout.spacing + SLOW_START
        if self.levels is not None:
            openings = [link.copy for link in self.links if not link.lag]
            moving = [plan.design.lines[j] for j in added if j not in openings]
            self.levels.shared = np.setdiff1d(self.levels.shared, np.concatenate(moving))
        gaps = (
            plan.gaps[measured := [each.column for each in self.gaussian]]
            & (self.outside == 0)
            & ~self.is_early
        )
        self.runs = np.zeros_like(plan.gaps)
        if measured:
            self.runs[measured] = binary_opening(gaps, np.ones((1, LONG_RUN))) | (
                gaps & (gaps.mean(axis=0) > 0.5)
            )

    def _draw_stratum(self, stratum: int, with_outside: bool) -> None:
        chosen, plan = np.flatnonzero(self.sample.strata == stratum), self.plan
        rows = LinkedRows(self.model, self.states[:, chosen], self.features[chosen], stratum, self.rng)
        rows.links = [replace(link, back=link.back[chosen], heard=link.heard[chosen]) for link in self.links]
        outside, is_early, gaps = self.outside[chosen], self.is_early[chosen], plan.gaps[:, chosen]
        # The first visit may stand apart, as one before a treatment does.
        recorded = ~gaps[rows.measured][:, is_early].T
        offsets = (rows._residuals(np.flatnonzero(is_early)) * recorded).sum(axis=0) / (
            recorded.sum(axis=0) + 1
        )
        rows.predictors[is_early, : rows.split] += offsets

        cells = np.array(np.nonzero(self.runs[:, chosen].T))
        for part in (
            np.array_split(cells, 1 + cells.size * rows.split // CHUNK_CELLS, axis=1) if cells.size else ()
        ):
            rows.draw_runs(*part, self.lags)
        unknown, turns = (
            (gaps | (plan.sides[:, chosen] != 0)) & (outside == 0),
            np.arange(len(chosen)) % (self.lags + 1),
        )
        for column in plan.order:
            for turn in range(self.lags + 1):
                if len(own := np.flatnonzero(unknown[column] & (turns == turn))):
                    rows.draw_column(column, own, plan.sides[column, chosen[own]])
        turns = np.where(outside > 0, (outside - 1) % MOST_IN_TURN, -1)
        for turn in range(turns.max() + 1 if with_outside else 0):
            for column in plan.order[len(self.sample.fixed) :]:
                rows.draw_column(column, np.flatnonzero(turns == turn))
        self.states[:, chosen], self.features[chosen] = rows.states, rows.features

    def advance(self, sweeps: int) -> None:
        for left in reversed(range(sweeps)):
            if self.levels is not None:
                self.levels.draw(self.features, self.states, self.informative & self.teaching)
            self.model = self._draw_equations()
            for stratum in range(self.strata):
                self._draw_stratum(stratum, left % GROUPED_SPACING == 0)


def long_imputations(
    grid: Table, graph: Mask, rng: np.random.Generator, *, lags: int, counted: Mask, **options: Any
) -> Iterator[Matrix]:
    """As `imputations`. A further step of gaps gives every column an equation, and every first row a next."""
    assert grid.times is not None
    steps = len(grid.times.labels) + 1
    longer, places = replace(grid, times=replace(grid.times, labels=pd.RangeIndex(steps))).on_grid(whole=True)
    start, counted = partial(LongChain, steps, lags), counted[:: steps - 1].repeat(steps)
    return (each[places] for each in imputations(longer, graph, rng, counted=counted, start=start, **options))
