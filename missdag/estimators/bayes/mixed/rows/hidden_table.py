"""The hidden values behind independent rows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from missdag.arrays import Indices, Mask, Matrix
from missdag.estimators.bayes.mixed.equations.form import Form
from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.equations.statistics import Statistics
from missdag.estimators.bayes.mixed.kinds.cell_kernels import boxed, draw_joint_gaps
from missdag.estimators.bayes.mixed.kinds.column import GAP, Cells, Column, Conditional, Dice
from missdag.estimators.bayes.mixed.rows.bends import Bends
from missdag.models.equations import regression_weights


def _gather(rows: NDArray[Any], sources: Indices) -> NDArray[Any]:
    return rows.take(sources, axis=1).swapaxes(0, 1).reshape(-1, sources.shape[1])


class HiddenTable:
    """`table` is as `layout` says. `known`, `levels` and `flagged` have a row for each column's `cells`."""

    #: Each case's group, if there are any.
    codes: Indices | None = None

    def __init__(
        self,
        X: Matrix,
        columns: Sequence[Column],
        layout: Layout,
        rng: np.random.Generator,
        terms: Sequence[Form] = (),
    ) -> None:
        self.X, self.columns, self.layout, self.dice = X, columns, layout, Dice(rng, boxed(rng))
        self.table, shape = np.ones((layout.width + len(terms) + 1, len(X))), X.shape[::-1]
        self.known, self.levels, self.flagged = (
            np.full(shape, GAP),
            np.zeros(shape, np.uint8),
            np.zeros(shape, bool),
        )
        parts = zip(layout.slices, self.known, self.levels, np.zeros(shape), self.flagged, strict=True)
        self.cells = [Cells(self.table[part], *own) for part, *own in parts]
        for column, values, cells in zip(columns, np.ascontiguousarray(X.T), self.cells, strict=True):
            column.begin(values, cells, rng)
        self.set_terms(terms)

    def set_terms(self, terms: Sequence[Form]) -> None:
        self.terms, width = tuple(terms), self.layout.width
        if len(self.table) != width + len(terms) + 1:
            self.table = np.concatenate([self.table[:width], np.ones((len(terms) + 1, len(self.X)))])
            self.cells = [
                replace(cells, block=self.table[part])
                for cells, part in zip(self.cells, self.layout.slices, strict=True)
            ]
        for row, term in enumerate(terms, start=width):
            self.table[row] = term.evaluate(
                *(self.table[self.layout.features[node]] for node in term.parents)
            )

    def read_again(self, j: int) -> None:
        """After a column has changed its scale. Its gaps keep their hidden values."""
        cells, before = self.cells[j], self.cells[j].block.copy()
        self.columns[j].start(self.X[:, j], cells, self.dice.rng)
        np.copyto(cells.block, before, where=cells.known == GAP)
        self.set_terms(self.terms)

    def part(self, cases: slice) -> Self:
        """Some cases, whose `table` and `levels` are copies for the caller to write back."""
        part = copy(self)
        part.X, part.table, part.levels = (
            self.X[cases],
            self.table[:, cases].copy(),
            self.levels[:, cases].copy(),
        )
        part.known, part.flagged = self.known[:, cases], self.flagged[:, cases]
        parts = zip(self.layout.slices, part.known, part.levels, self.cells, part.flagged, strict=True)
        part.cells = [
            Cells(part.table[own], known, levels, cells.exact[cases], wild)
            for own, known, levels, cells, wild in parts
        ]
        return part

    def side_by_side(self, sources: Indices, layout: Layout) -> Self:
        """A table whose case k is the cases sources[:, k] of this one, which has no terms."""
        other = copy(self)
        other.X, other.columns, other.layout = (
            np.hstack([*self.X[sources]]),
            [*self.columns] * len(sources),
            layout,
        )
        other.table = np.vstack([_gather(self.table[:-1], sources), np.ones(sources.shape[1])])
        own = self.known, self.levels, np.array([cells.exact for cells in self.cells]), self.flagged
        other.known, other.levels, exact, other.flagged = (_gather(each, sources) for each in own)
        parts = zip(layout.slices, other.known, other.levels, exact, other.flagged, strict=True)
        other.cells = [Cells(other.table[part], *rest) for part, *rest in parts]
        return other

    def take_from(self, rows: "HiddenTable", sources: Indices, terms: Sequence[Form]) -> None:
        """Catch up with the table whose cases lie side by side in this one."""
        self.table[: self.layout.width] = _gather(rows.table[:-1], sources)
        self.levels[:], self.flagged[:] = _gather(rows.levels, sources), _gather(rows.flagged, sources)
        self.set_terms(terms)

    @property
    def origins(self) -> Indices:
        """For each node, the first that is the same column."""
        return np.arange(len(self.columns))

    @property
    def _selected(self) -> Mask:
        return np.array([column.selection is not None for column in self.columns])

    @contextmanager
    def _sieved(self, j: int) -> Iterator[None]:
        """Undoes some of a column's new draws, by a Metropolis test on their chance of going missing."""
        if (selection := self.columns[j].selection) is None:
            yield
            return
        gaps, curves = np.flatnonzero(self.known[j] == GAP), selection.chances[0].curves
        table, levels = self.table.copy(), self.levels[j].copy()
        before = self.columns[j].along(curves[0], self.cells[j], gaps)
        yield
        after = self.columns[j].along(curves[0], self.cells[j], gaps)
        rest = sum(self.columns[j + k].along(curves[k], self.cells[j + k], gaps) for k in curves if k)
        undone = gaps[ndtr(after + rest) < ndtr(before + rest) * self.dice.rng.random(len(gaps))]
        self.table[:, undone], self.levels[j, undone] = table[:, undone], levels[undone]

    def recorded(self) -> Mask:
        """[j, case] if column j has a value there that is not wild, or one whose gap would bias the rest."""
        return ((self.known != GAP) | self._selected[:, None]) & ~self.flagged

    def judged(self) -> Mask:
        """The recorded cells that follow their column's usual equation."""
        return self.recorded()

    def within(self, rows: Matrix) -> Matrix:
        """Rows of the table less their means."""
        return rows - rows.sum(axis=1, keepdims=True) / rows.shape[1]

    def statistics(self) -> Statistics:
        return Statistics.of(self.table, len(self.columns))

    def regress(self, features: Matrix, dag: Mask, owners: Indices) -> Matrix:
        """The slopes along a DAG over these rows of the table, which belong to the columns `owners`."""
        return regression_weights(np.cov(features), dag)

    def update(self, parameters: Parameters, learn: bool, screen: bool = True) -> None:
        """Redraw all that is hidden. `screen` includes the columns' slow steps."""
        self.redraw(parameters, np.ones(len(self.columns), bool), learn, screen)

    def redraw(
        self, parameters: Parameters, chosen: Mask, learn: bool, screen: bool, centres: Matrix | None = None
    ) -> None:
        """Of the chosen columns, where the equations hold for the table less its `centres`."""
        layout, table, dice = self.layout, self.table, self.dice
        precision, bends = parameters.precision(layout), Bends(parameters, layout)
        terms = parameters.table_terms(layout, self.levels)
        linked = (
            (parameters.parents | parameters.parents.T)
            & ~layout.joint
            & ((layout.sizes > 0) & ~layout.tabled)[:, None]
        )

        def given(j: int, rows: Matrix) -> Conditional:
            part, influence = layout.slices[j], -rows
            influence[:, part] = 0.0
            potentials = influence @ table if centres is None else influence @ table + rows @ centres
            neighbours = {node: self.levels[node] for node in linked[j].nonzero()[0].tolist()}
            return Conditional(potentials, rows[:, part].copy(), terms[j], neighbours)

        together = chosen & layout.joint & ~bends.columns & ~self._selected
        # A gap that bends or is sieved is dear to draw, so in a chain's own sweeps that is a slow step.
        waiting = layout.joint if learn else together
        for j in np.flatnonzero(chosen if screen else chosen & ~waiting).tolist():
            column, cells, rows = self.columns[j], self.cells[j], precision[layout.slices[j]]
            own = given(j, bends.without_children(j, rows))
            if screen:
                column.screen(cells, own, dice, learn)
            with self._sieved(j):
                if bends.columns[j]:
                    bends.draw(j, column, cells, own, table, centres, dice)
                elif not together[j]:
                    column.update(cells, own, dice)
            if learn and not column.joint:
                column.learn(cells, given(j, rows) if bends.columns[j] else own, dice)
        if together.any():
            unknown = np.ascontiguousarray(((self.known == GAP) | self.flagged)[together].T)
            slopes = (table if centres is None else table - centres).T @ precision
            draw_joint_gaps(table, layout.starts[together], unknown, slopes, precision, dice.box)
        self.set_terms(self.terms)

    def values(self) -> Matrix:
        """In the order of the rows as they were given, like `wild`."""
        return np.column_stack(
            [column.read(cells) for column, cells in zip(self.columns, self.cells, strict=True)]
        )

    def wild(self) -> Mask:
        return self.flagged.T.copy()
