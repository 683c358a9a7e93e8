"""Binary columns whose parents are scored by a probit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import log_ndtr, logsumexp

from missdag import BayesianMissDAG
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.driver.state import MixedState
from missdag.estimators.bayes.mixed.equations import probit_kernels
from missdag.estimators.bayes.mixed.equations.score_kernels import family_score
from missdag.estimators.bayes.mixed.equations.scores import PROBIT
from missdag.estimators.bayes.mixed.kinds.continuous import Continuous
from missdag.estimators.bayes.mixed.kinds.ordinal import Ordinal
from missdag.graphs.knowledge import Knowledge

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.mark.parametrize("cut", [0.0, 2.2])
def test_the_score_is_the_marginal_likelihood_by_quadrature(cut):
    rng = np.random.default_rng(0)
    x, other, noise = rng.normal(size=(3, 400))
    event = 1.0 * (0.8 * x + noise > cut)
    columns = [Continuous(x), Continuous(other), Ordinal(event, np.array([0.0, 1.0]))]
    state = MixedState(Table.of(np.column_stack([x, other, event])), columns, Knowledge.none(3), rng)
    scores = state.scores(state.summary())._replace(cases=probit_kernels.probit_cases(state.hidden.table, 3))
    scores.blocks[PROBIT, 2] = 1

    grid = np.linspace(-4, 4, 161)
    slopes, intercepts = np.meshgrid(grid, grid)
    priors = stats.norm.logpdf(slopes, scale=probit_kernels.SLOPE_PRECISION**-0.5)
    priors += stats.norm.logpdf(intercepts, scale=probit_kernels.INTERCEPT_PRECISION**-0.5)
    for parent, values in enumerate([x, other]):  # the second starts from the first one's intercept
        margins = (slopes[..., None] * stats.zscore(values) + intercepts[..., None]) * (2 * event - 1)
        expected = logsumexp(log_ndtr(margins).sum(axis=-1) + priors) + 2 * np.log(grid[1] - grid[0])
        found = family_score(scores, 2, np.array([parent]), 1) + state.edge_price
        assert found == pytest.approx(expected, abs=0.15)


def test_a_cause_that_matters_only_where_the_event_is_likely_is_found():
    """A straight line through the event gives the weak cause z = 1.9, and a probit gives it 4.0."""
    strong, weak, noise, *others = np.random.default_rng(2).normal(size=(8, 1000))
    event = 3 * strong + 0.6 * weak + noise > 5.3
    fit = BayesianMissDAG("mixed", 0, chains=2).fit(
        pd.DataFrame(np.column_stack([strong, weak, event, *others]))
    )
    assert np.argwhere(fit.adjacency_).tolist() == [[0, 2], [1, 2]]


def test_a_short_table_is_not_sure_of_a_doubtful_link():
    """Fisher's exact test gives this table p = 0.25."""
    X = pd.DataFrame(np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [12, 3, 8, 7], axis=0)).sample(
        frac=1, random_state=0
    )
    assert 0.02 < BayesianMissDAG("mixed", 0).fit(X).link_probabilities_[0, 1] < 0.6
