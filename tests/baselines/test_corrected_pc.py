"""mvpc and mi-pc, which correct what test-wise deletion gets wrong."""

from functools import partial

import numpy as np
import pytest
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT

from missdag.models.completion import Completion
from missdag_baselines.mi_pc import impute_by_draws, mi_pc, pooled_fisher_z
from missdag_baselines.mvpc import causes_of_gaps
from missdag_baselines.mvpc import mvpc as mvpc_with_account
from missdag_baselines.td_pc import td_pc


def mvpc(X, rng, **parameters):
    return mvpc_with_account(X, rng, **parameters).adjacency


def selected_on_a_collider():
    """0 -> 2 <- 1 and 2 -> 3, where column 2 decides whether column 1 is recorded."""
    rng = np.random.default_rng(0)
    truth = np.zeros((4, 4), dtype=bool)
    truth[[0, 1, 2], [2, 2, 3]] = True
    X = rng.normal(size=(3000, 4)) @ np.linalg.inv(np.eye(4) - truth)
    X[rng.random(3000) < np.where(X[:, 2] > 0, 0.9, 0.1), 1] = np.nan
    return X, truth


@pytest.mark.parametrize("method", [mvpc, mi_pc])
def test_the_false_edge_of_test_wise_deletion_is_removed(method):
    X, truth = selected_on_a_collider()
    deleted = td_pc(X, None)
    assert deleted[0, 1] or deleted[1, 0]
    np.testing.assert_array_equal(method(X, np.random.default_rng(0), alpha=0.01), truth)


def test_causal_learns_mvpc_gives_the_same_links():
    X = selected_on_a_collider()[0]
    np.random.seed(0)  # noqa: NPY002 (its permutations come from it)
    theirs = pc(X, 0.01, "mv_fisherz", mvpc=True, show_progress=False).G.graph != 0
    ours = mvpc(X, np.random.default_rng(0), alpha=0.01)
    np.testing.assert_array_equal(ours | ours.T, theirs)


def test_the_cause_of_the_gaps_is_found():
    assert np.argwhere(causes_of_gaps(selected_on_a_collider()[0], 0.01)).tolist() == [[2, 1]]


@pytest.mark.parametrize("method", [mvpc, partial(mi_pc, max_p=False)])
def test_without_gaps_it_is_pc(method, correlated):
    X = correlated(n=300).complete
    np.testing.assert_array_equal(method(X, np.random.default_rng(0), alpha=0.05), td_pc(X, None))


@pytest.mark.parametrize(("method", "quick"), [(mvpc, {}), (mi_pc, {"imputations": 3})])
def test_few_rows_give_the_same_graph_for_a_seed(method, quick, correlated):
    X = correlated(n=12, d=8, rate=0.4).X
    X[:, 0] = 1
    first, again = (method(X, np.random.default_rng(0), **quick) for _ in range(2))
    np.testing.assert_array_equal(first, again)
    assert not first[0].any()


def test_identical_imputations_pool_to_causal_learns_p_value():
    X = np.random.default_rng(0).normal(size=(50, 4))
    pooled = pooled_fisher_z(np.array([np.corrcoef(X.T)] * 3), 50, 0, 1, (2, 3))
    assert pooled == pytest.approx(CIT(X, "fisherz")(0, 1, (2, 3)))


def test_the_pooled_test_keeps_its_level_where_one_imputation_does_not():
    rng, pooled, single = np.random.default_rng(0), [], []
    for _ in range(150):
        X = rng.normal(size=(100, 3))
        X[:, :2] += X[:, [2]]
        X[rng.random(100) < 0.6, 0] = np.nan
        correlations = np.array([Completion.of(impute_by_draws(X, 1, rng)).correlation for _ in range(8)])
        pooled.append(pooled_fisher_z(correlations, 100, 0, 1, (2,)))
        single.append(pooled_fisher_z(correlations[[0, 0]], 100, 0, 1, (2,)))
    assert 0.04 < np.mean(np.less(pooled, 0.1)) < 0.17
    assert np.mean(np.less(single, 0.1)) > 0.25


def test_draws_keep_the_columns_scale_with_fewer_rows_than_columns(correlated):
    data = correlated(n=25, d=30, rate=0.3)
    drawn = impute_by_draws(data.X, 10, np.random.default_rng(0))
    np.testing.assert_allclose(drawn[~data.gaps], data.X[~data.gaps])
    assert (drawn.std(axis=0) < 2 * data.complete.std(axis=0)).all()
