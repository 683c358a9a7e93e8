"""The linear Bayesian chains, given what no user has: the simulator's prior, and the truth as a start.

The prior is the nearest that the sampler's families allow. Weights are two Gaussians and noise precisions a
Gamma, with the simulator's means and variances. The noise is a mixture fitted to its quantiles, and a graph
is judged by how often the simulator gives a node that many parents.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.special import comb
from sklearn.mixture import GaussianMixture

from missdag.arrays import Mask, Matrix, Vector
from missdag.estimators.bayes.linear.chain import SAMPLERS, continue_chain, run_chain
from missdag.estimators.bayes.linear.lingam import COMPONENTS, NonGaussian
from missdag.estimators.bayes.linear.state import LinearState
from missdag.estimators.bayes.posterior import report_for
from missdag.estimators.bayes.summary import summarise
from missdag.graphs.knowledge import Knowledge

from .data import Dataset, Setting, make_dataset, stream
from .data.equations import NOISES
from .data.graphs import FAMILIES
from .data.simulation import UNEQUAL_SCALES

#: Raise it when the graphs change.
VERSION = 1
#: Where a chain begins: as BayesianMissDAG's do, or at the true graph, weights and missing values.
STARTS = ("usual", "truth")
GRAPHS_DRAWN, NOISES_DRAWN, QUANTILES = 4000, 200_000, 2000
# A Gamma distribution of this shape holds a noise scale to within 1%.
KNOWN_SCALE = 2500.0


@dataclass(frozen=True)
class TruePrior:
    """`sizes[k]` is the log chance of one set of k parents. A Gaussian `noise` is None."""

    sizes: Vector
    weight_mean: float
    weight_variance: float
    variances: Vector
    noise: Matrix | None


@cache
def _parent_sets(graph: str, nodes: int) -> Vector:
    rng, k = np.random.default_rng(0), np.minimum(np.arange(nodes + 1), nodes - 1)
    parents = [FAMILIES[graph[:2]](nodes, int(graph[2:]), rng).sum(axis=0) for _ in range(GRAPHS_DRAWN)]
    counts = np.bincount(np.concatenate(parents), minlength=nodes) + 0.5
    return np.log(counts[k] / counts.sum() / comb(nodes - 1, k))


@cache
def _noise_mixture(name: str) -> Matrix:
    draws = np.sort(NOISES[name][0](np.random.default_rng(0), (NOISES_DRAWN, 1)), axis=0)
    step = NOISES_DRAWN // QUANTILES
    quantiles = (draws[step // 2 :: step] - draws.mean()) / draws.std()
    fit = GaussianMixture(COMPONENTS, tol=1e-6, max_iter=2000, random_state=0).fit(quantiles)
    return np.array([fit.weights_, fit.means_.ravel(), np.sqrt(fit.covariances_.ravel())])


def true_prior(setting: Setting) -> TruePrior:
    (low, high), noise = setting.weights, str(setting.noise)
    scales = np.linspace(*UNEQUAL_SCALES, QUANTILES) if setting.model == "lgm-nv" else np.ones(1)
    return TruePrior(
        _parent_sets(setting.graph, setting.nodes),
        (low + high) / 2,
        (high - low) ** 2 / 12,
        NOISES[noise][1] * scales**2,
        None if noise == "gaussian" else _noise_mixture(noise),
    )


class Informed(NonGaussian):
    """A state whose hyperparameters are given, and stay as they are."""

    def __init__(self, prior: TruePrior, X: Matrix, knowledge: Knowledge, rng: np.random.Generator) -> None:
        super().__init__(X, knowledge, rng)
        variances, self._prior = prior.variances / self.units[0] ** 2, prior
        precisions = 1 / variances
        self.noise_hierarchy.mean = precisions.mean()
        self.noise_hierarchy.shape = 1 / max(precisions.var() / precisions.mean() ** 2, 1 / KNOWN_SCALE)
        self.equations.scales[:] = np.sqrt(variances.mean())
        self.ridge[:] = variances.mean() / prior.weight_variance
        self.graph_prior.table, self.graph_prior.sizes = prior.sizes[None], prior.sizes
        if prior.noise is not None:
            self.catalogue = prior.noise[None]
        self.update_priors()

    def update_priors(self) -> None:
        self.prior_size = self._prior.weight_mean
        self.prior_mean = self.prior_size * self.draw_signs(self.prior_precisions() * self.equations.weights)

    def prepare(self, betas: Vector, count: int) -> None:
        if self._prior.noise is not None:
            super().prepare(betas, count)

    def sweep(self, beta: float = 1.0, count: int = 1) -> None:
        (LinearState if self._prior.noise is None else NonGaussian).sweep(self, beta, count)

    def move_to_truth(self, data: Dataset) -> None:
        assert data.weights is not None
        self.table[:] = (data.complete[self.order] - self.centre) / self.units
        self.update_moments()
        self.equations.parents[:], self.equations.weights[:] = data.truth.T, data.weights.T
        self.equations.intercepts[:] = self.means[0] - self.equations.weights @ self.means[0]
        self.equations.scales[:] = self.residuals().std(axis=0)
        self.update_priors()


def oracle_graph(setting: Setting, start: str) -> Mask:
    """From as many chains and sweeps as BayesianMissDAG has before its reserve, summarised as it does."""
    data, knowledge = make_dataset(setting), Knowledge.none(setting.nodes)
    sampler, rng = SAMPLERS[setting.model], stream(setting.seed, "method", "oracle")
    sweeps, informed = sampler.sweeps(setting.samples, setting.nodes), partial(Informed, true_prior(setting))

    def chain() -> list[Mask]:
        if start == "usual":
            return [
                draw.dag for draw in run_chain(informed, data.observed, knowledge, sweeps, rng, lambda: None)
            ]
        state = informed(data.observed, knowledge, rng)
        state.move_to_truth(data)
        return [draw.dag for draw in continue_chain(state, 1.0, sweeps, lambda: None)]

    report = report_for(setting.model, knowledge)
    return summarise([chain() for _ in range(sampler.chains)], knowledge, report).graph
