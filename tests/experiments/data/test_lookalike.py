from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency, ks_2samp, rankdata
from sklearn.linear_model import LinearRegression

from missdag.graphs import cpdag, is_dag
from missdag_baselines.binned_exact import binned_exact
from missdag_experiments.data.lookalike import OTHER_MAKERS
from missdag_experiments.data.lookalike.design import Design, draw_rows
from missdag_experiments.data.lookalike.makers import MAKERS
from missdag_experiments.data.lookalike.strength import Strengths
from missdag_experiments.data.outside.lookalike import LookAlike
from missdag_experiments.data.outside.sources import HELD_BACK
from missdag_experiments.data.outside.table import KnownTable
from missdag_experiments.planning.spec import built_in_specs, load_spec

DATA = '[data.mine]\ntable = "mine.csv"\nlookalike = true\n'


def survey(rows=1500):
    """One hidden trait drives everything, so the real table follows no sparse graph."""
    rng = np.random.default_rng(0)
    noisy = rng.normal(size=rows) + 0.8 * rng.normal(size=(5, rows))
    table = pd.DataFrame(
        {"score": noisy[0], "cost": np.exp(noisy[1]) * (noisy[1] > -1), "ill": noisy[2] > 0.5}
    )
    table = table.assign(ill=table["ill"] * 1.0, bend=noisy[3] ** 2, noise=rng.random(rows))
    return table.assign(site=np.array(["b", "c", "a"])[np.digitize(noisy[4], [-0.5, 0.7])])


def like(frame):
    return LookAlike(KnownTable.of(frame, np.zeros((frame.shape[1],) * 2, dtype=bool))).checked()


def draw(source, rows, seed=0):
    return source.sample(rows, np.random.default_rng(seed))


def test_the_cells_are_the_real_ones_in_their_real_shares():
    real = survey()
    sample = draw(like(real.mask(np.random.default_rng(1).random(real.shape) < 0.1)), 5000)
    assert sample.kinds == ("continuous", "continuous", "binary", "continuous", "continuous", "nominal")
    for drawn, name in zip(sample.table.T, real.columns[:5], strict=False):
        assert np.isin(drawn, real[name]).all() and ks_2samp(drawn, real[name]).statistic < 0.06
    shares = pd.Series(sample.table[:, 5]).value_counts(normalize=True)
    np.testing.assert_allclose(shares, real["site"].value_counts(normalize=True), atol=0.04)


def test_a_seed_has_one_graph_at_any_size_and_by_any_maker():
    source = like(survey())
    first = draw(source, 100)
    assert is_dag(first.truth) and 1 < first.truth.sum(axis=0).max() <= 3
    assert not (first.truth | first.truth.T)[4].any()
    assert (draw(source, 100, seed=1).truth != first.truth).any()
    np.testing.assert_array_equal(draw(source, 100).table, first.table)
    assert tuple(MAKERS) == OTHER_MAKERS
    for maker in MAKERS:
        other = draw(replace(source, maker=maker), 3000)
        np.testing.assert_array_equal(other.truth, first.truth)
        strengths = Strengths(other.table, source.real.unordered)
        assert all(strengths.left(j, [i]) < 0.99 for i, j in np.argwhere(first.truth))


@pytest.mark.parametrize("seed", range(3))
def test_enough_complete_rows_give_the_graph(seed):
    sample = draw(like(survey()), 50_000, seed)
    np.testing.assert_array_equal(binned_exact(sample.table, None, sample.kinds), cpdag(sample.truth))


def test_given_its_parents_a_column_is_independent_of_the_earlier_ones():
    rng = np.random.default_rng(0)
    real = 1.0 * (rng.normal(size=(2000, 1)) + rng.normal(size=(2000, 6)) > 0)
    equations = Design(real, (False,) * 6).equations(rng)
    table, earlier, chances = pd.DataFrame(draw_rows(equations, 40_000, rng)[0]), [], []
    for equation in equations:
        for other in set(earlier) - set(equation.parents):
            strata = table.groupby(table[equation.parents] @ 2 ** np.arange(len(equation.parents)))
            chances += [
                chi2_contingency(pd.crosstab(own[other], own[equation.child]))[1] for _, own in strata
            ]
        earlier.append(equation.child)
    assert len(chances) > 10 and min(chances) > 0.01 / len(chances)


def test_strength_is_an_adjusted_r_squared_on_ranks():
    real = survey(200)
    levels, ranks = pd.get_dummies(real["site"]), rankdata(real["cost"])
    left = (1 - LinearRegression().fit(levels, ranks).score(levels, ranks)) * 199 / 197
    table = np.column_stack([real["cost"], levels @ np.arange(3)])
    assert Strengths(table, [False, True]).left(0, [1]) == pytest.approx(left)


def test_a_copy_is_never_linked_to_its_source():
    source = like(survey(400).assign(again=lambda table: np.exp(table["score"])))
    assert not any(draw(source, 10, seed).truth[[0, 6], [6, 0]].any() for seed in range(3))


def test_two_parents_never_fix_a_column_through_their_product():
    factors = np.random.default_rng(0).uniform(-0.4, 1, (3000, 2))
    source = like(pd.DataFrame(np.column_stack([factors, factors.prod(axis=1)])))
    into_product = [draw(source, 10, seed).truth[:, 2].sum() for seed in range(8)]
    assert max(into_product) == 1


def test_a_users_table_runs_at_its_own_size_or_any_other(bench):
    real = survey(300)
    real.assign(cost=real["cost"].mask(real.index < 18)).to_csv("mine.csv", index=False)
    grid = {"model": "mixed", "graph": "mine", "nodes": None, "samples": None}
    bench.spec(["empty", "complete+flop"], rest=DATA + 'drop = "noise"', **grid)
    assert "lacks 1.2% of its cells" in bench("run trial.toml")
    assert {(row["nodes"], row["samples"], row["status"]) for row in bench.rows()} == {("5", "300", "ok")}
    bench.spec(["empty"], rest=DATA, **grid | {"samples": 900, "function": ["forest", "mlp", "cells"]})
    bench("run trial.toml")
    assert [(row["samples"], row["function"]) for row in bench.rows()] == [("900", ""), ("900", "cells")]
    survey(301).to_csv("mine.csv", index=False)
    assert "2 fits to do" in bench("run trial.toml --dry-run")


@pytest.mark.parametrize(
    ("table", "keys", "cause"),
    [
        (survey(40), "", "would have no edges"),
        (survey(400)[["score", "noise"]], "", "would have no edges"),
        (pd.DataFrame(np.random.default_rng(0).normal(size=(60, 201))).add_prefix("x"), "", "at most 200"),
        (survey(99), 'groups = "site"', "Put that column in `drop`"),
        (survey(99), 'truth = "mine.csv"', "Give either"),
        (survey(99), 'drop = "sight"', "sight"),
    ],
)
def test_a_table_that_has_no_look_alike_is_refused(bench, table, keys, cause):
    table.to_csv("mine.csv", index=False)
    bench.spec(["empty"], graph="mine", rest=DATA + keys)
    assert cause in bench("run trial.toml", status=2) and not Path("results").exists()


def test_no_built_in_spec_runs_what_is_held_back():
    graphs = {graph for name in built_in_specs() for grid in load_spec(name).grids for graph in grid.graph}
    assert "like-adult" in graphs and not graphs & set(HELD_BACK)
