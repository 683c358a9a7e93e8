"""The hidden values behind rows that look back. Each is held once, and the cases are copies."""

from collections.abc import Sequence

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.groups import Groups
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.equations.form import Form
from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.equations.statistics import Statistics
from missdag.estimators.bayes.mixed.kinds.column import Column
from missdag.estimators.bayes.mixed.rows.grouped_table import GroupedTable
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.estimators.bayes.mixed.rows.series.levels import draw_levels, orthonormal
from missdag.estimators.bayes.mixed.rows.series.stretches import Stretches
from missdag.estimators.bayes.mixed.rows.series.waves import wave_basis
from missdag.estimators.bayes.mixed.rows.series.window import Window, present_equations

#: A batch with less than this share of the largest one's rows is one of the slow steps.
SMALL_BATCH = 0.2
#: The levels may go with as many of the first rows as leave this many subjects for each of their values.
SUBJECTS_A_VALUE = 4
#: Less of the groups' means than this share would be too noisy to stand for them all.
LEAST_KEPT = 1 / 3


class SeriesTable(GroupedTable):
    """`columns` and `layout` are of a case, and `rows` holds the values. One series is one group."""

    def __init__(
        self,
        table: Table,
        columns: Sequence[Column],
        layout: Layout,
        rng: np.random.Generator,
        terms: Sequence[Form] = (),
    ) -> None:
        assert table.times is not None
        nodes, codes = len(table.names), table.codes
        lags = len(columns) // nodes - 1
        self.stretches = stretches = Stretches.of(codes, table.times.steps, lags)
        values, self._sources = stretches.spread(table.values), stretches.sources
        self._subjects = np.unique(stretches.codes, return_inverse=True)[1]
        self.rows = HiddenTable(values, columns[:nodes], Layout(columns[:nodes]), rng)
        self._waves = wave_basis(table.times.waves, stretches.steps[self._sources[0]])
        groups = Groups.of(stretches.codes[self._sources[0]], len(columns))
        stacked = np.hstack([*values[self._sources]]), groups, np.tile(table.constant, lags + 1)
        super().__init__(*stacked, columns, layout, rng, terms)
        self._own_waves = np.linalg.pinv(super().within(self._waves), 1e-6)
        self._project_on(None)
        self._open_windows()

    @property
    def origins(self) -> Indices:
        return np.arange(len(self.columns)) % len(self.rows.columns)

    def _open_windows(self) -> None:
        layout = Layout([*self.rows.columns] * (2 * self.stretches.lags + 1))
        self._windows = [Window(self.rows, layout, self.stretches, own) for own in self.stretches.batches()]

    def _hand_down(self) -> None:
        for j in np.flatnonzero(self.constant[: len(self.rows.columns)]).tolist():
            own, above = self.rows.cells[j], self.upper.cells[j]
            own.block[:], own.levels[:], own.wild[:] = (
                each.take(self._subjects, axis=-1) for each in (above.block, above.levels, above.wild)
            )
        self.take_from(self.rows, self._sources, self.terms)

    def read_again(self, j: int) -> None:
        super().read_again(j)
        if j < len(self.rows.columns):
            self.rows.columns = self.columns[: len(self.rows.columns)]
            self.rows.read_again(j)
            self._open_windows()
        self._hand_down()

    def judged(self) -> Mask:
        return super().judged() & (np.arange(len(self.columns)) < len(self.rows.columns))[:, None]

    def _project_on(self, basis: Matrix | None) -> None:
        """On the waves, and on this basis of `draw_levels`, or without one on every group's mean."""
        self._basis = None if basis is None else basis / np.sqrt(self._counts)
        self._trends = self._waves[:0]
        self._trends = orthonormal(self.within(self._waves)) if len(self._waves) else self._trends

    def within(self, rows: Matrix) -> Matrix:
        """What the basis leaves of the groups' means is scaled up, since it has to undo all their bias."""
        means = self._means(rows)
        if self._basis is not None:
            kept = means - (means * self._counts) @ self._basis.T @ self._basis
            means -= kept / np.sqrt(max(1 - len(self._basis) / len(self._counts), LEAST_KEPT))
        left = rows - means.repeat(self._counts, axis=1)
        return left - left @ self._trends.T @ self._trends if len(self._trends) else left

    def _by_regime(self) -> tuple[Matrix, Vector]:
        centred = self.within(self.table[:-1])
        used = len(self._counts if self._basis is None else self._basis) + len(self._trends)
        return (centred @ centred.T)[None], np.array([max(centred.shape[1] - used, 1.0)])

    def statistics(self) -> Statistics:
        if self.constant.any() or not self.stretches.lags:
            return super().statistics()
        means, strata = np.zeros(len(self.table) - 1), np.zeros(len(self.columns), np.int64)
        return Statistics(*self._by_regime(), means, strata, self.constant, np.empty((0, 1)))

    def _intercepts(self, parameters: Parameters) -> tuple[Matrix, Matrix]:
        """Draw those of each case's equations. Also returns the groups' levels in them."""
        width, varying = self.rows.layout.width, self._varying[: self.rows.layout.width]
        residuals = self.table[:width] - parameters.weights[:width] @ self.table
        trends = residuals @ self._own_waves @ self._waves
        levels = self._means(residuals := residuals - trends)
        left = (residuals - levels.repeat(self._counts, axis=1))[varying]
        noise = left @ left.T + np.diag(parameters.scales[:width][varying] ** 2)
        noise /= left.shape[1] - len(self._counts) + 1
        steps = np.clip(len(self._counts) // (SUBJECTS_A_VALUE * width), 1, self.stretches.lags)
        known = self.table[[*range(width, (1 + steps) * width), -1]].take(self._firsts, axis=1)
        levels[varying], basis = draw_levels(levels[varying], self._counts, noise, known, self.dice.rng)
        self._project_on(basis if self.stretches.lags else None)  # with no past, means bias nothing
        return levels.repeat(self._counts, axis=1) + trends, levels

    def _opening(self, intercepts: Matrix, means: Matrix) -> Matrix:
        """The precision of a stretch's first rows, whose places in `means` get their mean.

        They are Gaussian given their group's levels. Where stretches are few, later rows stand in for them.
        """
        layout, width, stretches = self.layout, self.rows.layout.width, self.stretches
        is_own = (layout.sizes[layout.owners] > 0) | np.isin(np.arange(layout.width), layout.lasts)
        variables = np.flatnonzero((is_own & self._varying)[width:])
        is_first = stretches.before[self._sources[0]] == stretches.lags
        inputs = np.vstack([intercepts, self.table[-1]])
        weights = is_first + (len(inputs) + len(variables)) / len(is_first)
        past, weighted = self.table[width + variables], inputs * weights
        fitted = past @ weighted.T @ np.linalg.inv(weighted @ inputs.T + 1e-6 * np.eye(len(inputs))) @ inputs
        covariance = ((past - fitted) * weights) @ (past - fitted).T + np.eye(len(variables)) / len(is_first)
        inverse = np.linalg.inv(covariance / (weights.sum() - len(inputs)))
        # A category's own table already has its chances, as unit Gaussians would.
        inverse -= np.diag(layout.sizes[layout.owners[width + variables]] > 0)
        precision = np.zeros((layout.width - width,) * 2)
        precision[variables[:, None], variables] = inverse
        rows = self._sources[1:, is_first][variables // width]
        means[variables[:, None] % width, rows] = fitted[:, is_first]
        return precision

    def update(self, parameters: Parameters, learn: bool, screen: bool = True) -> None:
        rows, nodes = self.rows, len(self.rows.columns)
        drawn, levels = self._intercepts(parameters)
        intercepts = np.zeros((len(drawn), len(rows.X)))
        intercepts[:, self._sources[0]] = drawn
        means, largest = self._means(self.table[: len(drawn)]).take(self._subjects, axis=1), self._windows[0]
        windows = [
            own for own in self._windows if screen or len(own.batch) >= SMALL_BATCH * len(largest.batch)
        ]
        opening = self._opening(drawn, means) if any(own.is_early for own in windows) else None
        equations, chosen = present_equations(parameters, self.layout, nodes), ~self.constant[:nodes]
        for window in windows:
            first = opening if window.is_early else None
            window.redraw(equations, first, (intercepts, means), chosen, learn and window is largest, screen)
        np.copyto(self.upper.table[: len(drawn)], levels, where=self._varying[: len(drawn), None])
        if parameters.between is not None:
            self.upper.redraw(
                parameters.between,
                self.constant & (self.origins == np.arange(len(self.columns))),
                False,
                screen,
            )
        self._hand_down()

    def subject_levels(self) -> Matrix:
        """For each row that was given, those last drawn in the equations of its features."""
        own = self.rows.layout.features_of(~self.constant[: len(self.rows.columns)])
        return self.upper.table[own][:, self._subjects[self.stretches.places]].T

    def values(self) -> Matrix:
        return self.rows.values()[self.stretches.places]

    def wild(self) -> Mask:
        return self.rows.wild()[self.stretches.places]
