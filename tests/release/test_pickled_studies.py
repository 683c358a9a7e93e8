"""Fits of `mixed` by 905d4fe, with two chains of 48 sweeps.

`groups` has patients with a constant column, `interventions` an experiment, and `hidden` a hidden cause.
`curves` has a U, a product, a limit and a wild cell. `asked` has groups, tiers and `hidden_causes`, and was
pickled after it had given an effect and imputations. Those may be corrected, so only their meaning is pinned.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.base import clone

STORED = Path(__file__).parent / "format-3"

EFFECT_FIELDS = (
    "cause outcome estimate low high adjustment cause_probability reverse_probability path_probability cases "
    "level values event curved extrapolates needs_proviso confounded is_open"
)

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "ignore::missdag.DataWarning"
)


@pytest.fixture(params=["groups", "interventions", "hidden", "curves", "asked"])
def name(request):
    return request.param


@pytest.fixture
def release():
    return STORED.name


@pytest.fixture
def table(expected):
    return pd.read_csv(STORED / expected["table"], usecols=lambda column: column != expected["group"])


@pytest.fixture
def groups(expected):
    return expected["group"] and pd.read_csv(STORED / expected["table"])[expected["group"]].to_numpy()


def assert_completes(filled, table):
    assert filled.notna().all(axis=None)
    assert filled.astype(object).where(table.notna()).equals(table.astype(object))


def test_a_fit_keeps_its_attributes(fit, expected):
    for copy in fit, pickle.loads(pickle.dumps(fit)):
        for attribute, values in expected["arrays"].items():
            np.testing.assert_allclose(getattr(copy, attribute), values, atol=1e-6, err_msg=attribute)
        assert copy.kinds_ == expected["kinds"]
        assert {column: list(limits) for column, limits in copy.limits_.items()} == expected["limits"]
        assert np.argwhere(copy.wild_cells_).tolist() == expected["wild_cells"]
        assert getattr(copy, "hidden_causes_", None) == expected["hidden_causes"]


def test_a_fit_is_shown_and_exported(fit):
    assert "mixed" in repr(fit)
    assert clone(fit).get_params()["sweeps"] == 48
    assert fit.to_networkx().number_of_edges() == fit.adjacency_.sum()
    assert len(fit.list_edges()) == np.triu(fit.adjacency_ | fit.adjacency_.T).sum()
    assert fit.plot(Figure().add_subplot()).get_children()


def test_a_fit_fills_and_scores_its_table_much_as_it_did(fit, expected, table):
    """The fills are Monte Carlo estimates. Blind ones would be a standard deviation off."""
    filled, errors = fit.transform(table), []
    assert_completes(filled, table)
    for column, before in expected["filled"].items():
        if fit.kinds_[column] == "continuous":
            errors += list((filled[column][table[column].isna()] - before) / table[column].std())
    assert np.median(np.abs(errors)) < 0.2
    assert fit.score(table) == pytest.approx(expected["score"], abs=0.1)


def test_a_fit_draws_its_own_table_and_another(fit, table, groups):
    first, second = fit.sample_imputations(2)
    assert_completes(first, table)
    assert not first.equals(second)
    some = None if groups is None else groups[:100]
    assert_completes(fit.sample_imputations(1, table[:100], groups=some)[0], table[:100])
    assert_completes(fit.transform(table[:100], some), table[:100])


def test_a_fit_gives_an_effect_that_agrees_with_the_one_it_gave(fit, expected):
    before = expected["effect"]
    effect = fit.effect(before["cause"], before["outcome"])
    assert all(hasattr(effect, field) for field in EFFECT_FIELDS.split())
    assert list(effect.values or ()) == (before["values"] or [])
    assert before["low"] < effect.estimate < before["high"]
    assert effect.low * effect.high > 0 and effect.low < before["estimate"] < effect.high
    case = effect.cases[0]
    assert case.acts and case.probability > 0.5 and case.low < case.estimate < case.high
    assert case.adjustment == effect.adjustment and before["cause"] in str(effect)


@pytest.mark.parametrize("name", ["curves"])
def test_a_curved_edge_keeps_its_shape(fit):
    shape = fit.edge_shape("water", "crop")
    slopes = [np.polyfit(shape.values, curve.mean, 1)[0] for curve in shape.curves]
    assert shape.partner == "feed"
    np.testing.assert_allclose(slopes, [1 + curve.held for curve in shape.curves], atol=0.3)


@pytest.mark.parametrize("name", ["interventions", "asked"])
def test_a_fit_can_be_fitted_again(fit, expected, table, groups):
    assert fit.fit(table, groups=groups).adjacency_[1, 2]
    assert fit.kinds_ == expected["kinds"]
