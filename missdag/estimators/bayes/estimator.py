"""BayesianMissDAG as a scikit-learn estimator."""

import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from copy import deepcopy
from functools import cached_property, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from missdag.arguments import require_count
from missdag.arrays import Mask, Matrix, Vector
from missdag.columns.encoding import Encoding, Numbers
from missdag.columns.grouping import Grouping
from missdag.columns.groups import Groups
from missdag.columns.kinds import Limits
from missdag.columns.validation import as_frame, like
from missdag.estimators.base import GraphEstimator, Seed, generator
from missdag.estimators.bayes.back_doors import with_hidden_causes
from missdag.estimators.bayes.families import FAMILIES, Linear, refusal, spaced
from missdag.estimators.bayes.noise_checks import noise_warnings
from missdag.estimators.bayes.posterior import Posterior, report_for, sample_posterior
from missdag.estimators.bayes.summary import (
    Summary,
    agreeing,
    cause_probabilities,
    curved,
    likely_terms,
    link_probabilities,
)
from missdag.graphs.knowledge import Forbidden, Knowledge, Required, Tiers, allowed_by_tiers, position_of
from missdag.inference.effects.completed import Completed
from missdag.inference.effects.effect import Effect
from missdag.inference.effects.shape import Shape, edge_shape
from missdag.inference.effects.total import Graphs, total_effect
from missdag.inference.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from missdag.estimators.bayes.hidden.findings import Findings

# `score` averages over this many.
SCORE_DRAWS = 20
MIXED_PARAMETERS = ("kinds", "limits", "hidden_causes", "interventions")
#: What a fit works out on demand, and a new fit forgets.
CACHES = ("_study", "_hidden", "_central_classes", "_unseeded_calls")
UNREQUESTED = {"groups": False}


class BayesianMissDAG(GraphEstimator):
    """Average over graphs and gaps by Markov chain Monte Carlo. This project's method, not the paper's.

    Parameters
    ----------
    model : "lgm-nv", which does not depend on the columns' units, "lgm-ev", "lingam" or "nl-anm"; or
        "mixed", for tables with categories, grades, skew, outliers or detection limits.
    random_state : a seed or a generator.
    chains, sweeps : the number of chains and the length of each. None suits them to the model and the table.
    forbidden : (source, target) pairs of columns that cannot be edges.
    required : (source, target) pairs of columns that must be edges.
    tiers : lists of columns, earliest first. No edge runs from a later tier to an earlier one.
    kinds : for "mixed", {column: "continuous", "binary", "ordinal" or "nominal"}. The others are detected.
    limits : for "mixed", {column: (low, high)}, with None for no limit. A value at a limit is known only to
        lie at or beyond it. The others are detected.
    hidden_causes : for "mixed", whether to allow for common causes that the table lacks, and look for them.
    interventions : for "mixed", {a label of `groups`: the columns that were set or acted on in those rows}.
    progress : whether to draw a bar on standard error. None draws one for a long fit on a terminal.
    n_jobs : how many chains run at once, or -1 for one a core. The answer is the same for any number.

    Attributes
    ----------
    adjacency_ : bool (d, d); [i, j] means i -> j. A CPDAG for "lgm-nv" and "mixed", and otherwise a DAG.
        Given Gaussian noise, "lingam" warns and answers as "lgm-nv".
    edge_probabilities_ : float (d, d), the posterior probability of each cell of `adjacency_`. So for
        "lgm-nv" an undirected edge counts in both directions.
    link_probabilities_ : float (d, d), symmetric: the probability of an edge in either direction.
    cause_probabilities_ : float (d, d): the probability that i is a cause of j, directly or not, in every
        graph that fits a draw equally well.
    curved_ : for "mixed", bool (d, d): the edges that no single slope describes.
    weights_ : float (d, d), of one DAG in the class: regressions under the posterior mean covariance. For
        "nl-anm" they are signed root mean square slopes, averaged over the draws that have the edge.
        For "mixed" they are mean slopes, and NaN for an edge with a nominal end.
    kinds_, limits_ : for "mixed", each column's kind, and the limits of each column that has any.
    pag_, provisional_ : with `hidden_causes`, a PAG in causal-learn's marks, and bool (d, d): the arrows of
        `adjacency_` that hold only provided that nothing hidden drives both ends.
    hidden_causes_, hidden_cause_probabilities_ : with `hidden_causes`, the lists of columns that share one,
        and the probability of each.
    wild_cells_ : for "mixed", bool (n, d): the cells of the fitted table that were set aside as outliers.
    probability_error_ : the largest standard error in `edge_probabilities_`. Above 0.2 the fit warns.
    history_ : an `Iteration` for each kept draw, chain after chain.
    """

    # Fits pickled before these parameters existed lack them.
    kinds: Mapping[Hashable, str] | None = None
    limits: Mapping[Hashable, Limits] | None = None
    _encoding: Encoding | Numbers = Numbers()
    n_jobs: int | None = None
    interventions: Mapping[Hashable, Sequence[Hashable]] | None = None
    hidden_causes: bool = False
    _grouping: Grouping | None = None
    _hidden: "Findings | None" = None
    _unseeded_calls = 0
    # Groups that scikit-learn routes to a splitter reach a method only once it asks, as by `set_fit_request`.
    __metadata_request__fit = __metadata_request__transform = __metadata_request__score = UNREQUESTED

    def __init__(
        self,
        model: str = "lgm-nv",
        random_state: Seed = None,
        *,
        chains: int | None = None,
        sweeps: int | None = None,
        forbidden: Forbidden | None = None,
        required: Required | None = None,
        tiers: Tiers | None = None,
        kinds: Mapping[Hashable, str] | None = None,
        limits: Mapping[Hashable, Limits] | None = None,
        hidden_causes: bool = False,
        interventions: Mapping[Hashable, Sequence[Hashable]] | None = None,
        progress: bool | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.model = model
        self.random_state = random_state
        self.chains = chains
        self.sweeps = sweeps
        self.forbidden = forbidden
        self.required = required
        self.tiers = tiers
        self.kinds = kinds
        self.limits = limits
        self.hidden_causes = hidden_causes
        self.interventions = interventions
        self.progress = progress
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: None = None, groups: Any = None) -> Self:
        """Learn from a table with gaps. For "mixed", `groups` may give each row's site, batch or subject."""
        for name in list(vars(self)):
            if name in CACHES or (name.endswith("_") and not name.startswith("_")):
                delattr(self, name)
        self._learn(X, groups)
        table = self._matching_table(X)
        self._training = self._decode(X, table)
        found = self._family.findings(table, self.columns_, self._groups, self._fixed_generator())
        for name, value in found.items():
            setattr(self, name, value)
        for warning in noise_warnings(self.model, table, self._draws, self.columns_):
            warnings.warn(warning, stacklevel=2)
        return self

    def _require(self, part: str, error: type[Exception] = ValueError) -> None:
        if message := refusal(self.model, part):
            raise error(message)

    @property
    def _groups(self) -> Groups | None:
        return None if self._grouping is None else self._grouping.groups

    @property
    def _family(self) -> Linear:
        known = None if self._groups is None else (self._matching_table(self._training), self._groups)
        return FAMILIES[self.model](self._draws, self._encoding, known)

    def _group_rows(self, X: pd.DataFrame, groups: Any) -> Groups | None:
        for parameter in MIXED_PARAMETERS:
            if getattr(self, parameter):
                self._require(parameter)
        if groups is not None:
            self._require("groups")
        if not isinstance(self.hidden_causes, bool | np.bool_):
            raise ValueError(f"hidden_causes must be True or False, not {self.hidden_causes!r}.")
        self._grouping = Grouping.of(groups, self.interventions, X)
        return self._groups

    def _groups_of(self, table: Matrix, groups: Any) -> Groups | None:
        """Of the rows that a method is given. The fitted table needs no labels."""
        if groups is None:
            return self._groups if self._groups is not None and self._is_training(table) else None
        if self._grouping is None:
            raise ValueError("The fit had no groups. Leave them out here, or pass them to fit as well.")
        return self._grouping.of_rows(groups, len(table))

    def _is_training(self, table: Matrix) -> bool:
        return np.array_equal(table, self._matching_table(self._training), equal_nan=True)

    def _encode(self, X: pd.DataFrame, fitting: bool) -> Matrix:
        if fitting:
            self._encoding = FAMILIES[self.model].encoding_of(X, self.kinds, self.limits, self._groups)
        return self._encoding.encode(X)

    def _decode(self, X: Any, table: Matrix) -> Any:
        return like(X, self._encoding.decode(as_frame(X), table))

    def _fit(self, X: Matrix, knowledge: Knowledge, rng: np.random.Generator) -> None:
        groups = None if self._groups is None else self._groups.take(self._used)
        knowledge = knowledge if groups is None else groups.restricted(knowledge, X)
        settings = self.chains, self.sweeps, self.progress, self.n_jobs
        posterior = sample_posterior(X, self.model, knowledge, rng, *settings, self._encoding.types, groups)
        self._draws, summary = posterior.draws, agreeing(posterior.summary, knowledge)
        if any(draw.central_dag is not draw.dag for draw in self._draws):
            self._central_classes = np.array([summary.report(draw.central_dag) for draw in self._draws])
        if self.hidden_causes:  # on a copy of the generator, so that all else is as it would be without
            summary = self._allow_for_hidden_causes(posterior, knowledge, groups, deepcopy(rng))
        self._classes = summary.classes
        self.adjacency_, self.edge_probabilities_ = summary.graph, summary.probabilities
        self.probability_error_ = summary.error
        self.history_ = [draw.record for draw in self._draws]
        self.weights_ = FAMILIES[self.model](self._draws, self._encoding).weights(X, summary.dag, groups, rng)
        if self._hidden is not None:
            spreads = np.nanstd(X, axis=0)
            self.weights_ -= summary.dag * self._hidden.slope_bias * spreads / spreads[:, None]

    def _allow_for_hidden_causes(
        self, posterior: Posterior, knowledge: Knowledge, groups: Groups | None, rng: np.random.Generator
    ) -> Summary:
        """Sets what is known of them, and returns the summary of the direct links that are left."""
        from missdag.estimators.bayes.hidden.findings import find_hidden_causes

        self._hidden = found = find_hidden_causes(posterior, knowledge, rng, self.n_jobs, groups)
        summary = found.summary
        self.pag_, self.cause_probabilities_ = found.pag, found.cause_probabilities
        self.provisional_ = found.provisional(summary.graph)
        self.hidden_cause_probabilities_ = [each.probability for each in found.hidden_causes]
        if found.hidden_causes:
            self._central_classes = np.broadcast_to(summary.graph, summary.classes.shape)
        return summary

    @property
    def hidden_causes_(self) -> list[list[Hashable]]:
        check_is_fitted(self, "columns_")
        if self._hidden is None:
            raise AttributeError("hidden_causes_ needs a fit of the model 'mixed' with hidden_causes=True.")
        return [[self.columns_[j] for j in each.columns] for each in self._hidden.hidden_causes]

    def _weights(self, dag: Mask) -> Matrix:
        return self._family.weights(
            self._matching_table(self._training), dag, self._groups, self._fixed_generator()
        )

    @cached_property
    def _classes(self) -> Mask:
        """What is reported of each draw. A fit sets it, so this serves the pickles that are older."""
        dags, edges = [draw.dag for draw in self._draws], self.edge_probabilities_
        if np.allclose(edges, np.mean(dags, axis=0)):
            return np.array(dags)
        knowledge = Knowledge.of(self.columns_, self.forbidden, self.tiers, self.required)
        return np.array(list(map(report_for("lgm-nv", knowledge), dags)))

    @cached_property
    def _central_classes(self) -> Mask:
        """Those of the draws' graphs from all the rows, where they differ."""
        return self._classes

    @property
    def link_probabilities_(self) -> Matrix:
        check_is_fitted(self, "_draws")
        if self._hidden is not None:
            return self._hidden.link_probabilities
        return link_probabilities([draw.dag for draw in self._draws])

    @cached_property
    def cause_probabilities_(self) -> Matrix:
        check_is_fitted(self, "_draws")
        return cause_probabilities(self._classes)

    @property
    def curved_(self) -> Mask:
        check_is_fitted(self, "_draws")
        self._require("curved_", AttributeError)
        return self.adjacency_ & curved(self._draws)

    def _impute(self, X: Matrix, rng: np.random.Generator, groups: Any = None) -> Matrix:
        own = self._groups_of(X, groups)
        return self._family.typical(X, own, rng) if np.isnan(X).any() else X

    def _log_likelihood(self, X: Matrix, rng: np.random.Generator, groups: Groups | None = None) -> Vector:
        """Under the posterior predictive distribution."""
        family = self._family
        each = [family.log_likelihood(draw, X, groups, rng) for draw in spaced(self._draws, SCORE_DRAWS)]
        return np.logaddexp.reduce(each, axis=0) - np.log(SCORE_DRAWS)

    def transform(self, X: Any, groups: Any = None) -> Any:
        """A copy of X with each gap filled by its best single value. A row with no label is its own group."""
        return self._filled(X, partial(self._impute, groups=groups))

    def fit_transform(self, X: Any, y: None = None, groups: Any = None) -> Any:
        return self.fit(X, groups=groups).transform(X, groups)

    def score(self, X: Any, y: Any = None, groups: Any = None) -> float:
        """The mean log-likelihood of a row's observed cells, given the fitted rows of its group."""
        table = self._matching_table(X)
        rows, own = self._rows_to_score(table), self._groups_of(table, groups)
        if not len(rows):
            return 0.0
        logs = self._log_likelihood(table[rows], self._fixed_generator(), own and own.take(rows))
        return float(logs.sum() / len(table))

    @cached_property
    def _study(self) -> Study:
        table = np.where(getattr(self, "wild_cells_", False), np.nan, self._matching_table(self._training))
        labels, terms = self._encoding.labels or [None] * len(self.columns_), likely_terms(self._draws)
        described = self._family.types(table), self.columns_, labels
        return Study(table, self._groups, *described, self.adjacency_, terms, self._transform_seed)

    def iter_imputations(
        self, X: Any = None, *, groups: Any = None, random_state: Seed = None
    ) -> Iterator[Any]:
        """The tables of `sample_imputations`, one at a time and without end, to spare memory."""
        check_is_fitted(self, "columns_")
        if random_state is None and self.random_state is not None:
            self._unseeded_calls += 1  # a seeded fit repeats its calls' sequence, but no call repeats another
            random_state = np.random.default_rng([self._transform_seed, self._unseeded_calls])
        X, rng = self._training if X is None else X, generator(random_state)
        table = self._matching_table(X)
        own, fitted = self._groups_of(table, groups), self._groups
        if own is None and fitted is not None:
            raise ValueError(
                "The fit had groups, so other rows need them too. Pass groups=, one label a row."
            )
        if self._is_training(table) and (own is None or fitted is None or (own.codes == fitted.codes).all()):
            tables = self._study.imputations(rng)
        else:
            tables = self._study.imputations_of(table, own, rng)
        return (self._decode(X, np.where(np.isnan(table), filled, table)) for filled in tables)

    def sample_imputations(
        self, m: int, X: Any = None, *, groups: Any = None, random_state: Seed = None
    ) -> list[Any]:
        """`m` copies of X, by default the fitted table, with their gaps drawn for multiple imputation.

        They come from a model of all the fitted rows that forces no relation to zero, and not from the
        graph's own equations. Analyse each, and combine the results with `missdag.pool`.
        """
        require_count("m", m)
        return list(islice(self.iter_imputations(X, groups=groups, random_state=random_state), m))

    def _asked_about(self, *names: Hashable) -> tuple[Completed, Graphs, int, int]:
        self._require("effect")
        check_is_fitted(self, "columns_")
        first, second = (position_of(name, self.columns_) for name in names)
        knowledge = Knowledge.of(self.columns_, self.forbidden, self.tiers, self.required)
        if self._groups is not None:
            knowledge = self._groups.restricted(knowledge, self._study.table)
        graphs = Graphs(
            self.adjacency_,
            list(zip(self._classes, self._central_classes, strict=True)),
            self.cause_probabilities_,
            knowledge.allowed,
            allowed_by_tiers(self.columns_, self.tiers),
            self._study.terms,
        )
        if self._hidden is not None and first != second:
            graphs = with_hidden_causes(graphs, self._hidden, first, second)
        return self._study.completed, graphs, first, second

    def effect(self, cause: Hashable, outcome: Hashable, values: Any = None, level: float = 0.95) -> Effect:
        """The total effect on the outcome's mean, with an interval that covers the graph, gaps and sample.

        It is for one more unit of the cause, or for moving it between `values=(before, after)`. For a binary
        outcome it is a difference in risk. `print` gives it in words.
        """
        return total_effect(*self._asked_about(cause, outcome), values, level)

    def effects(self, cause: Hashable, outcome: Hashable, level: float = 0.95) -> list[Effect]:
        """For a nominal cause, each level's effect against the commonest. For any other, just `effect`."""
        data, _, column, _ = question = self._asked_about(cause, outcome)
        return [total_effect(*question, values, level) for values in data.comparisons(column)]

    def edge_shape(self, source: Hashable, target: Hashable, level: float = 0.95) -> Shape:
        """The target's mean along the source, with its band: the picture of an edge in `curved_`."""
        return edge_shape(*self._asked_about(source, target), level)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the graph, with any hidden causes and the arrows that survive them."""
        from missdag.graphs.claims import list_claims, list_hidden_causes
        from missdag.graphs.plotting import draw_links

        if not self.hidden_causes:
            return super().plot(ax)
        claims = [claim for claim in list_claims(self, self.list_edges()) if claim.is_edge]
        return draw_links(claims, self.columns_, ax, hidden=list_hidden_causes(self))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_study"}
