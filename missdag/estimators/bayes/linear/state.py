"""A chain's state, and the Gaussian sweep that the three linear models share."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.estimators.bayes.linear.gaussian_gaps import locate_gaps
from missdag.estimators.bayes.linear.graph_kernels import Moments, centred_gram, sweep_gaussian
from missdag.estimators.bayes.linear.hyperpriors import GraphPrior
from missdag.estimators.bayes.linear.score_kernels import LinearParameters, LocalScores
from missdag.graphs.knowledge import Knowledge

# A ridge this far below its column's variance would leave the Gram matrix singular to rounding error.
LEAST_RIDGE = 1e-10
PRIOR_SIZE_SPREAD = 1.0
# The chance that a sweep tries an edge: at first, and later if its ends have not lately been adjacent.
FIRST_SCAN, LEAST_SCAN = 0.5, 0.2
# Pairs are tried on every sweep if they were adjacent in this share of the recent states.
OFTEN, FORGETTING = 0.1, 0.15
# In a long table the gaps cost most, so the graph gets one more round for each this many rows a column.
ROWS_A_ROUND = 250


class LinearState(ABC):
    """The table is centred and divided by `units`, with its incomplete rows first. Intercepts are flat."""

    #: Whether equivalent DAGs must be equally likely, and the columns' units must not matter.
    score_equivalent: ClassVar[bool] = False

    def __init__(self, X: Matrix, knowledge: Knowledge, rng: np.random.Generator) -> None:
        rows, nodes = X.shape
        self.order = np.argsort(-np.isnan(X).sum(axis=1), kind="stable")
        X = X[self.order]
        spread = np.nanstd(X, axis=0)
        self.centre = np.nanmean(X, axis=0)
        self.units = spread if self.score_equivalent else np.full(nodes, np.exp(np.log(spread).mean()))
        self.variances = (spread / self.units) ** 2
        self.missing = np.ascontiguousarray(np.isnan(X))
        self.table = np.ascontiguousarray(np.where(self.missing, 0.0, (X - self.centre) / self.units))
        self.free, self.rng = np.ascontiguousarray((knowledge.allowed & ~knowledge.required).T), rng
        parents, weights = knowledge.required.T.copy(), np.zeros((nodes, nodes))
        self.equations = LinearParameters(parents, weights, np.zeros(nodes), np.sqrt(self.variances))
        self.graph_prior = GraphPrior(nodes, hubs=not self.score_equivalent)
        self.ridge = self.variances.copy()
        self.prior_mean, self.prior_size = np.zeros((nodes, nodes)), 0.0
        self.freedom = rows - 1  # one row goes to the intercepts
        self.rounds = 1 + rows // (ROWS_A_ROUND * nodes)
        self.gaps = locate_gaps(self.missing)
        self.incomplete, complete = np.split(self.table, [len(self.gaps.rows)])
        self.complete = Moments(complete.sum(axis=0), complete.T @ complete, len(complete))
        self.grams, self.means = np.empty((1, nodes, nodes)), np.empty((1, nodes))
        self.update_moments()
        self.links = np.full((nodes, nodes), FIRST_SCAN * OFTEN)
        self.scan: Matrix = np.where(self.free, FIRST_SCAN, 0.0)
        self._upper = np.triu(np.ones((nodes, nodes)), k=1)

    @abstractmethod
    def scores(self, grams: Matrix) -> LocalScores:
        """The Gaussian scores under the present hyperparameters."""

    @abstractmethod
    def update_priors(self) -> None:
        """Draw the hyperparameters given the equations."""

    def prepare(self, betas: Vector, count: int) -> None:  # noqa: B027
        """Any work before the chain anneals through these inverse temperatures, `count` sweeps each."""

    @property
    def mixtures(self) -> Matrix:
        """Each node's standardised noise as a Gaussian mixture, or no rows if the noise is Gaussian."""
        return np.empty((0, 3, 0))

    def update_moments(self) -> None:
        centred_gram(self.incomplete, self.complete, self.grams[0], self.means[0])

    def residuals(self) -> Matrix:
        return self.table - self.table @ self.equations.weights.T - self.equations.intercepts

    def residual_squares(self) -> Vector:
        """Each node's residual sum of squares, from the moments."""
        to_noise = np.eye(len(self.ridge)) - self.equations.weights
        offsets = to_noise @ self.means[0] - self.equations.intercepts
        return np.maximum((to_noise @ self.grams[0] * to_noise).sum(axis=1), 0) + len(self.table) * offsets**2

    def log_likelihood(self) -> float:
        """Of a completed row, up to a constant."""
        scales = self.equations.scales
        return float(-0.5 * self.residual_squares() @ scales**-2.0 / len(self.table) - np.log(scales).sum())

    def sweep(self, beta: float = 1.0, count: int = 1) -> None:
        """`count` times: graph given table, equations given graph, gaps given equations. Then the priors."""
        sweep_gaussian(
            self.scores(self.grams),
            self.equations,
            self.incomplete,
            self.gaps,
            self.complete,
            self.means,
            self.free,
            self.scan,
            beta,
            count,
            self.rounds,
            self.rng,
        )
        self.graph_prior.update(self.equations.parents, self.rng)
        self.update_priors()

    def adapt_scan(self) -> None:
        """Spend the moves on pairs that have lately been adjacent. For the burn-in only."""
        parents = self.equations.parents
        self.links += FORGETTING * ((parents | parents.T) - self.links)
        self.scan = np.where(self.free, np.clip(self.links / OFTEN, LEAST_SCAN, 1.0), 0.0)

    def deviations(self) -> Matrix:
        """Each edge's weight less its prior mean."""
        return np.where(self.equations.parents, self.equations.weights - self.prior_mean, 0.0)

    def prior_precisions(self) -> Matrix:
        return self.equations.parents * self.ridge / self.equations.scales[:, None] ** 2

    def draw_signs(self, potential: Matrix) -> Matrix:
        """The sign of each pair's prior mean, given each weight times its prior precision."""
        chance = self.rng.logistic(size=potential.shape) * self._upper
        return np.where(2 * self.prior_size * (potential + potential.T) > chance + chance.T, 1.0, -1.0)

    def update_prior_mean(self) -> None:
        """Weights cluster around ± one size, which may be zero. Draw each pair's sign, then that size."""
        precisions = self.prior_precisions()
        potential = precisions * self.equations.weights
        signs = self.draw_signs(potential)
        precision = precisions.sum() + 1 / PRIOR_SIZE_SPREAD**2
        self.prior_size = np.vdot(signs, potential) / precision + self.rng.standard_normal() / np.sqrt(
            precision
        )
        self.prior_mean = self.prior_size * signs

    def weight_evidence(self) -> tuple[Vector, Vector]:
        """The weights' likelihood for each ridge, as ridge^power exp(-rate × ridge)."""
        equations = self.equations
        return equations.parents.sum(axis=0) / 2, equations.scales**-2.0 @ self.deviations() ** 2 / 2
