"""Columns that are not free variables: computed ones, dummies, skips, weights and labels of groups."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag.columns.checks.arithmetic import _Scale
from missdag.estimators.doubts import cells_of, doubt_table

ROWS = 600


def people(seed=0):
    rng = np.random.default_rng(seed)
    male, age = rng.random(ROWS) < 0.5, rng.integers(5, 80, ROWS)
    height = rng.normal(165 + 10 * male, 7)
    return pd.DataFrame(
        {
            "sex": np.where(male, "m", "f"),
            "age": age,
            "height": height,
            "mass": np.exp(rng.normal(0, 0.17, ROWS)) * height**2 / 400,
            "pulse": rng.normal(70 + age / 10, 9),
            "race": rng.choice(["a", "b", "c", "d"], ROWS, p=[0.5, 0.25, 0.15, 0.1]),
        }
    )


FORMULAS = {
    "ratio": (lambda X: X.mass / (X.height / 100) ** 2, "'height', 'mass' (a product"),
    "signed product": (lambda X: X.mass * X.change, "'mass', 'change' (a product"),
    "power": (lambda X: X.mass**1.5, "'mass' (a product"),
    "rounded sum": (lambda X: (X.height + 2 * X.pulse - X.mass).round(), "'height', 'mass', 'pulse' (a sum"),
    "centred square": (lambda X: (X.age - 40.0) ** 2, "'age' (bands"),
    "logarithm": (lambda X: 100 * np.log(X.age), "'age' ("),
    "bands": (lambda X: pd.cut(X.mass, [0, 60, 70, 85, 999], labels=list("qzam")), "'mass' (bands"),
    "out of range": (lambda X: ~X.pulse.between(65, 85), "'pulse' (bands"),
    "recoding": (lambda X: X.race.isin(["b", "d"]), "'race' (bands"),
    "of two": (lambda X: X.sex.where(X.age > 17, "child"), "'sex', 'age' (bands"),
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_computed_column_is_named_through_rounding_gaps_and_a_typo(doubts, gaps, formula):
    compute, sources = FORMULAS[formula]
    X = people().assign(change=np.random.default_rng(5).normal(0, 30, ROWS))
    X = X.assign(new=compute(X)).round(1).rename(columns={} if "change" in sources else {"change": "other"})
    X.loc[3, "new"] = X["new"].dropna().iloc[-1]
    [warning] = doubts(gaps(X, 0.15), "mixed")
    name = "change" if "change" in sources else "new"  # a name such as that is taken for the computed one
    assert warning.drop == [name] and f"X.drop(columns=['{name}'])" in str(warning)
    assert name == "change" or f"'new' from {sources}" in warning.cause
    assert pickle.loads(pickle.dumps(warning)).drop == [name]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(0, 2), st.floats(0.03, 0.5))
def test_a_noisy_formula_is_a_relation_to_find(seed, decimals, noise):
    X = people(seed)[["age", "height", "mass", "pulse"]]
    error = np.exp(np.random.default_rng(seed + 1).normal(0, noise, ROWS))
    X = X.assign(fat=1e4 * error * X.mass / X.height**2).round(decimals)
    assert not [
        each for each in doubt_table(cells_of(X, X.to_numpy(), "mixed"), "mixed", np.inf) if each.drop
    ]


@pytest.mark.parametrize("drop_first", [False, True])
@pytest.mark.parametrize("prefix", ["race_", ""])
def test_dummies_are_named_with_or_without_their_reference(doubts, gaps, drop_first, prefix):
    dummies = pd.get_dummies(people()["race"], drop_first=drop_first, dtype=float).add_prefix(prefix)
    [warning] = doubts(gaps(people().drop(columns="race").join(dummies), 0.1), "mixed")
    assert "dummies of one category" in warning.cause and warning.drop == list(dummies)


def test_two_opposed_columns_are_dummies_only_by_name(doubts):
    X = people().assign(u=lambda X: X.race == "b", v=lambda X: X.race == "c").drop(columns="race")
    assert doubts(X, "mixed") == []
    assert doubts(X.rename(columns={"u": "arm.low", "v": "arm.high"}), "mixed")[0].drop == [
        "arm.low",
        "arm.high",
    ]


@pytest.mark.parametrize(
    ("applies", "where"),
    [
        (lambda X: X.sex == "f", "'sex' is 'm'."),
        (lambda X: X.race.isin(["a", "d"]), "'race' is 'b' or 'c'."),
        (lambda X: X.age >= 30, "'age' is 5 to 29."),
    ],
)
def test_a_skip_pattern_names_both_columns(doubts, gaps, applies, where):
    X = people()
    [warning] = doubts(gaps(X.assign(pulse=X.pulse.where(applies(X))), 0.05), "mixed")
    assert f"'pulse' wherever {where}" in warning.cause and warning.drop == ["pulse"]


def test_gaps_that_only_grow_likelier_are_no_skip(doubts, rng):
    X = people()
    assert doubts(X.assign(pulse=X.pulse.mask(rng.logistic(50, 6, ROWS) < X.age)), "mixed") == []


@pytest.mark.parametrize(
    ("name", "mean", "is_design"),
    [
        ("sampling_weight", 5, True),
        ("WTMEC2YR", 3e4, True),
        ("wt", 1, True),
        ("weight", 70, False),
        ("birth_weight", 1, False),
    ],
)
def test_sampling_weights_are_told_from_masses(doubts, name, mean, is_design):
    rng = np.random.default_rng(7)
    weights = rng.uniform(0.5, 1.5, ROWS)
    X = people().assign(**{name: mean * weights / weights.mean()}, stratum=rng.integers(1, 15, ROWS))
    [warning] = doubts(X, "mixed")
    assert "unweighted" in warning.cause and warning.drop == [name] * is_design + ["stratum"]


@pytest.mark.parametrize("name", ["patient_id", "Site", "plate_no", "batch", "condition"])
def test_a_label_of_groups_gets_the_call_to_paste(doubts, rng, name):
    X = people().assign(**{name: rng.integers(1, 25, ROWS)})
    [warning] = doubts(X, "mixed")
    assert warning.group == [name] and f"groups=X['{name}']" in warning.remedy
    assert doubts(X.assign(**{name: rng.normal(size=ROWS)}), "mixed") == []


def test_clustered_rows_name_their_label_and_are_quiet_once_it_is_given(doubts, whole, rng):
    codes = whole.index.to_numpy() // 10
    X = whole + 2 * whole.iloc[codes].to_numpy()
    assert doubts(X)[0].group == [None]
    assert doubts(X.assign(mouse=rng.permutation(40)[codes]), "mixed")[-1].group == ["mouse"]
    assert not list(doubt_table(cells_of(X, X.to_numpy(), "mixed", groups=codes), "mixed", np.inf))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), decimals=st.integers(1, 6), slips=st.integers(0, 4), tied=st.booleans())
def test_the_quick_proof_never_rules_out_a_tie_that_the_search_finds(seed, decimals, slips, tied):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(200, 5)) * 10.0 ** rng.integers(0, 3, 5)
    X[:, 0] = X[:, 1] + 2 * X[:, 2] if tied else X[:, 0]
    X[rng.permutation(200)[:slips], 0] += X[:, 0].std()
    scale = _Scale(X.round(decimals), np.full(X.shape, 100.0**-decimals / 12))
    assert not (scale.rules_out_sums() and scale.fewest_terms([0, 1, 2, 3, 4]))
    assert scale.rules_out_sums() != tied
