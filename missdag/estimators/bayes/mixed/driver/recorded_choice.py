"""Tries whether a graded column's children follow its recorded value, and not the hidden one behind it.

The chain learns that by small steps, which stall once false edges make up for a wrong answer. So here the
graph around the column is searched under both readings, and each is judged by how far it falls short of a
regression on all the columns nearby.
"""

import numpy as np

from missdag.arrays import Mask
from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.equations.statistics import Statistics
from missdag.solvers.order_search import OrderedDag

#: The log-likelihood by which the recorded value must win.
MARGIN = 6.0


def _shortfall(state: MixedState, statistics: Statistics, near: Mask) -> tuple[float, OrderedDag]:
    inside = near & near[:, None]
    required = state.knowledge.required.T | (state.parents & ~inside)
    found = state.best_graph(state.scores(statistics), (state.allowed & inside) | required, required, 1)
    variables = state.layout.features_of(near)
    gram = statistics.grams[0][np.ix_(variables, variables)] + np.diag(state.scorer.prior.ridge[variables])
    return found.bic - (statistics.freedoms[0] + state.scorer.prior.nu) * np.linalg.slogdet(gram)[
        1
    ] / 2, found


def choose_recorded(state: MixedState) -> None:
    """The terms are set aside meanwhile, since a curve can make up for the wrong reading too."""
    hidden, terms, statistics = state.hidden, state.hidden.terms, None
    for j, part in enumerate(state.layout.features if len(state.columns) == state.nodes else ()):
        near = state.parents[j] | state.parents[:, j]
        if near.sum() < 2 or (other := state.columns[j].as_recorded()) is state.columns[j]:
            continue
        hidden.set_terms(())
        statistics = statistics or state.summary()
        near[j] = True
        near |= state.parents[near].any(axis=0)
        present, before = _shortfall(state, statistics, near)[0], hidden.table[part].copy()
        hidden.table[part] = other.features_of(hidden.cells[j])
        shortfall, found = _shortfall(state, changed := state.summary(), near)
        if shortfall < present - MARGIN:
            state.columns[j], state.parents, statistics = other, np.ascontiguousarray(found.dag.T), changed
            terms = tuple(term for term in terms if j not in term.parents)
        else:
            hidden.table[part] = before
    hidden.set_terms(terms)
