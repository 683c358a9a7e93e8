"""An answer with labels is read by them, whatever their order."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag.registry import About, Entry, Estimate, Method
from missdag.registry.labels import in_order
from missdag.registry.method import Part

NODES = 12
RNG = np.random.default_rng(0)
TABLE, SHARES = RNG.normal(size=(30, NODES)), RNG.random((NODES, NODES))
DAG = np.triu(SHARES < 0.3, 1)
MARKS = DAG.T + 2 * DAG
NAMES = [f"gene {letter}" for letter in "qwertyuiopas"]
LABELS = [
    list(range(NODES)),
    list(range(1, NODES + 1)),
    [f"X{j + 1}" for j in range(NODES)],
    [f"num__x{j}" for j in range(NODES)],
    list("abcdefghijkl"),
    NAMES,
]
orders = st.permutations(range(NODES))


def part(kind, answer):
    return Part(Entry(kind, kind, lambda X, rng: answer), {})


def estimate(answer, names=NAMES):
    return Method("m", (part("method", answer),)).estimate(TABLE, RNG, "mixed", about=About(names=names))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from(LABELS), orders, orders)
def test_every_part_of_every_answer_is_read_by_label(labels, rows, columns):
    def shuffled(matrix):
        return pd.DataFrame(matrix, labels, labels).iloc[rows, columns]

    parts = DAG, SHARES, SHARES + 1, MARKS, SHARES.T
    more = [shuffled(DAG)], [shuffled(SHARES)], shuffled(SHARES)
    read, parts = estimate(Estimate(*map(shuffled, parts), *more)), (*parts, [DAG], [SHARES], SHARES, None)
    for found, expected in zip(vars(read).values(), parts, strict=True):
        np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(estimate(Estimate.of_pag(shuffled(MARKS))).adjacency, DAG)
    graph = nx.DiGraph()
    graph.add_nodes_from(labels[j] for j in rows)
    graph.add_edges_from((labels[i], labels[j]) for i, j in np.argwhere(DAG))
    np.testing.assert_array_equal(estimate(graph).adjacency, DAG)

    filled, about = pd.DataFrame(TABLE, columns=labels).iloc[::-1, columns], About(names=NAMES)
    pair = Method("a+b", (part("imputer", filled), part("learner", shuffled(DAG))))
    completion = pair.impute(TABLE, RNG, about=about)
    np.testing.assert_array_equal(completion.rows, TABLE)
    np.testing.assert_array_equal(pair.estimate(completion, RNG, "mixed", about=about).adjacency, DAG)


def test_labels_above_alone_are_enough_if_they_are_in_order():
    for labels in LABELS:
        np.testing.assert_array_equal(estimate(pd.DataFrame(DAG, columns=labels)).adjacency, DAG)


@pytest.mark.parametrize("frame", [pl.DataFrame, pa.table])
def test_a_table_with_no_index_is_read_by_its_columns(frame):
    filled = frame({f"x{j}": TABLE[:, j] for j in reversed(range(NODES))})
    np.testing.assert_array_equal(Method("a", (part("imputer", filled),)).impute(TABLE, RNG).rows, TABLE)


def test_a_simulators_own_names_come_before_any_numbering():
    graph = in_order(pd.DataFrame(np.eye(3, k=1)), (3, 3), "It", square=True, names=[2, 0, 1], told=True)
    assert np.argwhere(graph).tolist() == [[1, 2], [2, 0]]


@pytest.mark.parametrize(
    ("rows", "columns", "names", "message"),
    [
        (NAMES, NAMES, (), "do not tell which column each is"),
        ([0, *range(11)], range(12), (), "do not tell which column each is"),
        (range(12), NAMES[::-1], NAMES, "rows are not labelled"),
        (LABELS[2], LABELS[2], LABELS[2][::-1], "could be the columns' names or their numbers"),
    ],
)
def test_labels_that_leave_a_doubt_are_refused(rows, columns, names, message):
    with pytest.raises(ValueError, match=message):
        estimate(pd.DataFrame(DAG, rows, columns), names)


@pytest.mark.parametrize("marks", [DAG * 2, MARKS * 3, np.ones((NODES, NODES))])
def test_a_pag_must_be_in_causal_learns_marks(marks):
    with pytest.raises(ValueError, match="a mark at both ends"):
        estimate(Estimate(DAG, pag=marks))
