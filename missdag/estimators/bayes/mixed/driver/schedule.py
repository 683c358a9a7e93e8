"""The order of a chain's steps: its burn-in, and its visit to one set of rows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from missdag.arrays import Mask
from missdag.estimators.bayes.mixed.driver.events import settle_events
from missdag.estimators.bayes.mixed.driver.misfit import misfit
from missdag.estimators.bayes.mixed.driver.scale_choice import choose_scales
from missdag.estimators.bayes.mixed.driver.sparse import refill_sparse_columns
from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.driver.term_choice import search_with_terms
from missdag.estimators.bayes.mixed.equations.statistics import Statistics

#: How strict a search is: at the dense start, for the first sparse graph, and for a mode to sample around.
DENSE, SPARSE, MODE = -0.8, 4.0, 0.5
# A dense graph on a wide table would cost too much, so its strictness rises to 0 at this many features.
WIDE = 150


def _search_densely(state: MixedState) -> None:
    refill_sparse_columns(state)
    state.start_afresh(min(max(DENSE, state.layout.is_feature.sum() / WIDE - 1), -0.01))


#: The steps of the burn-in, each with the share of its sweeps that come before.
BURN_IN: tuple[tuple[float, Callable[[MixedState], None]], ...] = (
    (0.0, _search_densely),
    (0.1, _search_densely),
    (0.25, partial(MixedState.start_afresh, strictness=SPARSE)),
    (0.25, partial(MixedState.search, strictness=SPARSE, restarts=12)),
    (0.35, choose_scales),
    (0.35, partial(search_with_terms, strictness=SPARSE * 0.75)),
    (0.5, partial(MixedState.search, strictness=SPARSE / 2)),
    (0.65, choose_scales),
    (0.65, partial(search_with_terms, strictness=SPARSE / 4)),
    (0.8, partial(search_with_terms, strictness=MODE)),
)
DENSE_SHARE = 0.25
#: The sweeps of a visit that its mean statistics leave out.
SETTLING = 3
#: The restarts of the search that begins a visit to a subsample, and to the whole table.
RESTARTS, LAST_RESTARTS = 4, 16
#: The sweeps for which the parents of events are held.
HOLD = 20


def burn_in(state: MixedState, sweeps: int, tick: Callable[[], None] = lambda: None) -> None:
    """First a dense graph, so that the hidden values take up every dependence whatever its cause.

    Then a graph too sparse to make up for a wrong scale or share, which relaxes as curves are admitted.
    """
    for sweep in range(sweeps):
        for step in (step for share, step in BURN_IN if int(share * sweeps) == sweep):
            step(state)
        state.sweep(move=False, learn=sweep >= int(DENSE_SHARE * sweeps))
        tick()
    state.misfit = misfit(state.hidden, state.layout, state.parents)


def visit(
    state: MixedState, sweeps: int, whole: bool, screens: bool, tick: Callable[[], None]
) -> tuple[list[Mask], Statistics]:
    """Find a mode for the present rows, and sample around it.

    Returns the graphs of the later half of the sweeps, and the mean statistics of all but the first few.
    """
    dags, seen = [], []
    refill_sparse_columns(state)
    if whole:
        state.misfit = misfit(state.hidden, state.layout, state.parents)
    for sweep in range(sweeps):
        if sweep == min(1, sweeps // 2):
            (search_with_terms if screens else MixedState.search)(
                state, MODE, LAST_RESTARTS if whole else RESTARTS
            )
        if sweep % HOLD == min(1, sweeps // 2):
            settle_events(state, drawn=not whole)
        state.sweep(move=sweep > 0)
        if sweep >= min(SETTLING, sweeps // 2):
            dags.append(state.parents.T.copy())
            seen.append(state.statistics)
        tick()
    # The strata change whenever an experiment is found to have hit another column.
    grams = [each.grams for each in seen if np.array_equal(each.strata, state.statistics.strata)]
    return dags[-((sweeps + 1) // 2) :], replace(state.statistics, grams=np.mean(grams, axis=0))
