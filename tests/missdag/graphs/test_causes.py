from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag import BayesianMissDAG, MissDAG
from missdag.graphs import cpdag, is_dag
from missdag.graphs.causes import certain_causes, reversals
from missdag.graphs.export import Edge, to_dagitty, to_dot
from missdag.graphs.knowledge import Knowledge
from missdag.graphs.required import reachable


def members(dag, allowed):
    edges, plain = np.argwhere(dag), cpdag(dag)
    free = edges[(plain & plain.T)[dag]]
    for turns in product([False, True], repeat=len(free)):
        other = dag.copy()
        for i, j in free[list(turns)]:
            other[i, j], other[j, i] = False, True
        if is_dag(other) and (other <= allowed).all() and (cpdag(other) == plain).all():
            yield other


@settings(max_examples=150, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), forbidden=st.sampled_from([0, 0.15]))
def test_certain_causes_and_reversals_agree_with_the_members_of_the_class(seed, forbidden):
    rng = np.random.default_rng(seed)
    dag = np.triu(rng.random((5, 5)) < 0.55, k=1)
    allowed = dag | (rng.random((5, 5)) >= forbidden)
    graph = cpdag(dag, allowed)
    always = np.all([reachable(member) for member in members(dag, allowed)], axis=0)
    np.testing.assert_array_equal(certain_causes(graph), always & ~np.eye(5, dtype=bool))
    turned = sum((edges for other, edges in reversals(graph, dag) if is_dag(other)), np.zeros((5, 5)))
    np.testing.assert_array_equal(turned, graph & ~dag)


@pytest.mark.parametrize(
    "estimator",
    [MissDAG("lgm-nv"), *(BayesianMissDAG(m, 0, chains=2, sweeps=60) for m in ("lgm-nv", "mixed"))],
)
def test_each_direction_has_its_own_slope_and_one_dag_can_be_had(estimator):
    noise = np.random.default_rng(0).normal(size=(3, 1000))
    x, y = noise[0], 2 * noise[0] + noise[1]
    fit = estimator.fit(pd.DataFrame({"x": x, "y": y, "z": y + noise[2]}))
    slopes = {("x", "y"): 2, ("y", "x"): 0.4, ("y", "z"): 1, ("z", "y"): 5 / 6}
    assert nx.get_edge_attributes(fit.to_networkx(), "weight") == pytest.approx(slopes, abs=0.07)
    dag = fit.to_networkx(dag=True)
    assert nx.is_directed_acyclic_graph(dag) and len(dag.edges) == 2 and dag.in_degree("y") < 2
    assert all(weight == pytest.approx(slopes[i, j], abs=0.07) for i, j, weight in dag.edges(data="weight"))


def test_a_cause_is_certain_along_arrows_only():
    a, b, u, v, w = np.random.default_rng(0).normal(size=(5, 1000))
    table = np.column_stack([a, b, a + b + u, a + b + u + v, a + w])
    found = BayesianMissDAG("lgm-nv", 0, chains=2, sweeps=200).fit(table).cause_probabilities_
    assert np.argwhere(found > 0.5).tolist() == [[0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]


def test_required_edges_may_not_lead_back_through_the_tiers():
    with pytest.raises(ValueError, match="lead from 'late' to 'early', which is in an earlier tier"):
        Knowledge.of(
            ["early", "free", "late"], None, [["early"], ["late"]], [("late", "free"), ("free", "early")]
        )


def test_exports_keep_names_as_text_and_show_a_doubted_reverse():
    sure, doubted = Edge('a "x"', "b", True, 1.0, 0.9, 1.0, 0.1), Edge("b", "c", True, 1.0, 0.6, 1.0, 0.4)
    assert to_dot(['a "x"', "b", "c"], [sure, doubted]).count("reverse") == 1
    assert "(60%, reverse 40%)" in to_dot("bc", [doubted])
    assert to_dagitty(['a "x"', "b"], [sure]) == 'dag {\n"a \\"x\\""\n"b"\n"a \\"x\\"" -> "b"\n}\n'
    reserved = to_dagitty(["node", "node_", "graph"], [Edge("node", "graph", True, None, None)], ["end\\"])
    assert reserved.splitlines()[1:-1] == [
        '"end\\ " [latent]',
        '"node__"',
        '"node_"',
        '"graph_"',
        '"node__" -> "graph_"',
    ]
    assert to_dagitty("ab", [Edge("a", "b", False, None, None)]) == 'pdag {\n"a"\n"b"\n"a" -- "b"\n}\n'
