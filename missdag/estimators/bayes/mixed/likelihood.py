"""The likelihood of a row's observed cells, by a particle filter over the columns in causal order."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.kinds.column import Column, Conditional
from missdag.estimators.bayes.mixed.rows.grouped_table import GroupedTable
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.graphs import topological_order

PARTICLES, CHUNK_VALUES = 32, 1_000_000


def _survivors(weights: Matrix, rng: np.random.Generator) -> Indices:
    """Systematic resampling within each row, whose weights sum to 1."""
    edges = np.floor(weights.cumsum(axis=1) * PARTICLES + rng.random((len(weights), 1))).astype(int)
    edges[:, -1] = PARTICLES
    return np.arange(weights.size).repeat(np.diff(np.minimum(edges, PARTICLES), prepend=0).ravel())


class _Filter:
    """The particles of some rows. `table` and `centres` are as in a `HiddenTable`."""

    def __init__(
        self, X: Matrix, columns: Sequence[Column], layout: Layout, terms: int, rng: np.random.Generator
    ) -> None:
        self.X, self.columns, self.layout, self.rng = X, columns, layout, rng
        self.table, self.centres = np.zeros((2, layout.width + terms + 1, len(X) * PARTICLES))
        self.table[-1], self.levels = 1.0, np.zeros((len(columns), len(X) * PARTICLES), np.uint8)

    def observe(self, parameters: Parameters, chosen: Mask, intercepts: Matrix | None = None) -> Vector:
        """The log-likelihood of the chosen columns. With groups, each particle has its own `intercepts`."""
        layout, total, kept = self.layout, np.zeros(len(self.X)), np.arange(self.table.shape[1])
        for node in (node for node in topological_order(parameters.parents.T) if chosen[node]):
            table, part = self.table, layout.slices[node]
            for row, term in enumerate(parameters.terms, start=layout.width):
                if term.child == node:
                    table[row] = term.evaluate(*(table[layout.features[parent]] for parent in term.parents))
            for variable in range(part.start, part.stop) if intercepts is not None else ():
                assert intercepts is not None
                self.centres[variable] = (
                    intercepts[variable, kept] + parameters.weights[variable] @ self.centres
                )
            rows, terms = (
                parameters.precision(layout, node)[part],
                parameters.table_terms(layout, self.levels, own=True),
            )
            given = Conditional(
                rows @ (self.centres - table), rows[:, part], terms[node]
            )  # its own block is still 0
            table[part], self.levels[node], logs = self.columns[node].observe(
                self.X[:, node].repeat(PARTICLES), given, self.rng
            )
            logs = logs.reshape(len(self.X), PARTICLES)
            evidence = logsumexp(logs, axis=1)
            total += evidence - np.log(PARTICLES)
            alive = _survivors(np.exp(logs - evidence[:, None]), self.rng)
            self.table, self.centres = table.take(alive, axis=1), self.centres.take(alive, axis=1)
            self.levels, kept = self.levels.take(alive, axis=1), kept[alive]
        return total


def _parts(rows: Indices, layout: Layout) -> list[Indices]:
    return [
        part
        for part in np.array_split(rows, 1 + len(rows) * PARTICLES * layout.width // CHUNK_VALUES)
        if len(part)
    ]


def log_likelihood(
    X: Matrix, columns: Sequence[Column], layout: Layout, parameters: Parameters, rng: np.random.Generator
) -> Vector:
    """The logarithm of an unbiased estimate: a density for exact cells, and a probability for the others."""
    logs, every = np.zeros(len(X)), np.ones(len(columns), bool)
    for part in _parts(np.arange(len(X)), layout):
        logs[part] = _Filter(X[part], columns, layout, len(parameters.terms), rng).observe(parameters, every)
    return logs


def grouped_log_likelihood(
    rows: Table,
    settled: HiddenTable | None,
    columns: Sequence[Column],
    layout: Layout,
    parameters: Parameters,
    rng: np.random.Generator,
) -> Vector:
    """A row of a group that is `settled` has its intercepts and constant columns. Any other draws its own."""
    groups, constant, between = rows.groups, rows.constant, parameters.between
    assert groups is not None and between is not None
    places, logs = np.full(len(groups.acted), -1), np.zeros(len(rows.values))
    if isinstance(settled, GroupedTable):
        places[settled.labels] = np.arange(len(settled.labels))
    regimes, members = np.unique(groups.acted[groups.codes], axis=0, return_inverse=True)
    fixed = np.flatnonzero(constant[layout.owners])
    for number, targets in enumerate(regimes):
        for part in _parts(np.flatnonzero(members.ravel() == number), layout):
            upper, own = _Filter(rows.values[part], columns, layout, 0, rng), places[groups.codes[part]]
            logs[part] = upper.observe(between, constant) * (own < 0)
            level = between.weights @ upper.table + between.scales[:, None] * rng.standard_normal(
                upper.table[:-1].shape
            )
            level[fixed] = upper.table[fixed]
            if isinstance(settled, GroupedTable):
                level = np.where(
                    own.repeat(PARTICLES) < 0, level, settled.upper.table[:-1, own.repeat(PARTICLES)]
                )
            lower = _Filter(rows.values[part], columns, layout, len(parameters.terms), rng)
            lower.table[fixed] = lower.centres[fixed] = level[fixed]
            logs[part] += lower.observe(parameters.under(targets, layout), ~constant, level)
    return logs
