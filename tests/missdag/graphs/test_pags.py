from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from causallearn.graph.Dag import Dag
from causallearn.graph.GraphNode import GraphNode
from causallearn.utils.DAG2PAG import dag2pag
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag.graphs import is_dag
from missdag.graphs.ancestral import closes_back_doors, hide, maximal_ancestral_graph
from missdag.graphs.knowledge import Knowledge
from missdag.graphs.pags import ARROWHEAD, CIRCLE, TAIL, definite_arrows, definite_causes, pag
from missdag.graphs.required import reachable


def random_dag(nodes, density, rng):
    order = rng.permutation(nodes)
    return np.triu(rng.random((nodes, nodes)) < density, 1)[np.ix_(order, order)]


def from_edges(nodes, *edges):
    graph = np.zeros((nodes, nodes), dtype=bool)
    graph[tuple(zip(*edges, strict=True))] = True
    return graph


def with_hidden_nodes(directed, both):
    graph = nx.DiGraph(directed)
    graph.add_edges_from(((i, j), end) for i, j in np.argwhere(np.triu(both)).tolist() for end in (i, j))
    return graph


def equivalent_graphs(dag, confounded):
    """The paths and arrowheads of each ancestral graph with the same separations, as networkx finds them.

    Changes of one mark lead from any of these to any other (Zhang and Spirtes, 2005).
    """
    graph, nodes = with_hidden_nodes(dag, confounded), set(range(len(dag)))
    separators = {
        pair: nx.find_minimal_d_separator(graph, *pair, restricted=nodes) for pair in combinations(nodes, 2)
    }
    linked = from_edges(len(dag), *(pair for pair, found in separators.items() if found is None))
    waiting, seen = [(linked | linked.T) & ~reachable(dag)], set()
    while waiting:
        heads = waiting.pop()
        directed, both = heads.T & ~heads, heads & heads.T
        if heads.tobytes() in seen or not is_dag(directed) or (reachable(directed) & both).any():
            continue
        seen.add(heads.tobytes())
        graph = with_hidden_nodes(directed, both)
        if all(found is None or nx.is_d_separator(graph, *pair, found) for pair, found in separators.items()):
            yield reachable(directed), heads
            waiting += [heads ^ from_edges(len(dag), mark) for mark in np.argwhere(heads.T)]


def causal_learn_pag(dag, hidden):
    nodes = [GraphNode(str(node)) for node in range(len(dag))]
    graph = Dag(nodes)
    for source, target in np.argwhere(dag):
        graph.add_directed_edge(nodes[source], nodes[target])
    found = dag2pag(graph, [nodes[node] for node in hidden])
    order = np.argsort([int(node.get_name()) for node in found.get_nodes()])
    return found.graph[np.ix_(order, order)]


def busiest_hidden(seed):
    dag = random_dag(9, 0.3, np.random.default_rng(seed))
    return dag, np.argsort(-dag.sum(axis=1), kind="stable")[:2].tolist()


@pytest.mark.parametrize("seed", range(20))
def test_pag_is_causal_learns(seed):
    dag, hidden = busiest_hidden(seed)
    np.testing.assert_array_equal(pag(dag, hidden=hidden), causal_learn_pag(dag, hidden))


@pytest.mark.parametrize("seed", [0, 2, 32])  # causal-learn 0.1.4 gets the last one wrong
def test_marks_and_causes_are_what_all_equivalent_graphs_share(seed):
    mixed = hide(*busiest_hidden(seed))
    marks = pag(*mixed)
    paths, heads = map(np.array, zip(*equivalent_graphs(*mixed), strict=True))
    np.testing.assert_array_equal(marks == ARROWHEAD, heads.all(axis=0))
    np.testing.assert_array_equal(marks == CIRCLE, heads.any(axis=0) & ~heads.all(axis=0))
    np.testing.assert_array_equal(definite_causes(marks), paths.all(axis=0) & ~np.eye(7, dtype=bool))


def test_a_cause_needs_no_directed_path_in_the_pag():
    """0 causes 1 or 2, whichever way its edges run, and both of those cause 3."""
    marks = pag(from_edges(4, (0, 1), (0, 2), (1, 3), (2, 3)))
    assert (marks[0, [1, 2]] == CIRCLE).all()
    assert np.argwhere(definite_causes(marks)).tolist() == [[0, 3], [1, 3], [2, 3]]


def test_tiers_rule_out_a_direction_but_not_a_hidden_cause():
    marks = pag(from_edges(3, (0, 1), (1, 2)), knowledge=Knowledge.of(range(3), None, [[0], [1, 2]]))
    assert marks.tolist() == [[0, CIRCLE, 0], [ARROWHEAD, 0, TAIL], [0, ARROWHEAD, 0]]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(3, 16))
def test_true_knowledge_only_adds_true_marks(seed, nodes):
    rng = np.random.default_rng(seed)
    dag, confounded = hide(random_dag(nodes + 2, 3 / nodes, rng), [0, 1])
    _, causes = maximal_ancestral_graph(dag, confounded)
    knowledge = Knowledge(dag | (rng.random(dag.shape) < 0.7), dag & (rng.random(dag.shape) < 0.2))
    plain, marks = pag(dag, confounded), pag(dag, confounded, knowledge=knowledge)
    assert ((plain == marks) | (plain == CIRCLE)).all()
    assert not (causes & (marks == ARROWHEAD)).any()
    assert (knowledge.required <= definite_arrows(marks)).all()
    assert (definite_causes(marks) <= causes).all()


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_back_doors_close_as_networkx_separates(seed):
    rng = np.random.default_rng(seed)
    dag, confounded = hide(random_dag(9, 0.35, rng), [7, 8])
    adjusted = [node for node in range(2, 7) if rng.random() < 0.4]
    cut = with_hidden_nodes(dag & (np.arange(7) != 0)[:, None], confounded)
    expected = nx.is_d_separator(cut, 0, 1, set(adjusted)) and not reachable(dag)[0, adjusted].any()
    assert closes_back_doors(dag, confounded, 0, 1, adjusted) == expected
