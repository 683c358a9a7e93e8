"""What the user asks, checked, and the rows that can answer it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from missdag.arrays import Mask, Vector
from missdag.graphs.required import reached
from missdag.inference.effects.completed import Completed
from missdag.inference.effects.sample import Sample
from missdag.inference.pooling import require_level

DIFFERENCE, RATIO = SCALES = "difference", "ratio"
#: An experiment that gives each of its groups one value of the cause decides from this many groups.
LEAST_GROUPS = 6


@dataclass(frozen=True)
class Question:
    """The arguments of `effect`, with the columns as positions. `index` labels the fitted table's rows.

    `held` has, for the cause or a column that is adjusted for, the columns past the graph's that go with it.
    """

    cause: int
    outcome: int
    values: Any = None
    level: float = 0.95
    adjust: Any = None
    among: Any = None
    weights: Any = None
    scale: str = DIFFERENCE
    index: pd.Index | None = None
    held: Mapping[int, Sequence[int]] = field(default_factory=dict)
    #: Whether the imputer's draws stand for the missing outcomes.
    takes_draws: bool = False

    def held_with(self, adjustment: Sequence[int]) -> list[int]:
        return [k for j in (self.cause, *adjustment) for k in self.held.get(j, ())]

    def check(self, data: Completed) -> None:
        require_level(self.level)
        name = data.names[self.outcome]
        if not isinstance(self.scale, str) or self.scale not in SCALES:
            raise ValueError(f"scale must be 'difference' or 'ratio', not {self.scale!r}.")
        if self.cause == self.outcome:
            raise ValueError(f"The cause and the outcome are both {name!r}. Name two columns.")
        if data.is_nominal(self.outcome):
            raise ValueError(
                f"Column {name!r} has levels with no order, so it has no mean to change. "
                "Recode it as yes or no, or give it an order, and fit again."
            )
        if (
            self.scale == RATIO
            and (data.as_numbers(self.outcome, data.table.values[:, self.outcome]) < 0).any()
        ):
            raise ValueError(
                f"Column {name!r} has negative values, so a ratio says nothing. Ask for the difference."
            )

    def _by_row(self, parameter: str, rows: int) -> Vector:
        """A Series in another order is matched to the table by its labels."""
        given, index = getattr(self, parameter), self.index
        if isinstance(given, str) or np.shape(given) != (rows,):
            raise ValueError(
                f"{parameter} must have one value for each of the fitted table's {rows:,} rows, "
                "as a column of it does, not "
                f"{repr(given) if np.ndim(given) == 0 else f'the shape {np.shape(given)}'}."
            )
        if isinstance(given, pd.Series) and index is not None and index.is_unique:
            given = given.reindex(index) if index.isin(given.index).all() else given
        try:
            return pd.Series(given).to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError):
            kind = "True or False" if parameter == "among" else "a number"
            raise ValueError(f"{parameter} must have {kind} for each row, and it has text.") from None

    def population(self, rows: int) -> Vector:
        """Each row's weight, which is 0 for one that is not asked about."""
        among = np.ones(rows) if self.among is None else np.nan_to_num(self._by_row("among", rows))
        if not np.isin(among, (0, 1)).all():
            raise ValueError("among must have True or False for each row, as table['sex'] == 'f' does.")
        if not among.any():
            raise ValueError("among selects no row. Check the value that it compares with.")
        weights = among if self.weights is None else np.where(among, self._by_row("weights", rows), 0.0)
        for fault, bad in (("missing or infinite", ~np.isfinite(weights)), ("negative", weights < 0)):
            if bad.any():
                raise ValueError(
                    f"The weights are {fault} in {bad.sum():,} of the rows. "
                    "Give each row a weight of 0 or more."
                )
        if not weights.any():
            raise ValueError("The weights are all 0. Give some rows a weight above 0.")
        return weights / weights.max()


def acted_on(data: Completed, columns: list[int]) -> Mask:
    """The rows in which an experiment changed the equation of any of these columns."""
    groups = data.table.groups
    return (
        np.zeros(len(data.table), bool)
        if groups is None
        else np.asarray(groups.acted[:, columns].any(axis=1))[groups.codes]
    )


def _can_decide(data: Completed, rows: Mask, cause: int) -> bool:
    """The cause must vary in the experiment's own rows, whether or not it does in the table."""
    if data.table.groups is None or not rows.any():
        return False
    cells, codes = pd.Series(data.table.known[rows, cause]), data.table.codes[rows]
    is_many = len(np.unique(codes)) >= LEAST_GROUPS and cells.nunique() > 1
    return bool(is_many or cells.groupby(codes).nunique().max() > 1)


def choose_sample(data: Completed, graph: Mask, question: Question) -> tuple[Sample, bool, float]:
    """And whether an experiment set the cause in its rows, and the share of those asked about that apply."""
    table, cause, outcome = data.table, question.cause, question.outcome
    weights = question.population(len(table))
    rows = (weights > 0) & np.isin(np.arange(len(table)), table.used)
    on_the_way = reached(graph, cause) & reached(graph.T, outcome)
    on_the_way[[cause, outcome]] = False, True
    if (undisturbed := rows & ~acted_on(data, np.flatnonzero(on_the_way).tolist())).any():
        rows = undisturbed
    if is_experiment := _can_decide(data, experiment := rows & acted_on(data, [cause]), cause):
        rows = experiment
    asked, ends = weights[rows].sum(), [cause, outcome]
    rows = rows & ~(table.inapplicable(data.tables[0]) & np.isnan(table.known))[:, ends].any(axis=1)
    own = weights[rows] / (weights[rows].mean() if rows.any() else 1)
    return (
        Sample(data, np.flatnonzero(rows), own, cause, outcome),
        is_experiment,
        weights[rows].sum() / (asked or 1),
    )
