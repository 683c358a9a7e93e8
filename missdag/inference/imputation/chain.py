"""Data augmentation: draws the equations given the completed table, and the gaps given the equations."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.inference.imputation.donors import matched
from missdag.inference.imputation.equations import Gaussian, Logistic
from missdag.inference.imputation.gaps import Model, Rows
from missdag.inference.imputation.layout import Chunk, Layout
from missdag.inference.imputation.levels import Levels
from missdag.inference.imputation.plan import Plan
from missdag.inference.imputation.sample import Sample
from missdag.inference.variables import Measurement

# Noise is not Gaussian past this statistic of Jarque and Bera, which chance reaches once in 1,000 times.
NOT_GAUSSIAN = 14.0
LEAST_DONORS = 20


class Chain:
    """It takes over the plan's states and equations."""

    def __init__(self, sample: Sample, plan: Plan, rng: np.random.Generator) -> None:
        self.sample, self.plan, self.rng, self.states = sample, plan, rng, plan.states
        self.layout, self.strata = Layout(sample, plan), sample.strata.max() + 1
        self.gaussian = [each for each in plan.equations if isinstance(each, Gaussian)]
        self.logistic = [each for each in plan.equations if isinstance(each, Logistic)]
        self.features = plan.design.matrix(self.states, sum(map(len, plan.contexts.values())))
        self.informative = ~self.layout.trailing
        self.levels = None if sample.codes is None else Levels(sample, sample.codes, plan, rng)
        #: How far each column of `gaps.own` is through its chances.
        self.places = rng.random(len(sample.gaps.own))

    def _grams(self, chosen: Mask) -> Matrix:
        """Each stratum's, of the features."""
        grams = np.zeros((self.strata, *self.features.shape[1:] * 2))
        for chunk in self.layout.split(chosen):
            features = self.features.take(chunk.rows, axis=0)
            grams[chunk.stratum] += features.T @ features
        return grams

    def _draw_equations(self) -> Model:
        counted, shared = self.sample.counted, cache(lambda: self._grams(self.sample.counted))
        for gaussian in self.gaussian:
            informative = self.informative[gaussian.column]
            grams = shared() if informative.all() else self._grams(counted & informative)
            gaussian.draw(grams, self.plan.design.lines[gaussian.column][0], self.rng)
        for logistic in self.logistic:
            states = self.states[logistic.column]
            rows = counted & self.informative[logistic.column] & (states >= logistic.stages[0])
            features, offsets = (self.features[:, own][rows] for own in (logistic.features, logistic.offsets))
            logistic.draw(features, states[rows], offsets.sum(axis=1), self.rng)
        equations = [*self.gaussian, *self.logistic]
        own = zip(self.sample.gaps.own.items(), self.places % 1, strict=True)
        return Model(
            self.plan.design,
            np.hstack([each.padded(self.features.shape[1]) for each in equations]),
            owners=np.array([each.column for each in equations for _ in each.stages]),
            stages=np.concatenate([each.stages for each in equations]),
            variances=np.reshape([each.variances for each in self.gaussian], (-1, self.strata)).T,
            chances={j: selection.at(place).chances[0] for (j, selection), place in own},
        )

    def _rows(self, chunk: Chunk) -> Rows:
        states, features = self.states.take(chunk.rows, axis=1), self.features.take(chunk.rows, axis=0)
        return Rows(self.model, states, features, chunk.stratum, self.rng)

    def _draw_gaps(self, chunk: Chunk) -> None:
        layout, rows = self.layout, self._rows(chunk)
        trailing, inner = layout.trailing.take(chunk.rows, axis=1), layout.inner.take(chunk.rows, axis=1)
        inner[layout.plain] = False
        for column in self.plan.order:  # first, since the equations were drawn without them
            if len(own := np.flatnonzero(trailing[column])):
                rows.draw_column(column, own)
        if chunk.posterior is not None:
            rows.draw_plain(layout.plain, chunk.posterior)
        for column in self.plan.order:
            if len(own := np.flatnonzero(inner[column])):
                rows.draw_column(column, own, self.plan.sides[column, chunk.rows[own]])
        self.states[:, chunk.rows], self.features[chunk.rows] = rows.states, rows.features

    def advance(self, sweeps: int) -> None:
        for _ in range(sweeps if self.plan.equations else 0):
            if self.levels is not None:
                self.levels.draw(self.features, self.states, self.informative)
            self.model = self._draw_equations()
            for chunk in self.layout.chunks:
                self._draw_gaps(chunk)

    def fix(self, column: int, values: Vector) -> None:
        """Gives a fixed column new values."""
        self.sample.values[:, column], design = values, self.plan.design
        self.states[column] = self.plan.variables[column].states(values)
        self.features[:, design.positions(column)] = design.features(column, self.states)

    @cached_property
    def _donors(self) -> dict[int, Mask]:
        """For each column with gaps that is not plainly Gaussian."""
        found, counted = {}, self.sample.counted
        for number, equation in enumerate(self.gaussian):
            variable, gaps = self.plan.variables[equation.column], self.plan.gaps[equation.column]
            assert isinstance(variable, Measurement)
            noise = self.states[equation.column] - self.features @ self.model.coefficients[:, number]
            noise = (noise / np.sqrt(equation.variances[self.sample.strata]))[counted]
            noise /= np.sqrt((noise**2).mean()) + 1e-12
            misfit = len(noise) / 6 * ((noise**3).mean() ** 2 + ((noise**4).mean() - 3) ** 2 / 4)
            is_rough = misfit > NOT_GAUSSIAN or not variable.is_plain or variable.is_tied
            is_rough &= equation.column not in self.sample.gaps.own  # its donors are unlike its gaps
            if is_rough and gaps.any() and (counted & ~gaps).sum() >= LEAST_DONORS:
                found[equation.column] = counted & ~gaps
        return found

    def _givers(self) -> Iterator[tuple[int, Indices]]:
        """For each column that takes donors, the rows whose cells its gaps get. The chain never sees them."""
        shadows, design, order = self.states.copy(), self.plan.design, self.plan.order
        own_features = {each.column: each.features for each in self.gaussian}
        for chunk in self.layout.split(self.sample.counted) if self._donors else []:
            rows = self._rows(chunk)
            for column, donors in self._donors.items():
                own = np.flatnonzero(donors[chunk.rows])
                shadows[column, chunk.rows[own]] = rows.shadows(column, own)
        for column, donors in self._donors.items():
            real, shadow = (self.plan.variables[column].line(each[column]) for each in (self.states, shadows))
            later = [design.lines[j] for j in order[order.index(column) + 1 :]]
            others = self.features[:, np.concatenate([own_features[column], *later])]
            cells = np.flatnonzero(self.plan.gaps[column]), np.flatnonzero(donors)
            yield column, matched(real, shadow, others, self.sample.strata, *cells, self.rng)

    def table(self) -> Matrix:
        """The sample's values with their gaps as they now stand."""
        table, gaps = self.sample.values.copy(), self.plan.gaps
        for column, variable in enumerate(self.plan.variables[: table.shape[1]]):
            states = self.states[column]
            table[gaps[column], column] = variable.values(states[gaps[column]])
            if self.sample.beyond_limits and isinstance(variable, Measurement):
                beyond = (states < variable.limits[0]) | (states > variable.limits[1])
                table[beyond, column] = variable.scale.backward(states[beyond])
        for column, givers in self._givers():
            table[gaps[column], column] = table[givers, column]
        return table
