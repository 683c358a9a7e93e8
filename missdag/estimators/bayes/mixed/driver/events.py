"""Settles the parents of binary columns by their own likelihood.

The Gaussian score treats an event as a number. So it misses the causes that matter only where the event is
likely, and takes two rare events that meet a few times by chance for a strong link.
"""

import numpy as np

from missdag.arrays import Mask
from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.equations.probit_kernels import probit_cases
from missdag.estimators.bayes.mixed.equations.scores import PROBIT, Scores


def _probit_scores(state: MixedState, events: Mask) -> Scores:
    """With each event's feature at its recorded value, whatever share the chain gives the hidden one."""
    hidden, before = state.hidden, state.hidden.table.copy()
    for j in np.flatnonzero(events).tolist():
        column, rows = state.columns[j], state.layout.features[j]
        hidden.table[rows] = column.recorded_features(column.read(hidden.cells[j]), state.rng)
    hidden.set_terms(hidden.terms)
    scores = state.scores(state.summary())._replace(cases=probit_cases(hidden.table, len(events)))
    scores.blocks[PROBIT], hidden.table[:] = events, before
    return scores


def settle_events(state: MixedState, drawn: bool) -> None:
    """Search with probit scores, and hold the parents found, since sampling with those would be too slow.

    They are the best ones, or are `drawn` near those. A probit has no place for a group's own level.
    """
    neighbours = (state.parents | state.parents.T).sum(axis=1).tolist()
    events = np.array([column.is_event(own) for column, own in zip(state.columns, neighbours, strict=True)])
    state.release()
    if state.hidden.codes is not None or not events.any():
        return
    scores = _probit_scores(state, events)
    state.jump(scores, restarts=1)
    if drawn:
        state.move(scores)
    state.allowed[events] = state.required[events] = state.parents[events]
    state.allowed &= ~state.required.T
