"""The account of the gaps and their strength, from a table alone."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr
from sklearn.linear_model import LogisticRegression

from missdag.columns.gaps import Chance, Gaps, Selection
from missdag.columns.groups import Groups
from missdag.columns.kinds import CONTINUOUS, ColumnType
from missdag.columns.table import Table
from missdag.inference.gaps import slopes
from missdag.inference.gaps.model import explain_gaps
from missdag.inference.gaps.slopes import Slopes
from missdag.inference.gaps.urges import CORRELATIONS, SCORES, Urges
from missdag.inference.gaps.words import reasons

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def hub(rng, rows=1000):
    """Column 0 has three parents, and column 4 is unrelated."""
    X = rng.normal(size=(rows, 5))
    X[:, 0] += X[:, 1:4] @ [0.9, -0.7, 0.6]
    return X


def hidden(X, urges, rng, share=0.35):
    urges, X = urges + rng.logistic(size=len(X)), X.copy()
    X[urges > np.quantile(urges, 1 - share), 0] = np.nan
    return X


def explained(X, asked="random", **options):
    table = Table.of(X, **options)
    return replace(table, gaps=explain_gaps(replace(table, gaps=Gaps.of(asked, table.names))))


def test_the_quadratic_peaks_at_the_maximum_likelihood(rng):
    features = rng.normal(size=(3, 4000))
    gaps = [0.8, -0.5, 0.0] @ features + rng.logistic(size=4000) > 1
    found, theirs = Slopes.of(features, gaps), LogisticRegression(C=1e9).fit(features.T, gaps)
    np.testing.assert_allclose(np.linalg.solve(found.information, found.score), theirs.coef_[0], atol=0.005)


def test_bayes_factors_are_ratios_of_normal_densities(rng):
    root, estimate, direction = rng.normal(size=(3, 9)), rng.normal(size=3), rng.normal(size=3)
    information, covariance = root @ root.T, np.diag([0.1, 0.02, 0.3])
    found, errors = Slopes(information, information @ estimate), np.linalg.inv(information)

    def against_none(mean, prior):
        density = stats.multivariate_normal.logpdf
        return density(estimate, mean, errors + prior) - density(estimate, 0 * estimate, errors)

    def with_driver(mean, prior):
        each = [against_none(mean, prior + np.diag([0, own, 0])) for own in slopes.DRIVERS]
        return np.logaddexp(*each) - np.log(2)

    assert found.gains[1] == pytest.approx(with_driver(np.zeros(3), np.zeros((3, 3))))
    evidence, gains = found.in_proportion(direction, covariance)
    multiple, step = slopes.MULTIPLES[5], 1 / (len(slopes.MULTIPLES) - 1)
    prior = covariance + np.diag((slopes.SLACK * direction) ** 2) + np.outer(direction, direction) * step**2
    assert evidence[5] == pytest.approx(against_none(multiple * direction, multiple**2 * prior))
    assert evidence[5] + gains[5, 1] == pytest.approx(with_driver(multiple * direction, multiple**2 * prior))


@pytest.mark.parametrize("model", [0, 12, 30, 50])
def test_the_gaps_mean_score_is_the_inverse_mills_ratio(rng, model):
    cells = np.where(np.arange(1000) < 300, np.nan, rng.normal(size=1000))
    urges = Urges(cells, ColumnType(CONTINUOUS), with_random=False)
    expected = CORRELATIONS[model] * stats.norm.pdf(stats.norm.ppf(0.3)) / 0.3
    assert urges.gap_scores[model] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("scale", [lambda z: 5 + 2 * z, np.exp], ids=["normal", "log-normal"])
def test_the_true_strength_gives_back_the_whole_column(rng, scale):
    z, correlation = rng.normal(size=3000), CORRELATIONS[50]
    urge = correlation * z + np.sqrt(1 - correlation**2) * rng.normal(size=3000)
    found = Urges(np.where(urge > 0.5, np.nan, scale(z)), ColumnType(CONTINUOUS), False).column(50)
    np.testing.assert_allclose(found[30::60], scale(SCORES[30::60]), rtol=0.1)


@pytest.mark.parametrize("slope", [-1, 3, 100])
@pytest.mark.parametrize(
    "recorded",
    [lambda y: y, lambda y: np.exp(y / 2), lambda y: np.digitize(y, [-1, 0, 1, 2.0]), lambda y: y > 0],
    ids=["normal", "skewed", "ordinal", "binary"],
)
def test_gaps_that_follow_their_value_are_named_and_placed(rng, recorded, slope):
    X = hub(rng, 2000)
    X[:, 0] = recorded(X[:, 0])
    gappy = hidden(X, slope * stats.zscore(stats.rankdata(X[:, 0])), rng, 0.1 + 0.2 * (slope < 100))
    gaps, lost = explained(gappy, "learn").gaps, X[np.isnan(gappy[:, 0]), 0]
    assert gaps.probabilities[0, 0] > 0.9 and gaps.probabilities[1:].max() < 0.3 and list(gaps.own) == [0]
    assert gaps.own[0].means.mean() == pytest.approx(
        lost.mean(), abs=0.3 * abs(lost.mean() - np.nanmean(gappy[:, 0]))
    )


@pytest.mark.parametrize("drivers", [{}, {1: 1.0}, {1: 8.0}, {4: -2.0}, {2: 1.0, 3: 1.5}])
@pytest.mark.parametrize("skew", [0.0, 1.0])
def test_other_reasons_are_not_taken_for_the_own_value(rng, drivers, skew):
    X = hub(rng)
    urges = sum((slope * X[:, j] for j, slope in drivers.items()), np.zeros(len(X)))
    gaps = explained(hidden(np.exp(X) if skew else X, urges, rng), "learn").gaps
    assert not gaps.own and gaps.probabilities[0, 0] < 0.1
    assert np.flatnonzero(gaps.probabilities[:, 0] > 0.5).tolist() == sorted(drivers)


@pytest.mark.parametrize("slope", [1.5, 10])
def test_a_lone_neighbour_cannot_be_told_from_the_own_value(rng, slope):
    X = rng.normal(size=(2000, 4))
    X[:, 0] += 3 * X[:, 1]
    assert explained(hidden(X, slope * X[:, 1], rng)).gaps.probabilities[0, 0] < 0.7


@pytest.mark.parametrize("seed", range(6))
def test_dropout_after_a_high_reading_is_not_the_own_value(seed):
    rng = np.random.default_rng(seed)
    base = rng.normal(size=(600, 1))
    scores = base + rng.normal(size=(600, 4)).cumsum(axis=1)
    leaves = scores + rng.normal(size=scores.shape) > 2
    X = np.hstack([base, np.where(leaves.cumsum(axis=1) > leaves, np.nan, scores)])
    assert not explained(X, "learn").gaps.own


@pytest.mark.parametrize("sites", [5, 100])
def test_sites_that_lose_more_are_named_in_place_of_a_column(rng, sites):
    codes, levels = np.arange(1000) % sites, np.linspace(-2, 2, sites)
    X = hidden(hub(rng) + np.outer(levels[codes], [1, 0, 0, 0, 0]), levels[codes], rng)
    table = explained(X, groups=Groups.of(codes, 5))
    assert (
        table.gaps.probabilities.max() < 0.5
        and "predicted by the row's group" in next(reasons(table)).sentence
    )


def test_a_second_driver_gets_its_own_slope(rng):
    X = hub(rng, 4000)
    X[:, 0] /= X[:, 0].std()
    gappy = X.copy()
    gappy[X[:, 0] + 0.8 * X[:, 4] + rng.normal(size=4000) > 0.7, 0] = np.nan
    gaps = explained(gappy, "learn").gaps
    curves = gaps.own[0].at(0.5).chances[0].curves
    rises = [np.diff(np.interp([-1, 1], *curves[step]))[0] / 2 for step in (0, 4)]
    assert gaps.probabilities[[0, 4], 0].min() > 0.9 and rises == pytest.approx([1, 0.8], abs=0.2)


def test_the_strength_stays_open_without_a_clue_whatever_the_shape(rng):
    X = hub(rng)
    X[:, 0] = stats.skewnorm.rvs(3, size=1000, random_state=rng)  # just what a selection would leave
    (reason,) = reasons(explained(hidden(X, 0, rng), {0: "own"}))
    assert reason.shift[1] < -0.8 and reason.shift[2] > 0.8 and "below or above" in reason.sentence
    (reason,) = reasons(explained(hidden(hub(rng), 0, rng), {0: "own"}))
    assert -0.4 < reason.shift[1] < reason.shift[2] < 0.4


def test_empty_rows_that_chance_cannot_explain_are_missing_at_random(rng):
    X = hub(rng)
    gappy = hidden(X, 2 * X[:, 0], rng)
    alone, padded = (
        explained(own, "learn").gaps for own in (gappy, np.vstack([gappy, np.full((350, 5), np.nan)]))
    )
    np.testing.assert_array_equal(alone.probabilities, padded.probabilities)
    assert padded.own[0].means.mean() == pytest.approx(
        (alone.own[0].means.mean() + X[:, 0].mean()) / 2, abs=0.1
    )


def test_repeated_columns_read_their_own_copies():
    curve = np.zeros(1), np.zeros(1)
    gaps = Gaps(own={1: Selection([Chance({0: curve, 1: curve, -1: curve})], *curve)})
    taken = gaps.take([0, 1, 2, 1, 2])
    assert {j: sorted(own.chances[0].curves) for j, own in taken.own.items()} == {
        1: [-1, 0, 1],
        3: [-3, 0, 1],
    }
    assert list(gaps.take([1]).own[0].chances[0].curves) == [0] and not gaps.take([0, 2]).own


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from([4, 25, 120]),
    st.integers(2, 5),
    st.floats(0.02, 0.9),
    st.sampled_from([0, 2, 40]),
    st.sampled_from([1e-9, 1.0, 1e12]),
)
def test_any_table_gets_probabilities_and_possible_values(seed, rows, columns, share, groups, unit):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns)).cumsum(axis=1)
    X[:2] = [[-1.0], [1.0]]
    shapes = [lambda x: x, np.sign, np.round, lambda x: x.clip(0), lambda x: np.exp(3 * x), lambda x: X[:, 0]]
    X = unit * np.column_stack([shapes[rng.integers(len(shapes))](x) for x in X.T])
    X[2:][rng.random((rows - 2, columns)) < share] = X[2, 0] = np.nan
    table = Table.of(X, groups=Groups.of(np.arange(rows) % groups, columns) if groups else None)
    asked = {0: "own"} if table.types[0].kind != "nominal" and np.isnan(table.known[:, 0]).any() else "learn"
    table = explained(X, asked, groups=table.groups)
    assert ((table.gaps.probabilities >= 0) & (table.gaps.probabilities <= 1)).all()
    assert all("nan" not in reason.sentence for reason in reasons(table))
    for j, own in table.gaps.own.items():
        kind, chances = table.types[j], ndtr(own.at(0.5).chances[0].curves[0][1])
        assert np.isfinite(own.missing).all() and ((chances > 0) & (chances < 1)).all()
        assert not kind.levels or np.isin(own.missing, X[:, j]).all()
        assert own.missing.min() >= 0 or np.nanmin(X[:, j]) < 0


def test_a_long_table_with_one_gap_can_be_marked(rng):
    X = hub(rng, 60_000)
    X[-7, 0] = np.nan
    assert np.isfinite(explained(X, {0: "own"}).gaps.own[0].means).all()


def test_a_tie_names_the_neighbour_and_the_doubt(rng):
    X = rng.normal(size=(2000, 2))
    X[:, 0] += 3 * X[:, 1]
    (reason,) = reasons(explained(hidden(X, 2 * X[:, 1], rng)))
    assert (
        reason.sentence
        == "The 700 gaps in 0 are predicted by 1, though its own value could explain them as well."
    )


def test_columns_that_go_missing_together_are_said_to(rng):
    X = hub(rng, 3000)
    X[:100, [0, 4]] = np.nan
    first, _ = reasons(explained(X))
    assert first.sentence == "No other column predicts the 100 gaps in 0. They mostly come with gaps in 4."
