"""Draws the gaps of some rows, given the equations and the rows' other cells."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from missdag.arrays import Indices, Matrix, Vector
from missdag.columns.gaps import Chance
from missdag.inference.design import Design
from missdag.inference.imputation.ellipse import slice_step
from missdag.inference.imputation.equations import log_chances, signs_of
from missdag.inference.regression import softplus
from missdag.inference.variables import Measurement
from missdag.models.gaussian import GaussianPosterior

#: A shadow is chosen by its likelihood among this many draws from its own equation.
TRIES = 10


@dataclass(frozen=True)
class Model:
    """All the equations side by side. The first predictors are the means of the measurements.

    Each of the others is the logit that a column stops at a level. `owners` has every predictor's column,
    and `stages` its level. `variances` has a row for each stratum. `chances` are of the gaps that follow
    their own value.
    """

    design: Design
    coefficients: Matrix
    owners: Indices
    stages: Indices
    variances: Matrix
    chances: Mapping[int, Chance]


class Rows:
    """Copies of some rows of one stratum, whose features and predictors keep in step with their states."""

    def __init__(
        self, model: Model, states: Matrix, features: Matrix, stratum: int, rng: np.random.Generator
    ) -> None:
        self.model, self.states, self.features, self.rng = model, states, features, rng
        self.variances, self.split = model.variances[stratum], model.variances.shape[1]
        self.measured = model.owners[: self.split]
        self.predictors = features @ model.coefficients

    def _features(self, column: int, states: Vector, rows: Indices) -> Matrix:
        design = self.model.design
        partners = {j: self.states[j, rows] for term in design.terms_with(column) for j in term}
        return design.features(column, partners | {column: states})

    def _set(self, column: int, states: Vector, rows: Indices) -> None:
        positions, features = self.model.design.positions(column), self._features(column, states, rows)
        cells = rows[:, None], positions
        self.predictors[rows] += (features - self.features[cells]) @ self.model.coefficients[positions]
        self.states[column, rows], self.features[cells] = states, features

    def _residuals(self, rows: Indices | slice) -> Matrix:
        return self.states[:, rows][self.measured].T - self.predictors[rows, : self.split]

    def _later_logits(self, effects: Matrix, rows: Indices) -> tuple[Matrix, Matrix, Matrix]:
        """The signs and logits that some features reach, and those features' effects on them."""
        later = self.split + np.flatnonzero(effects[:, self.split :].any(axis=0))
        signs = signs_of(self.states[self.model.owners[later], rows[:, None]], self.model.stages[later])
        return signs, self.predictors[rows[:, None], later], effects[:, later]

    def _likelihood(self, column: int, rows: Indices) -> Callable[[Vector, Indices | slice], Vector]:
        """The log-likelihood of other states in some of these rows, up to a constant for each row.

        All that a row says of a cell, beyond the cell's own equation, enters here.
        """
        positions, variables = self.model.design.positions(column), self.model.design.variables
        effects, now = self.model.coefficients[positions], self.features[rows[:, None], positions]
        weighted = effects[:, : self.split] / self.variances
        pulls, curvature = self._residuals(rows) @ weighted.T, weighted @ effects[:, : self.split].T / 2
        signs, logits, on_logits = self._later_logits(effects, rows)

        def log_likelihood(states: Vector, some: Indices | slice) -> Vector:
            change = self._features(column, states, rows[some]) - now[some]
            total = np.einsum("...k,...k->...", change, pulls[some] - change @ curvature)
            if chance := self.model.chances.get(column):
                total += chance.logs(
                    lambda k: variables[column + k].values(
                        self.states[column + k, rows[some]] if k else states
                    )
                )
            return (
                total + log_chances(signs[some], logits[some] + change @ on_logits) if signs.size else total
            )

        return log_likelihood

    def _prior(self, column: int, rows: Indices, count: int) -> tuple[Matrix, Matrix]:
        """A measurement's means given the earlier columns, and `count` draws about each, in a row."""
        own = np.flatnonzero(self.model.owners == column)
        means = self.predictors[rows[:, None], own]
        return means, means + np.sqrt(self.variances[own]) * self.rng.standard_normal((len(rows), count))

    def _best(self, scores: Matrix) -> Indices:
        return (scores + self.rng.gumbel(size=scores.shape)).argmax(axis=0)

    def shadows(self, column: int, rows: Indices) -> Vector:
        """Recorded measurements, drawn again as if they were gaps. The cell is one of the tries."""
        tries = np.vstack([self.states[column, rows], self._prior(column, rows, TRIES)[1].T])
        return tries[self._best(self._likelihood(column, rows)(tries, slice(None))), np.arange(len(rows))]

    def draw_column(self, column: int, rows: Indices, sides: Indices | None = None) -> None:
        """Given the rest of each row and the `sides` of its limits, or else only the earlier columns."""
        if isinstance(variable := self.model.design.variables[column], Measurement):
            means, drawn = self._prior(column, rows, 1)
            if sides is not None:
                likelihood = self._likelihood(column, rows)
                low = np.where(sides > 0, variable.limits[1], -np.inf)
                high = np.where(sides < 0, variable.limits[0], np.inf)

                def within_limits(points: Matrix, some: Indices) -> Vector:
                    trial = points[..., 0]
                    return np.where(
                        (trial < low[some]) | (trial > high[some]), -np.inf, likelihood(trial, some)
                    )

                drawn = slice_step(self.states[column, rows][:, None], means, drawn, within_limits, self.rng)
            return self._set(column, drawn[:, 0], rows)
        own = np.flatnonzero(self.model.owners == column)
        levels, logits = np.arange(len(own) + 1.0)[:, None], self.predictors[rows[:, None], own].T
        answers = signs_of(levels, self.model.stages[own])
        scores = (answers > 0) @ logits - np.abs(answers) @ softplus(logits)
        if sides is not None:
            scores += self._likelihood(column, rows)(levels.repeat(len(rows), axis=1), slice(None))
        self._set(column, self._best(scores).astype(np.float64), rows)

    def draw_plain(self, columns: Indices, posterior: GaussianPosterior) -> None:
        """All the gaps of the columns that every equation takes linearly, at once.

        One at a time, the gaps of two closely related columns would hold each other in place.
        """
        positions = np.concatenate([self.model.design.lines[j] for j in columns])
        effects, rows = self.model.coefficients[positions], np.arange(len(self.features))
        to_noise = (columns[:, None] == self.measured) - effects[:, : self.split]
        weighted, current = to_noise / self.variances, self.features[:, positions]
        precision = weighted @ to_noise.T
        modes = current - self._residuals(slice(None)) @ np.linalg.solve(precision, weighted).T
        drawn = posterior.draw(modes, precision, self.rng)
        signs, logits, on_logits = self._later_logits(effects, rows)
        if signs.size:
            rest = logits - current @ on_logits

            def log_likelihood(states: Matrix, some: Indices) -> Vector:
                return log_chances(signs[some], rest[some] + states @ on_logits)

            drawn = slice_step(current, posterior.means(modes, precision), drawn, log_likelihood, self.rng)
        self.predictors += (drawn - current) @ effects
        self.states[columns], self.features[:, positions] = drawn.T, drawn
