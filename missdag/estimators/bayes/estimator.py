"""BayesianMissDAG as a scikit-learn estimator."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from missdag.arrays import Mask, Matrix
from missdag.columns.gaps import Gaps
from missdag.columns.grouping import Grouping
from missdag.columns.kinds import Limits
from missdag.columns.table import Table
from missdag.columns.times import Times
from missdag.columns.validation import check_learnable
from missdag.columns.warning import warn_all
from missdag.estimators.base import Seed
from missdag.estimators.bayes.answer import learn
from missdag.estimators.bayes.families import FAMILIES, MIXED_PARAMETERS
from missdag.estimators.bayes.fills import CACHES
from missdag.estimators.bayes.noise_checks import noise_warnings
from missdag.estimators.bayes.old_fits import upgraded
from missdag.estimators.bayes.posterior import Effort
from missdag.estimators.bayes.questions import Questions
from missdag.estimators.bayes.summary import curved
from missdag.graphs.export import Edge
from missdag.graphs.knowledge import Forbidden, Knowledge, Required, Tiers
from missdag.graphs.lags import graph_over_time, lagged_edges
from missdag.inference.visits.dropout import visits_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from networkx import DiGraph


class BayesianMissDAG(Questions):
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
    gaps : for "mixed", "random"; {column: "own"} where a cell may be missing because of its own value; or
        "learn", which allows for that wherever it is the simplest account.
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
    gap_probabilities_ : for "mixed", float (d, d): that column i drives the gaps of j. The diagonal is a
        column's own value.
    gap_reasons_ : for "mixed", a `Reason`, with a sentence, for each column that has gaps.
    visits_ : with `time`, which visits are absent, who left, and what predicts it. `print` gives it in words.
    choices_ : for "mixed", a sentence for each choice that the fit made for the user.
    probability_error_ : the largest standard error in `edge_probabilities_`. Above 0.2 the fit warns.
    history_ : an `Iteration` for each kept draw, chain after chain.
    """

    _upgraded = staticmethod(upgraded)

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
        """Learn from a table with gaps.

        For "mixed", `groups` may give each row's site, batch or subject, and `time` when it was taken:
        numbers, dates or ordered labels.
        """
        for name in list(vars(self)):
            if name in CACHES or (name.endswith("_") and not name.startswith("_")):
                delattr(self, name)
        self._learn(X, groups, time)
        self._training, self._unseeded_calls = self._decode(X, self._table.values), 0
        found = self._family.findings(self._answer, self._fixed_generator())
        for name, value in found.items():
            setattr(self, name, value)
        self._table = replace(self._table, wild=found.get("wild_cells_", self._table.wild))
        if self._table.times:
            self.visits_ = visits_of(
                self._table, self._grouping.labels.tolist() if self._grouping else [None]
            )
        warn_all(noise_warnings(self.model, self._table, self._answer.draws))
        return self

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
        codes = groups.codes if groups else np.zeros(len(frame), int)
        times = None if time is None else Times.of(time, codes)
        table = Table.of(values, family.types(encoding, values), groups, names, encoding.labels, times)
        for name, column in frame.items() if times and (self.lags or not groups) else ():
            if column.tolist() == np.ravel(np.asarray(time, dtype=object)).tolist():
                raise ValueError(f"Column {name!r} holds the times themselves. Drop it from X.")
        return replace(table, gaps=Gaps.of(self.gaps, names))

    def _knowledge(self, names: list[Hashable]) -> Knowledge:
        return Knowledge.of(names, self.forbidden, self.tiers, self.required, self.exogenous)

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
