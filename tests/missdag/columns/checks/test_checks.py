import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from missdag import BayesianMissDAG, DataWarning, MissDAG
from missdag.columns.checks.cells import Cells
from missdag.estimators.doubts import doubt_table


def stacked(X):
    return X.assign(c=X["c"].where(X.index < 200), d=X["d"].where(X.index >= 200))


def wild(X):
    return X.assign(c=X["c"].where(X.index != 6, 150))


#: How a table is spoilt, and the one warning that it must bring.
UNDER_EVERY_MODEL = {
    "sum": (lambda X: X.assign(g=X["a"] - 2 * X["f"] + 1), r"'g' from 'a', 'f' \(a sum"),
    "stacked": (stacked, "Never observed together: 'c' with 'd'\\."),
    "short": (lambda X: X[:11], "Too few rows: the table has 11 for 6 columns"),
    "sparse column": (lambda X: X.assign(f=X["f"][:8]), "Too few rows have a value of 'f'"),
    "random walks": (lambda X: X.assign(a=X["a"].cumsum(), f=X["f"].cumsum()), "one before it in '[af]'"),
    "sorted walks": (lambda X: X[["a", "f"]].cumsum().assign(depth=X.index / 4), "one before it in '[af]'"),
    "clusters": (lambda X: X + 2 * X.iloc[X.index // 10].to_numpy(), "not independent: each is correlated"),
    "repeats": (lambda X: pd.concat([X, X[:100]]), r"not independent: \d+ of 500 repeat an earlier one"),
}
UNDER_GAUSSIAN_MODELS = {
    "wild cell": (wild, r"Outliers in 'c' \(1 cell, up to 150 in row 6\)"),
    "skew": (lambda X: X.assign(f=(X["f"] + 1.5) ** 2), r"Strong skew in 'f' \(1\.\d\)"),
    "grades": (lambda X: X.assign(f=X["f"].round().clip(-1, 1)), r"Few distinct values in 'f' \(3\)"),
    "floor": (lambda X: X.assign(f=X["f"].clip(lower=-0.25)), r"pile up at a limit in 'f' \(\d+% at -0.25\)"),
}


@pytest.mark.parametrize("fault", UNDER_EVERY_MODEL)
@pytest.mark.parametrize("model", ["lgm-nv", "mixed"])
def test_a_fault_is_named_under_every_model(doubts, whole, gaps, model, fault):
    spoil, cause = UNDER_EVERY_MODEL[fault]
    [warning] = doubts(gaps(spoil(whole), 0.1), model)
    assert re.search(cause, warning.cause)
    assert warning.remedy and not warning.codes


@pytest.mark.parametrize("fault", UNDER_GAUSSIAN_MODELS)
def test_a_column_that_only_mixed_allows_for_points_to_it(doubts, whole, gaps, fault):
    spoil, cause = UNDER_GAUSSIAN_MODELS[fault]
    X = spoil(gaps(whole))
    [warning] = doubts(X)
    assert re.search(cause, warning.cause)
    assert "'mixed'" in warning.remedy
    assert doubts(X, "mixed") == []
    assert len(doubts(X, "lingam")) == (fault != "skew")


def test_a_sum_is_found_where_hardly_a_row_is_complete(doubts, simulate, gaps):
    X = pd.DataFrame(simulate(0, nodes=24, rows=300, density=0.1)[0])
    X = gaps(X.assign(total=X[[3, 11, 17]].sum(axis=1)), 0.25)
    assert len(X.dropna()) < 3
    [warning] = doubts(X)
    assert "'total' from column 3, column 11, column 17 (a sum)" in warning.cause


def test_row_numbers_and_a_row_of_totals_are_named(doubts, whole):
    [warning] = doubts(whole.assign(id=whole.index + 7), "mixed")
    assert "count up by one in 'id'" in warning.cause
    whole.loc["all"] = whole.sum()
    assert [warning.cause for warning in doubts(whole, "mixed")] == [
        "Row all equals the sum of the rows above."
    ]


def test_sorted_rows_and_chance_repeats_are_independent(doubts, whole, gaps, rng):
    assert doubts(gaps(whole).sort_values("d")) == []
    groups = whole.assign(
        third=pd.qcut(whole["d"] + rng.normal(0, 0.5, 400), 3, labels=["x", "z", "y"]).astype(str)
    )
    assert doubts(groups.sort_values("third"), "mixed") == []
    assert doubts(whole.round().clip(-1, 1), "mixed") == []
    assert doubts(whole[["a", "c"]].round(1), "mixed") == []


@pytest.mark.parametrize(
    ("model", "factor"), [("lgm-ev", 5), ("lgm-ev", 0.2), ("lingam", 50), ("nl-anm", 50)]
)
def test_a_change_of_units_is_named_where_it_matters(doubts, whole, gaps, model, factor):
    X = gaps(whole.assign(c=factor * whole["c"]))
    [warning] = doubts(X, model)
    assert re.search("very different scales.* in 'c'.*depends on units", warning.cause)
    assert doubts(X, "lgm-nv") == doubts(X, "mixed") == []


def test_standardised_columns_cannot_have_equal_noises(doubts, whole, gaps):
    [warning] = doubts(gaps(whole / whole.std()), "lgm-ev")
    assert "standardised" in warning.cause


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_an_answer_emptied_by_the_units_is_named(doubts, whole, gaps):
    [warning] = doubts(whole / 100, MissDAG())
    assert re.search("left no edges, and no path from '[cd]' to '[de]'.*units", warning.cause)
    assert doubts(whole, MissDAG()) == doubts(whole / 100, MissDAG("lgm-nv")) == []
    assert doubts(whole[["a", "b", "f"]] / 100, MissDAG()) == []
    assert doubts(whole[["a", "c"]], MissDAG(forbidden=[("a", "c"), ("c", "a")])) == []
    assert (
        "very different scales" in doubts(whole * [1, 1, 100, 1, 1, 1], MissDAG("lgm-nv", "notears"))[0].cause
    )


@pytest.mark.parametrize(
    ("model", "noises"),
    [
        ("lgm-ev", ["normal"]),
        ("lgm-nv", ["normal"]),
        ("lingam", ["gumbel", "exponential", "laplace", "uniform"]),
        ("nl-anm", ["normal"]),
        ("mixed", ["normal"]),
    ],
)
def test_clean_tables_raise_at_most_one_alarm_in_fifty(doubts, simulate, model, noises):
    sizes = [(3, 30, 0.8), (6, 300, 0.5), (12, 100, 0.3), (20, 100, 0.2), (10, 1000, 0.4)]
    alarms = []
    for seed in range(50):
        nodes, rows, density = sizes[seed % 5]
        X = simulate(seed, nodes, rows, [0, 0.2, 0.4][seed % 3], noises[seed % len(noises)], density)[0]
        alarms += doubts(X, model)[:1]
    assert len(alarms) <= 1, alarms


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    arrays(
        float,
        st.tuples(st.integers(3, 30), st.integers(1, 4)),
        elements=st.sampled_from([np.nan, -999, -9, -1, 0, 0.5, 1, 2, 3, 7, 9, 99, 1e50])
        | st.integers(-9, 99),
    ),
    st.sampled_from(["lgm-ev", "lingam"]),
)
def test_no_table_breaks_the_checks_or_is_changed_by_them(values, model):
    values = np.vstack([values, np.ones((1, values.shape[1])), np.zeros((1, values.shape[1]))])
    before, (rows, columns) = values.copy(), values.shape
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        raised = list(
            doubt_table(Cells(values, range(columns), range(rows), np.zeros(columns, bool)), model, 1)
        )
    assert all(warning.cause.endswith(".") and "nan" not in warning.cause for warning in raised)
    np.testing.assert_array_equal(values, before)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("estimator", [MissDAG("lgm-nv"), BayesianMissDAG(chains=1, sweeps=20)], ids=repr)
def test_both_estimators_warn_at_the_users_line(whole, estimator):
    with pytest.warns(DataWarning, match="-999 in 'a'") as caught:
        estimator.fit_transform(whole.assign(a=whole["a"].where(whole.index % 20 > 0, -999)))
    assert caught[0].filename == __file__
    copy = pickle.loads(pickle.dumps(caught[0].message))
    assert (str(copy), copy.cause, copy.codes) == (
        str(caught[0].message),
        caught[0].message.cause,
        {"a": [-999]},
    )
