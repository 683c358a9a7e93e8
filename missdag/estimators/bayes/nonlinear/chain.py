"""One Markov chain over graphs, equations and gaps for the nonlinear additive-noise model."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.estimators.bayes.chain import KEPT, ChainSampler, Draw, PlainDraw, unprepared
from missdag.estimators.bayes.nonlinear.equations import ProcessEquations
from missdag.estimators.bayes.nonlinear.warm_up import warm_up
from missdag.graphs.knowledge import Knowledge
from missdag.models.history import Iteration

STAGES = 6  # the warm-up takes four, and two are kept
FILL_SWEEPS = 30
# `log_likelihood` follows this many particles for a row, in batches of this many rows.
PARTICLES, BATCH = 64, 256


@dataclass(frozen=True)
class NonlinearDraw(PlainDraw):
    """`equations` describe the columns less `centre`, over `scale`."""

    equations: ProcessEquations
    centre: Vector
    scale: Vector

    def fill(self, X: Matrix, rng: np.random.Generator) -> Matrix:
        """A copy of any rows with their gaps drawn, by a short chain, under these equations."""
        table = np.ascontiguousarray(((X - self.centre) / self.scale).T)
        missing = np.isnan(table)
        table[missing] = 0.0
        self.equations.simulate_gaps(table, missing, rng)
        for _ in range(FILL_SWEEPS):
            self.equations.move_gaps(table, missing, rng)
        return np.where(missing.T, table.T * self.scale + self.centre, X)

    def log_likelihood(self, X: Matrix, rng: np.random.Generator) -> Vector:
        batches = np.array_split((X - self.centre) / self.scale, 1 + len(X) // BATCH)
        standardised = np.concatenate(
            [self.equations.log_likelihood(rows.T, PARTICLES, rng) for rows in batches]
        )
        return standardised - ~np.isnan(X) @ np.log(self.scale)


def run_chain(
    X: Matrix, knowledge: Knowledge, sweeps: int, rng: np.random.Generator, tick: Callable[[], None]
) -> list[Draw]:
    """Warm up for two thirds of `sweeps`, and keep evenly spaced draws from the rest."""
    if sweeps < STAGES:
        raise ValueError(f"The nl-anm model needs at least {STAGES} sweeps, not {sweeps}.")
    centre, scale = np.nanmean(X, axis=0), np.nanstd(X, axis=0)
    search = warm_up((X - centre) / scale, scale, knowledge, sweeps // STAGES, rng, tick)
    state, partners, remaining = search.state, search.partners, sweeps - 4 * (sweeps // STAGES)
    draws: list[Draw] = []
    for sweep in range(remaining):
        equations = state.sweep(knowledge.allowed & ~knowledge.required, partners, 1.0, rng)
        if sweep % ceil(remaining / KEPT) == 0:
            weights = equations.slopes(state.table) * scale / scale[:, None]
            covariance = np.cov(state.table, bias=True) * np.outer(scale, scale)
            record = Iteration(weights, covariance, state.log_posterior)
            draws.append(NonlinearDraw(equations.relevance.T > 0, record, equations, centre, scale))
        tick()
    return draws


SAMPLER = ChainSampler(
    unprepared(run_chain), sweeps=lambda rows, columns: 240, chains=3, max_columns=100, max_rows=5000
)
