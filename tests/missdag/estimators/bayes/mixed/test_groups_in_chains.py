"""Rows in groups, as the chains and their draws treat them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from missdag import BayesianMissDAG, DataWarning
from missdag.columns.groups import Groups
from missdag.columns.table import Table
from missdag.estimators.bayes.answer import learn
from missdag.estimators.bayes.mixed import predictions
from missdag.estimators.bayes.mixed.equations.layout import Layout
from missdag.estimators.bayes.mixed.equations.score_kernels import family_score
from missdag.estimators.bayes.mixed.equations.scorer import Scorer
from missdag.estimators.bayes.mixed.kinds.continuous import Continuous
from missdag.estimators.bayes.mixed.rows.design import Design
from missdag.estimators.bayes.mixed.rows.sample import hidden_table
from missdag.estimators.bayes.posterior import Effort
from missdag.graphs.knowledge import Knowledge

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def fitted(X, groups, chains=2):
    rng, knowledge = np.random.default_rng(0), Knowledge.none(X.shape[1])
    return learn(Table.of(X, groups=groups), knowledge, "mixed", rng, Effort(chains))


def links(answer):
    graph = answer.graph
    return np.argwhere(np.triu(graph | graph.T)).tolist()


def masked(X, rng, rate=0.15):
    return np.where((rng.random(X.shape) < rate) & (np.arange(X.shape[1]) > 0), np.nan, X)


def chain_of(rows, rng, nodes=4):
    return stats.zscore(rng.normal(size=(rows, nodes)).cumsum(axis=1))


def test_batches_that_shift_and_rescale_add_no_link():
    rng, codes = np.random.default_rng(1), np.arange(900) % 6
    X = chain_of(900, rng) * rng.lognormal(0, 0.5, (6, 4))[codes] + rng.normal(0, 1.5, (6, 4))[codes]
    gappy, groups = masked(X, rng), Groups.of(codes, 4)
    answer = fitted(gappy, groups)
    assert links(answer) == [[0, 1], [1, 2], [2, 3]] != links(fitted(gappy, None))
    filled = predictions.impute(Table.of(gappy, groups=groups), answer.draws[::8], rng)
    assert np.sqrt(np.mean((filled - X)[np.isnan(gappy)] ** 2)) < 0.7


def test_distinct_populations_are_reported_unless_a_column_or_the_groups_tell_them_apart():
    rng, fit = np.random.default_rng(7), BayesianMissDAG("mixed", 0, chains=1, sweeps=40).fit
    second, skewed = rng.random(600) < 0.4, rng.exponential(size=(600, 5)).cumsum(axis=1)
    X = chain_of(600, rng, 5) + np.outer(second, [2, -2, 0, 2, -1])
    with pytest.warns(DataWarning, match="distinct populations.*groups="):
        fit(X)
    with warnings.catch_warnings(action="error", category=DataWarning):
        fit(X, groups=second), fit(np.column_stack([X, second])), fit(skewed)


def test_levelling_finds_the_gains_and_leaves_equal_spreads_alone():
    rng, codes, gains = np.random.default_rng(1), np.arange(3000) % 3, np.array([0.5, 1.0, 2.0])
    X = np.column_stack([rng.normal(size=3000) * gains[codes] + codes, rng.exponential(size=3000) + codes])
    design = Design.of(table := Table.of(X, groups=Groups.of(codes, 2)))
    np.testing.assert_allclose(design.levelling.factors, np.column_stack([gains, np.ones(3)]), rtol=0.07)
    np.testing.assert_allclose(
        design.restored(table.with_rows(X * np.nan, table.groups), design.levelled(table).values), X
    )


@pytest.fixture(scope="module")
def visits():
    """arm -> score <- dose, for 150 subjects. Their own levels tie score to pulse, and age is idle."""
    rng, codes = np.random.default_rng(2), np.arange(150).repeat(4)
    arm, age, own = rng.integers(2, size=150), rng.normal(size=150), rng.normal(size=150)
    dose = rng.normal(size=600)
    score = 1.5 * arm[codes] + 0.8 * dose + own[codes] + 0.5 * rng.normal(size=600)
    X = np.column_stack([dose, arm[codes], age[codes], score, own[codes] + 0.5 * rng.normal(size=600)])
    gappy = masked(X, rng)
    gappy[np.arange(600) % 4 > 0, 2] = np.nan  # recorded at the first visit only
    return X, gappy, (groups := Groups.of(codes, 5)), fitted(gappy, groups)


def test_a_column_that_is_constant_within_groups_can_be_a_cause(visits):
    _, gappy, groups, answer = visits
    assert np.argwhere(answer.graph).tolist() == [[0, 3], [1, 3]]
    arguments = answer.draws[::8], np.random.default_rng(0)
    slopes = predictions.edge_slopes(Table.of(gappy, groups=groups), answer.dag, *arguments)
    assert slopes[0, 3] == pytest.approx(0.8, abs=0.08) and slopes[1, 3] == pytest.approx(1.5, abs=0.4)


def test_gaps_are_filled_from_their_groups(visits):
    X, gappy, groups, answer = visits
    table, rng = Table.of(gappy, groups=groups), np.random.default_rng(0)
    filled = predictions.impute(table, answer.draws[::8], rng)
    known = ~np.isnan(gappy[::4, 2]).repeat(4)
    np.testing.assert_array_equal(filled[known, 2], X[known, 2])
    assert (filled - X)[np.isnan(gappy[:, 4]), 4].std() < 0.75  # it would be 1.1 without the subject
    assert np.ptp(predictions.impute(table, answer.draws[:1], rng)[:, 2].reshape(-1, 4), axis=1).max() < 1e-12


def test_the_likelihood_of_a_row_uses_what_is_known_of_its_group(visits):
    X, gappy, groups, answer = visits
    rng, pulses = np.random.default_rng(0), np.where(np.arange(5) == 4, X, np.nan)
    last, draws = np.arange(600) % 4 == 3, answer.draws[::2]

    earlier = Table.of(gappy, groups=groups).take(~last)

    def score(own=None):
        each = [draw.row_likelihoods(earlier.with_rows(pulses[last], own), earlier, rng) for draw in draws]
        return np.mean(np.logaddexp.reduce(each) - np.log(len(draws)))

    assert score() == pytest.approx(stats.norm.logpdf(X[last, 4], 0, np.sqrt(1.25)).mean(), abs=0.06)
    given = score(groups.take(last))
    assert given == pytest.approx(-stats.norm(0, np.sqrt(0.25 + 0.09)).entropy(), abs=0.2)


def test_a_constant_parent_scores_the_g_priors_bayes_factor_on_the_groups_means():
    rng, codes = np.random.default_rng(3), np.arange(12).repeat(30)
    site = rng.normal(size=12)
    X = np.column_stack([site[codes], (0.5 * site + rng.normal(size=12))[codes] + rng.normal(size=360)])
    layout = Layout(columns := [Continuous(values) for values in X.T])
    for column in columns:
        column.transformed = False
    hidden = hidden_table(Table.of(X, groups=Groups.of(codes, 2)), columns, layout, rng)
    scores = Scorer(layout, hidden.dice).scores(hidden.statistics(), (), hidden.levels)
    gain = family_score(scores, 1, np.array([0, 0]), 1) - family_score(scores, 1, np.array([0, 0]), 0)
    explained = stats.linregress(site, X[:, 1].reshape(12, -1).mean(axis=1)).rvalue ** 2
    assert gain == pytest.approx(5 * np.log(13) - 5.5 * np.log(1 + 12 * (1 - explained)), abs=1e-3)


def experiment(act, rng):
    """0 -> 1 -> 2, where the second half of the rows act on column 1."""
    acted, (first, second, third) = np.arange(800) >= 400, rng.normal(size=(3, 800))
    second = np.where(acted, act(first, second), first + second)
    return masked(np.column_stack([first, second, second + third]), rng), Groups.of(acted * 1, 3, {1: [1]})


@pytest.mark.parametrize(
    "act",
    [
        lambda parent, noise: noise,
        lambda parent, noise: parent + noise + 2,
        lambda parent, noise: parent / 2 + noise,
    ],
    ids=["set", "shifted", "weakened"],
)
def test_an_experiment_directs_the_edges_at_its_target(act):
    answer = fitted(*experiment(act, np.random.default_rng(4)))
    assert np.argwhere(answer.graph).tolist() == [[0, 1], [1, 2]]


def test_an_experiment_that_also_hits_the_targets_cause_gives_no_confident_wrong_arrow():
    acted, (cause, noise) = np.arange(1000) % 2 == 1, np.random.default_rng(6).normal(size=(2, 1000))
    cause *= np.where(acted, 0.3, 1)
    X = np.column_stack([cause, np.where(acted, 0, cause) + noise])
    assert fitted(X, Groups.of(acted * 1, 2, {1: [1]}), chains=4).probabilities[1, 0] < 0.8


def test_a_fit_goes_on_while_it_wavers_on_which_columns_an_experiment_hit():
    rng, acted = np.random.default_rng(8), np.arange(600) >= 300
    X = rng.normal(size=(600, 8)) * np.where(acted[:, None], np.linspace(1.2, 1.7, 8), 1)
    assert not links(fitted(masked(X, rng, 0.3), Groups.of(acted * 1, 8, {1: [0]}), chains=1))


def test_an_experiment_that_did_nothing_gives_no_confident_direction():
    probabilities = fitted(*experiment(np.add, np.random.default_rng(5)), chains=6).probabilities
    assert max(probabilities[1, 0], probabilities[2, 1]) < 0.8


MAKERS = [
    lambda rng, n: rng.normal(size=n),
    lambda rng, n: np.exp(3 * rng.normal(size=n)),
    lambda rng, n: np.maximum(rng.normal(size=n), 0),
    lambda rng, n: 1.0 * (rng.random(n) < 0.3),
    lambda rng, n: rng.integers(4, size=n) * 1.0,
    lambda rng, n: rng.choice(list("abc"), n),
]


@settings(max_examples=8, deadline=None, derandomize=True, phases=[Phase.generate])
@given(
    st.lists(st.tuples(st.sampled_from(MAKERS), st.booleans()), min_size=2, max_size=6),
    st.sampled_from([(6, 40), (9, 12), (40, 2), (30, 5)]),
    st.booleans(),
    st.integers(0, 99),
)
def test_any_kinds_in_any_groups_give_finite_answers(makers, shape, acts, seed):
    rng, codes = np.random.default_rng(seed), np.arange(shape[0]).repeat(shape[1])
    X = pd.DataFrame(
        {
            j: make(rng, shape[0])[codes] if fixed else make(rng, len(codes))
            for j, (make, fixed) in enumerate(makers)
        }
    )
    X["product"] = X[0].factorize()[0] * (last := rng.normal(size=len(X))) + 0.3 * rng.normal(size=len(X))
    X = X.assign(last=last).mask(rng.random((len(X), len(makers) + 2)) < 0.25)
    assume((X.nunique() > 1).all())
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        warnings.simplefilter("error", RuntimeWarning)
        fit = BayesianMissDAG(
            "mixed", 0, chains=1, sweeps=30, interventions={1: [1, "last"]} if acts else None
        )
        assert fit.fit(X, groups=codes).transform(X[::3], groups=codes[::3]).notna().all(axis=None)
        assert np.isfinite([fit.score(X[:9], groups=codes[:9]), fit.score(X[:9])]).all()
