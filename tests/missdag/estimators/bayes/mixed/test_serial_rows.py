import numpy as np
import pytest
from scipy.signal import lfilter

from missdag import BayesianMissDAG, DataWarning
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.driver.column_choice import read_columns
from missdag.estimators.bayes.mixed.driver.serial import redundancy, variance_inflation
from missdag.graphs.knowledge import Knowledge

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def series(count, length, rho, rng):
    """Stationary AR(1) series of variance 1, one a row."""
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=(count, length + 200)))[:, 200:]


@pytest.mark.parametrize(("rho", "seen"), [(0.0, 1.0), (0.6, 1.0), (0.9, 1.0), (0.9, 0.7)])
def test_the_factor_matches_the_closed_form_for_ar1(rho, seen):
    rng = np.random.default_rng(0)
    residuals = np.where(rng.random((12, 20_000)) < seen, series(12, 20_000, rho, rng), np.nan)
    assert variance_inflation(residuals) == pytest.approx(1 + 2 * seen**2 * rho**2 / (1 - rho**2), rel=0.05)


def inflation(X):
    rng, knowledge = np.random.default_rng(0), Knowledge.none(X.shape[1])
    columns = read_columns(Table.of(X), knowledge, rng).additive
    return 1 + len(X) * redundancy(Table.of(X), columns, knowledge, rng)


def test_independent_noise_costs_nothing_even_if_sorted_or_driven_by_a_slow_column():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 5)).cumsum(axis=1)
    assert inflation(X) == inflation(X[np.argsort(X[:, 2])]) == 1
    X[:, 0] = np.digitize(X[:, 0], [-0.5, 0.5])
    assert inflation(X[np.lexsort((X[:, 3], X[:, 0]))]) == 1
    X[:, 0] = 2 * series(1, 600, 0.95, rng)[0]
    X[:, 1:] = X[:, :1] + rng.normal(size=(600, 4))
    assert inflation(X) == pytest.approx(1, abs=0.1)


def test_slow_series_are_not_linked_by_chance():
    rng = np.random.default_rng(0)
    X = series(8, 800, 0.95, rng).T
    X[:, 1] += 1.5 * X[:, 0]
    X[rng.random(X.shape) < 0.1] = np.nan

    def links(table):
        graph = BayesianMissDAG("mixed", 0, chains=3, sweeps=100).fit(table).adjacency_
        return np.argwhere(np.triu(graph | graph.T)).tolist()

    with pytest.warns(DataWarning, match="not independent"):
        assert links(X) == [[0, 1]]
    assert len(links(rng.permutation(X))) > 5  # shuffled, the same rows pass for independent ones
