"""An effect in rows with times: at one visit, or averaged over every scheduled visit, attended or not."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from missdag.arrays import Indices, Matrix, Vector
from missdag.columns.kinds import CONTINUOUS, MAX_LEVELS, NOMINAL, ColumnType
from missdag.columns.table import Table
from missdag.columns.times import SHARED
from missdag.inference.effects.adjustment import Graphs
from missdag.inference.effects.completed import Completed
from missdag.inference.effects.effect import Effect
from missdag.inference.effects.question import Question
from missdag.inference.effects.total import total_effect
from missdag.inference.visits.wide import by_subject, fits_wide, wide_cells
from missdag.text import listed, spelt


def widened(
    data: Completed, rows: Indices, further: Callable[[Matrix], Matrix], types: Sequence[ColumnType]
) -> Completed:
    """These rows, with columns of these types that `further` makes for them from all the cells of a table."""
    table = data.table.take(rows)
    values = np.hstack([data.table.known[rows], further(data.table.known)])
    table = replace(
        table,
        values=values,
        types=[*table.types, *types],
        names=[*table.names, *(object() for _ in types)],
        labels=[*table.labels, *[None] * len(types)],
        groups=table.groups
        and replace(table.groups, acted=np.pad(table.groups.acted, [(0, 0), (0, len(types))])),
        constant=np.pad(table.constant, (0, len(types))),
        wild=np.zeros(values.shape, bool),
    )
    return replace(data, table=table, tables=[np.hstack([own[rows], further(own)]) for own in data.tables])


def _over_visits(data: Completed, question: Question, rows: Indices) -> tuple[Completed, Question]:
    """It is adjusted for the time, since a cause that changes may share a trend with the outcome."""
    assert data.table.times is not None
    steps = data.table.times.steps[rows, None].astype(np.float64)
    levels = tuple(np.unique(steps).tolist())
    is_few = len(levels) <= min(MAX_LEVELS, len(steps) / len(levels))
    kind = ColumnType(NOMINAL, levels) if is_few else ColumnType(CONTINUOUS)
    held = {} if question.cause in data.table.shared else {question.cause: [len(data.names)]}
    return widened(data, rows, lambda _: steps, [kind]), replace(question, held=held, takes_draws=True)


def _steps(grid: Table, question: Question, at: Hashable | None) -> Indices:
    """Those asked about. In a panel, a time at which nobody has the cause and the outcome is not for them."""
    assert grid.times is not None
    ends, labels = [question.cause, question.outcome], grid.times.labels
    recorded = np.isfinite(by_subject(grid, grid.known[:, ends]).sum(axis=2))
    steps = np.flatnonzero(recorded.any(axis=0) | (len(recorded) < SHARED) | ~recorded.any())
    if at is None:
        return steps
    if len(recorded) == 1:
        raise ValueError("at= compares the subjects at one time, and there is only one. Leave it out.")
    if (step := grid.times.step_of(at)) not in steps:
        raise ValueError(
            f"No row at time {spelt(at)} records both {' and '.join(spelt(grid.names[j]) for j in ends)}. "
            f"For at=, choose from {listed([*map(spelt, labels[steps])])}."
        )
    return np.array([step])


def _at_visit(
    data: Completed, question: Question, rows: Indices, is_within: bool
) -> tuple[Completed, Question]:
    """One row a subject. In wide form it has the other visits too, which may tell why an outcome is missing.

    An effect `is_within` subjects by adjusting for their means over all visits (Mundlak, 1978).
    """
    grid, width = data.table, len(data.names)
    others = wide_cells(grid) & ~grid.constant if (is_wide := fits_wide(grid)) else np.zeros((0, width), bool)
    others[rows[0] : rows[0] + 1] = False
    steps, columns = others.nonzero()
    means = [
        (j, level)
        for j in np.flatnonzero(~grid.constant & is_within).tolist()
        for level in (grid.types[j].levels[1:] if data.is_nominal(j) else [None])
        if j != question.outcome
    ]

    def further(values: Matrix) -> Matrix:
        cells = by_subject(grid, values)
        parts = (cells[..., j] if level is None else cells[..., j] == level for j, level in means)
        return np.column_stack([*(pd.DataFrame(own).mean(axis=1) for own in parts), cells[:, steps, columns]])

    types = [*[ColumnType(CONTINUOUS)] * len(means), *(grid.types[j] for j in columns.tolist())]
    held = {j: [width + k for k, (own, _) in enumerate(means) if own == j] for j, _ in means}
    return widened(data, rows, further, types), replace(question, held=held, takes_draws=not is_wide)


def on_grid(weights: Vector, grid: Table, places: Indices) -> Vector:
    """An absent visit has the weight of its time, if that alone decides, or else of the row before."""
    assert grid.times is not None
    given = pd.Series(weights, places).reindex(range(len(grid)))
    by_time, by_group = given.groupby(grid.times.steps), given.groupby(grid.codes)
    if by_time.nunique().max() == 1 < by_time.count().max():
        given = by_time.transform("max")
    return given.fillna(by_group.ffill()).fillna(by_group.bfill()).to_numpy()


def timed_effect(
    data: Completed, graphs: Graphs, question: Question, places: Indices, at: Hashable | None
) -> Effect:
    """`data` is on the whole grid, in which the fitted rows have these `places`."""
    grid, cause, outcome = data.table, question.cause, question.outcome
    assert grid.times is not None
    steps, varies = _steps(grid, question, at), ~grid.constant[[cause, outcome]]
    rows = np.flatnonzero(np.isin(grid.times.steps, steps if varies.any() else steps[0]))
    weights = on_grid(question.population(len(places)), grid, places)
    if len(steps) > 1 and varies.any():
        data, asked = _over_visits(data, question, rows)
        held, visits = "the time", len(np.unique(grid.times.steps[rows][weights[rows] > 0]))
    else:
        is_within = bool(varies.all()) and cause not in graphs.knowledge.exogenous
        data, asked = _at_visit(data, question, rows, is_within)
        held, visits = "each subject's means", 0
    asked = replace(
        asked,
        among=None if question.among is None else weights[rows] > 0,
        weights=None if question.weights is None else weights[rows],
        index=None,
    )
    at = grid.times.labels.tolist()[steps[0]] if len(steps) == 1 else None
    effect = total_effect(data, graphs, asked)
    may_sharpen = grid.constant & graphs.graph[:, outcome] & ~graphs.must_follow(cause)
    unused = [name for name in compress(grid.names, may_sharpen) if name not in effect.adjustment]
    unused *= question.adjust is None and not effect.needs_proviso
    return replace(effect, at=at, visits=visits, held=held * bool(asked.held), unused=unused)
