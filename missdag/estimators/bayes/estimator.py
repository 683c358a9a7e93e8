"""BayesianMissDAG as a scikit-learn estimator."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from missdag.arguments import require_count
from missdag.arrays import Mask, Matrix
from missdag.columns.gaps import Gaps
from missdag.columns.grouping import Grouping
from missdag.columns.kinds import Limits
from missdag.columns.table import Table
from missdag.columns.times import Times
from missdag.columns.validation import as_frame, check_learnable, like
from missdag.columns.warning import warn_all
from missdag.estimators.base import GraphEstimator, Seed, generator
from missdag.estimators.bayes.answer import Answer, learn
from missdag.estimators.bayes.back_doors import graphs_for
from missdag.estimators.bayes.families import FAMILIES, MIXED_PARAMETERS, Linear, refusal, spaced
from missdag.estimators.bayes.noise_checks import noise_warnings
from missdag.estimators.bayes.old_fits import upgraded
from missdag.estimators.bayes.posterior import Effort
from missdag.estimators.bayes.summary import curved, likely_terms
from missdag.graphs.export import Edge
from missdag.graphs.knowledge import Forbidden, Knowledge, Required, Tiers, position_of, tier_numbers
from missdag.graphs.lags import graph_over_time, lagged_edges
from missdag.inference.effects.adjustment import Graphs
from missdag.inference.effects.completed import Completed
from missdag.inference.effects.effect import Effect
from missdag.inference.effects.question import Question
from missdag.inference.effects.shape import Shape, edge_shape
from missdag.inference.effects.total import total_effect
from missdag.inference.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from networkx import DiGraph

# `score` averages over this many.
SCORE_DRAWS = 20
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
    exogenous : for "mixed", the columns that nothing causes, recorded or hidden, such as a randomised arm.
    lags : for "mixed", how many earlier steps each column may depend on. `fit` then needs `time`.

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
    ambiguous_ : with `hidden_causes`, bool (d, d): pairs linked, directly or through a hidden cause.
    lagged_adjacency_, lagged_probabilities_, lagged_weights_, lagged_curved_ : for "mixed", (lags, d, d);
        [k, i, j] is of i acting on j, k + 1 steps later. The attributes above are then within one step.
    wild_cells_ : for "mixed", bool (n, d): the cells of the fitted table that were set aside as outliers.
    choices_ : for "mixed", a sentence for each choice that the fit made for the user.
    probability_error_ : the largest standard error in `edge_probabilities_`. Above 0.2 the fit warns.
    history_ : an `Iteration` for each kept draw, chain after chain.
    """

    _table: Table
    _answer: Answer
    _upgraded = staticmethod(upgraded)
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
        exogenous: Sequence[Hashable] | None = None,
        gaps: str | Mapping[Hashable, str] = "random",
        lags: int = 0,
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
        self.exogenous = exogenous
        self.gaps = gaps
        self.lags = lags

    def fit(self, X: Any, y: None = None, groups: Any = None, time: Any = None) -> Self:
        """Learn from a table with gaps. For "mixed", `groups` may give each row's site, batch or subject."""
        for name in list(vars(self)):
            if name == "_study" or (name.endswith("_") and not name.startswith("_")):
                delattr(self, name)
        self._learn(X, groups, time)
        self._training, self._unseeded_calls = self._decode(X, self._table.values), 0
        found = self._family.findings(self._answer, self._fixed_generator())
        for name, value in found.items():
            setattr(self, name, value)
        self._table = replace(self._table, wild=found.get("wild_cells_", self._table.wild))
        warn_all(noise_warnings(self.model, self._table, self._answer.draws))
        return self

    def get_metadata_routing(self) -> Any:
        """Groups that `fit` asks for go to `transform` too, since a pipeline calls the two as one."""
        routing = super().get_metadata_routing()
        if (asked := routing.fit.requests.get("groups")) and not routing.transform.requests.get("groups"):
            routing.transform.add_request(param="groups", alias=asked)
        return routing

    def _require(self, part: str, error: type[Exception] = ValueError) -> None:
        if message := refusal(self.model, part):
            raise error(message)

    @property
    def _family(self) -> Linear:
        return FAMILIES[self.model](self._answer.draws, self._table)

    def _read(self, frame: pd.DataFrame, groups: Any, time: Any) -> Table:
        for parameter in MIXED_PARAMETERS:
            if np.size(given := getattr(self, parameter)) > 1 or given:
                self._require(parameter)
        for part, given in (("groups", groups), ("time", time)):
            if given is not None:
                self._require(part)
        if not (isinstance(self.gaps, str) and self.gaps == "random"):
            self._require("gaps")
        if not isinstance(self.hidden_causes, bool | np.bool_):
            raise ValueError(f"hidden_causes must be True or False, not {self.hidden_causes!r}.")
        family, names = FAMILIES[self.model], frame.columns.tolist()
        self._grouping = Grouping.of(groups, self.interventions, frame)
        groups = self._grouping and self._grouping.groups
        self._encoding = encoding = family.encoding_of(frame, self.kinds, self.limits, groups)
        check_learnable(values := encoding.encode(frame), names)
        table = Table.of(values, family.types(encoding, values), groups, names, encoding.labels)
        codes = groups.codes if groups else np.zeros(len(table), np.int64)
        times = None if time is None else Times.of(time, codes)
        return replace(table, times=times, gaps=Gaps.of(self.gaps, names, values))

    def _rows(self, X: Any, groups: Any) -> Table:
        """Those that a method is given. The fitted table needs no labels."""
        values = self._matching_table(X)
        if groups is None:
            is_fitted = np.array_equal(values, self._table.values, equal_nan=True)
            return self._table if is_fitted else self._table.with_rows(values)
        if self._grouping is None:
            raise ValueError("The fit had no groups. Leave them out here, or pass them to fit as well.")
        return self._table.with_rows(values, self._grouping.of_rows(groups, len(values)))

    def _knowledge(self, names: list[Hashable]) -> Knowledge:
        return Knowledge.of(names, self.forbidden, self.tiers, self.required, self.exogenous)

    def _encode(self, X: pd.DataFrame) -> Matrix:
        return self._encoding.encode(X)

    def _decode(self, X: Any, table: Matrix) -> Any:
        return like(X, self._encoding.decode(as_frame(X), table))

    def _fit(self, table: Table, knowledge: Knowledge, rng: np.random.Generator) -> None:
        effort = Effort(self.chains, self.sweeps, self.progress, self.n_jobs)
        answer = learn(table, knowledge, self.model, rng, effort, self.hidden_causes, self.lags)
        self._table, self._answer = replace(table, gaps=answer.gaps), answer
        self.adjacency_, self.edge_probabilities_ = answer.graph, answer.probabilities
        self.probability_error_, self.history_ = answer.error, [draw.record for draw in answer.draws]
        self.weights_ = self._family.weights(answer.dag, rng)
        if hidden := answer.hidden:
            spreads = np.nanstd(table.values, axis=0)
            self.weights_ -= answer.dag * hidden.slope_bias * spreads / spreads[:, None]
            self.pag_, self.provisional_ = hidden.pag, hidden.provisional(answer.graph)
            self.ambiguous_ = hidden.either
            self.hidden_cause_probabilities_ = [each.probability for each in hidden.hidden_causes]

    @property
    def hidden_causes_(self) -> list[list[Hashable]]:
        check_is_fitted(self, "columns_")
        if self._answer.hidden is None:
            raise AttributeError("hidden_causes_ needs a fit of the model 'mixed' with hidden_causes=True.")
        return [[self.columns_[j] for j in each.columns] for each in self._answer.hidden.hidden_causes]

    def _weights(self, dag: Mask) -> Matrix:
        return self._family.weights(dag, self._fixed_generator())

    @property
    def link_probabilities_(self) -> Matrix:
        check_is_fitted(self, "_answer")
        return self._answer.link_probabilities

    @cached_property
    def cause_probabilities_(self) -> Matrix:
        check_is_fitted(self, "_answer")
        return self._answer.cause_probabilities

    @property
    def gap_probabilities_(self) -> Matrix | None:
        check_is_fitted(self, "_answer")
        self._require("gaps", AttributeError)
        return self._answer.gaps.probabilities

    @property
    def curved_(self) -> Mask:
        check_is_fitted(self, "_answer")
        self._require("curved_", AttributeError)
        from missdag.estimators.bayes.mixed.predictions import bent_by_scales

        return self.adjacency_ & (curved(self._answer.draws) | bent_by_scales(self._answer.draws))

    def _filled(self, X: Any, rows: Table, fills: Matrix) -> Any:
        filled = np.where(gaps := np.isnan(rows.values), fills, rows.values)
        if self.model == "mixed":
            filled[gaps & self._table.inapplicable(filled)] = np.nan
        return self._decode(X, filled)

    def transform(self, X: Any, groups: Any = None) -> Any:
        """A copy of X with each gap filled by its best single value. A row with no label is its own group.

        With "mixed", cells that do not apply stay blank, as the fit warned.
        """
        rows = self._rows(X, groups)
        if not np.isnan(rows.values).any():
            return self._decode(X, rows.values.copy())
        return self._filled(X, rows, self._family.typical(rows, self._fixed_generator()))

    def fit_transform(self, X: Any, y: None = None, groups: Any = None) -> Any:
        return self.fit(X, groups=groups).transform(X, groups)

    def score(self, X: Any, y: Any = None, groups: Any = None) -> float:
        """The mean log predictive density of a row's observed cells, given the fitted rows of its group."""
        table, family, rng = self._rows(X, groups), self._family, self._fixed_generator()
        if not len(rows := table.take(self._rows_to_score(table.values))):
            return 0.0
        each = [family.log_likelihood(draw, rows, rng) for draw in spaced(family.draws, SCORE_DRAWS)]
        return float((np.logaddexp.reduce(each, axis=0) - np.log(SCORE_DRAWS)).sum() / len(table))

    @cached_property
    def _study(self) -> Study:
        return Study(self._table, self.adjacency_, likely_terms(self._answer.draws), self._transform_seed)

    def iter_imputations(
        self, X: Any = None, *, groups: Any = None, random_state: Seed = None
    ) -> Iterator[Any]:
        """The tables of `sample_imputations`, one at a time and without end, to spare memory."""
        check_is_fitted(self, "columns_")
        if random_state is None and self.random_state is not None:
            self._unseeded_calls += 1  # a seeded fit repeats its calls' sequence, but no call repeats another
            random_state = np.random.default_rng([self._transform_seed, self._unseeded_calls])
        X, rng = self._training if X is None else X, generator(random_state)
        rows = self._rows(X, groups)
        if self._table.has_rows_of(rows):
            tables = self._study.imputations(rng)
        elif groups is None and self._table.groups:
            raise ValueError(
                "The fit had groups, so other rows need them too. Pass groups=, one label a row."
            )
        else:
            tables = self._study.imputations_of(rows, rng)
        return (self._filled(X, rows, each) for each in tables)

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
        known = self._knowledge(self.columns_), tier_numbers(self.columns_, self.tiers)
        return self._study.completed, graphs_for(self._answer, *known, first, second), first, second

    def effect(
        self,
        cause: Hashable,
        outcome: Hashable,
        values: Any = None,
        level: float = 0.95,
        *,
        adjust: Sequence[Hashable] | None = None,
        among: Any = None,
        weights: Any = None,
        scale: str = "difference",
    ) -> Effect:
        """The total effect on the outcome's mean, or on its risk if it is binary. `print` gives it in words.

        It is for one more unit of the cause, or for moving it between `values=(before, after)`. `adjust`
        lists the columns to adjust for, in place of those that the tiers and the graph give. `among` is a
        mask of the fitted rows to speak for, and `weights` are their sampling weights. `scale` may be
        "ratio".
        """
        data, graphs, *ends = self._asked_about(cause, outcome)
        index = self._training.index if isinstance(self._training, pd.DataFrame) else None
        question = Question(ends[0], ends[1], values, level, adjust, among, weights, scale, index)
        return total_effect(data, graphs, question)

    def effects(
        self, cause: Hashable, outcome: Hashable, level: float = 0.95, **options: Any
    ) -> list[Effect]:
        """For a nominal cause, each level's `effect` against the commonest. For any other, just `effect`."""
        data, _, column, _ = self._asked_about(cause, outcome)
        return [self.effect(cause, outcome, values, level, **options) for values in data.comparisons(column)]

    def edge_shape(self, source: Hashable, target: Hashable, level: float = 0.95) -> Shape:
        """The target's mean along the source, with its band: the picture of an edge in `curved_`."""
        return edge_shape(*self._asked_about(source, target), level)

    def list_edges(self) -> list[Edge]:
        """Each edge once, with its weight, its probabilities and its lag."""
        return [*super().list_edges(), *lagged_edges(self)]

    def to_networkx(self, dag: bool = False) -> "DiGraph":
        """With lags it is a MultiDiGraph keyed by lag, or with `dag` has nodes such as "x[t-1]"."""
        edges, names = self.list_edges(), self.columns_
        constant = [names[j] for j in np.flatnonzero(self._table.constant)]
        return graph_over_time(names, edges, self.lags, dag, constant)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the graph, with any hidden causes and the arrows that survive them."""
        from missdag.graphs.claims import list_claims, list_hidden_causes
        from missdag.graphs.plotting import draw_links

        if not (self.hidden_causes or self.lags):
            return super().plot(ax)
        claims = [claim for claim in list_claims(self, self.list_edges()) if claim.is_edge]
        return draw_links(claims, self.columns_, ax, hidden=list_hidden_causes(self))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_study"}
