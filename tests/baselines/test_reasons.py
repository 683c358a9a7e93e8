"""The rivals for values that are missing for a reason."""

import numpy as np
import pytest
from scipy.optimize import check_grad
from scipy.special import expit

from missdag.registry import resolve
from missdag_baselines._selection import heckman_loss
from missdag_baselines.low_value import low_value


@pytest.fixture(scope="module")
def star():
    """0 -> 2 <- 1, and 2 -> 3 and 4. High values of column 2 vanish, and column 0 drives the gaps of 4."""
    rng, truth = np.random.default_rng(0), np.zeros((5, 5), dtype=bool)
    truth[[0, 1, 2, 2], [2, 2, 3, 4]] = True
    complete = rng.normal(size=(2000, 5)) @ np.linalg.inv(np.eye(5) - 0.8 * truth)
    X = complete.copy()
    for column, driver in ((2, 2), (4, 0)):
        X[rng.random(2000) < expit(2 * complete[:, driver] - 1), column] = np.nan
    return X, complete, truth


def test_heckmans_gradient():
    rng = np.random.default_rng(0)
    design, y = rng.normal(size=(50, 3)), np.where(rng.random(50) < 0.3, np.nan, rng.normal(size=50))
    value, gradient = (lambda point, k=k: heckman_loss(point, design, y)[k] for k in range(2))
    assert check_grad(value, gradient, rng.normal(size=6) / 2) < 1e-4


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *(("selection-flop", {"selection": selection}) for selection in ("heckman", "tilt")),
        ("bayes-missdag", {"gaps": "learn", "fill": True}),
    ],
)
def test_a_selection_model_names_the_causes_and_restores_the_means(star, name, parameters):
    X, complete, truth = star
    found = resolve(name, parameters).estimate(X, np.random.default_rng(0), "mixed")
    assert np.argwhere(found.gap_probabilities >= 0.8).tolist() == [[0, 4], [2, 2]]
    np.testing.assert_allclose((found.means - complete.mean(axis=0)) / complete.std(axis=0), 0, atol=0.06)
    np.testing.assert_array_equal(found.adjacency, truth)


def test_an_indicator_shows_a_recorded_cause_of_gaps(star):
    found = resolve("flagged-flop").estimate(star[0], np.random.default_rng(0), "mixed")
    assert found.gap_probabilities[0, 4] == 1 and not found.gap_probabilities[:, [0, 1, 3]].any()
    assert (found.adjacency | found.adjacency.T)[star[2]].all()


@pytest.mark.parametrize(("either_end", "side"), [(False, -1), (True, 1)])
def test_low_values_are_a_narrow_normal_far_out(star, either_end, side):
    column = star[0][:, 2]
    drawn = low_value(star[0], np.random.default_rng(1), either_end=either_end)[np.isnan(column), 2]
    scores = (drawn - np.nanmean(column)) / np.nanstd(column)
    assert (scores.mean(), scores.std()) == pytest.approx((1.8 * side, 0.3), abs=0.04)
