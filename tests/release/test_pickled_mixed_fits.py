"""Fits of `mixed` by 070a16c, with two chains of 60 sweeps.

`kinds` has a nominal, a skewed, a censored, a binary and an ordinal column, and one with a wild cell. `told`
is the same table with kinds, limits and prior knowledge given. `tables` uses probability tables.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.base import clone

STORED = Path(__file__).parent / "format-2"


pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "ignore::missdag.DataWarning"
)


@pytest.fixture(params=["kinds", "told", "tables"])
def name(request):
    return request.param


@pytest.fixture
def release():
    return STORED.name


@pytest.fixture
def table(expected):
    return pd.read_csv(STORED / expected["table"])


def assert_completes(filled, table):
    assert filled.notna().all(axis=None)
    assert filled.astype(object).where(table.notna()).equals(table.astype(object))
    for column in table.columns[table.nunique() < 5]:
        assert set(filled[column]) == set(table[column].dropna())


def test_a_fit_keeps_its_attributes(fit, expected, table):
    for attribute in "adjacency", "weights", "edge_probabilities", "link_probabilities":
        np.testing.assert_allclose(getattr(fit, f"{attribute}_"), expected[attribute], atol=1e-6)
    assert fit.kinds_ == expected["kinds"]
    assert {column: list(limits) for column, limits in fit.limits_.items()} == expected["limits"]
    assert np.argwhere(fit.wild_cells_).tolist() == expected["wild_cells"]
    assert fit.columns_ == fit.get_feature_names_out().tolist() == table.columns.tolist()
    assert 0 <= fit.probability_error_ <= 1
    assert {step.weights.shape for step in fit.history_} == {fit.adjacency_.shape}


def test_a_fit_is_shown_and_exported(fit):
    assert "mixed" in repr(fit)
    assert clone(fit).get_params()["sweeps"] == 60
    assert fit.to_networkx().number_of_edges() == fit.adjacency_.sum()
    assert fit.plot(Figure().add_subplot()).get_children()


def test_a_fit_fills_the_gaps_much_as_it_did(fit, expected, table):
    """The fills are Monte Carlo estimates. Blind ones would match under half of the levels."""
    filled, matches = pickle.loads(pickle.dumps(fit)).transform(table), []
    assert_completes(filled, table)
    for column, before in expected["filled"].items():
        now = filled[column][table[column].isna()].to_numpy()
        if fit.kinds_[column] == "continuous":
            assert np.corrcoef(now, before)[0, 1] > 0.8
        else:
            matches += list(now == np.array(before))
    assert np.mean(matches) > 0.7


def test_a_fit_scores_its_table_as_it_did(fit, expected, table):
    assert fit.score(table) == pytest.approx(expected["score"], abs=0.1)


def test_a_fit_draws_its_own_table_and_another(fit, table):
    first, second = fit.sample_imputations(2)
    assert_completes(first, table)
    assert_completes(second, table)
    assert not first.equals(second)
    assert_completes(fit.sample_imputations(1, table[:100])[0], table[:100])


def test_a_fit_can_be_fitted_again(fit, expected, table):
    assert fit.fit(table).kinds_ == expected["kinds"]
    assert fit.adjacency_.any()
