"""Searches for a graph together with the curves and interactions in its equations."""

from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.terms.context import Context
from missdag.estimators.bayes.mixed.terms.screen import find_terms, with_stand_ins


def _context(state: MixedState) -> Context:
    hidden, graph = state.hidden, (state.layout, state.parents, state.allowed)
    return Context(
        hidden.table, hidden.terms, *graph, hidden.recorded(), hidden.judged(), hidden.within, state.worth
    )


def search_with_terms(state: MixedState, strictness: float, restarts: int = 2) -> None:
    """Only the terms that a reversal of some edge could bring into use are kept."""
    hidden = state.hidden
    hidden.set_terms(find_terms(_context(state)))
    state.search(strictness, restarts)
    terms = [term for term in hidden.terms if term.is_in(state.parents | state.parents.T)]
    hidden.set_terms(terms and with_stand_ins(_context(state), terms))
