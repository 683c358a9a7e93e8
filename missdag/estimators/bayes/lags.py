"""The nodes of a graph with lags, which are each column at each step, the present first."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from missdag.arguments import require_count
from missdag.arrays import Mask, Matrix
from missdag.columns.table import Table
from missdag.estimators.bayes.chain import Draw
from missdag.estimators.bayes.posterior import Posterior
from missdag.estimators.bayes.summary import Summary, curved
from missdag.graphs.knowledge import Knowledge
from missdag.graphs.required import reachable
from missdag.text import counted

MOST_NODES, LEAST_CASES = 200, 20
#: Most edges have their direction from time, so shorter chains find them as well.
SWEEPS = 72


@dataclass(frozen=True)
class Lagged:
    """The posterior over all the nodes. In a property, [k, i, j] is of i acting on j, k + 1 steps later."""

    lags: int
    posterior: Posterior
    central_classes: Mask
    nominal: Mask

    def within_a_step(self) -> tuple[list[Draw], Summary, Mask]:
        """The draws, which keep their whole equations; their summary; and the central classes."""
        summary, draws = self.posterior.summary, cast(list[Any], self.posterior.draws)
        own: Any = (..., *[slice(len(summary.dag) // (self.lags + 1))] * 2)
        cut = [
            replace(
                draw,
                dag=draw.dag[own],
                dag_from_all_rows=draw.central_dag[own],
                record=replace(draw.record, weights=draw.record.weights[own]),
            )
            for draw in draws
        ]
        parts = {name: getattr(summary, name)[own] for name in ("dag", "graph", "probabilities", "classes")}
        return cut, replace(summary, **parts), self.central_classes[own]

    def chances(self, cause: int, outcome: int, lag: int) -> dict[str, Any]:
        """An effect's: that some path takes this many steps, and that one does whose arrows are all sure."""

        def has_path(graph: Mask) -> bool:
            past = self.split(graph)
            paths = reachable(graph[: past.shape[1], : past.shape[1]])
            reach = [paths[cause]]
            for _ in range(lag):
                reach.append(
                    np.any([last @ own for last, own in zip(reach[::-1], past, strict=False)], axis=0) @ paths
                )
            return bool(reach[-1][outcome])

        classes = self.posterior.summary.classes
        paths = [
            has_path(own) or has_path(central)
            for own, central in zip(classes, self.central_classes, strict=True)
        ]
        causes = [has_path(own & ~own.T) for own in classes]
        return {"path_probability": float(np.mean(paths)), "cause_probability": float(np.mean(causes))}

    def split(self, matrix: Any) -> Any:
        columns = len(matrix) // (self.lags + 1)
        return matrix[columns:, :columns].reshape(self.lags, columns, columns)

    @property
    def adjacency(self) -> Mask:
        return self.split(self.posterior.summary.graph)

    @property
    def probabilities(self) -> Matrix:
        return self.split(self.posterior.summary.probabilities)

    @property
    def weights(self) -> Matrix:
        """Mean slopes, over the draws whose equations have the edge. NaN at a nominal column."""
        slopes = np.array([self.split(draw.record.weights) for draw in self.posterior.draws])
        means = slopes.sum(axis=0) / np.maximum((slopes != 0).sum(axis=0), 1)
        return np.where(self.adjacency, np.where(self.nominal | self.nominal[:, None], np.nan, means), 0.0)

    @property
    def curved(self) -> Mask:
        return self.adjacency & self.split(curved(self.posterior.draws))


def lagged_attributes(lagged: Lagged | None, columns: int) -> dict[str, Any]:
    """Those of a fit. Without lags they are empty."""
    kinds = {"adjacency": bool, "probabilities": float, "weights": float, "curved": bool}
    return {
        f"lagged_{name}_": getattr(lagged, name, np.zeros((0, columns, columns), kind))
        for name, kind in kinds.items()
    }


def check_lags(table: Table, lags: int, hidden_causes: bool) -> None:
    require_count("lags", lags, least=0)
    if not lags:
        return
    if table.times is None:
        raise ValueError("lags= needs to know when each row was taken. Give that as time=.")
    if hidden_causes:
        raise ValueError(
            "hidden_causes cannot be used with lags=, since a lasting hidden cause would act at every lag. "
            "Leave one of them out."
        )
    if table.acted.any():
        raise ValueError(
            "interventions cannot be used with lags=. Give the intervention as a column instead."
        )
    if (nodes := len(table.names) * (lags + 1)) > MOST_NODES:
        raise ValueError(
            f"{len(table.names)} columns at {lags + 1} steps make {nodes} nodes, and at most {MOST_NODES} "
            "fit. Lower lags=, or choose fewer columns."
        )
    rows = table.take(table.used)
    assert rows.times is not None
    codes = rows.codes
    keys = codes * (rows.times.steps.max() + lags + 1) + rows.times.steps
    cases = np.isin(keys - lags, keys)
    if (spare := cases.sum() - len(np.unique(codes[cases]))) < LEAST_CASES + lags:
        raise ValueError(
            f"The series is too short for lags={lags}. Beyond one for each subject's own level, it has "
            f"{counted(int(spare), 'row')} with another {counted(lags, 'step')} earlier, and needs "
            f"{LEAST_CASES + lags}. Lower lags=, or leave it out. For just two visits, give each its own "
            "columns, in tiers."
        )


def over_steps(knowledge: Knowledge, constant: Mask, lags: int) -> Knowledge:
    """What is ruled out holds at every lag, and what is required within a step. A constant has no past."""
    columns = len(constant)
    allowed, required = np.zeros((2, columns * (lags + 1), columns * (lags + 1)), bool)
    later = knowledge.allowed | np.eye(columns, dtype=bool) if knowledge.later is None else knowledge.later
    allowed[:, :columns] = np.vstack([knowledge.allowed, *[later & ~constant & ~constant[:, None]] * lags])
    required[:columns, :columns] = knowledge.required
    return Knowledge(allowed, required)
