from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from sklearn.decomposition import FactorAnalysis

from missdag.estimators.bayes.chain import Evidence
from missdag.estimators.bayes.hidden.discovery import search_all_rows
from missdag.estimators.bayes.hidden.low_rank import low_rank_part, root_of, scores_of, simplest_mixing
from missdag.estimators.bayes.hidden.problem import Problem
from missdag.estimators.bayes.hidden.search import PAIR_PRICE, Search, link_price
from missdag.estimators.bayes.hidden.structure import Structure
from missdag.graphs import is_dag
from missdag.graphs.knowledge import Knowledge


def edges(nodes, *pairs):
    graph = np.zeros((nodes, nodes), dtype=bool)
    for pair in pairs:
        graph[pair] = True
    return graph


def sample(graph, recorded, rows, rng):
    weights = graph * rng.uniform(0.6, 1.0, graph.shape)
    return (rng.normal(size=(rows, len(graph))) @ np.linalg.inv(np.eye(len(graph)) - weights))[:, :recorded]


def problem_of(X, owners=None, knowledge=None, **others):
    owners = np.arange(X.shape[1]) if owners is None else np.array(owners)
    nodes = owners[-1] + 1
    fields = {
        "dag": edges(nodes),
        "terms": {},
        "constant": np.zeros(nodes, bool),
        "tabled": np.zeros(nodes, bool),
    }
    evidence = Evidence(np.cov(X.T), len(X), owners, **fields | others)
    return Problem.of(evidence, knowledge or Knowledge.none(nodes))


def first_scores(problem, factors):
    values, vectors = np.linalg.eigh(problem.linear)
    return scores_of((vectors / np.sqrt(values))[:, len(values) - factors :], problem.linear)


def deviance(covariance, problem):
    return problem.cases * (
        np.linalg.slogdet(covariance)[1] + np.trace(np.linalg.solve(covariance, problem.linear))
    )


@pytest.mark.parametrize("factors", [0, 1])
@pytest.mark.parametrize("owners", [range(8), [0, 1, 1, 2, 3, 4, 5, 6]])
def test_the_cost_is_the_likelihood_that_scipy_maximises(factors, owners, rng):
    graph = edges(10, (0, 1), (0, 2), (4, 3), (3, 5), (8, 1), (8, 2), (8, 3))
    graph[9, [0, 3, 4, 5, 6, 7]] = factors
    problem = problem_of(sample(graph, 8, 3000, rng), owners)
    search, scores = Search(problem, factors), first_scores(problem, factors)
    search.start(search.ordered(scores, rng), scores)
    search.climb(60, rng)
    model = [search.climb(0, rng) for _ in range(40)][-1]
    structure, own = model.structure, np.ix_(problem.owners, problem.owners)
    assert structure.confounded.any()

    slopes, driven = structure.dag[own], structure.driven[:, problem.owners]
    noises = np.triu((structure.confounded | np.eye(search.nodes, dtype=bool))[own])

    def objective(values):
        parts = [np.zeros(each.shape) for each in (slopes, driven, noises)]
        split = np.split(values, np.cumsum([slopes.sum(), driven.sum()]))
        for part, chosen, numbers in zip(parts, (slopes, driven, noises), split, strict=True):
            part[chosen] = numbers
        noise = parts[2] + np.triu(parts[2], 1).T + parts[1].T @ parts[1]
        if np.linalg.eigvalsh(noise)[0] <= 0:
            return 1e3
        effects = np.linalg.inv(np.eye(8) - parts[0])
        return deviance(effects.T @ noise @ effects, problem) / problem.cases

    start = np.r_[np.zeros(slopes.sum()), np.full(driven.sum(), 0.4), np.eye(8)[noises]]
    counted = slopes.sum() + driven.sum() + structure.confounded[own].sum() / 2
    pairs = np.triu(structure.confounded)
    causes = np.where(structure.confounded @ structure.confounded, 1 / 3, 1.0)[pairs].sum()
    prices = (
        counted * np.log(3000)
        + (structure.dag.sum() + pairs.sum()) * link_price(search.nodes)
        + causes * PAIR_PRICE
    )
    assert model.cost - prices == pytest.approx(3000 * minimize(objective, start).fun, abs=0.1)


def test_factors_alone_fit_as_in_scikit_learn(rng):
    X = rng.normal(size=(500, 2)) @ rng.normal(size=(2, 9)) + 1.5 * rng.normal(size=(500, 9))
    X /= X.std(axis=0)
    problem = problem_of(X, knowledge=Knowledge(edges(9), edges(9)))
    search = Search(problem, 2)
    search.start(Structure.of(edges(9), 2), first_scores(problem, 2))
    model = search.climb(0, rng, rounds=50, spouses=False, dense=True)
    expected = FactorAnalysis(2, tol=1e-8, svd_method="lapack").fit(X).get_covariance()
    assert model.cost - np.log(500) == pytest.approx(deviance(expected, problem), abs=0.05)
    assert 0.5 < model.misfit < 1.5


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(2, 9), st.sampled_from([4, 12, 300]), st.booleans())
def test_any_table_gets_a_graph_that_obeys_the_knowledge(random_dag, seed, nodes, rows, has_twin):
    rng = np.random.default_rng(seed)
    graph = random_dag(rng, nodes + 2)
    X = sample(graph, nodes, rows, rng)
    X[:, -1] = X[:, 0] if has_twin else X[:, -1]
    required = random_dag(rng, nodes, 0.1)
    allowed = ((rng.random(required.shape) < 0.7) | required) & ~required.T & ~np.eye(nodes, dtype=bool)
    problem = problem_of(X, knowledge=Knowledge(allowed, required))
    model = search_all_rows(problem, [required], rng).model
    dag, confounded = model.structure.dag, model.structure.confounded
    assert np.isfinite(model.cost)
    assert is_dag(dag)
    assert ((required <= dag) & (dag <= allowed)).all()
    assert (confounded == confounded.T).all()


def test_a_pair_that_may_not_be_linked_shares_a_hidden_cause(rng):
    problem = problem_of(sample(edges(3, (0, 1)), 3, 500, rng), knowledge=Knowledge(edges(3), edges(3)))
    found = search_all_rows(problem, [edges(3)], rng).model.structure
    assert (found.confounded == edges(3, (0, 1), (1, 0))).all()


def test_a_curve_keeps_its_edge_and_invents_no_hidden_cause(rng):
    """Both children of a square are uncorrelated with their parent, and correlated with each other."""
    x = rng.normal(size=2000)
    X = np.column_stack([x, *(x**2 + rng.normal(size=(2, 2000))), x**2, x**2])
    dag, terms = edges(3, (0, 1), (0, 2)), {(1, (0,)): np.array([3]), (2, (0,)): np.array([4])}
    found = search_all_rows(problem_of(X, range(3), dag=dag, terms=terms), [dag], rng).model.structure
    assert (found.dag == dag).all()
    assert not found.confounded.any()


@pytest.mark.parametrize("why", ["constant", "tabled"])
def test_edges_that_a_covariance_cannot_judge_stay(why, rng):
    X, dag = sample(edges(4, (0, 1), (2, 3)), 4, 500, rng), edges(4, (0, 2))
    problem = problem_of(X, dag=dag, **{why: np.array([True, True, True, False])})
    found = search_all_rows(problem, [dag], rng).model.structure
    assert (found.dag[:3, :3] == dag[:3, :3]).all()
    assert not found.confounded[:3, :3].any()


def test_a_column_with_many_effects_is_no_factor(rng):
    graph = edges(12, *((0, child) for child in range(1, 12)))
    model = search_all_rows(problem_of(sample(graph, 12, 1000, rng)), [graph], rng).model
    assert model.factors == 0
    assert ((model.structure.dag | model.structure.dag.T) == (graph | graph.T)).all()


def test_the_low_rank_part_is_the_factors_and_not_the_links(rng):
    graph = edges(13, (0, 1), (1, 2), (2, 3), *((12, child) for child in range(4, 12)))
    correlation = np.corrcoef(sample(graph, 12, 5000, rng).T)
    root = low_rank_part(correlation, 0.01 * (1 - np.eye(12)), 0.04)[:, :1]
    assert np.abs(root[:4]).max() < 0.2 * np.abs(root[4:]).min()
    np.testing.assert_allclose(np.abs(root_of(scores_of(root, correlation))), np.abs(root))


def test_mixing_finds_the_factors_that_few_columns_load_on():
    simple = np.kron(np.eye(3), np.full((4, 1), 25.0))
    mixed = simple @ np.array([[0.8, 0.5, 0.1], [-0.3, 0.9, 0.4], [0.4, -0.2, 0.9]])
    found = np.abs(mixed @ np.linalg.inv(simplest_mixing(mixed)).T)
    assert (np.sort(found)[:, 1] < 0.05 * found.max(axis=1)).all()


def test_an_adjustment_avoids_the_collider_between_two_hidden_causes():
    structure = replace(Structure.of(edges(3, (0, 1))), confounded=edges(3, (0, 2), (2, 0), (1, 2), (2, 1)))
    assert structure.adjustment(0, 1, [2]) == ()
    assert Structure.of(edges(3, (0, 1)), factors=1).adjustment(0, 1, [2]) is None
