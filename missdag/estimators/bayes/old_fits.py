"""Turns the state of a BayesianMissDAG that an earlier release pickled into today's."""

from dataclasses import replace
from typing import Any

import numpy as np

from missdag.columns.encoding import Numbers
from missdag.columns.table import Table
from missdag.columns.validation import as_frame
from missdag.estimators.bayes.answer import Answer
from missdag.estimators.bayes.families import FAMILIES
from missdag.estimators.bayes.lags import lagged_attributes
from missdag.estimators.bayes.mixed.rows.design import Design
from missdag.estimators.bayes.mixed.rows.levelling import Levelling
from missdag.estimators.bayes.posterior import report_for
from missdag.graphs.knowledge import Knowledge
from missdag.graphs.links import weighted_dag

#: What a draw of `mixed` and its equations once lacked.
DRAW = {"evidence": None, "central_evidence": None, "design": None, "worth": 1.0}
EQUATIONS = {"terms": (), "acted": None, "between": None}


def _table(state: dict[str, Any]) -> Table:
    encoding, grouping, names = state["_encoding"], state["_grouping"], state["columns_"]
    values = encoding.encode(as_frame(state["_training"]).set_axis(names, axis=1))
    types = FAMILIES[state["model"]].types(encoding, values)
    table = Table.of(values, types, grouping and grouping.groups, names, encoding.labels)
    if design := getattr(state["_draws"][0], "design", None):  # the draws were made under these
        table = replace(table, constant=vars(design)["constant"])
    return replace(table, wild=state.get("wild_cells_", table.wild))


def _answer(state: dict[str, Any], table: Table) -> Answer:
    knowledge = Knowledge.of(table.names, state["forbidden"], state["tiers"], state["required"])
    draws, graph, probabilities = state.pop("_draws"), state["adjacency_"], state["edge_probabilities_"]
    if (classes := state.pop("_classes", None)) is None:
        classes = np.array([draw.dag for draw in draws])
        if not np.allclose(probabilities, classes.mean(axis=0)):
            classes = np.array(list(map(report_for("lgm-nv", knowledge), classes)))
    found = weighted_dag(graph, state["weights_"]), graph, probabilities, state["probability_error_"], classes
    if hidden := state.get("_hidden"):
        vars(hidden).update(either=np.zeros_like(graph), misfit=1.0)
        state["ambiguous_"] = hidden.either
    rest = state.pop("_central_classes", classes), state.pop("_hidden", None)
    return Answer(table.restricted(knowledge), draws, *found, *rest)


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Of a fit whose parameters are all there."""
    if "_draws" not in state:
        return state
    state = {"_encoding": Numbers(), "_grouping": None, "_unseeded_calls": 0} | state
    if state["model"] == "mixed":
        state |= {"choices_": [], "gap_reasons_": [], **lagged_attributes(None, len(state["columns_"]))}
    table = _table(state)
    ungrouped = Design(Levelling.none(len(table.names)), {})
    for draw in state["_draws"] if state["model"] == "mixed" else ():
        vars(draw).update(DRAW | vars(draw))
        vars(draw)["design"] = draw.design or ungrouped
        for column in draw.columns:  # no value was safe from being set aside
            vars(column).setdefault("usual", np.zeros(2))
        vars(draw.parameters).update(EQUATIONS | vars(draw.parameters))
    answer = _answer(state, table)
    state.pop("_used", None)
    return state | {"_table": table, "_answer": answer}
