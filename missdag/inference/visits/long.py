"""Many visits, or one long series: the same equations at every step, in the row itself and the last few.

The imputer's chain gets the earlier steps as further columns, which are copies of the cells that it draws. A
subject's level may follow its first visit (Wooldridge, 2005), and its course the constant columns.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count, product
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import binary_opening

from missdag.arrays import Mask, Matrix
from missdag.columns.kinds import MAX_GRADES
from missdag.columns.table import Table
from missdag.inference.design import Term
from missdag.inference.imputation.chain import Chain
from missdag.inference.imputation.layout import BURN_IN, CHUNK_CELLS, GROUPED_SPACING, SLOW_START, Chunk
from missdag.inference.imputation.plan import Plan, make_plan
from missdag.inference.imputation.sample import Sample
from missdag.inference.imputation.tables import imputations
from missdag.inference.visits.links import Link, LinkedRows
from missdag.inference.visits.spans import Spans

#: Gaps move together in a run of this length, or in a row that is mostly gaps.
LONG_RUN = 4
#: Rows after a subject's last are drawn in turn, in stretches of at most this many.
STRETCH = 100
#: The earliest rows teach too, if some column has fewer recorded cells than this without them.
LEAST_CELLS = 5
#: The scale of the slopes on other columns' pasts, in standard deviations.
CROSS_SLOPE = 0.05
#: The form of the equations is chosen on at most about this many rows.
SEARCHED_ROWS = 20_000


def _links(sample: Sample, spans: Spans) -> Iterator[Link]:
    """A past that no row records is left out. One that strayed far could feed a curve until it burst."""
    copies, rows = count(len(sample.types)), np.arange(len(sample.values))
    for lag, back, heard in spans.readings(with_first=sample.codes is not None):
        for j, cells in enumerate(sample.values.T):
            if j not in sample.fixed and pd.Series(cells[rows - back][sample.counted]).nunique() > 1:
                margin = np.nanstd(cells) if np.nansum(cells % 1) else np.ceil(np.nanstd(cells))
                bounds = np.nanmin(cells) - margin, np.nanmax(cells) + margin
                yield Link(j, next(copies), bounds, lag, back, heard)


def _searched(sample: Sample) -> Mask:
    """Even stretches of a long table, and the rows of its sparse columns. The search takes much memory."""
    seen, step = (
        np.isfinite(sample.values) & sample.counted[:, None],
        1 + sample.counted.sum() // SEARCHED_ROWS,
    )
    is_sparse = seen.sum(axis=0) < step * STRETCH
    return (sample.counted & (np.arange(len(seen)) // STRETCH % step == 0)) | seen[:, is_sparse].any(axis=1)


def _plan(
    sample: Sample,
    spans: Spans,
    links: list[Link],
    traits: list[int],
    graph: Mask,
    terms: Sequence[tuple[int, Term]],
    rng: np.random.Generator,
) -> tuple[Sample, Plan]:
    """With columns for the links and for the time. The course of every column may differ by the `traits`."""
    values, rows = sample.values, np.arange(len(sample.values))
    further = [(values[rows - link.back, link.column], sample.types[link.column]) for link in links]
    further += spans.clocks(sample.counted)
    added = range(len(sample.types), len(sample.types) + len(further))
    varying = [j for j in range(len(sample.types)) if j not in sample.fixed]
    courses = [(j, (own, time)) for j in varying for own in traits for time in added[len(links) :]]
    sample = replace(
        sample,
        values=np.column_stack([values, *(cells for cells, _ in further)]),
        types=[*sample.types, *(kind for _, kind in further)],
        fixed=(*sample.fixed, *added),
    )
    plan = make_plan(
        replace(sample, counted=_searched(sample)), np.pad(graph, (0, len(added))), [*terms, *courses], rng
    )
    plan.gaps[added], plan.sides[added] = False, 0
    subjects = pd.DataFrame(values).groupby(rows - spans.step)  # each gap starts at its subject's last value
    nearest = subjects.ffill().fillna(subjects.bfill()).to_numpy()
    for j in varying:
        own = plan.gaps[j] & ~np.isnan(nearest[:, j])
        plan.states[j, own] = plan.variables[j].states(nearest[own, j])
    for link in links:
        plan.states[link.copy] = link.states(plan.variables, plan.states[link.column, rows - link.back])
    return sample, plan


class LongChain(Chain):
    """Only the rows that have a past, up to their subject's last, teach the equations.

    The `shared` columns are alike for all subjects at each step.
    """

    def __init__(
        self,
        spans: Spans,
        shared: list[int],
        traits: list[int],
        sample: Sample,
        graph: Mask,
        terms: Sequence[tuple[int, Term]],
        rng: np.random.Generator,
    ) -> None:
        inside, constant = spans.outside == 0, sample.fixed
        self.spans, self.teaching = spans, inside & ~spans.is_early
        if (np.isfinite(sample.values[self.teaching & sample.counted]).sum(axis=0) < LEAST_CELLS).any():
            self.teaching = inside
        sample = replace(sample, counted=sample.counted & self.teaching, fixed=(*constant, *shared))
        self.links = list(_links(sample, spans))
        super().__init__(*_plan(sample, spans, self.links, traits, graph, terms, rng), rng)
        self.informative, layout, plan = np.ones_like(self.plan.gaps), self.layout, self.plan
        layout.spacing = max(layout.spacing, GROUPED_SPACING)
        layout.burn_in = BURN_IN * layout.spacing + SLOW_START
        if self.levels is not None:
            # A subject's means would hold its own future, so its first visit stands in for them.
            self.levels.plan, self.features[:, plan.design.width :] = replace(plan, contexts={}), 0.0
            still = [*constant, *(link.copy for link in self.links if not link.lag)]
            self.levels.shared = np.concatenate([[0], *(plan.design.lines[j] for j in still)])
        self.runs, measured = np.zeros_like(plan.gaps), [each.column for each in self.gaussian]
        gaps = plan.gaps[measured] & inside & ~spans.is_early
        is_bare = 2 * gaps.sum(axis=0) > len(measured)
        self.runs[measured] = binary_opening(gaps, np.ones((1, LONG_RUN))) | (gaps & is_bare)

    def _rows(self, chunk: Chunk) -> LinkedRows:
        """With all the other rows of its stratum, which those of the chunk may read."""
        chosen = np.flatnonzero(self.sample.strata == chunk.stratum)
        rows = LinkedRows(self.model, self.states[:, chosen], self.features[chosen], chunk.stratum, self.rng)
        rows.links = [replace(link, back=link.back[chosen], heard=link.heard[chosen]) for link in self.links]
        rows.asked, early = np.searchsorted(chosen, chunk.rows), np.flatnonzero(self.spans.is_early[chosen])
        rows.set_apart(early, ~self.plan.gaps[np.ix_(rows.measured, chosen[early])].T)
        return rows

    def _draw_stratum(self, stratum: int, with_outside: bool) -> None:
        chosen, plan, lags = np.flatnonzero(self.sample.strata == stratum), self.plan, self.spans.lags
        rows, outside = self._rows(Chunk(chosen, stratum)), self.spans.outside[chosen]
        if (cells := np.argwhere(self.runs[:, chosen].T)).size:
            for part in np.array_split(cells, 1 + cells.size * rows.split // CHUNK_CELLS):
                rows.draw_runs(part[:, 0], part[:, 1], lags)
        unknown = (plan.gaps | (plan.sides != 0))[:, chosen] & (outside == 0)
        for column, turn in product(plan.order, range(lags + 1)):
            if len(own := turn + (lags + 1) * np.flatnonzero(unknown[column, turn :: lags + 1])):
                rows.draw_column(column, own, plan.sides[column, chosen[own]])
        turns = np.where(outside > 0, (outside - 1) % STRETCH, -1)
        for turn in range(turns.max() + 1 if with_outside else 0):
            for column in plan.order[len(self.sample.fixed) :]:
                rows.draw_column(column, np.flatnonzero(turns == turn))
        self.states[:, chosen], self.features[chosen] = rows.states, rows.features

    def table(self) -> Matrix:
        """A subject's own slopes, from a few visits, could carry its later ones anywhere."""
        table, outside = super().table(), self.spans.outside > 0
        for link in self.links:
            table[outside, link.column] = table[outside, link.column].clip(*link.bounds)
        return table

    def _shrink(self) -> None:
        """Most columns hardly depend on another's past, and a few do strongly. Cauchy priors allow both."""
        for each in self.gaussian:
            others = [self.plan.design.lines[link.copy] for link in self.links if link.column != each.column]
            own = np.flatnonzero(np.isin(each.features, np.concatenate([[], *others])))
            each.prior[own, own] = self.rng.exponential(2 / (CROSS_SLOPE**2 + each.coefficients[own, 0] ** 2))

    def advance(self, sweeps: int) -> None:
        """Nothing depends on the rows outside a subject's span, so only the last sweep draws them."""
        for left in reversed(range(sweeps)):
            if self.levels is not None:
                self.levels.draw(self.features, self.states, self.informative & self.teaching)
            self._shrink()
            self.model = self._draw_equations()
            for stratum in range(self.strata):
                self._draw_stratum(stratum, with_outside=not left)


def long_imputations(
    grid: Table, graph: Mask, rng: np.random.Generator, *, lags: int, counted: Mask, **options: Any
) -> Iterator[Matrix]:
    """As `imputations`. A further step of gaps gives every column an equation, and every first row a next."""
    assert grid.times is not None
    steps, shared = len(grid.times.labels), [j for j in grid.shared if np.isfinite(grid.known[:, j]).all()]
    times = replace(grid.times, labels=pd.RangeIndex(steps + 1))
    longer, places = replace(grid, values=grid.known, times=times).on_grid(whole=True)
    longer.values[steps :: steps + 1, shared] = longer.values[steps - 1, shared]
    telling = grid.at_risk if grid.gaps.own else grid.attended
    attended = np.pad(telling.reshape(-1, steps), [(0, 0), (0, 1)])
    traits = [j for j in np.flatnonzero(grid.constant).tolist() if len(grid.types[j].levels) <= MAX_GRADES]
    start = partial(LongChain, Spans.of(attended, lags), shared, traits)
    counted = counted[::steps].repeat(steps + 1)
    return (each[places] for each in imputations(longer, graph, rng, counted=counted, start=start, **options))
