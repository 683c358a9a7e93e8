"""The response to a change at one step, some steps later, by a local projection (Jordà, 2005).

The later outcome is regressed on the cause, given all columns at the steps that the fit looks back to. So it
rests on no path through the graph, which only advises on the columns of the cause's own step.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import CONTINUOUS, ColumnType
from missdag.graphs.knowledge import Knowledge
from missdag.inference.effects.adjustment import Graphs
from missdag.inference.effects.completed import Completed
from missdag.inference.effects.effect import Effect
from missdag.inference.effects.question import Question
from missdag.inference.effects.total import total_effect
from missdag.inference.effects.visits import on_grid, widened
from missdag.text import counted

LEAST_ROWS = 20


def _with_last(graph: Mask) -> Mask:
    """With one more node, which all the others cause."""
    return np.pad(np.pad(graph, ((0, 0), (0, 1)), constant_values=True), ((0, 1), (0, 0)))


def _ending_in(graphs: Graphs) -> Graphs:
    known = graphs.knowledge
    return replace(
        graphs,
        graph=_with_last(graphs.graph),
        classes=[[_with_last(each) for each in draw] for draw in graphs.classes],
        causes=np.pad(graphs.causes, (0, 1)),
        knowledge=Knowledge(_with_last(known.allowed), np.pad(known.required, (0, 1)), known.exogenous),
        tiers=np.append(graphs.tiers, np.nan),
    )


def _cases(
    data: Completed, rows: Indices, later: list[int], lag: int, lags: int, shared: Sequence[Matrix]
) -> Completed:
    """The rows, beside the `later` columns, their past and what is `shared`.

    They lose their groups, whose means would bias a short panel. The levels stand for those.
    """
    varying = np.flatnonzero(~data.table.constant)

    def further(values: Matrix, own: Matrix = shared[0]) -> Matrix:
        past = (values[rows - 1 - k][:, varying] for k in range(lags))
        return np.hstack([values[rows + lag][:, later], *past, own[rows]])

    types = [data.types[j] for j in [*later, *np.tile(varying, lags)]]
    table = widened(data, rows, further, types + [ColumnType(CONTINUOUS)] * shared[0].shape[1]).table
    names, labels = list(table.names), list(table.labels)
    for j in later:
        names[len(data.names)], labels[len(data.names)] = names[j], labels[j]
    tables = [np.hstack([own[rows], further(own, each)]) for own, each in zip(cycle(data.tables), shared)]
    return replace(data, table=replace(table, groups=None, names=names, labels=labels), tables=tables)


def lagged_effect(
    data: Completed,
    graphs: Graphs,
    question: Question,
    places: Indices,
    at: Hashable | None,
    lag: int,
    lags: int,
    shared: Sequence[Matrix],
) -> Effect:
    """As `timed_effect`. `shared` has, for each imputed table, the rows' trends and subjects' levels."""
    grid, width = data.table, len(data.names)
    assert grid.times is not None
    steps, labels = grid.times.steps, grid.times.labels.tolist()
    weights = on_grid(question.population(len(places)), grid, places)
    step = None if at is None else grid.times.step_of(at)
    rows = np.flatnonzero(
        (lags <= steps) & (steps < len(labels) - lag) & (step is None or steps == step - lag)
    )
    if (count := np.count_nonzero(weights[rows])) < LEAST_ROWS:
        raise ValueError(
            f"An effect at lag={lag} needs {LEAST_ROWS} rows with {counted(lags, 'step')} before them and "
            f"{lag} after, and there are {count}. Ask for a shorter lag, or a later time."
        )
    # Given the past, what is left of the cause is new at each step. So the rows' errors are uncorrelated
    # (Montiel Olea and Plagborg-Møller, 2021), and their order must not be taken for a series.
    rows = np.random.default_rng(0).permutation(rows)
    cases = _cases(data, rows, [question.outcome] * bool(lag), lag, lags, shared)
    asked = replace(
        question,
        outcome=width if lag else question.outcome,
        among=None if question.among is None else weights[rows] > 0,
        weights=None if question.weights is None else weights[rows],
        index=None,
        held={question.cause: range(width + bool(lag), len(cases.names))},
        takes_draws=True,
    )
    held = f"the {counted(lags, 'step').removeprefix('1 ')} before"
    held += ", with any levels and trends" * bool(shared[0].size)
    effect = total_effect(cases, _ending_in(graphs) if lag else graphs, asked)
    return replace(effect, at=None if step is None else labels[step], lag=lag, held=held)
