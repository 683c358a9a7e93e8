"""What both estimators share: scikit-learn's conventions, input checks and export."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import replace
from inspect import signature
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from missdag.arguments import choose
from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.checks.cells import Cells
from missdag.columns.kinds import CONTINUOUS, ColumnType
from missdag.columns.table import Table
from missdag.columns.validation import (
    as_floats,
    as_frame,
    check_learnable,
    check_same_columns,
    is_labelled,
    like,
)
from missdag.columns.warning import DataWarning, warn_all
from missdag.estimators.doubts import SIMILAR_NOISE, cells_of, doubt_table
from missdag.graphs.causes import reversals
from missdag.graphs.export import Edge, graph_of, list_edges
from missdag.graphs.knowledge import Forbidden, Knowledge, Required, Tiers
from missdag.graphs.links import weighted_dag
from missdag.models.equations import regression_weights
from missdag.models.families import MODELS
from missdag.models.history import Iteration

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from networkx import DiGraph

__all__ = ["GraphEstimator", "Iteration", "Seed"]

Seed = int | np.random.Generator | np.random.RandomState | None
PROBABILITIES = ("edge", "link", "cause")


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.RandomState):
        seed = int(seed.randint(2**31))
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state must be None, an integer from 0 up or a generator, not {seed!r}."
        ) from None


class GraphEstimator(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """Learns a graph from a table with gaps, and fills gaps under the fitted model."""

    model: str
    random_state: Seed
    forbidden: Forbidden | None
    tiers: Tiers | None
    required: Required | None

    adjacency_: Mask
    weights_: Matrix
    history_: list[Iteration]
    columns_: list[Hashable]

    @abstractmethod
    def _fit(self, table: Table, knowledge: Knowledge, rng: np.random.Generator) -> None:
        """Set the fitted attributes from a checked private copy."""

    def _weights(self, dag: Mask) -> Matrix:
        """The slopes that the fit would give the edges of another DAG."""
        return regression_weights(self.history_[-1].covariance, dag)

    def _noise_ratio(self) -> float:
        """How far the noises may differ in size before the columns' units decide the graph."""
        return {"lgm-ev": 1.0, "lgm-nv": np.inf, "mixed": np.inf}.get(self.model, SIMILAR_NOISE)

    def _doubt_answer(self, cells: Cells, knowledge: Knowledge) -> Iterator[DataWarning]:
        """The doubts that only the fitted graph can raise."""
        yield from ()

    def _read(self, frame: pd.DataFrame, groups: Any, time: Any) -> Table:
        """The table to fit, once it is known to be fit for that."""
        values, names = self._encode(frame), frame.columns.tolist()
        check_learnable(values, names)
        return Table.of(values, [ColumnType(CONTINUOUS)] * len(names), names=names)

    def _knowledge(self, names: list[Hashable]) -> Knowledge:
        return Knowledge.of(names, self.forbidden, self.tiers, self.required)

    def _encode(self, X: pd.DataFrame) -> Matrix:
        """Fresh floats, with NaN for gaps."""
        return as_floats(X)

    def _decode(self, X: Any, table: Matrix) -> Any:
        """Floats as `_encode` makes them, back in the types of X, which is as the user passed it."""
        return like(X, table)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from an array, or a pandas, Arrow or polars table, of shape (n, d) with NaN for gaps."""
        return self._learn(X)

    def _learn(self, X: Any, groups: Any = None, time: Any = None) -> Self:
        choose("model", self.model, MODELS)
        frame = as_frame(X)
        names = frame.columns.tolist()
        table = self._read(frame, groups, time)
        knowledge, rng, used = self._knowledge(names), generator(self.random_state), table.used
        if table.times:
            used = used[np.lexsort((table.times.steps[used], table.codes[used]))]
        codes = table.groups.codes[used] if table.groups else None
        cells = cells_of(
            frame.iloc[used], table.values[used], self.model, getattr(self, "limits", None), codes
        )
        lags = getattr(self, "lags", 0) if table.times else None
        warn_all(
            doubt_table(replace(cells, values=table.known[used], lags=lags), self.model, self._noise_ratio())
        )
        self._fit(table, knowledge, rng)
        self._transform_seed = int(rng.integers(2**63))
        self.columns_ = names
        self.n_features_in_ = len(names)
        if all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        warn_all(self._doubt_answer(cells, knowledge))
        return self

    @abstractmethod
    def transform(self, X: Any) -> Any:
        """A copy of X, in the same kind of table, with each gap filled."""

    @staticmethod
    def _rows_to_score(table: Matrix) -> Indices:
        if not len(table):
            raise ValueError("X has no rows to score.")
        return np.flatnonzero(~np.isnan(table).all(axis=1))  # an empty row has likelihood 1

    def _fixed_generator(self) -> np.random.Generator:
        """The same each time, so that a fit always gives the same answer to the same question."""
        return np.random.default_rng(self._transform_seed)

    def _matching_table(self, X: Any) -> Matrix:
        """X as floats, once it is known to have the fitted columns."""
        check_is_fitted(self, "columns_")
        frame = as_frame(X)
        if frame.shape[1] != len(self.columns_):
            raise ValueError(
                f"X has {frame.shape[1]} features, but {type(self).__name__} is expecting "
                f"{len(self.columns_)} features as input. Pass the columns that it was fitted to."
            )
        if is_labelled(X):
            check_same_columns(frame.columns.tolist(), self.columns_)
        return self._encode(frame.set_axis(self.columns_, axis=1))

    def list_edges(self) -> list[Edge]:
        """Each edge once, with its weight and whatever probabilities the fit has."""
        check_is_fitted(self, "columns_")
        graph, reverse_weights = self.adjacency_, np.full(self.weights_.shape, np.nan)
        for other, turned in reversals(graph, weighted_dag(graph, self.weights_)):
            reverse_weights[turned] = self._weights(other)[turned]
        edges, links, causes = (getattr(self, f"{each}_probabilities_", None) for each in PROBABILITIES)
        return list_edges(graph, self.weights_, self.columns_, edges, links, causes, reverse_weights)

    def to_networkx(self, dag: bool = False) -> "DiGraph":
        """The graph with the columns as nodes. An undirected edge runs both ways, each with its own slope.

        With `dag`, it is one DAG of the class, and `directed` is False on the edges that could be turned.
        """
        edges = self.list_edges()
        return graph_of(self.columns_, edges, dag)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the graph."""
        from missdag.graphs.plotting import draw_graph

        check_is_fitted(self, "columns_")
        edges, links = (getattr(self, f"{each}_probabilities_", None) for each in PROBABILITIES[:2])
        return draw_graph(self.adjacency_, self.weights_, self.columns_, edges, ax, link_probabilities=links)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A fit that was pickled before a parameter existed takes its default."""
        defaults = {name: each.default for name, each in signature(type(self)).parameters.items()}
        super().__setstate__(self._upgraded(defaults | state))

    @staticmethod
    def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
        return state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
