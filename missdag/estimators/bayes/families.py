"""What each Bayesian model brings to the estimator: its encoding, its weights and its fills."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from missdag.arrays import Mask, Matrix, Vector
from missdag.columns.encoding import Encoding, Numbers
from missdag.columns.groups import Groups
from missdag.columns.kinds import NO_LIMITS, NOMINAL, ORDINAL, ColumnType, detect_types
from missdag.columns.table import Table
from missdag.estimators.bayes.answer import Answer
from missdag.estimators.bayes.choices import choices
from missdag.estimators.bayes.lags import lagged_attributes
from missdag.estimators.bayes.mixed import predictions
from missdag.inference.gaps.words import reasons
from missdag.models.equations import regression_weights

MIXED_PARAMETERS = ("kinds", "limits", "hidden_causes", "interventions", "exogenous", "lags")
# The wild cells and the slopes of `mixed` average over this many draws.
FEW_DRAWS = 4
# `transform` averages over this many, and fewer for a table of over a million cells.
MEAN_DRAWS, LEAST_MEAN_DRAWS, MEAN_CELLS = 60, 12, 60_000_000


def spaced(draws: Sequence[Any], count: int) -> list[Any]:
    return [draws[index] for index in ((np.arange(count) + 0.5) * len(draws) / count).astype(int)]


def _mean_draws(X: Matrix) -> int:
    return int(np.clip(MEAN_CELLS // X.size, LEAST_MEAN_DRAWS, MEAN_DRAWS))


@dataclass(frozen=True)
class Linear:
    """Linear equations between columns of numbers. The other families say how they differ from it."""

    draws: Sequence[Any]
    fitted: Table

    #: Those of the estimator's optional parts that the family serves.
    serves = frozenset({"effect"})

    @staticmethod
    def encoding_of(
        frame: pd.DataFrame, kinds: Any, limits: Any, groups: Groups | None
    ) -> Encoding | Numbers:
        return Numbers()

    @staticmethod
    def types(encoding: Any, X: Matrix) -> list[ColumnType]:
        """What the columns can hold, for imputations and effects. Numbers always have an order."""
        return [replace(each, kind=ORDINAL) if each.kind == NOMINAL else each for each in detect_types(X)]

    def weights(self, dag: Mask, rng: np.random.Generator) -> Matrix:
        covariance = sum(draw.record.covariance for draw in self.draws) / len(self.draws)
        return regression_weights(np.asarray(covariance), dag)

    def typical(self, table: Table, rng: np.random.Generator) -> Matrix:
        """The values of a table that has gaps, with the best single value in each."""
        X = table.values.copy()
        incomplete, draws = np.isnan(X).any(axis=1), spaced(self.draws, _mean_draws(X))
        X[incomplete] = sum(draw.expect(X[incomplete], rng) for draw in draws) / len(draws)
        return X

    def log_likelihood(self, draw: Any, table: Table, rng: np.random.Generator) -> Vector:
        return draw.log_likelihood(table.values, rng)

    def findings(self, answer: Answer, rng: np.random.Generator) -> dict[str, Any]:
        """The fitted attributes that only this family has."""
        return {}


class Nonlinear(Linear):
    serves = frozenset()

    def weights(self, dag: Mask, rng: np.random.Generator) -> Matrix:
        present = np.maximum(sum(draw.dag.astype(int) for draw in self.draws), 1)
        return np.where(dag, sum(draw.record.weights for draw in self.draws) / present, 0.0)


class Mixed(Linear):
    serves = frozenset({"effect", "curved_", "groups", "time", "gaps", *MIXED_PARAMETERS})

    @staticmethod
    def encoding_of(
        frame: pd.DataFrame, kinds: Any, limits: Any, groups: Groups | None
    ) -> Encoding | Numbers:
        return Encoding.of(frame, kinds, limits, groups)

    @staticmethod
    def types(encoding: Any, X: Matrix) -> list[ColumnType]:
        return list(encoding.types)

    def weights(self, dag: Mask, rng: np.random.Generator) -> Matrix:
        return predictions.edge_slopes(
            self.fitted.take(self.fitted.used), dag, spaced(self.draws, FEW_DRAWS), rng
        )

    def typical(self, table: Table, rng: np.random.Generator) -> Matrix:
        """A group's level is read from all its rows, the fitted ones included."""
        X, fitted = table.values.copy(), self.fitted
        draws = spaced(self.draws, _mean_draws(X) // 2)  # half as many, since each is a short chain
        if draws[0].lags:
            if table.times is None:
                raise ValueError("The fit had lags, so other rows need their times too. Pass time=.")
            return predictions.impute(table, draws, rng)
        needed, related = np.isnan(X).sum(axis=1) > 0, np.zeros(len(fitted), bool)
        if table.groups and fitted.groups:
            needed = np.isin(table.groups.codes, table.groups.codes[needed])
            related = np.isin(fitted.groups.codes, table.groups.codes[needed]) & (
                not fitted.has_rows_of(table)
            )
        rows = table.take(needed).stacked(fitted.take(related))
        X[needed] = predictions.impute(rows, draws, rng)[: needed.sum()]
        return X

    def log_likelihood(self, draw: Any, table: Table, rng: np.random.Generator) -> Vector:
        if draw.lags:
            raise ValueError("score judges each row alone, so it cannot serve a fit with lags=.")
        return draw.row_likelihoods(table, self.fitted, rng)

    def findings(self, answer: Answer, rng: np.random.Generator) -> dict[str, Any]:
        types = dict(zip(self.fitted.names, self.fitted.types, strict=True))
        wild = predictions.wild_cells(self.fitted, spaced(self.draws, FEW_DRAWS), rng)
        return {
            **lagged_attributes(answer.lagged, len(types)),
            "kinds_": {name: each.kind for name, each in types.items()},
            "limits_": {name: each.limits for name, each in types.items() if each.limits != NO_LIMITS},
            "wild_cells_": wild,
            "gap_reasons_": list(reasons(self.fitted)),
            "choices_": list(choices(replace(self.fitted, wild=wild), answer)),
        }


FAMILIES: dict[str, type[Linear]] = {
    "lgm-ev": Linear,
    "lgm-nv": Linear,
    "lingam": Linear,
    "nl-anm": Nonlinear,
    "mixed": Mixed,
}


def refusal(model: str, part: str) -> str | None:
    """What to tell a user who asks a model for a part of the estimator that it does not serve."""
    if part in FAMILIES[model].serves:
        return None
    others = [repr(name) for name, family in FAMILIES.items() if part in family.serves]
    if len(others) == 1:
        return f"`{part}` belongs to the model {others[0]}, not {model!r}. Use that model."
    return f"`{part}` belongs to the models {', '.join(others)}, not {model!r}. Use one of them."
