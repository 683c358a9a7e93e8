"""Runs a chain over one subsample of the rows after another.

A posterior under a model that is only roughly true is too sure of itself. So some draws come from the
posteriors of subsamples (bagging), and a link is confident only if most of those have it too. That would cost
the graph its weak edges, so each chain ends with a visit to all the rows, which decides it in a short
table. That visit also gives over half of the draws, so that the graph and the probabilities agree on all but
close calls.
"""

from collections.abc import Callable
from functools import partial
from itertools import cycle, islice

import numpy as np

from missdag.arrays import Mask
from missdag.columns.table import Table
from missdag.estimators.bayes.chain import ChainSampler, Draw, Evidence, Run
from missdag.estimators.bayes.mixed.draw import MixedDraw
from missdag.estimators.bayes.mixed.driver import serial
from missdag.estimators.bayes.mixed.driver.column_choice import Readings, read_columns
from missdag.estimators.bayes.mixed.driver.schedule import burn_in, visit
from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.equations.statistics import Statistics
from missdag.estimators.bayes.mixed.predictions import mean_slopes
from missdag.estimators.bayes.mixed.rows.design import Design
from missdag.estimators.bayes.mixed.rows.sample import subsample
from missdag.graphs.knowledge import Knowledge
from missdag.models.history import Iteration

#: A subsample's share of the rows, as many as a bootstrap sample holds; and its least and greatest size.
SHARE, LEAST_ROWS, MOST_ROWS = 0.632, 30, 10_000
# Past this many rows a subsample grows only with their square root, since a long table shows more of the
# model's own errors.
LONG_TABLE = 1000
#: The shares of a chain spent on subsamples and on all the rows, after the burn-in; and a visit's length.
BAGGED, WHOLE, VISIT_SWEEPS = 0.3, 0.33, 8
#: The draws kept from each subsample, and for each subsample those from all the rows.
GRAPHS, WHOLE_GRAPHS = 3, 4
#: Terms are sought in every other subsample, or in each if there are no more columns than this.
NARROW = 10
#: The reserve is run where the first chains disagree.
CHAINS, RESERVE, SWEEPS = 4, 2, 108


def _subsample(table: Table, whole: bool, rng: np.random.Generator) -> Table:
    rows = len(table)
    size = rows if whole else SHARE * np.sqrt(rows * min(rows, LONG_TABLE))
    return subsample(
        table, min(rows, int(np.clip(size, LEAST_ROWS, MOST_ROWS))), 1.0 if whole else SHARE, rng
    )


def _record(state: MixedState) -> Iteration:
    fit = -np.log(state.parameters.scales[state.layout.is_feature]).sum()
    return Iteration(mean_slopes(state.hidden, state.parents.T), np.cov(state.hidden.values().T), float(fit))


def _evidence(state: MixedState, statistics: Statistics, dag: Mask) -> Evidence:
    layout, terms, features = state.layout, state.hidden.terms, np.flatnonzero(state.layout.is_feature)
    kept, cases = np.append(features, layout.width + np.arange(len(terms))), round(statistics.freedoms[0]) + 1
    places = {(term.child, term.parents): np.array([row]) for row, term in enumerate(terms, len(features))}
    covariance = statistics.covariance[np.ix_(kept, kept)]
    return Evidence(
        covariance, cases, layout.owners[features], dag, places, statistics.constant, layout.tabled
    )


def _model(state: MixedState, design: Design) -> Callable[..., MixedDraw]:
    """Draws that share the present equations."""
    columns = [column.copy() for column in state.columns[: state.nodes]]
    return partial(
        MixedDraw,
        record=_record(state),
        columns=columns,
        parameters=state.parameters,
        design=design,
        worth=state.worth,
    )


def _spaced(dags: list[Mask], count: int) -> list[Mask]:
    return [dags[index] for index in np.linspace(0, len(dags) - 1, count).astype(int)]


def run_chain(
    table: Table,
    design: Design,
    readings: Readings,
    redundancy: float,
    knowledge: Knowledge,
    sweeps: int,
    place: float,
    rng: np.random.Generator,
    tick: Callable[[], None],
) -> list[Draw]:
    """Burn in, visit some subsamples, and end on all the rows. A visit's graphs share its last equations."""
    columns, visits = readings.at(place), max(1, round(BAGGED * sweeps / VISIT_SWEEPS))
    length, last = int(BAGGED * sweeps / visits), int(WHOLE * sweeps)
    state = MixedState(_subsample(table, False, rng), columns, knowledge, rng, redundancy)
    burn_in(state, sweeps - visits * length - last, tick)
    draws, subsamples = [], []
    for number in range(1, visits + 1):
        dags, statistics = visit(state, length, False, number % 2 == 0 or len(columns) <= NARROW, tick)
        subsamples.append(_evidence(state, statistics, dags[-1]))
        model = _model(state, design)
        draws += [partial(model, dag, evidence=subsamples[-1]) for dag in _spaced(dags, GRAPHS)]
        state.take_rows(_subsample(table, number == visits, rng))
    dags, statistics = visit(state, last, True, True, tick)
    model = _model(state, design)
    evidence, dags = _evidence(state, statistics, dags[-1]), _spaced(dags, WHOLE_GRAPHS * visits)
    central = [*islice(cycle(dags), len(draws)), *dags]
    # These carry a subsample's evidence, so that only subsamples vote on hidden causes.
    draws += [partial(model, dag, evidence=own) for dag, own in zip(dags, cycle(subsamples))]
    return [
        draw(dag_from_all_rows=dag, central_evidence=evidence)
        for draw, dag in zip(draws, central, strict=True)
    ]


def _prepare(table: Table, knowledge: Knowledge, rng: np.random.Generator) -> Run:
    own, design = (
        np.random.default_rng(rng.integers(2**63)),
        Design.of(table, len(knowledge.allowed) // len(table.names) - 1),
    )
    table = design.levelled(table)
    readings = read_columns(table, knowledge, own)
    redundancy = serial.redundancy(table, readings.at(0.5), knowledge, own)
    return partial(run_chain, table, design, readings, redundancy, knowledge)


SAMPLER = ChainSampler(
    _prepare,
    lambda rows, columns: SWEEPS,
    CHAINS,
    max_columns=200,
    max_rows=1_000_000,
    reserve=RESERVE,
    bagged=True,
)
