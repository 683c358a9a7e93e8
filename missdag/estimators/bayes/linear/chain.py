"""Runs a linear model's chain: an annealed burn-in, then evenly spaced draws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.estimators.bayes.chain import KEPT, ChainSampler, Draw, PlainDraw, unprepared
from missdag.estimators.bayes.linear.direction import lacks_direction
from missdag.estimators.bayes.linear.gap_kernels import draw_gaps
from missdag.estimators.bayes.linear.gaussian import EqualVariances, UnequalVariances
from missdag.estimators.bayes.linear.lingam import NonGaussian
from missdag.estimators.bayes.linear.noise_kernels import draw_noise_terms
from missdag.estimators.bayes.linear.start import start_from_search
from missdag.estimators.bayes.linear.state import LinearState
from missdag.graphs.knowledge import Knowledge
from missdag.models.gaussian import GaussianPosterior
from missdag.models.history import Iteration
from missdag.models.marginal import gaussian_log_likelihood

# Shares of a chain: it anneals until the first, and keeps draws from the second.
ANNEALED, BURN_IN = 0.2, 0.33
# At its hottest the graph responds as if to this many rows, or to 40% of them if that is fewer.
HOT_ROWS, HOTTEST = 40, 0.4
# The first inverse temperature of a chain that starts from an order search.
WARM = 0.5
FILL_SWEEPS = 10
IMPORTANCE_DRAWS = 32
LEAST_SWEEPS = 100
# The hyperparameters move, and a draw may be kept, after each block of this many sweeps.
BLOCK, LEAST_BLOCKS = 5, 20
MAX_KEPT_CELLS = 3_000_000


@dataclass(frozen=True)
class LinearDraw(PlainDraw):
    """x = intercepts + x W + scales × noise, in the table's units. Gaussian noise has no `mixtures`."""

    intercepts: Vector
    scales: Vector
    mixtures: Matrix

    @classmethod
    def of(cls, state: LinearState) -> "LinearDraw":
        equations, units = state.equations, state.units
        weights = equations.weights.T * units / units[:, None]
        from_noise = (
            equations.scales[:, None] * np.linalg.inv(np.eye(len(units)) - equations.weights.T) * units
        )
        record = Iteration(weights, from_noise.T @ from_noise, state.log_likelihood())
        intercepts = equations.intercepts * units + state.centre - state.centre @ weights
        return cls(equations.parents.T.copy(), record, intercepts, equations.scales * units, state.mixtures)

    def fill(self, X: Matrix, rng: np.random.Generator) -> Matrix:
        missing, table = np.ascontiguousarray(np.isnan(X)), np.ascontiguousarray(np.nan_to_num(X))
        weights, precisions = np.ascontiguousarray(self.record.weights.T), self.scales[None] ** -2.0
        draw_gaps(table, missing, weights, self.intercepts[None], precisions, 0.0, rng)
        for _ in range(FILL_SWEEPS if len(self.mixtures) else 0):
            noise = (table - table @ weights.T - self.intercepts) / self.scales
            means, cell_precisions = draw_noise_terms(noise, self.mixtures, rng)
            draw_gaps(
                table,
                missing,
                weights,
                self.intercepts + self.scales * means,
                cell_precisions * precisions,
                0.0,
                rng,
            )
        return table

    def expect(self, X: Matrix, rng: np.random.Generator) -> Matrix:
        if len(self.mixtures):
            return self.fill(X, rng)
        return GaussianPosterior(X).means(*self._mean_and_precision())

    def log_likelihood(self, X: Matrix, rng: np.random.Generator) -> Vector:
        """Exact for Gaussian noise. Otherwise the Gaussian model proposes gaps for importance sampling."""
        mean, precision = self._mean_and_precision()
        gaussian = gaussian_log_likelihood(X, mean, precision)
        if not len(self.mixtures):
            return gaussian
        proposal, ratios = GaussianPosterior(X), []
        shares, means, spreads = self.mixtures.transpose(1, 0, 2)
        for _ in range(IMPORTANCE_DRAWS if np.isnan(X).any() else 1):
            table = proposal.draw(mean, precision, rng)
            noise = (table - table @ self.record.weights - self.intercepts) / self.scales
            terms = np.log(shares / spreads) - ((noise[..., None] - means) / spreads) ** 2 / 2
            ratios.append((np.logaddexp.reduce(terms, axis=2) + noise**2 / 2).sum(axis=1))
        return gaussian + np.logaddexp.reduce(ratios, axis=0) - np.log(len(ratios))

    def _mean_and_precision(self) -> tuple[Vector, Matrix]:
        to_noise = (np.eye(len(self.scales)) - self.record.weights) / self.scales
        mean = np.linalg.solve(to_noise.T, self.intercepts / self.scales).astype(np.float64)
        return mean, to_noise @ to_noise.T


def run_chain(
    model: Callable[[Matrix, Knowledge, np.random.Generator], LinearState],
    X: Matrix,
    knowledge: Knowledge,
    sweeps: int,
    rng: np.random.Generator,
    tick: Callable[[], None],
) -> list[Draw]:
    state = model(X, knowledge, rng)
    hottest = WARM if start_from_search(state, knowledge) else min(HOTTEST, HOT_ROWS / len(X))
    return continue_chain(state, hottest, sweeps, tick)


def continue_chain(state: LinearState, hottest: float, sweeps: int, tick: Callable[[], None]) -> list[Draw]:
    """From any state. The annealing starts at the inverse temperature `hottest`, so 1 means none."""
    most = min(KEPT, MAX_KEPT_CELLS // state.table.shape[1] ** 2)
    blocks = [len(block) for block in np.array_split(np.arange(sweeps), max(sweeps // BLOCK, LEAST_BLOCKS))]
    burn_in = int(BURN_IN * len(blocks))
    kept = set(np.linspace(burn_in, len(blocks) - 1, most).astype(int).tolist())
    draws: list[Draw] = []
    betas = hottest ** np.maximum(1 - np.arange(len(blocks)) / (ANNEALED * len(blocks)), 0.0)
    state.prepare(betas[betas < 1], BLOCK)
    for block, (beta, count) in enumerate(zip(betas, blocks, strict=True)):
        state.sweep(beta, count)
        if beta == 1 and block < burn_in:
            state.adapt_scan()
        if block in kept:
            draws.append(LinearDraw.of(state))
        for _ in range(count):
            tick()
    return draws


def _gaussian_sweeps(rows: int, columns: int) -> int:
    """Fewer for a long table, whose gaps cost most, and for a wide one, whose hot graphs are dense."""
    return int(np.clip(min(9e4 / np.sqrt(rows * columns), 2.5e6 / columns**2), LEAST_SWEEPS, 700))


def _mixture_sweeps(rows: int, columns: int) -> int:
    """Fewer, since each node needs a Gram matrix of its own."""
    affordable = min(2e8 / (rows * columns * (1 + columns / 20)), 1.1e6 / columns**2)
    return int(np.clip(affordable, LEAST_SWEEPS, 300))


def _gaussian_stand_in(X: Matrix, draws: list[Draw]) -> str | None:
    return "lgm-nv" if lacks_direction(X, draws) else None


_sampler = partial(ChainSampler, chains=4, reserve=4, max_columns=200, max_rows=1_000_000)
SAMPLERS = {
    "lgm-ev": _sampler(unprepared(partial(run_chain, EqualVariances)), _gaussian_sweeps),
    "lgm-nv": _sampler(unprepared(partial(run_chain, UnequalVariances)), _gaussian_sweeps),
    "lingam": _sampler(
        unprepared(partial(run_chain, NonGaussian)), _mixture_sweeps, stand_in=_gaussian_stand_in
    ),
}
