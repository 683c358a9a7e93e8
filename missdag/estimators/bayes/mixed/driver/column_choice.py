"""From the columns' types to their models, with the choice between hidden Gaussians and tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from missdag.arrays import Mask, Vector
from missdag.columns.gaps import Gaps
from missdag.columns.kinds import NOMINAL, ColumnType
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.driver.schedule import burn_in
from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.equations.tables import MAX_CELLS
from missdag.estimators.bayes.mixed.kinds import make_column
from missdag.estimators.bayes.mixed.kinds.column import Column
from missdag.graphs.knowledge import Knowledge

#: Ordinal columns with more grades than this are never tabled. Tables need this share of the columns.
MOST_TABLED_GRADES, LEAST_TABLED = 5, 0.75
#: The trial hides this share of the discrete cells in this many rows, and averages over its last sweeps.
HIDDEN_SHARE, TRIAL_ROWS, TRIAL_SWEEPS, JUDGED_SWEEPS = 0.2, 2000, 30, 16


def _can_be_tabled(kind: ColumnType) -> bool:
    return kind.kind == NOMINAL or 0 < len(kind.levels) <= MOST_TABLED_GRADES


def _brier_scores(
    table: Table, hidden: Mask, columns: Sequence[Column], knowledge: Knowledge, rng: np.random.Generator
) -> Vector:
    """Of a short chain's predictions for the hidden cells: P(two draws agree) - 2 P(a draw is right)."""
    X = table.values
    state = MixedState(table.with_rows(np.where(hidden, np.nan, X)), columns, knowledge, rng)
    burn_in(state, TRIAL_SWEEPS)
    samples = []
    for _ in range(JUDGED_SWEEPS):
        state.sweep(move=False)
        samples.append(state.hidden.values()[hidden])
    first, second = np.split(np.array(samples), 2)
    return (first[:, None] == second).mean(axis=(0, 1)) - 2 * (np.array(samples) == X[hidden]).mean(axis=0)


@dataclass(frozen=True)
class Readings:
    """The columns with `additive` effects, and with tables, which get this share of the chains."""

    additive: list[Column]
    tabled: list[Column]
    gaps: Gaps
    share: float = 0.0

    def at(self, place: float) -> list[Column]:
        """The chains also share out the strengths with which gaps may follow a column's own value."""
        columns = [column.copy() for column in (self.tabled if place < self.share else self.additive)]
        for j, selection in self.gaps.own.items():
            columns[j].selection = selection.at(place)
        return columns


def read_columns(table: Table, knowledge: Knowledge, rng: np.random.Generator) -> Readings:
    """Full tables get a share of the chains that is the chance that they predict held-out cells better.

    Additive effects need far fewer rows, but miss interactions and relations that are nearly deterministic.
    Where many columns are continuous, they find the graph better even when they predict worse. A table has no
    place for a group's own level.
    """
    X, types, whole = table.values, table.types, table.gaps.whole(table.values)
    additive = [make_column(values, kind) for values, kind in zip(whole, types, strict=True)]
    if has_lags := len(knowledge.allowed) > len(types):
        # A series takes its shape from its trends and levels too, so its skew alone calls for no other scale.
        additive = [column.scalings()[0] for column in additive]
    if table.groups or has_lags:  # so few groups could not tell what a constant's children follow
        pairs = zip(additive, table.constant, strict=True)
        return Readings(
            [column.as_recorded() if fixed else column for column, fixed in pairs], [], table.gaps
        )
    eligible = np.array([_can_be_tabled(kind) for kind in types])
    rows = table.take(rng.permutation(len(X))[:TRIAL_ROWS])
    hidden = eligible & ~np.isnan(rows.values) & (rng.random(rows.values.shape) < HIDDEN_SHARE)
    sizes = np.log([len(kind.levels) if can else 1 for kind, can in zip(types, eligible, strict=True)])
    too_large = (eligible & (sizes @ knowledge.required + sizes > np.log(MAX_CELLS) - 1e-6)).any()
    if eligible.mean() < LEAST_TABLED or not hidden.any() or too_large:
        return Readings(additive, [], table.gaps)
    tabled = [
        make_column(values, kind, tabled=True) if can else same
        for values, kind, can, same in zip(whole, types, eligible, additive, strict=True)
    ]
    gains = np.subtract(*(_brier_scores(rows, hidden, each, knowledge, rng) for each in (additive, tabled)))
    return Readings(
        additive, tabled, table.gaps, float(ndtr(gains.mean() * np.sqrt(len(gains)) / (gains.std() + 1e-12)))
    )
