import numpy as np
import pandas as pd
import pytest

from missdag import BayesianMissDAG, DataWarning
from missdag.estimators.bayes.noise_checks import noise_warnings

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def table(noises, rows):
    """a -> c <- b, and apart from them d -> e."""
    rng = np.random.default_rng(0)
    a, b, c, d, e = (getattr(rng, noise)(size=rows) for noise in noises)
    X = pd.DataFrame({"a": a, "b": b, "c": a + 0.9 * b + c, "d": d, "e": d + e})
    return ((X - X.mean()) / X.std()).mask(rng.random(X.shape) < 0.15)


def fitted(model, X):
    return BayesianMissDAG(model, 0, chains=2, sweeps=36 if model == "nl-anm" else 150).fit(X)


def test_lingam_on_gaussian_noise_gives_the_equivalence_class():
    with pytest.warns(DataWarning, match="'a', 'b', .* looks Gaussian.*lgm-nv was fitted instead"):
        fit = fitted("lingam", table(["normal"] * 5, 600))
    assert np.argwhere(fit.adjacency_).tolist() == [[0, 2], [1, 2], [3, 4], [4, 3]]


def test_lingam_names_a_link_with_gaussian_noise_at_both_ends():
    with pytest.warns(DataWarning, match="both ends of 'd' - 'e', so"):
        fitted("lingam", table(["laplace"] * 3 + ["normal"] * 2, 1500))


def test_nl_anm_names_the_columns_with_skewed_noise():
    with pytest.warns(DataWarning, match="The noise of 'c' is skewed"):
        fitted("nl-anm", table(["normal", "normal", "gumbel", "normal", "normal"], 400))


@pytest.mark.parametrize(
    ("model", "noise"), [("lingam", "gumbel"), ("lingam", "uniform"), ("nl-anm", "normal")]
)
def test_the_right_noise_raises_no_doubt(model, noise):
    X = table([noise] * 5, 300)
    fit = fitted(model, X)
    assert not list(noise_warnings(model, fit._table, fit._answer.draws))
