"""Each Gibbs step on the cells, against quadrature or a closed form."""

import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression

from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.equations.tables import ProbabilityTable
from missdag.estimators.bayes.mixed.kinds import cell_kernels
from missdag.estimators.bayes.mixed.kinds.column import EXACT, GAP, Cells, Conditional, Dice
from missdag.estimators.bayes.mixed.kinds.continuous import Continuous
from missdag.estimators.bayes.mixed.kinds.intervals import Intervals
from missdag.estimators.bayes.mixed.kinds.nominal import Nominal
from missdag.estimators.bayes.mixed.rows.hidden_table import HiddenTable

CASES = 20_000


@pytest.fixture
def box():
    return cell_kernels.boxed(np.random.default_rng(0))


def cells_of(width, known, cases=CASES):
    known, levels = np.full(cases, known, np.int64), np.zeros(cases, np.uint8)
    return Cells(np.zeros((width, cases)), known, levels, np.zeros(cases), np.zeros(cases, bool))


@pytest.mark.parametrize(
    ("low", "high"), [(-np.inf, 0.4), (-1, 2), (0.1, 0.5), (1.5, np.inf), (-9, -8), (40, 40.01), (-0.2, 3)]
)
def test_a_recorded_interval_gives_a_truncated_normal(box, low, high):
    cells, intervals = (
        cells_of(2, 0, 4000),
        Intervals(np.array([low, high], float), np.zeros(1), np.ones(1, bool)),
    )
    intervals.update(cells, Conditional(np.zeros((2, 4000)), np.diag([0.0, 1.0])), box)
    assert stats.kstest(cells.block[1], stats.truncnorm(low, high).cdf).pvalue > 0.001


@pytest.mark.parametrize("share", [0.0, 0.4, 1.0])
@pytest.mark.parametrize("coarse", [[True, True, True], [True, False, True]], ids=["ordinal", "censored"])
def test_a_gap_follows_its_density_by_quadrature(box, share, coarse):
    intervals = Intervals(
        np.array([-np.inf, -0.3, 0.8, np.inf]), np.array([-1, 0.2, 1.4]), np.array(coarse), share
    )
    cells = cells_of(2, GAP)
    intervals.update(cells, Conditional(np.full((2, CASES), [[1.1], [-0.4]]), np.diag([2.0, 1.5])), box)
    z = np.linspace(-6, 6, 24_001)
    level = (z > -0.3).astype(int) + (z > 0.8)
    feature = np.where(np.array(coarse)[level], (1 - share) * intervals.anchors[level] + share * z, z)
    mass = np.exp(1.1 * feature - feature**2 - 0.4 * z - 0.75 * z**2).cumsum()
    assert stats.kstest(cells.block[1], lambda x: np.interp(x, z, mass / mass[-1])).pvalue > 0.001
    np.testing.assert_array_equal(cells.levels, intervals.locate(cells.block[1]))
    np.testing.assert_allclose(cells.block[0], intervals.feature(cells.block[1], cells.levels))


def test_the_share_follows_its_density_by_quadrature(box):
    rng, cells = np.random.default_rng(1), cells_of(2, 0, 12)
    intervals = Intervals(np.array([-np.inf, 0, np.inf]), np.array([-0.8, 0.8]), np.ones(2, bool))
    cells.block[1] = z = rng.normal(size=12)
    cells.levels[:] = z > 0
    given, draws = Conditional(2 * np.array([z + rng.normal(size=12), z]), np.diag([2.0, 1.0])), []
    for _ in range(3000):
        intervals.learn(cells, given, box)
        draws.append(intervals.share)
    grid = np.linspace(0, 1, 2001)
    features = (1 - grid[:, None]) * intervals.anchors[cells.levels] + grid[:, None] * z
    mass = np.exp(features @ given.potentials[0] - (features**2).sum(axis=1)).cumsum()
    assert stats.kstest(draws, lambda x: np.interp(x, grid, mass / mass[-1])).pvalue > 0.001


@pytest.mark.parametrize("value", [0.5, 1.6, 2.3, 9.0])
def test_a_cell_is_wild_as_often_as_bayes_rule_says(box, value):
    column, cells = Continuous(np.arange(9.0)), cells_of(1, EXACT)
    cells.exact[:], column.wild_share, column.usual = value, 0.08, np.zeros(2)  # so no value is ordinary
    column.screen(cells, Conditional(np.full((1, CASES), 2.0), np.array([[4.0]])), Dice(None, box), False)
    wild, sound = 0.08 * stats.cauchy.pdf(value, scale=4), 0.92 * stats.norm.pdf(value, 0.5, 0.5)
    assert stats.binomtest(cells.wild.sum(), CASES, wild / (wild + sound)).pvalue > 0.001
    assert (cells.block[0, ~cells.wild] == value).all()
    assert stats.kstest(cells.block[0, cells.wild], stats.norm(0.5, 0.5).cdf).pvalue > 0.001


def test_gaps_drawn_together_leave_the_model_unchanged(box):
    """Geweke's test."""
    rng, mean = np.random.default_rng(2), np.array([1.0, -2.0, 0.5])
    covariance = np.array([[1, 0.9, 0.5], [0.9, 1, 0.6], [0.5, 0.6, 2]])
    table = np.vstack([rng.multivariate_normal(mean, covariance, CASES).T, np.ones(CASES)])
    centring, unknown, before = (
        np.column_stack([np.eye(3), -mean]),
        rng.random((CASES, 2)) < 0.6,
        table.copy(),
    )
    precision = centring.T @ np.linalg.inv(covariance) @ centring
    cell_kernels.draw_joint_gaps(table, np.array([0, 1]), unknown, table.T @ precision, precision, box)
    np.testing.assert_array_equal((table != before).T, np.pad(unknown, ((0, 0), (0, 2))))
    np.testing.assert_allclose(table[:3].mean(axis=1), mean, atol=0.03)
    np.testing.assert_allclose(np.cov(table[:3]), covariance, atol=0.05)


def test_a_nominal_gap_follows_discriminant_analysis():
    rng, levels = np.random.default_rng(3), np.arange(3.0)
    labels = rng.choice(3, 3000, p=[0.5, 0.3, 0.2])
    X = np.column_stack([rng.normal(size=3000) + np.array([0, 1.5, -1])[labels], labels])
    columns = [Continuous(X[:, 0]), Nominal(X[:, 1], levels, tabled=False)]
    layout = Layout(columns)
    table = HiddenTable(X, columns, layout, rng).table
    shares = ProbabilityTable(np.array([1]), np.log([np.bincount(labels) / 3000]))
    parameters = Parameters(
        np.eye(2, k=-1, dtype=bool), np.zeros((3, 4)), np.ones(3), table @ table.T / 3000, [shares]
    )
    hidden = HiddenTable(np.tile([0.7, np.nan], (CASES, 1)), columns, layout, rng)
    hidden.update(parameters, learn=False, screen=False)
    expected = LinearDiscriminantAnalysis().fit(X[:, :1], labels).predict_proba([[0.7]])[0]
    np.testing.assert_allclose(np.bincount(hidden.levels[1]) / CASES, expected, atol=0.012)


def test_tabled_gaps_follow_the_enumerated_posterior():
    rng, levels = np.random.default_rng(4), np.arange(3.0)
    columns = [Nominal(levels, levels, tabled=True) for _ in range(3)]
    first, second, child = rng.dirichlet([2] * 3), rng.dirichlet([2] * 3), rng.dirichlet([1] * 3, 9)
    tables = [
        ProbabilityTable(np.array(family), np.log(np.atleast_2d(table)))
        for family, table in (([0], first), ([1], second), ([0, 1, 2], child))
    ]
    parents = np.array([[0, 0, 0], [0, 0, 0], [1, 1, 0]], bool)
    hidden = HiddenTable(np.tile([np.nan, np.nan, 1], (CASES, 1)), columns, Layout(columns), rng)
    for _ in range(10):
        hidden.update(Parameters(parents, np.zeros((6, 7)), np.ones(6), np.eye(7), tables), learn=False)
    joint = np.outer(first, second).ravel() * child[:, 1]
    found = np.bincount(3 * hidden.levels[0] + hidden.levels[1], minlength=9) / CASES
    np.testing.assert_allclose(found, joint / joint.sum(), atol=0.012)


def test_calibration_undoes_overconfident_logits():
    rng = np.random.default_rng(5)
    logits = rng.normal(size=2000)
    labels = (rng.logistic(size=2000) < logits).astype(float)
    column, cells = Nominal(labels, np.arange(2.0), tabled=False), cells_of(1, labels, 2000)
    given = Conditional(2.5 * logits[None] / np.diff(column.contrasts[:, 0]), np.zeros((1, 1)))
    for _ in range(10):
        column.screen(cells, given, None, learn=True)
    slope = LogisticRegression(C=1e6).fit(2.5 * logits[:, None], labels).coef_[0, 0]
    assert column.sharpness == pytest.approx(slope, abs=0.005)
