"""MissDAG (Gao et al., NeurIPS 2022) as a scikit-learn estimator."""

from collections.abc import Iterator
from copy import copy
from typing import Any, Self

import numpy as np

from missdag.arguments import choose
from missdag.arrays import Matrix, Vector
from missdag.columns.checks import units
from missdag.columns.checks.cells import Cells
from missdag.columns.table import Table
from missdag.columns.warning import DataWarning
from missdag.estimators.base import GraphEstimator, Seed
from missdag.estimators.doubts import SIMILAR_NOISE
from missdag.estimators.em.fading import NEGLIGIBLE_GAIN, FadingWarning, fading_edges
from missdag.estimators.em.likelihood import log_likelihood
from missdag.estimators.em.loop import PAPER_ITERATIONS, WARM_UP, Settings, run_em
from missdag.estimators.em.mcmc import sample_mcmc
from missdag.estimators.em.rejection import BUDGET
from missdag.graphs import cpdag
from missdag.graphs.knowledge import Forbidden, Knowledge, Required, Tiers
from missdag.learners.bic import BicSearch
from missdag.models.completion import shrunk_precision
from missdag.models.families import MODELS, PAPER_MODELS
from missdag.models.gaussian import GaussianPosterior
from missdag.models.marginal import gaussian_log_likelihood
from missdag.registry import make_learner
from missdag.registry.function_learner import FunctionLearner
from missdag.registry.learner import Learner, permitted
from missdag.text import listed

# A Monte Carlo posterior mean averages this many draws, after discarding the first few.
MEAN_DRAWS, BURN_IN = 100, 3


class MissDAG(GraphEstimator):
    """Learn a causal graph from a table with gaps by penalised EM.

    Parameters
    ----------
    model : "lgm-ev", "lgm-nv", "lingam" or "nl-anm"
    learner : the M-step: a name, an object from `make_learner`, or a function f(X_complete, rng).
        None picks the model's default. `set_params` reaches its parameters, as `learner__lambda1`.
    max_iter : the number of EM iterations. EM stops sooner if the filled table no longer changes.
    random_state : a seed or a generator.
    sampler : "mcmc", or the paper's "rejection", for the E-step of "lingam" and "nl-anm".
    draws : Monte Carlo draws of each row. None gives up to 10, aiming at 1000 rows in all.
    budget : the most proposals that the rejection sampler makes for a row.
    warm_up : the iterations, at most half of all, before "lgm-ev" and "lingam" pool their noise variances.
        0 is the paper's algorithm.
    forbidden : (source, target) pairs of columns that cannot be edges.
    tiers : lists of columns, earliest first. No edge runs from a later tier to an earlier one.
    required : (source, target) pairs of columns that must be edges.

    Attributes
    ----------
    adjacency_ : bool (d, d); [i, j] means i -> j. A CPDAG for "lgm-nv", and otherwise a DAG.
    weights_ : float (d, d), of one DAG in that class. For "nl-anm" they are strengths, without sign.
    history_ : an `Iteration` for each EM iteration. `transform` uses the last one's model.
    n_iter_ : the length of `history_`.
    """

    def __init__(
        self,
        model: str = "lgm-ev",
        learner: str | Learner | None = None,
        max_iter: int = PAPER_ITERATIONS,
        random_state: Seed = None,
        *,
        sampler: str = "mcmc",
        draws: int | None = None,
        budget: int = BUDGET,
        warm_up: int = WARM_UP,
        forbidden: Forbidden | None = None,
        tiers: Tiers | None = None,
        required: Required | None = None,
    ) -> None:
        self.model = model
        self.learner = learner
        self.max_iter = max_iter
        self.random_state = random_state
        self.sampler = sampler
        self.draws = draws
        self.budget = budget
        self.warm_up = warm_up
        self.forbidden = forbidden
        self.tiers = tiers
        self.required = required

    def set_params(self, **parameters: Any) -> Self:
        """A `learner__` parameter turns a learner's name, or the model's default, into a learner object."""
        nested = {key: parameters.pop(key) for key in list(parameters) if key.startswith("learner__")}
        super().set_params(**parameters)
        if nested:
            choose("model", self.model, MODELS)
            # A copy, since the object may serve other estimators too.
            own = {key.removeprefix("learner__"): value for key, value in nested.items()}
            self.learner = copy(self._resolve_learner(nodes=1)).set_params(**own)
        return self

    def _resolve_learner(self, nodes: int) -> Learner:
        if self.learner is None:
            default = make_learner(MODELS[self.model].default_learner)
            return default if nodes <= default.max_nodes else make_learner("flop")
        if isinstance(self.learner, Learner):
            return self.learner
        return FunctionLearner(self.learner) if callable(self.learner) else make_learner(self.learner)

    def _encode(self, X: Any) -> Matrix:
        if self.model not in PAPER_MODELS:  # before any text is refused with the advice to use it
            raise ValueError(f"MissDAG has no model {self.model!r}. Use BayesianMissDAG({self.model!r}).")
        return super()._encode(X)

    def _noise_ratio(self) -> float:
        if MODELS[self.model].equal_variances:
            return 1.0
        return SIMILAR_NOISE if self._resolve_learner(nodes=1).threshold else np.inf

    def _doubt_answer(self, cells: Cells, knowledge: Knowledge) -> Iterator[DataWarning]:
        learner = self._settings.learner
        if learner.threshold:
            yield from units.emptied(cells, self.adjacency_, knowledge.allowed)
        gain = self._rows * np.diff([step.objective for step in self.history_[-2:]]).sum()
        if self.model == "lgm-nv" and isinstance(learner, BicSearch) and gain > NEGLIGIBLE_GAIN:
            fading = fading_edges(cells.values, self._sem, learner, knowledge)
            if pairs := [f"{cells.label(i)} with {cells.label(j)}" for i, j in np.argwhere(fading)]:
                yield FadingWarning(
                    f"EM had not converged after max_iter={self.max_iter} iterations: the edges that join "
                    f"{listed(pairs)} were still fading.",
                    f"Raise max_iter to {5 * self.max_iter}.",
                )

    def _fit(self, table: Table, knowledge: Knowledge, rng: np.random.Generator) -> None:
        X = table.values[table.used]
        learner, allowed = self._resolve_learner(X.shape[1]), knowledge.allowed
        if not learner.honours_knowledge and (allowed != permitted(None, len(allowed))).any():
            raise ValueError(
                "This learner cannot honour forbidden or required edges, or tiers. Leave them out, or use a "
                "learner that can: 'astar', 'flop', 'golem', 'golem-nv', 'notears', 'notears-ica' or "
                "'notears-mlp'."
            )
        self._settings = Settings(
            self.model, learner, self.max_iter, self.sampler, self.draws, self.budget, self.warm_up
        )
        fit = run_em(X, self._settings, rng, knowledge)
        self._sem, self.history_, self._rows = fit.sem, fit.history, len(X)
        dag = learner.dag_knowing(self._sem.equations, knowledge)
        self.adjacency_ = dag if MODELS[self.model].identifiable else cpdag(dag, allowed)
        self.weights_ = np.where(dag, self._sem.equations.weights, 0.0)
        self.n_iter_ = len(self.history_)

    def transform(self, X: Any) -> Any:
        """A copy of X, in the same kind of table, with each gap filled by its posterior mean."""
        values = self._matching_table(X)
        means = self._impute(values.copy(), self._fixed_generator())
        return self._decode(X, np.where(np.isnan(values), means, values))

    def score(self, X: Any, y: Any = None) -> float:
        """The log-likelihood of a row's observed cells, averaged over the rows. Higher is better."""
        values = self._matching_table(X)
        if not len(rows := values[self._rows_to_score(values)]):
            return 0.0
        return float(self._log_likelihood(rows, self._fixed_generator()).sum() / len(values))

    def _impute(self, X: Matrix, rng: np.random.Generator) -> Matrix:
        sem = self._sem
        if self._settings.exact:
            return GaussianPosterior(X).means(sem.equations.centre, sem.precision)
        incomplete = np.isnan(X).any(axis=1)
        rows = X[incomplete]
        precision = shrunk_precision(self.history_[-1].covariance, self._rows)
        chain, total = GaussianPosterior(rows).draw(sem.equations.centre, precision, rng), np.zeros_like(rows)
        for step in range(-BURN_IN, MEAN_DRAWS):
            chain = sample_mcmc(rows, chain, sem, rng, sweeps=5)
            total += chain * (step >= 0)
        X[incomplete] = total / MEAN_DRAWS
        return X

    def _log_likelihood(self, X: Matrix, rng: np.random.Generator) -> Vector:
        sem = self._sem
        if self._settings.exact:
            return gaussian_log_likelihood(X, sem.equations.centre, sem.precision)
        linear = not self._settings.learner.nonlinear
        precision = sem.precision if linear else shrunk_precision(self.history_[-1].covariance, self._rows)
        return log_likelihood(X, sem, precision, rng)
