"""A chain's state, and the steps that change it."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from missdag.arrays import Indices, Mask
from missdag.columns.table import Table
from missdag.estimators.bayes.linear.hyperpriors import GraphPrior
from missdag.estimators.bayes.mixed.equations.graph_kernels import SCORE_UNIT, descend_scores, move_graph
from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.equations.scorer import Scorer
from missdag.estimators.bayes.mixed.equations.scores import Scores
from missdag.estimators.bayes.mixed.equations.statistics import Statistics
from missdag.estimators.bayes.mixed.kinds.column import Column
from missdag.estimators.bayes.mixed.rows.sample import hidden_table
from missdag.graphs import topological_order
from missdag.graphs.knowledge import Knowledge
from missdag.kernels.bic import Bic
from missdag.kernels.order_search import Families, Search
from missdag.solvers.order_search import OrderedDag, first_order, iterate

# Wild cells and the priors' parameters settle quickly, so they move in one sweep of this many.
SLOW = 3
# An edge's prior odds are learnt, up to this. At more, each draw has false edges that turn true ones round.
MOST_EDGE_ODDS = 0.1
#: The sweeps in which new rows are completed, before the graph sees them.
FILL_SWEEPS = 3
LEAST_CASES = 10
#: A link must explain this share of the misfit, however many rows show it.
MISFIT_SHARE = 0.3
#: A search stops once one restart, and one more for so many of them, have led back to its best graph.
PATIENCE = 6
#: There are more restarts below this many columns, where they are cheap, and fewer above the second.
NARROW, WIDE = 20, 60


class MixedState:
    """parents[j, i] is True for i -> j. `parameters` and `statistics` are the last sweep's.

    The first `nodes` are the columns, and any others their past. `serial` defines `redundancy`, and `misfit`
    the figure of that name.
    """

    parameters: Parameters
    statistics: Statistics

    def __init__(
        self,
        rows: Table,
        columns: Sequence[Column],
        knowledge: Knowledge,
        rng: np.random.Generator,
        redundancy: float = 0.0,
    ) -> None:
        self.rows, self.knowledge, self.rng, self.redundancy = rows, knowledge, rng, redundancy
        self.nodes = len(columns)
        self.columns = [column.copy() for column in columns] * (len(knowledge.allowed) // self.nodes)
        self.layout = Layout(self.columns)
        self.hidden = hidden_table(rows, self.columns, self.layout, rng)
        self.parents = knowledge.required.T.copy()
        self.graph_prior, self.scorer = (
            GraphPrior(len(self.columns), hubs=False),
            Scorer(self.layout, self.hidden.dice),
        )
        self._sweeps, self.misfit = 0, 0.0
        self.release()

    def release(self) -> None:
        """Hold no edge but by prior knowledge. Like `parents`, these masks have a row for each child."""
        self.allowed, self.required = self.knowledge.allowed.T.copy(), self.knowledge.required.T.copy()

    @property
    def worth(self) -> float:
        """The share of an independent row that each of the present ones is worth."""
        rows = len(self.rows)
        return max(1 / (1 + self.redundancy * rows), min(1.0, LEAST_CASES / rows))

    @property
    def slope_price(self) -> float:
        """BIC's."""
        return float(np.log(self.worth * len(self.rows)) / 2)

    @property
    def prior_price(self) -> float:
        return max(self.graph_prior.sizes[0] - self.graph_prior.sizes[1], -np.log(MOST_EDGE_ODDS))

    @property
    def edge_price(self) -> float:
        return max(
            self.prior_price, MISFIT_SHARE * self.misfit * self.worth * len(self.rows) / 2 - self.slope_price
        )

    def summary(self) -> Statistics:
        return self.hidden.statistics().discounted(self.worth)

    def scores(self, statistics: Statistics, strictness: float = 0.0) -> Scores:
        """A slope pays `strictness` times BIC's price besides its own. Below 0, edges are otherwise free."""
        slope_price = strictness * np.log(statistics.freedoms[0] + 2) / 2
        return self.scorer.scores(
            statistics,
            self.hidden.terms,
            self.hidden.levels,
            self.edge_price * (strictness >= 0),
            slope_price,
        )

    def move(self, scores: Scores) -> None:
        """A dearer link is as if there were fewer rows, so the moves are tempered to match."""
        beta = (self.prior_price + self.slope_price) / (self.edge_price + self.slope_price)
        move_graph(scores, self.parents, self.allowed & ~self.required, beta, self.hidden.dice.box)

    def sweep(self, move: bool = True, learn: bool = True) -> None:
        """Steps on the graph, equations, priors and cells, and to `learn` on the columns' parameters."""
        self.statistics = statistics = self.summary()
        scores = self.scores(statistics)
        if move:
            self.move(scores)
        self.parameters = self.scorer.draw(scores, statistics, self.hidden.terms, self.parents)
        self._sweeps += 1
        if slow := self._sweeps % SLOW == 0:
            self.graph_prior.update(self.parents[: self.nodes], self.rng)
            self.scorer.prior.update(
                self.parameters.weights, self.parameters.scales, ~statistics.constant, self.rng
            )
            self.scorer.prior.weigh_tables(self.parameters.tables, self.hidden.levels, self.rng)
        self.hidden.update(self.parameters, learn, screen=slow)

    def best_graph(self, scores: Scores, allowed: Mask, required: Mask, restarts: int) -> OrderedDag:
        """By an order search from the present graph. The masks have a row for each child."""
        dag, shuffle = self.parents.T, self.rng.permutation(self.nodes)
        search = Search.of(scores, allowed.T, required.T, fixed=len(dag) - self.nodes)
        order = np.r_[self.nodes : len(dag), shuffle[topological_order(dag[np.ix_(shuffle, shuffle)])]]
        effort = max(NARROW / self.nodes, min(1.0, WIDE / self.nodes))
        restarts, patience = round(restarts * effort), ceil((1 + restarts // PATIENCE) * effort)
        return iterate(descend_scores, search, order, dag, SCORE_UNIT, restarts, self.rng, patience)

    def fitted_to(self, order: Indices, scores: Scores, allowed: Mask, required: Mask) -> Mask:
        """The best parents that can be found for each node in this order."""
        families = Families.empty(len(order), len(order))
        descend_scores(Search.of(scores, allowed.T, required.T), order, families, order[:0])
        return families.parents

    def start_afresh(self, strictness: float) -> None:
        """In an order that has each column well explained by those before it."""
        statistics, features = self.summary(), np.flatnonzero(self.layout.is_feature)
        covariance = statistics.grams[0][np.ix_(features, features)] + np.eye(len(features))
        spread, widths = np.sqrt(covariance.diagonal()), np.bincount(self.layout.owners[features])
        order = first_order(Bic.of(covariance / np.outer(spread, spread), 2, 0, widths), self.knowledge)
        self.parents = self.fitted_to(order, self.scores(statistics, strictness), self.allowed, self.required)

    def jump(self, scores: Scores, restarts: int) -> None:
        """To the best graph that can be found."""
        found = self.best_graph(scores, self.allowed, self.required, restarts)
        self.parents = np.ascontiguousarray(found.dag.T)

    def search(self, strictness: float = 0.0, restarts: int = 0) -> None:
        self.jump(self.scores(self.summary(), strictness), restarts)

    def take_rows(self, rows: Table) -> None:
        """Turn to other rows, or read the same ones anew, and complete them under the present parameters."""
        self.rows, self.hidden = (
            rows,
            hidden_table(rows, self.columns, self.layout, self.rng, self.parameters.terms),
        )
        self.release()
        for sweep in range(FILL_SWEEPS):
            self.hidden.update(self.parameters, learn=False, screen=sweep == FILL_SWEEPS - 1)
