import numpy as np
import pytest
from scipy.stats import skew

from missdag.graphs import is_dag
from missdag_experiments.data import Setting, make_dataset


@pytest.mark.parametrize(("degree", "nodes"), [(1, 3), (2, 12), (2, 24), (4, 20)])
def test_the_table_follows_its_graph_at_unit_variances(degree, nodes):
    data = make_dataset(Setting("mixed", f"DaO{degree}", nodes, 20_000))
    assert is_dag(data.truth) and data.truth.sum() == degree * nodes
    np.testing.assert_array_equal(data.weights != 0, data.truth)
    np.testing.assert_allclose(data.covariance.diagonal(), 1)
    np.testing.assert_allclose(np.cov(data.complete.T), data.covariance, atol=0.05)
    residuals = data.complete - data.complete @ data.weights
    np.testing.assert_allclose(np.corrcoef(residuals.T), np.eye(nodes), atol=0.04)


def test_a_seed_keeps_its_shuffled_graph_under_any_model_and_size():
    plain, skewed = (
        make_dataset(Setting(*own)) for own in (("mixed", "DaO2", 10), ("lingam", "DaO2", 10, 5000))
    )
    np.testing.assert_array_equal(plain.weights, skewed.weights)
    assert np.triu(plain.truth).any() and np.tril(plain.truth).any()
    assert skew(skewed.complete - skewed.complete @ skewed.weights).min() > 0.8
    assert (make_dataset(Setting("mixed", "DaO2", 10, seed=1)).truth != plain.truth).any()


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ({"graph": "DaO2"}, "needs more than 4 nodes"),
        ({"graph": "DaO2", "nodes": 501}, "at most 500 nodes"),
        ({"mechanism": "mnar-others", "fully_observed": 0.75}, "two columns that may have gaps"),
    ],
)
def test_a_size_that_cannot_be_made_is_refused_before_any_fit(bench, axes, cause):
    bench.spec(["empty"], **axes)
    assert cause in bench("run trial.toml", status=2)
