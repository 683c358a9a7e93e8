from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag.estimators.bayes.summary import agreeing, summarise
from missdag.graphs import cpdag, is_dag
from missdag.graphs.knowledge import Knowledge


def test_a_sure_link_stays_even_if_its_likely_direction_would_close_a_cycle():
    cycle = np.roll(np.eye(6, dtype=bool), 1, axis=1)
    draws = [cycle & (np.arange(6) != left_out)[:, None] for left_out in range(6)]
    graph = summarise([draws, draws], Knowledge.none(6), np.copy).graph
    assert is_dag(graph)
    np.testing.assert_array_equal(graph | graph.T, cycle | cycle.T)


def test_a_link_is_contested_when_chains_are_sure_of_opposite_things():
    path = np.eye(3, k=1, dtype=bool)
    fork = np.array([[0, 0, 0], [1, 0, 1], [0, 0, 0]], dtype=bool)
    assert summarise([[path], [fork]], Knowledge.none(3), np.copy).contested == 0.5
    assert summarise([[path, fork], [fork, path]], Knowledge.none(3), np.copy).contested == 0


@settings(max_examples=150, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), as_class=st.booleans(), forbidden=st.sampled_from([0, 0.2]))
def test_no_arrow_points_the_less_likely_way(seed, as_class, forbidden):
    rng = np.random.default_rng(seed)
    skeleton = np.triu(rng.random((6, 6)) < 0.5, k=1)
    ranks = rng.normal(size=6) + rng.normal(size=(8, 6))
    dags = [(skeleton | skeleton.T) & (rank[:, None] < rank) for rank in ranks]
    allowed = np.any(dags, axis=0) | (rng.random((6, 6)) >= forbidden)
    knowledge = replace(Knowledge.none(6), allowed=allowed)
    report = (lambda dag: cpdag(dag, allowed)) if as_class else np.copy
    summary = summarise([dags[:4], dags[4:]], knowledge, report)
    found = agreeing(replace(summary, dag=dags[0], graph=report(dags[0])), knowledge)
    arrows = found.graph & ~found.graph.T
    assert (found.probabilities >= found.probabilities.T - 1e-9)[arrows].all()
    np.testing.assert_array_equal(found.graph | found.graph.T, skeleton | skeleton.T)
    assert is_dag(found.dag) and (found.dag <= found.graph).all() and (found.graph <= allowed).all()
    if is_dag(found.probabilities > found.probabilities.T + 1e-9):
        np.testing.assert_array_equal(found.graph, report(found.dag))
