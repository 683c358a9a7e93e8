"""The rivals for tables with time."""

import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

from missdag.registry import resolve
from missdag_baselines._smoother import expected_moments
from missdag_baselines._steps import by_step, interpolated
from missdag_experiments.data import Setting, make_dataset
from missdag_experiments.scoring.lags import lag_scores


def timed(distortion, samples, rate=0.0, **keys):
    return make_dataset(Setting("mixed", "ER1", 5, samples, rate=rate, distortion=distortion, **keys))


def graph(name, data, **parameters):
    method, rng = resolve(name, parameters), np.random.default_rng(0)
    found = method.estimate(data.observed, rng, "mixed", data.kinds, data.about)
    return np.array([found.adjacency, *found.lagged_adjacency])


def errors(name, data, **parameters):
    return lag_scores(data.known, found := graph(name, data, **parameters), found)["lag_errors"]


def test_the_smoother_is_plain_gaussian_conditioning():
    rng, steps = np.random.default_rng(0), 5
    slopes, noise, levels = rng.uniform(-0.4, 0.4, (2, 2)), np.eye(2) + 0.3, np.eye(2) - 0.2
    own = solve_discrete_lyapunov(slopes.T, noise)
    ahead = [own @ np.linalg.matrix_power(slopes, lag) for lag in range(steps)]
    path = np.block(
        [[ahead[j - i] if j >= i else ahead[i - j].T for j in range(steps)] for i in range(steps)]
    )
    prior = np.block([[path, np.zeros((10, 2))], [np.zeros((2, 10)), levels]])
    reading = np.hstack([np.eye(10), np.tile(np.eye(2), (steps, 1))])
    grid, second = np.where(rng.random((3, steps, 2)) < 0.4, np.nan, rng.normal(size=(3, steps, 2))), 0
    for cells in grid.reshape(3, -1):
        reads = reading[seen := ~np.isnan(cells)]
        gain = np.linalg.solve(reads @ prior @ reads.T, reads @ prior).T
        second += (np.outer(*[gain @ cells[seen]] * 2) + prior - gain @ reads @ prior) / 3
    pairs = [[2 * t, 2 * t + 1, 2 * t - 2, 2 * t - 1] for t in range(1, steps)]
    found = expected_moments(grid, slopes, noise, path[np.ix_(pairs[0], pairs[0])], levels)
    np.testing.assert_allclose(found[0], np.mean([second[np.ix_(pair, pair)] for pair in pairs], axis=0))
    np.testing.assert_allclose(found[1], second[10:, 10:])


def test_latent_levels_avoid_the_false_links_of_centring_a_short_panel():
    data = timed("panel", 4000, 0.2)
    assert errors("kalman-flop", data) == 0 < errors("kalman-flop", data, max_iter=0, searches=0)


def test_ours_is_told_the_times_and_the_lags():
    assert errors("bayes-missdag", timed("series", 400, 0.1), chains=1) <= 1


def test_a_shared_trend_and_season_are_taken_out():
    data = timed("series+trend", 400, 0.2)
    assert (
        errors("kalman-flop", data, searches=3) <= 1 < errors("kalman-flop", data, searches=3, detrend=False)
    )


def test_rows_find_their_steps_and_no_line_is_drawn_between_subjects():
    X, time, groups = np.array([[1.0], [-1], [-1], [1]]), np.array([7, 5, 6, 8]), np.array([3, 3, 9, 9])
    grid = by_step(X, time, groups, detrend=False, centre=False)
    assert interpolated(grid)[..., 0].tolist() == [[-1, 0, 1, 1], [-1, -1, 0, 1]]
    with pytest.raises(ValueError, match="5 steps are too few for lags=4"):
        graph("kalman-flop", timed("panel", 100), lags=4)


def test_pcmci_is_tigramites_own_on_separate_subjects():
    pytest.importorskip("tigramite")
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    data = timed("panel", 1000, 0.1)
    subjects = np.pad(data.observed.reshape(-1, 5, 5), ((0, 0), (2, 0), (0, 0)), constant_values=np.nan)
    frame = DataFrame(np.nan_to_num(subjects, nan=999), missing_flag=999, analysis_mode="multiple")
    theirs = PCMCI(frame, ParCorr()).run_pcmciplus(tau_max=1, pc_alpha=0.01)["graph"].transpose(2, 0, 1)
    np.testing.assert_array_equal(graph("pcmci", data, centre=False), np.isin(theirs, ["-->", "o-o", "x-x"]))
    series = timed("series", 1500, 0.1)
    np.testing.assert_array_equal(graph("pcmci", series, alpha=0.001), series.by_lag)
    assert errors("pcmci", series, interpolate=True) <= 2


@pytest.mark.extras
def test_var_lingam_is_the_packages_own_on_one_series():
    lingam, data = pytest.importorskip("lingam"), timed("series", 600, noise="uniform")
    theirs = lingam.VARLiNGAM(2, criterion=None).fit(data.complete).adjacency_matrices_
    np.testing.assert_array_equal(graph("var-lingam", data), np.abs(theirs).transpose(0, 2, 1) > 0.1)
