"""The linear model with non-Gaussian noise: a Gaussian mixture and a scale for each node."""

import numpy as np

from missdag.arrays import Matrix, Vector
from missdag.estimators.bayes.linear.hyperpriors import GammaHierarchy
from missdag.estimators.bayes.linear.mixture_kernels import Noise, sweep_mixtures
from missdag.estimators.bayes.linear.noise_kernels import column_log_densities, draw_noise_terms
from missdag.estimators.bayes.linear.score_kernels import LocalScores
from missdag.estimators.bayes.linear.state import LEAST_RIDGE, LinearState
from missdag.graphs.knowledge import Knowledge

SKEWS, TAILS = (0.0, -0.3, 0.3, -0.6, 0.6, -1.2, 1.2), (1.0, 0.6, 2.5)
COMPONENTS, BLUR = 4, 0.55
#: The Dirichlet prior's total weight. It is small, so nodes tend to share a shape unless the data object.
CONCENTRATION = 2.0
#: How many shapes each node tries after a block of sweeps.
SHAPE_MOVES = 4


def _mixture(skew: float, tail: float) -> Matrix:
    """Rows of shares, means and spreads that follow a sinh-arcsinh distribution, at mean 0 and variance 1.

    A Gaussian is split into components by quadrature, and each is carried through the warp's tangent.
    """
    points, shares = np.polynomial.hermite_e.hermegauss(COMPONENTS)
    points, shares = points * np.sqrt(1 - BLUR**2), shares / shares.sum()
    angle = np.arcsinh(points) / tail + skew
    means, spreads = np.sinh(angle), BLUR * np.cosh(angle) / (tail * np.hypot(1, points))
    means -= shares @ means
    scale = np.sqrt(shares @ (means**2 + spreads**2))
    return np.array([shares, means / scale, spreads / scale])


#: The first is Gaussian, to seven moments.
SHAPES = np.array([_mixture(skew, tail) for tail in TAILS for skew in SKEWS])


class NonGaussian(LinearState):
    """Noise precisions and ridges each come from a `GammaHierarchy`, so the data say how alike they are."""

    catalogue: Matrix = SHAPES

    def __init__(self, X: Matrix, knowledge: Knowledge, rng: np.random.Generator) -> None:
        super().__init__(X, knowledge, rng)
        self.noise_hierarchy, self.ridge_hierarchy = GammaHierarchy(), GammaHierarchy()
        self.shapes = np.zeros(X.shape[1], dtype=np.int64)

    @property
    def mixtures(self) -> Matrix:
        return self.catalogue[self.shapes]

    def log_likelihood(self) -> float:
        scales = self.equations.scales
        total = column_log_densities(self.residuals() / scales, self.mixtures).sum()
        return float(total / len(self.table) - np.log(scales).sum())

    def scores(self, grams: Matrix) -> LocalScores:
        nodes, hierarchy = len(self.ridge), self.noise_hierarchy
        power, offset = (
            np.full(nodes + 1, hierarchy.shape + self.freedom / 2),
            np.full(nodes, 2 * hierarchy.shape / hierarchy.mean),
        )
        return LocalScores(
            grams,
            self.ridge,
            self.prior_mean,
            self.graph_prior.sizes[None].repeat(nodes, axis=0),
            power,
            offset,
            np.zeros(nodes),
        )

    def update_priors(self) -> None:
        self.noise_hierarchy.update_given(self.equations.scales**-2.0, self.rng)
        self.update_prior_mean()
        powers, rates = self.weight_evidence()
        hierarchy = self.ridge_hierarchy
        hierarchy.update(powers, rates, self.rng)
        self.ridge = self.rng.standard_gamma(hierarchy.shape + powers) / (
            hierarchy.shape / hierarchy.mean + rates
        )
        np.maximum(self.ridge, LEAST_RIDGE * self.variances, out=self.ridge)

    def prepare(self, betas: Vector, count: int) -> None:
        """Gaussian sweeps cost a third as much, and find most of the skeleton."""
        for beta in np.repeat(betas, 3):
            super().sweep(beta, count)

    def sweep(self, beta: float = 1.0, count: int = 1) -> None:
        """`count` sweeps of the gaps, the graph and the equations. Then the noise and the priors move."""
        equations, rng = self.equations, self.rng
        noise = Noise(
            self.catalogue, self.shapes, CONCENTRATION, self.missing if beta < 1 else self.missing[:0]
        )
        sweep_mixtures(
            self.scores(self.grams),
            equations,
            self.table,
            self.missing,
            self.means[0],
            noise,
            self.free,
            self.scan,
            beta,
            count,
            self.rounds,
            rng,
        )
        standardised = self.residuals() / equations.scales
        for _ in range(SHAPE_MOVES):
            self._move_shapes(standardised)
        self._move_scales(*draw_noise_terms(standardised, self.mixtures, rng))
        self.graph_prior.update(equations.parents, rng)
        self.update_priors()

    def _move_shapes(self, noise: Matrix) -> None:
        """Draw the shapes' frequencies, then let each node try a shape: a common one, or any."""
        rng, nodes, count = self.rng, len(self.shapes), len(self.catalogue)
        prior = rng.dirichlet(CONCENTRATION / count + np.bincount(self.shapes, minlength=count)) + 1e-300
        offers = 0.5 * prior + 0.5 / count
        tried = np.minimum(offers.cumsum().searchsorted(rng.random(nodes)), count - 1)
        old, new = (
            column_log_densities(noise, self.catalogue[shapes]) + np.log(prior / offers)[shapes]
            for shapes in (self.shapes, tried)
        )
        self.shapes = np.where(new - old > -rng.standard_exponential(nodes), tried, self.shapes)

    def _move_scales(self, means: Matrix, cell_precisions: Matrix) -> None:
        """A Metropolis step on each u = 1 / scale, whose log density is a log u - b u² / 2 + c u."""
        equations, hierarchy, residuals = self.equations, self.noise_hierarchy, self.residuals()
        a = len(residuals) + equations.parents.sum(axis=1) + 2 * hierarchy.shape - 1
        b = (
            (cell_precisions * residuals**2).sum(axis=0)
            + self.deviations() ** 2 @ self.ridge
            + 2 * hierarchy.shape / hierarchy.mean
        )
        c = (cell_precisions * residuals * means).sum(axis=0)
        mode = (c + np.sqrt(c**2 + 4 * a * b)) / (2 * b)
        width = 1.2 / np.sqrt(b + a / mode**2)

        def log_ratio(u: Matrix) -> Matrix:
            return a * np.log(u) - b * u**2 / 2 + c * u + 0.5 * ((u - mode) / width) ** 2

        tried = mode + width * self.rng.standard_normal(len(a))
        gain = log_ratio(np.abs(tried)) - log_ratio(1 / equations.scales)
        np.divide(
            1,
            tried,
            out=equations.scales,
            where=(tried > 0) & (gain > -self.rng.standard_exponential(len(a))),
        )
