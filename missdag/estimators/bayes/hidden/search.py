"""The search for a linear model with correlated noises and factors, on one covariance."""

from dataclasses import replace

import numpy as np

from missdag.arrays import Matrix
from missdag.estimators.bayes.hidden.equation_kernels import Rules
from missdag.estimators.bayes.hidden.model import Model, Scores
from missdag.estimators.bayes.hidden.noise_kernels import Equations, Fit
from missdag.estimators.bayes.hidden.problem import Problem
from missdag.estimators.bayes.hidden.search_kernels import KICK_NUMBERS, hop
from missdag.estimators.bayes.hidden.structure import Structure, with_factors
from missdag.graphs.required import prune_keeping
from missdag.kernels.bic import Bic
from missdag.solvers.order_search import search_orders

# Prices are in units of -2 log posterior. Each slope costs BIC's log(cases).
#: A link costs this times log(columns) more, for its prior odds, and a pair's hidden cause this more again.
LINK_PRICE, PAIR_PRICE = 1.2, 2.0
#: The temperatures of the first and the last kick.
HOT, COLD = 1.8, 0.4
#: Kicks are counted for each column, but for no fewer columns than these.
LEAST_COLUMNS = 16
#: With factors a kick costs about this many times as much, so there are fewer.
FACTOR_EFFORT = 4
CASES_A_REGRESSOR = 4
#: The order search's multiple of BIC's penalty, which also says which factors are correlated.
PENALTY, RESTARTS = 2.0, 2
# These degrees of freedom pull the misfit of a nearly saturated model towards 1.
PRIOR_FREEDOM = 10


def link_price(columns: int) -> float:
    return float(LINK_PRICE * np.log(columns))


class Search:
    """Holds one model at a time, which `start` sets and `climb` improves.

    The rows count for `caution` times less, and links cost that many times more, or its square if above 1.
    """

    def __init__(self, problem: Problem, factors: int = 0, caution: float = 1.0) -> None:
        self.problem, self.factors, self.caution = problem, factors, caution
        self._dearness = max(caution, caution**2)
        self.cases, self.nodes = max(round(problem.cases / caution), 2), len(problem.dag)
        self._widths, features = np.bincount(problem.owners), len(problem.owners)
        self._sizes = np.array([*self._widths, *self._widths, *[1] * (factors + len(problem.children))])
        self._terms, width = np.arange(self.nodes)[:, None] == problem.children, int(self._sizes.sum())
        # Where the regressors of each sort lie, in the order that `noise_kernels` gives
        self._features, self._pseudo = slice(0, features), slice(features, 2 * features)
        self._factors = slice(2 * features, 2 * features + factors)
        recorded, correlation = np.r_[:features, self._factors.stop : width], np.eye(width)
        correlation[np.ix_(recorded, recorded)] = problem.correlation
        links = np.zeros((self.nodes, len(self._sizes)), bool)
        now, self._kept = (Equations(links.copy(), np.eye(features, width), np.eye(features)) for _ in "ab")
        self._fit = Fit(
            bic=Bic.of(correlation, self.cases, 0.0, self._sizes),
            now=now,
            prior=np.eye(factors),
            doubt=np.eye(factors),
            precision=np.eye(features),
            weights=np.zeros((features, width)),
            scales=np.ones(width),
            costs=np.zeros((3, features)),
            stale=np.zeros(self.nodes, bool),
            marked=np.zeros(self.nodes, bool),
            listed=np.zeros(width, np.int64),
            work=np.zeros((2 + factors, width)),
        )

    def _rules(self, spouses: bool, dense: bool) -> Rules:
        problem, slopes = self.problem, np.log(self.cases) * self._widths[:, None]
        links = (slopes * self._widths + link_price(self.nodes)) * self._dearness
        prices = [
            np.where(problem.knowledge.required.T, 0.0, np.where(problem.knowledge.allowed.T, links, np.inf)),
            np.where(problem.pairs & spouses, links, np.inf),
            np.where(problem.drivable[:, None], 0.0 if dense else slopes, np.inf).repeat(
                self.factors, axis=1
            ),
            np.where(self._terms, 0.0, np.inf),
        ]
        by_node = np.ascontiguousarray(np.hstack(prices) / self.cases)
        most = max(self.cases // CASES_A_REGRESSOR, 1)
        return Rules(by_node, np.zeros(by_node.shape, bool), 1 / self.cases, PAIR_PRICE, most, spouses)

    def _completed(self, scores: Scores) -> Matrix:
        """The covariance of the regressors, with the factors themselves in place of their expected values."""
        covariance, own = self._fit.bic.correlation.copy(), self._factors
        across = covariance[:, self._features] @ scores.weights
        covariance[:, own], covariance[own] = across, across.T
        covariance[own, own] = scores.weights.T @ across[self._features] + scores.covariance
        return covariance

    def ordered(self, scores: Scores, rng: np.random.Generator, dense: bool = False) -> Structure:
        """What an order search finds if the factors are taken as recorded. `dense` keeps every loading."""
        nodes, kept = self.nodes, np.r_[self._features, self._factors]
        covariance = self._completed(scores)[np.ix_(kept, kept)]
        knowledge, spread = with_factors(self.problem.knowledge, self.factors), np.sqrt(np.diag(covariance))
        knowledge.required[nodes:, :nodes] = dense
        dag = search_orders(
            covariance / np.outer(spread, spread),
            self.cases,
            rng,
            knowledge,
            penalty=PENALTY * self._dearness,
            restarts=RESTARTS,
            widths=np.append(self._widths, np.ones(self.factors, np.int64)),
        ).dag
        return replace(Structure.of(dag[:nodes, :nodes], self.factors), driven=dag[nodes:, :nodes])

    def start(self, structure: Structure, scores: Scores) -> None:
        """From least squares, once the structure is made to obey the problem's knowledge."""
        problem, now, starts = self.problem, self._fit.now, self._fit.bic.starts
        dag = (structure.dag & problem.knowledge.allowed) | problem.knowledge.required
        if (dag > structure.dag).any():
            dag = prune_keeping(dag.astype(np.float64), problem.knowledge.required)
        now.links[:] = np.hstack(
            [dag.T, np.zeros_like(dag), (structure.driven & problem.drivable).T, self._terms]
        )
        now.to_noise[:], now.noise[:] = np.eye(*now.to_noise.shape), 0.0
        covariance = self._completed(scores)
        for node, chosen in enumerate(now.links.repeat(self._sizes, axis=1)):
            own, inputs = slice(starts[node], starts[node + 1]), chosen.nonzero()[0]
            slopes = np.linalg.solve(covariance[inputs[:, None], inputs], covariance[inputs, own])
            now.to_noise[own, inputs] = -slopes.T
            now.noise[own, own] = covariance[own, own] - covariance[own, inputs] @ slopes
        now.links[:, self.nodes : 2 * self.nodes] = structure.confounded & problem.pairs
        self._fit.prior[:] = np.linalg.inv(covariance[self._factors, self._factors])

    def climb(
        self,
        kicks: float,
        rng: np.random.Generator,
        rounds: int = 3,
        spouses: bool = True,
        dense: bool = False,
    ) -> Model:
        """With `kicks` a column, in rounds between which the factors' covariance takes an EM step."""
        fit, own, rules = self._fit, self._factors, self._rules(spouses, dense)
        # Nominal columns make a kick dearer, by their features.
        effort = (FACTOR_EFFORT if self.factors else 1) * max(self._widths.mean() / 1.5, 1)
        count = int(kicks * max(self.nodes, LEAST_COLUMNS) / effort)
        numbers, flags = rng.random((count, KICK_NUMBERS)), np.zeros((3, len(self._sizes)), bool)
        slack = np.linspace(HOT, COLD, count) * rng.standard_exponential(count) / self.cases
        for part in np.array_split(np.arange(count), rounds if self.factors else 1):
            cost = hop(fit, rules, self._kept, numbers[part], slack[part], flags)
            cost -= np.linalg.slogdet(fit.prior)[1]
            misfit, covariance = self._misfit(), self._covariance(own) + fit.doubt
            fit.prior[:] = np.linalg.inv(covariance)
        correlations = self.factors * (self.factors - 1) / 2
        return self._model(covariance, float(self.cases * cost + np.log(self.cases) * correlations), misfit)

    def _covariance(self, regressors: slice) -> Matrix:
        scales = self._fit.scales[regressors]
        return self._fit.bic.correlation[regressors, regressors] * np.outer(scales, scales)

    def _misfit(self) -> float:
        """Chi-squared is n/2 tr((inv(N) E - I)²), for the noises' covariance N in the model and E in fact."""
        (_, to_noise, noise), loadings = self._fit.now, self._fit.now.to_noise[:, self._factors]
        whole = noise + loadings @ np.linalg.solve(self._fit.prior, loadings.T)
        errors = self._covariance(self._pseudo) @ whole - np.eye(len(noise))
        used = np.count_nonzero(to_noise[:, : self._factors.stop]) + np.count_nonzero(np.tril(noise, -1))
        varying = self._widths[self.problem.vary].sum()
        freedom = max(varying * (varying - 1) / 2 + len(noise) - used, 0)
        return float((self.cases * np.sum(errors * errors.T) / 2 + PRIOR_FREEDOM) / (freedom + PRIOR_FREEDOM))

    def _model(self, covariance: Matrix, cost: float, misfit: float) -> Model:
        """From the state, and the factors' covariance."""
        fit, own, spread = self._fit, self._factors, np.sqrt(np.diag(covariance))
        (links, to_noise, noise), firsts = fit.now, fit.bic.starts[: self.nodes]
        across = fit.bic.correlation[self._features, own] * fit.scales[own]
        weights = np.linalg.solve(self.problem.linear, across) if self.factors else across
        scores = Scores(weights.astype(np.float64), covariance - across.T @ weights).mixed(
            np.diag(1 / spread)
        )
        dag, confounded, driven, _ = np.split(
            links.T.copy(), np.cumsum([self.nodes, self.nodes, self.factors])
        )
        correlation = covariance / np.outer(spread, spread) - np.eye(self.factors)
        related = self.cases * correlation**2 > PENALTY * np.log(self.cases)
        loadings = -to_noise[:, own] * spread / np.sqrt(np.diag(noise))[:, None]
        strengths = np.sqrt(np.add.reduceat(loadings**2, firsts)).T
        slopes = -to_noise[np.ix_(firsts, firsts)].T * dag
        return Model(
            Structure(dag, confounded, driven, related), scores, slopes, loadings, strengths, cost, misfit
        )
