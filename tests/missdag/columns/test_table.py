import numpy as np
import pandas as pd
import pytest

from missdag import BayesianMissDAG
from missdag.columns.groups import Groups
from missdag.columns.table import Table
from missdag_baselines.bayes_missdag import bayes_missdag
from missdag_experiments.data import Setting, make_dataset

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
SUBJECT, VISIT = np.divmod(np.arange(200), 4)


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_column_recorded_once_is_constant_only_at_the_start(shuffled):
    rng = np.random.default_rng(0)
    own = rng.normal(size=50)[SUBJECT]
    once = [VISIT == 0, VISIT == 3, rng.integers(4, size=50)[SUBJECT] == VISIT, VISIT > 1]
    X = np.column_stack([*(np.where(seen, own, np.nan) for seen in once), VISIT])
    order = rng.permutation(200) if shuffled else slice(None)
    table = Table.of(X[order], groups=Groups.of(SUBJECT[order], 5))
    assert table.constant.tolist() == [True, False, False, True, False]
    assert np.isnan(table.known).mean(axis=0).tolist() == [0, 0.75, 0.75, 0, 0]


@pytest.mark.filterwarnings("ignore::missdag.DataWarning")
@pytest.mark.parametrize("model", ["lgm-nv", "mixed"])
def test_the_benchmark_scores_the_graph_that_users_get(model):
    for seed in range(100, 106):
        X = make_dataset(Setting("lgm-nv", "ER2", 12, 60, rate=0.3, seed=seed)).observed
        scored = bayes_missdag(X, np.random.default_rng(0), model, chains=2, sweeps=24)
        fit = BayesianMissDAG(model, 0, chains=2, sweeps=24).fit(X)
        np.testing.assert_array_equal(scored.adjacency, fit.adjacency_)
        np.testing.assert_array_equal(scored.probabilities, fit.edge_probabilities_)


def test_a_fit_logs_its_choices():
    x, *noise = np.random.default_rng(1).normal(size=(3, 400))
    table = pd.DataFrame(
        {"x": x, "{cost}": np.exp(2 * x + noise[0]), "grade": np.digitize(x + noise[1], [-1, 0, 1])}
    )
    table.loc[5, "x"] = 90
    log = "\n".join(BayesianMissDAG("mixed", 0, chains=2, sweeps=40).fit(table).choices_)
    for said in "'grade' were read as ordered", "normal scores for '{cost}',", "1 outlier in 'x'":
        assert said in log
    assert "tables" not in log


def test_nothing_causes_an_exogenous_column():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(800, 1)) + 0.6 * rng.normal(size=(800, 8))
    options = {"hidden_causes": True, "chains": 2, "sweeps": 30}
    assert 0 in BayesianMissDAG("mixed", 0, **options).fit(X).hidden_causes_[0]
    fit = BayesianMissDAG("mixed", 0, exogenous=[0], **options).fit(X)
    assert not fit.edge_probabilities_[:, 0].any() and fit.adjacency_[0].any()
    assert all(0 not in columns for columns in fit.hidden_causes_)
    with pytest.raises(ValueError, match="nothing causes an exogenous"):
        BayesianMissDAG("mixed", exogenous=[0], required=[(1, 0)]).fit(X)
    with pytest.raises(ValueError, match="`exogenous` belongs to the model 'mixed'"):
        BayesianMissDAG("lgm-nv", exogenous=[0]).fit(X)
