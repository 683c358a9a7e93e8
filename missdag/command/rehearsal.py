"""Compiles, on a made-up table, the large kernels that a first fit of `mixed` will reach last."""

import sys

import numpy as np

from missdag.columns.kinds import detect_types
from missdag.columns.table import Table
from missdag.estimators.bayes.chain import Evidence
from missdag.estimators.bayes.hidden.discovery import search_all_rows
from missdag.estimators.bayes.hidden.problem import Problem
from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.kinds import make_column
from missdag.graphs.knowledge import Knowledge

ROWS, COLUMNS = 300, 8


def rehearse(hidden_causes: bool) -> None:
    rng, knowledge = np.random.default_rng(0), Knowledge.none(COLUMNS)
    X = rng.normal(size=(ROWS, COLUMNS)) + rng.normal(size=(ROWS, 1))
    state = MixedState(Table.of(X), list(map(make_column, X.T, detect_types(X))), knowledge, rng)
    state.move(state.scores(state.summary()))
    if hidden_causes:
        dag, none = state.parents.T.copy(), np.zeros(COLUMNS, bool)
        evidence = Evidence(np.cov(X.T), ROWS, np.arange(COLUMNS), dag, {}, none, none)
        search_all_rows(Problem.of(evidence, knowledge, None), [dag], rng)


if __name__ == "__main__":
    rehearse(sys.argv[1:] == ["True"])
