from itertools import combinations
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pydot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from missdag.graphs.claims import list_claims
from missdag.graphs.export import list_edges, to_dot
from missdag.graphs.lags import graph_over_time, lagged_edges, unrolled
from missdag.graphs.plotting import draw_links


def made_up(now, lagged, names):
    fit = SimpleNamespace(
        lags=len(lagged),
        columns_=names,
        adjacency_=now,
        weights_=now * 1.0,
        lagged_adjacency_=lagged > 0.5,
        lagged_probabilities_=lagged,
        lagged_weights_=-lagged,
    )
    return fit, [*list_edges(now, fit.weights_, names), *lagged_edges(fit)]


@pytest.fixture
def feedback():
    """The arm acts on a. Then a acts on b at once and two steps later, and b remembers and acts back."""
    now, lagged = np.zeros((3, 3), bool), np.zeros((2, 3, 3))
    now[0, 1] = now[2, 0] = True
    lagged[0, 1, 0], lagged[0, 1, 1], lagged[1, 0, 1], lagged[1, 1, 0] = 0.9, 1, 0.8, 0.3
    return made_up(now, lagged, ["a", "b", "arm"])


def test_every_export_keeps_the_edges_of_one_pair_apart(feedback):
    fit, edges = feedback
    expected = {("a", "b", 0), ("arm", "a", 0), ("b", "a", 1), ("b", "b", 1), ("a", "b", 2)}
    graph = graph_over_time(fit.columns_, edges, 2, False, ["arm"])
    assert set(graph.edges) == set(graph.edges(data="lag")) == expected
    assert graph.edges["a", "b", 2]["weight"] == -0.8 and graph.edges["a", "b", 2]["probability"] == 0.8
    [dot] = pydot.graph_from_dot_data(to_dot(fit.columns_, edges))
    ends = [(e.get_source(), e.get_destination(), e.get("lag") or 0) for e in dot.get_edges()]
    assert {(i.strip('"'), j.strip('"'), int(lag)) for i, j, lag in ends} == expected
    [near] = [claim for claim in list_claims(fit, edges) if not claim.is_edge]
    assert (near.source, near.target, near.lag, near.weight, near.probability) == (1, 0, 2, None, 0.3)


def test_the_unrolled_graph_has_the_back_doors_between_past_values(feedback):
    fit, edges = feedback
    graph = graph_over_time(fit.columns_, edges, 2, True, ["arm"])
    assert set(graph) == {"a", "b", "arm", "a[t-1]", "b[t-1]", "a[t-2]", "b[t-2]"}
    assert set(graph.predecessors("a[t-1]")) == {"arm", "b[t-2]"}
    assert set(graph.predecessors("b")) == {"a", "b[t-1]", "a[t-2]"}
    assert len(unrolled(["a", "a[t-1]"], [], 1)[0]) == 4


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 999))
def test_any_feedback_unrolls_to_a_dag_and_is_drawn_with_its_lags_apart(seed):
    rng = np.random.default_rng(seed)
    fit, edges = made_up(
        np.triu(rng.random((5, 5)) < 0.3, 1), 1.0 * (rng.random((2, 5, 5)) < 0.3), [*"abcde"]
    )
    assert nx.is_directed_acyclic_graph(graph_over_time(fit.columns_, edges, 2, True, ()))
    ax = draw_links(list_claims(fit, edges), fit.columns_, Figure().add_subplot())
    shown = sorted(int(text.get_text()) for text in ax.texts if text.get_text().isdigit())
    assert shown == sorted(edge.lag for edge in edges if edge.lag)
    for first, second in combinations([patch for patch in ax.patches if isinstance(patch, Circle)], 2):
        assert np.hypot(*np.subtract(first.center, second.center)) >= 2 * first.radius
