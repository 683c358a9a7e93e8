"""Cells that do not apply stay blank, and those that were only never measured are filled."""

import numpy as np
import pandas as pd
import pytest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from missdag import BayesianMissDAG
from missdag.columns.groups import Groups
from missdag.columns.table import Table

ROWS = np.arange(300)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_non_smoker_gets_no_cigarettes():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"smokes": ROWS % 2, "daily": rng.normal(20, 3, 300), "age": rng.normal(size=300)})
    X["daily"] = X["daily"].where((X["smokes"] == 1) & (ROWS % 10 != 1))
    with pytest.warns(UserWarning, match="leaves them blank"):
        fit = BayesianMissDAG("mixed", 0, chains=1, sweeps=20).fit(X)
    new = pd.DataFrame({"smokes": [0, 0, 1], "daily": [np.nan, 3.0, np.nan], "age": np.nan})
    for filled in (fit.transform(X), *fit.sample_imputations(1)):
        assert (filled["daily"].isna() == (X["smokes"] == 0)).all()
    for filled in (fit.transform(new), *fit.sample_imputations(1, new)):
        assert filled.isna().sum(axis=1).tolist() == [1, 0, 0] and filled["daily"][1] == 3
    blanks = SimpleImputer(strategy="constant", add_indicator=True)
    assert make_pipeline(fit, blanks, LinearRegression()).fit(X, X["age"]).score(X, X["age"]) > 0.99


@pytest.mark.parametrize(
    ("name", "gate", "codes", "stays_blank"),
    [
        ("job", ROWS % 3, None, True),
        ("age", ROWS // 5, None, True),
        ("sex", ROWS // 2 % 3, ROWS // 2, True),
        ("study_id", ROWS % 3, None, False),
        ("dropped out", ROWS % 3, None, False),
        ("pressure", ROWS / 7, None, False),
        ("public", ROWS // 100, ROWS // 50, False),
        ("k", ROWS % 3, ROWS // 3, False),
    ],
)
def test_the_gate_tells_the_two_apart(name, gate, codes, stays_blank):
    blank = gate < np.quantile(gate, 0.4)
    X = np.column_stack([gate, np.where(blank, np.nan, np.sin(ROWS))])
    table = Table.of(X, groups=None if codes is None else Groups.of(codes, 2), names=[name, "y"])
    assert (table.inapplicable(X)[:, 1] == (blank & stays_blank)).all()


def test_pooled_studies_that_each_lack_a_column_are_filled():
    cells = np.random.default_rng(0).normal(size=(300, 3))
    X = np.column_stack([ROWS % 3, np.where(ROWS[:, None] % 3 == np.arange(3), np.nan, cells)])
    assert not Table.of(X).skips and len(Table.of(X[:, :3]).skips) == 2
