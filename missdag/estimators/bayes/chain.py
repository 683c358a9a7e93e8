"""What the estimator asks of a model's Markov chain."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.columns.table import Table
from missdag.graphs.knowledge import Knowledge
from missdag.models.history import Iteration

#: The most draws that one chain keeps.
KEPT = 150
#: (child, parents): a part of the child's equation that is not linear. One parent curves, and two interact.
Term = tuple[int, tuple[int, ...]]


@dataclass(frozen=True)
class Evidence:
    """What one set of rows says of the graph, in the form that a Gaussian score reads.

    `covariance` is of the columns' latent features, whose columns are `owners`, and then of the regressors
    that `terms` point to. It is worth `cases` independent rows. With groups it is taken within them, and says
    nothing of the columns that are `constant` there. Nor can it judge an edge between two that are
    `tabled`. `dag` is the sampler's graph for these rows.
    """

    covariance: Matrix
    cases: int
    owners: Indices
    dag: Mask
    terms: Mapping[Term, Indices]
    constant: Mask
    tabled: Mask


@dataclass(frozen=True)
class Draw:
    """One model from the posterior. `record` is in the table's units, with the log posterior as objective."""

    dag: Mask
    record: Iteration

    @property
    def central_dag(self) -> Mask:
        """The graph that this draw gives to the point estimate."""
        return self.dag

    @property
    def terms(self) -> tuple[Term, ...]:
        """The curves and interactions in the equations of `central_dag`."""
        return ()


class PlainDraw(Draw, ABC):
    """Of a model whose rows are independent and hold only numbers."""

    @abstractmethod
    def fill(self, X: Matrix, rng: np.random.Generator) -> Matrix:
        """A copy of X, which may hold new rows, with its gaps drawn under this model."""

    @abstractmethod
    def log_likelihood(self, X: Matrix, rng: np.random.Generator) -> Vector:
        """The log density of each row's observed cells, or the log of an unbiased estimate of the density."""

    def expect(self, X: Matrix, rng: np.random.Generator) -> Matrix:
        """Like `fill`, with as little of the draw's noise as comes cheaply. It is averaged over models."""
        return self.fill(X, rng)


#: `run(sweeps, place, rng, tick)` runs a chain, calls `tick` after each sweep, and returns its draws. The
#: chains' places are spread evenly between 0 and 1, so that they can share out a choice.
Run = Callable[[int, float, np.random.Generator, Callable[[], None]], list[Draw]]
#: `prepare(table, knowledge, rng)` does the work that all the chains share.
Prepare = Callable[[Table, Knowledge, np.random.Generator], Run]


def unprepared(run_chain: Callable[..., list[Draw]]) -> Prepare:
    """For chains that share nothing, and are run by `run_chain(X, knowledge, sweeps, rng, tick)`."""

    def prepare(table: Table, knowledge: Knowledge, rng: np.random.Generator) -> Run:
        return lambda sweeps, place, own, tick: run_chain(table.values, knowledge, sweeps, own, tick)

    return prepare


@dataclass(frozen=True)
class ChainSampler:
    """`sweeps(rows, columns)` is the default length of a chain, warm-up included.

    When the default `chains` disagree, `reserve` more are run. The draws of a `bagged` sampler are from
    subsamples, and differ from their `central_dag`. `stand_in(X, draws)` may name a model to fit instead.
    """

    prepare: Prepare
    sweeps: Callable[[int, int], int]
    chains: int
    max_columns: int
    max_rows: int
    reserve: int = 0
    bagged: bool = False
    stand_in: Callable[[Matrix, list[Draw]], str | None] = lambda X, draws: None
