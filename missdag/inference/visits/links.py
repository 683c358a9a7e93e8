"""Rows whose gaps are drawn given the rows that look back to them, as well as their own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.inference.imputation.gaps import Rows
from missdag.inference.variables import Measurement, Variable

#: How far towards a fresh draw a move of whole runs may go. Short moves are taken where the equations bend.
STRIDES = (1.0, 1.0, 0.3, 0.05)


@dataclass(frozen=True)
class Link:
    """Column `copy` holds the cell of `column` that lies so many rows `back`, kept within `bounds`.

    Where a row is `heard`, the equations of the row `lag` later say something of its cells.
    """

    column: int
    copy: int
    bounds: tuple[float, float]
    lag: int
    back: Indices
    heard: Mask

    def states(self, variables: Sequence[Variable], states: Vector) -> Vector:
        own = variables[self.column]
        values = (
            own.scale.backward(states).clip(*own.bounds)
            if isinstance(own, Measurement)
            else own.values(states)
        )
        return variables[self.copy].states(values.clip(*self.bounds))


class LinkedRows(Rows):
    """Whole subjects, each in the order of time. Cells that one call draws must share no equation."""

    links: Sequence[Link]
    #: The rows that `shadows` numbers.
    asked: Indices

    def shadows(self, column: int, rows: Indices) -> Vector:
        return super().shadows(column, self.asked[rows])

    def _set(self, column: int, states: Vector, rows: Indices) -> None:
        super()._set(column, states, rows)
        changed = np.zeros(len(self.features), bool)
        changed[rows] = True
        for link in (link for link in self.links if link.column == column):
            readers = np.flatnonzero(changed[np.arange(len(changed)) - link.back])
            past = self.states[column, readers - link.back[readers]]
            super()._set(link.copy, link.states(self.model.design.variables, past), readers)

    def _likelihood(self, column: int, rows: Indices) -> Callable[[Vector, Indices | slice], Vector]:
        of, variables = super()._likelihood, self.model.design.variables
        links = [link for link in self.links if link.column == column and link.heard[rows].any()]
        own, later = of(column, rows), [of(link.copy, rows + link.lag * link.heard[rows]) for link in links]

        def log_likelihood(states: Vector, some: Indices | slice) -> Vector:
            total = own(states, some)
            for link, each in zip(links, later, strict=True):
                total = total + link.heard[rows[some]] * each(link.states(variables, states), some)
            return total

        return log_likelihood

    def set_apart(self, rows: Indices, recorded: Mask) -> None:
        """Gives these rows means of their own, as a first visit before a treatment has."""
        shifts = (self._residuals(rows) * recorded).sum(axis=0) / (recorded.sum(axis=0) + 1)
        self.predictors[rows, : self.split] += shifts

    def _jacobian(self, rows: Indices, columns: Indices) -> csc_array:
        """Of all the standardised residuals, in these cells, with each feature's mean slope for its own."""
        design, parts = self.model.design, []
        for column in np.unique(columns).tolist():
            cells = np.flatnonzero(columns == column)
            readers = [(link.copy, link.lag, link.heard) for link in self.links if link.column == column]
            for copy, lag, heard in [(column, 0, np.ones(len(self.features), bool)), *readers]:
                if len(own := cells[heard[rows[cells]]]):
                    states, positions = self.states[column, heard], design.positions(copy)
                    states = states - states.mean()
                    slopes = states @ self.features[np.flatnonzero(heard)[:, None] + lag, positions]
                    effects = (
                        slopes @ self.model.coefficients[positions, : self.split] / (states @ states + 1e-12)
                    )
                    places = (rows[own, None] + lag) * self.split + np.arange(self.split)
                    each = ((self.measured == copy) - effects) / np.sqrt(self.variances)
                    parts.append((np.tile(each, len(own)), places.ravel(), own.repeat(self.split)))
        values, *places = map(np.concatenate, zip(*parts, strict=True))
        return csc_array((values, places), shape=(len(self.features) * self.split, len(rows)))

    def _move(self, rows: Indices, columns: Indices, states: Vector, lags: int) -> Vector:
        """Sets these cells, and gives each one's share of the gain in the log density."""
        gains, keys = np.zeros(len(rows)), columns * (lags + 1) + rows % (lags + 1)
        for own in (np.flatnonzero(keys == key) for key in np.unique(keys)):
            column, tries = (
                int(columns[own[0]]),
                np.array([self.states[columns[own], rows[own]], states[own]]),
            )
            equation = np.argmax(self.measured == column)
            prior = (tries - self.predictors[rows[own], equation]) ** 2 / (2 * self.variances[equation])
            gains[own] = np.diff(self._likelihood(column, rows[own])(tries, slice(None)) - prior, axis=0)
            self._set(column, states[own], rows[own])
        return gains

    def draw_runs(self, rows: Indices, columns: Indices, lags: int) -> None:
        """These measurements at once, since the cells of a long run of gaps hold one another in place.

        Each stretch of rows takes a Gauss-Newton proposal or not, by Metropolis and Hastings' test. Where the
        equations are straight, a full stride is an exact draw.
        """
        jacobian, stride = self._jacobian(rows, columns), self.rng.choice(STRIDES)
        precision, spread = csc_array(jacobian.T @ jacobian), np.sqrt(stride * (2 - stride))
        solve = splu(precision, permc_spec="NATURAL", diag_pivot_thresh=0).solve

        def drift() -> Vector:
            residuals: Matrix = self._residuals(slice(None)) / np.sqrt(self.variances)
            return -stride * solve(jacobian.T @ residuals.ravel())

        before, noise = (
            self.states[columns, rows],
            solve(jacobian.T @ self.rng.standard_normal(jacobian.shape[0])),
        )
        step = drift() + spread * noise
        gains = self._move(rows, columns, before + step, lags)
        back = (step + drift()) / spread
        gains += (noise * (precision @ noise) - back * (precision @ back)) / 2
        stretches = np.cumsum(np.diff(rows, prepend=rows[0]) > lags)
        is_taken = np.bincount(stretches, gains) > -self.rng.standard_exponential(stretches[-1] + 1)
        for column in np.unique(columns[undone := ~is_taken[stretches]]).tolist():
            own = undone & (columns == column)
            self._set(column, before[own], rows[own])
