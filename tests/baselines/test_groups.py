"""What the rivals do with rows in groups."""

from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag_baselines._groups import within_groups
from missdag_baselines.copula_flop import copula_flop
from missdag_baselines.gies import gies
from missdag_baselines.indicator_flop import indicator_flop
from missdag_baselines.two_level_flop import two_level_flop

KINDS = ["continuous"] * 3
needs_gies = pytest.mark.skipif(not find_spec("gies"), reason="needs the gies extra")


def pair(experiment):
    """0 -> 1 beside a lone column, in three groups. Either all are shifted, or group 2 has column 0 set."""
    rng = np.random.default_rng(0)
    groups, X = rng.integers(3, size=900), rng.normal(size=(900, 3))
    if experiment:
        X[groups == 2, 0] = rng.normal(1.5, 0.4, (groups == 2).sum())
    X[:, 1] += X[:, 0]
    X += 0 if experiment else np.array([[0, 1, -1], [1, -1, 1], [-1, 0, 0]])[groups]
    return np.where(rng.random(X.shape) < 0.1, np.nan, X), groups


@pytest.mark.parametrize("method", [indicator_flop, copula_flop])
@pytest.mark.parametrize("grouping", ["centre", "standardise", "label", "ignore"])
def test_batches_give_false_links_only_if_they_are_ignored(method, grouping):
    X, groups = pair(experiment=False)
    graph = method(X, np.random.default_rng(0), KINDS, groups, grouping=grouping)
    assert graph[0, 1] or graph[1, 0]
    assert (graph[2] | graph[:, 2]).any() == (grouping == "ignore")


def test_two_levels_find_the_edge_of_a_fixed_column_that_centring_loses():
    rng = np.random.default_rng(0)
    groups, X = np.arange(900) // 6, rng.normal(size=(900, 3))
    X += rng.normal(size=(150, 3))[groups]
    X[:, 0] = rng.normal(size=150)[groups]
    X[:, 1] += X[:, 0]
    X[:, 2] += X[:, 1]
    X[rng.random(X.shape) < 0.1] = np.nan
    assert not indicator_flop(X, rng, KINDS, groups)[0].any()
    assert np.argwhere(two_level_flop(X, rng, KINDS, groups)).tolist() == [[0, 1], [1, 2]]
    with pytest.raises(ValueError, match="more groups than columns, not 2 and 3"):
        two_level_flop(X[:12], rng, KINDS, groups[:12])


@pytest.mark.parametrize("grouping", ["label", "targets"])
def test_an_experiment_directs_the_edge_at_its_target(grouping):
    X, groups = pair(experiment=True)
    graph = indicator_flop(X, np.random.default_rng(0), KINDS, groups, {2: [0]}, grouping=grouping)
    assert np.argwhere(graph).tolist() == [[0, 1]]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 12))
def test_centring_agrees_with_pandas_and_keeps_a_column_that_is_fixed_in_each_group(seed, count):
    rng = np.random.default_rng(seed)
    groups = 7 * rng.integers(count, size=40)
    X = np.column_stack([rng.normal(size=40), 0.1 * groups])
    X[rng.random(X.shape) < 0.2] = np.nan
    by_group = pd.Series(X[:, 0]).groupby(groups)
    sizes = by_group.transform("count").where(lambda size: size > 1)
    expected = (X[:, 0] - by_group.transform("mean")) * np.sqrt(sizes / (sizes - 1))
    np.testing.assert_allclose(
        within_groups(X, groups, False), np.column_stack([expected, X[:, 1]]), atol=1e-12
    )


def test_standardising_evens_the_spreads():
    rng, groups = np.random.default_rng(0), np.arange(4000) % 2
    even = within_groups(rng.normal(5 * groups, 1 + 2 * groups)[:, None], groups, True)
    np.testing.assert_allclose([even[groups == k].std() for k in (0, 1)], 1, atol=0.03)


def test_an_unknown_grouping_is_named():
    with pytest.raises(ValueError, match="centre"):
        indicator_flop(pair(False)[0], np.random.default_rng(0), KINDS, grouping="center")


@needs_gies
def test_gies_directs_an_edge_only_if_it_is_told_the_target():
    (X, groups), rng = pair(experiment=True), np.random.default_rng(0)
    assert np.argwhere(gies(X, rng, KINDS, groups, {2: [0]}, ranks=False)).tolist() == [[0, 1]]
    assert np.argwhere(gies(X, rng, KINDS)).tolist() == [[0, 1], [1, 0]]
    with pytest.raises(ValueError, match="Column 1 is acted on in every group"):
        gies(X, rng, KINDS, groups, {label: [1] for label in range(3)})
