"""Redraws the hidden values of some rows, given all the cases that look back to them.

A window is one of those rows amid the L steps on either side, the latest first. The equations of its L + 1
cases are one model of the window, so its middle is drawn as any row is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from missdag.arrays import Indices, Mask, Matrix
from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.estimators.bayes.mixed.rows.series.stretches import Stretches


@dataclass(frozen=True)
class Equations(Parameters):
    """Those of some cases together, with the sum of their precisions."""

    total: Matrix = field(kw_only=True)
    #: Those of a window, for each range of cases that has been asked for.
    joined: dict[range, "Equations"] = field(default_factory=dict, kw_only=True)

    @cached_property
    def settle(self) -> Matrix:
        """From what a row's equations get from outside it, to that row."""
        return np.asarray(np.linalg.inv(np.eye(len(self.weights)) - self.weights[:, : len(self.weights)]))

    def precision(self, layout: Layout, only: int | None = None) -> Matrix:
        return self.total


def present_equations(parameters: Parameters, layout: Layout, nodes: int) -> Equations:
    """Those of a case's own row, with only the terms in use."""
    width = layout.starts[nodes] if nodes < len(layout.starts) else layout.width
    used = np.flatnonzero(parameters.weights[:, layout.width : -1].any(axis=0))
    kept = np.r_[: layout.width, layout.width + used, -1]
    scales = np.where(np.arange(layout.width) < width, parameters.scales, np.inf)
    return Equations(
        parameters.parents[:nodes],
        parameters.weights[:width, kept],
        scales[:width],
        parameters.moments,
        [table for table in parameters.tables if table.family[-1] < nodes],
        tuple(parameters.terms[place] for place in used),
        total=replace(parameters, scales=scales).precision(layout)[np.ix_(kept, kept)],
    )


class Window:
    """Of the `batch` of rows. The cases that they are in begin at the steps `firsts` of the window."""

    def __init__(self, rows: HiddenTable, layout: Layout, stretches: Stretches, batch: Indices) -> None:
        lags, self._rows, self.batch = stretches.lags, rows, batch
        before, after = min(stretches.before[batch[0]], lags), min(stretches.after[batch[0]], lags)
        self._sources = batch + np.clip(lags - np.arange(2 * lags + 1), -before, after)[:, None]
        self._firsts, self._lags, self.is_early = range(lags - after, before + 1), lags, before < lags
        self._hidden = rows.side_by_side(self._sources, layout)

    def _equations(self, own: Equations, opening: Matrix | None) -> Equations:
        (nodes, span), width, layout = own.parents.shape, len(own.weights), self._hidden.layout
        # Terms are in the order of their children, and so of the cases.
        terms = [
            replace(term, child=term.child + shift, parents=tuple(node + shift for node in term.parents))
            for shift in (first * nodes for first in self._firsts)
            for term in own.terms
        ]
        size, count = layout.width + len(terms) + 1, len(own.terms)
        parents, scales = np.zeros((len(layout.slices),) * 2, bool), np.full(layout.width, np.inf)
        weights, total = np.zeros((layout.width, size)), np.zeros((size, size))
        for number, first in enumerate(self._firsts):
            start, bent = first * width, layout.width + number * count
            places = np.array(
                [*range(start, start + (self._lags + 1) * width), *range(bent, bent + count), -1]
            )
            parents[first * nodes : (first + 1) * nodes, first * nodes : first * nodes + span] = own.parents
            weights[start : start + width, places], scales[start : start + width] = own.weights, own.scales
            total[places[:, None], places] += own.total
        if opening is not None:
            early = slice(self._firsts.stop * width, self._firsts.stop * width + len(opening))
            total[early, early] += opening
        tables = [replace(table, family=table.family + self._lags * nodes) for table in own.tables]
        return Equations(parents, weights, scales, own.moments, tables, tuple(terms), total=total)

    def redraw(
        self,
        own: Equations,
        opening: Matrix | None,
        intercepts: Sequence[Matrix],
        chosen: Mask,
        learn: bool,
        screen: bool,
    ) -> None:
        """`opening` is the precision of a stretch's first L rows, which have no equations.

        `intercepts` has each row's in its equations, and the mean of each row where it has none.
        """
        rows, hidden, lags, width = self._rows, self._hidden, self._lags, len(own.weights)
        if self._firsts not in own.joined:
            own.joined[self._firsts] = self._equations(own, opening)
        equations, size = own.joined[self._firsts], hidden.layout.width
        hidden.take_from(rows, self._sources, equations.terms)
        centres = np.zeros(hidden.table.shape)
        for step in range(2 * lags, -1, -1):
            part = slice(step * width, (step + 1) * width)
            centres[part] = intercepts[step not in self._firsts].take(self._sources[step], axis=1)
            if step in self._firsts:  # a path on which every noise is 0
                centres[part] = own.settle @ (
                    centres[part] + equations.weights[part, part.stop : size] @ centres[part.stop : size]
                )
        middle = np.arange(2 * lags + 1)[:, None] == lags
        hidden.redraw(equations, (middle & chosen).ravel(), learn, screen, centres)
        nodes = slice(lags * len(chosen), (lags + 1) * len(chosen))
        rows.table[:-1, self.batch] = hidden.table[lags * width : (lags + 1) * width]
        rows.levels[:, self.batch], rows.flagged[:, self.batch] = hidden.levels[nodes], hidden.flagged[nodes]
