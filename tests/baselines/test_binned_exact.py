from itertools import permutations

import numpy as np
import pytest
from sklearn.metrics import mutual_info_score

from missdag.graphs import is_dag
from missdag_baselines.binned_exact import binned, binned_exact, cheapest_dag, family_costs


def test_a_familys_cost_is_its_mutual_information_on_the_rows_without_a_gap():
    rng = np.random.default_rng(0)
    first = rng.integers(0, 4, 3000)
    second = np.where(rng.random(3000) < 0.3, first, rng.integers(0, 4, 3000))
    whole = (first > 0) & (second > 0)
    expected = 0.5 - mutual_info_score(first[whole], second[whole]) + 2 * 2 / whole.sum()
    assert family_costs([first, second], 3, 0.5)[1][(0,)] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_no_order_of_the_columns_gives_a_cheaper_graph(seed):
    rng = np.random.default_rng(seed)
    families = family_costs(list(rng.integers(1, 3, (5, 20))), 2, 0.0)
    costs = [{parents: rng.normal() for parents in own} for own in families]
    least = min(
        sum(min(c for p, c in costs[j].items() if set(p) <= set(order[:k])) for k, j in enumerate(order))
        for order in permutations(range(5))
    )
    dag = cheapest_dag(costs)
    assert is_dag(dag)
    assert sum(costs[j][tuple(np.flatnonzero(dag[:, j]))] for j in range(5)) == pytest.approx(least)


def test_bins_are_even_and_categories_stay_whole():
    column = np.append(np.arange(12.0) ** 3, np.nan)
    assert binned(column, "continuous", 3).tolist() == [1] * 4 + [2] * 4 + [3] * 4 + [0]
    assert binned(column, "nominal", 3).max() == 12


def test_it_finds_a_pure_interaction_and_refuses_a_wide_table():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(20_000, 4))
    table[:, 2] += 2 * table[:, 0] * table[:, 1]
    found = binned_exact(table, rng, ["continuous"] * 4)
    assert np.argwhere(found).tolist() == [[0, 2], [1, 2]]
    with pytest.raises(ValueError, match="at most 20 columns"):
        binned_exact(rng.normal(size=(30, 21)), rng, ["continuous"] * 21)
