"""One model from the posterior, and what it says of any rows: their gaps, wild cells and likelihood."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.table import Table
from missdag.estimators.bayes.chain import Draw, Evidence, Term
from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.kinds.column import Column
from missdag.estimators.bayes.mixed.likelihood import grouped_log_likelihood, log_likelihood
from missdag.estimators.bayes.mixed.rows.design import Design
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable
from missdag.estimators.bayes.mixed.rows.sample import chunks, hidden_table
from missdag.estimators.bayes.mixed.rows.series.table import SeriesTable
from missdag.estimators.bayes.mixed.rows.series.waves import wave_basis

#: The sweeps that new rows take to settle under a model, and the most hidden values that are held at once.
BURN_IN, CHUNK_VALUES = 8, 400_000


@dataclass(frozen=True)
class MixedDraw(Draw):
    """`record` has each edge's mean slope, and the covariance of the recorded values.

    A row was `worth` that share of an independent one.
    """

    columns: Sequence[Column]
    parameters: Parameters
    dag_from_all_rows: Mask
    evidence: Evidence | None
    central_evidence: Evidence | None
    design: Design
    worth: float

    @property
    def layout(self) -> Layout:
        return Layout(self.nodes)

    @property
    def nodes(self) -> list[Column]:
        """The columns, and with lags their past."""
        return [*self.columns] * (self.lags + 1)

    @property
    def lags(self) -> int:
        return len(self.parameters.parents) // len(self.columns) - 1

    @property
    def central_dag(self) -> Mask:
        return self.dag_from_all_rows

    @property
    def terms(self) -> tuple[Term, ...]:
        known = self.central_evidence.terms if self.central_evidence else ()
        dag = self.central_dag
        return tuple((j, own) for j, own in known if max(own) < len(dag) and dag[own, j].all())

    def chunks(self, table: Table) -> Iterator[tuple[Indices, Table]]:
        """The places of some rows, and those rows as the chains see them."""
        table = self.design.levelled(table)
        return ((rows, table.take(rows)) for rows in chunks(table, 1 + CHUNK_VALUES // self.layout.width))

    def completions(self, rows: Table, count: int, rng: np.random.Generator) -> Iterator[HiddenTable]:
        """Successive states of a short chain on the rows' hidden values."""
        hidden = hidden_table(rows, self.nodes, self.layout, rng, self.parameters.terms)
        for sweep in range(-BURN_IN, count):  # a cell would look wild beside gaps that have not settled
            hidden.update(self.parameters, learn=False, screen=sweep >= -BURN_IN // 2)
            if sweep >= 0:
                yield hidden

    def shared_in_time(self, table: Table, rng: np.random.Generator) -> Matrix:
        """With lags, for each row: the waves at its time, and a draw of its subject's levels."""
        assert table.times is not None
        waves = wave_basis(self.design.waves, table.times.steps).T
        if not table.groups:
            return waves
        hidden = next(self.completions(self.design.levelled(table), 1, rng))
        return np.hstack([waves, cast(SeriesTable, hidden).subject_levels()])

    def row_likelihoods(self, table: Table, fitted: Table, rng: np.random.Generator) -> Vector:
        """The logarithm of each row's alone, given the `fitted` rows of its group if there are any."""
        if not table.groups or not fitted.groups:
            return log_likelihood(table.values, self.columns, self.layout, self.parameters, rng)
        rows, settled = self.design.levelled(table), None
        if (related := np.isin(fitted.groups.codes, table.groups.codes)).any():
            settled = next(self.completions(self.design.levelled(fitted.take(related)), 1, rng))
        logs = grouped_log_likelihood(rows, settled, self.columns, self.layout, self.parameters, rng)
        return logs + self.design.levelling.log_jacobian(table)
