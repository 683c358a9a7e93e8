"""Data augmentation: draws the equations given the completed table, and the gaps given the equations."""

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.inference.imputation.equations import Equation, Gaussian, Logistic
from missdag.inference.imputation.gaps import Model, Rows
from missdag.inference.imputation.intercepts import Intercepts
from missdag.inference.imputation.layout import Chunk, Layout
from missdag.inference.imputation.plan import Plan
from missdag.inference.imputation.sample import Sample
from missdag.inference.variables import Measurement


class Chain:
    """It takes over the plan's states and equations."""

    def __init__(self, sample: Sample, plan: Plan, rng: np.random.Generator) -> None:
        self.sample, self.plan, self.rng, self.states = sample, plan, rng, plan.states
        self.layout, self.strata = Layout(sample, plan), sample.strata.max() + 1
        self.gaussian = [each for each in plan.equations if isinstance(each, Gaussian)]
        self.logistic = [each for each in plan.equations if isinstance(each, Logistic)]
        self.equations: list[Equation] = [*self.gaussian, *self.logistic]
        self.features = plan.design.matrix(self.states, sum(map(len, plan.contexts.values())))
        self.informative = ~self.layout.trailing
        self.groups = None if sample.codes is None else Intercepts(sample, sample.codes, plan, self.equations)

    def _offsets(self, equations: int | slice, rows: Indices) -> Matrix | float:
        return 0.0 if self.groups is None else self.groups.offsets[equations, self.groups.codes[rows]]

    def _grams(self, chosen: Mask) -> Matrix:
        """Each stratum's, of the features and then of the Gaussian equations' responses."""
        columns = np.array([each.column for each in self.gaussian])
        width = self.features.shape[1] + len(columns)
        grams = np.zeros((self.strata, width, width))
        for chunk in self.layout.split(chosen):
            responses = self.states.take(chunk.rows, axis=1)[columns] - self._offsets(
                slice(len(columns)), chunk.rows
            )
            both = np.hstack([self.features.take(chunk.rows, axis=0), responses.T])
            grams[chunk.stratum] += both.T @ both
        return grams

    def _draw_equations(self) -> None:
        counted, shared = self.sample.counted, None
        for number, gaussian in enumerate(self.gaussian):
            if (informative := self.informative[gaussian.column]).all():
                grams = shared = self._grams(counted) if shared is None else shared
            else:
                grams = self._grams(counted & informative)
            gaussian.draw(grams, self.features.shape[1] + number, self.rng)
        for number, logistic in enumerate(self.logistic, len(self.gaussian)):
            states = self.states[logistic.column]
            rows = np.flatnonzero(
                counted & self.informative[logistic.column] & (states >= logistic.stages[0])
            )
            features = self.features.take(logistic.features, axis=1).take(rows, axis=0)
            logistic.draw(features, states[rows], np.zeros(len(rows)) + self._offsets(number, rows), self.rng)

    def _model(self) -> Model:
        widths = [each.coefficients.shape[1] for each in self.equations]
        return Model(
            self.plan.design,
            np.hstack([each.padded(self.features.shape[1]) for each in self.equations]),
            owners=np.repeat([each.column for each in self.equations], widths),
            stages=np.concatenate(
                [np.zeros(len(self.gaussian), int), *(each.stages for each in self.logistic)]
            ),
            variances=np.reshape([each.variances for each in self.gaussian], (-1, self.strata)).T,
            offsets=None if self.groups is None else self.groups.offsets.repeat(widths, axis=0).T,
        )

    def _draw_gaps(self, model: Model, chunk: Chunk) -> None:
        layout, codes = self.layout, None if self.groups is None else self.groups.codes[chunk.rows]
        states, features = self.states.take(chunk.rows, axis=1), self.features.take(chunk.rows, axis=0)
        rows = Rows(model, states, features, chunk.stratum, codes, self.rng)
        trailing, inner = layout.trailing.take(chunk.rows, axis=1), layout.inner.take(chunk.rows, axis=1)
        inner[layout.plain] = False
        for column in self.plan.order:  # first, since the equations were drawn without them
            if trailing[column].any():
                rows.draw_column(column, np.flatnonzero(trailing[column]), alone=True)
        for limit in layout.limits:
            rows.draw_censored(limit.column, limit.state, limit.side, limit.cells[chunk.rows])
        if chunk.posterior is not None:
            rows.draw_plain(layout.plain, chunk.posterior)
        for column in self.plan.order:
            if inner[column].any():
                rows.draw_column(column, np.flatnonzero(inner[column]))
        self.states[:, chunk.rows], self.features[chunk.rows] = states, features

    def advance(self, sweeps: int) -> None:
        for _ in range(sweeps if self.equations else 0):
            if self.groups is not None:
                self.groups.draw(self.features, self.states, self.informative, self.rng)
            self._draw_equations()
            model = self._model()
            for chunk in self.layout.chunks:
                self._draw_gaps(model, chunk)

    def fix(self, column: int, values: Vector) -> None:
        """Gives a fixed column new values."""
        self.sample.values[:, column], design = values, self.plan.design
        self.states[column] = self.plan.variables[column].states(values)
        self.features[:, design.positions(column)] = design.features(column, self.states)

    def table(self) -> Matrix:
        """The sample's values with their gaps as they now stand."""
        table = self.sample.values.copy()
        for column, (variable, gaps) in enumerate(zip(self.plan.variables, self.plan.gaps, strict=True)):
            table[gaps, column] = variable.values(self.states[column, gaps])
        for limit in self.layout.limits if self.sample.beyond_limits else []:
            variable, states = self.plan.variables[limit.column], self.states[limit.column]
            assert isinstance(variable, Measurement)
            beyond = limit.side * states < limit.side * limit.state
            table[beyond, limit.column] = variable.unrounded(states[beyond])
        return table
