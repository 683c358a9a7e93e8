"""Time, lags and accounts of the gaps, from a plug-in to the stored row."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from missdag_experiments.data import Setting, make_dataset
from missdag_experiments.planning.spec import load_spec
from missdag_experiments.scoring.gaps import account_scores, mean_error

PLUGIN = """
from missdag import Estimate

@register_method("lagging", uses_time=True, uses_groups=True)
def lagging(X, rng, time, groups, lags=None):
    tally(f"{len(X)}:{time.max()}:{groups is not None and groups.max()}:{lags}")
    chances = np.zeros((3, 3, 3))
    chances[[0, 1, 1, 1, 2], [1, 0, 1, 2, 0], [0, 0, 2, 0, 2]] = 1, 1, 0.9, 0.6, 0.9
    graph = chances > 0.5
    return Estimate(graph[0], chances[0], lagged_adjacency=graph[1:], lagged_probabilities=chances[1:])

@register_method("pcmci", uses_time=True)
def plain(X, rng, time):
    return np.array([np.zeros((3, 3)), np.eye(3)])

@register_method("flat")
def flat(X, rng):
    return Estimate(np.zeros((3, 3)), lagged_adjacency=np.eye(3))
"""
DATA = '[data.mine]\ntable = "table.csv"\ntruth = "truth.csv"\ntime = "day"\n'
BY_LAG = "cause,effect,lag\na,b,0\nb,c,2\nc,a,1\na,a,1\nb,b,1\n"


def write_table(subjects=1, truth=BY_LAG):
    days = np.tile(pd.date_range("2024-01-20", periods=120 // subjects), subjects)
    frame = pd.DataFrame({"a": np.arange(120) + 0.5, "day": days, "who": np.arange(120) * subjects // 120})
    frame[["b", "c"]] = np.random.default_rng(0).normal(size=(120, 2))
    frame.sample(frac=1, random_state=0).to_csv("table.csv", index=False)
    Path("truth.csv").write_text(truth)


def cells(row, names):
    return [row[name] for name in names.split()]


def test_answers_are_scored_by_lag_and_over_all_lags(bench):
    write_table(subjects=3)
    bench.plugin(PLUGIN)
    methods = ["lagging", "pcmci", "flat", "empty"]
    bench.spec(methods, model="mixed", graph="mine", samples=None, rest=DATA + 'groups = "who"')
    output = bench("run trial.toml --plugin mine.py", status=1)
    assert "wrong links" in output and "'pcmci' takes the place" in output
    empty, flat, lagging, plain = bench.rows()
    assert bench.calls() == ["120:39:2:2"] and "not (lags, d, d)" in flat["error"]
    # b -> c is at the wrong lag, a -> c is false, and within a step only the link counts.
    assert cells(lagging, "lag_errors lag_errors_each lag_memory_errors") == ["3", "0 1 2", "1"]
    assert cells(lagging, "lag_links lag_links_false") == ["3", "2"]
    assert cells(lagging, "edges lag_edges") == ["0>2 1>0 1>2 2>0", "1>0;0>0 1>2 2>0;0>2"]
    assert cells(lagging, "shd shd_cpdag") == ["2", "2"]
    assert cells(plain, "lag_errors lag_memory_errors edges") == ["3", "1", ""]
    assert cells(empty, "lag_errors lag_memory_errors shd") == ["3", "2", "3"]
    assert "wrong links, lag by lag" in bench("compare trial.toml --method lagging --metric lag_errors")

    write_table(truth="cause,effect\na,b\nb,c\n")
    bench.spec(["lagging"], model="mixed", graph="mine", samples=50, rest=DATA + "lags = 4")
    bench("run trial.toml --plugin mine.py")
    assert bench.calls()[-1] == "50:49:False:4"
    assert cells(bench.rows()[0], "lag_errors lag_links lag_links_false shd") == ["", "3", "1", "2"]


def test_a_sample_with_time_is_one_stretch_in_any_order_of_the_rows(bench):
    write_table()
    bench.spec(["empty"], graph="mine", samples=None, rest=DATA)
    source = load_spec("trial.toml").sources["mine"]
    starts = set()
    for seed in range(3):
        sample = source.sample(None, 30, None, np.random.default_rng(seed))
        starts |= {*(sample.table[:, 0] - sample.time)}
        assert sorted(sample.time) == list(range(30))
    assert len(starts) == 3


@pytest.mark.parametrize(
    ("subjects", "truth", "rest", "message"),
    [
        (3, BY_LAG, DATA, "A time is repeated"),
        (1, BY_LAG + "a,c,soon\n", DATA, "Line 7 has the lag 'soon'"),
        (1, BY_LAG, DATA.replace('time = "day"', "lags = 2"), "`lags` needs `time`"),
    ],
)
def test_bad_times_and_lags_are_named(bench, subjects, truth, rest, message):
    write_table(subjects, truth)
    bench.spec(["empty"], graph="mine", samples=None, rest=rest)
    assert message in " ".join(bench("run trial.toml", status=2).split())


def test_the_outside_series_have_their_times(tmp_path):
    values = np.random.default_rng(0).random((200, 15))
    pd.DataFrame(values).to_csv(tmp_path / "timeseries3.csv", index=False)
    (tmp_path / "sim3_gt_processed.csv").write_text(
        "".join(f"{k},{k - 1},1\n{k},{k},1\n" for k in range(1, 15))
    )
    netsim = make_dataset(Setting("mixed", "netsim"), tmp_path)
    np.testing.assert_array_equal(netsim.truth, np.eye(15, k=1))
    assert netsim.time.tolist() == list(range(200)) and netsim.by_lag is None

    lines = ["\t".join(["Time", *(f"G{k}" for k in range(1, 11))])]
    for index, row in enumerate(values[:105, :10]):
        lines += [""] * (index % 21 == 0) + ["\t".join(map(str, [index % 21 * 50, *row]))]
    (tmp_path / "insilico_size10_1_timeseries.tsv").write_text("\n".join(lines))
    (tmp_path / "insilico_size10_1_goldstandard.tsv").write_text("G1\tG10\t1")
    timed, plain = (make_dataset(Setting("mixed", name), tmp_path) for name in ("dream4-timed-1", "dream4-1"))
    np.testing.assert_array_equal(timed.complete, plain.complete)
    assert (21 * timed.groups + timed.time).tolist() == list(range(105)) and plain.time is None


@pytest.mark.parametrize("standardize", [False, True])
def test_the_error_of_the_means_is_in_the_complete_tables_deviations(standardize):
    keys = {
        "mechanism": "mnar-cut",
        "rate": 0.5,
        "fully_observed": 0.5,
        "samples": 4000,
        "distortion": "clean",
    }
    data = make_dataset(Setting("mixed", "ER1", standardize=standardize, **keys))
    # Half of a normal distribution has a mean of sqrt(2 / pi).
    assert mean_error(data, np.nanmean(data.observed, axis=0)) == pytest.approx(np.sqrt(2 / np.pi), abs=0.02)
    raw = make_dataset(Setting("mixed", "ER1", **keys))
    shift, scale = (
        (np.nanmean(raw.observed, axis=0), np.nanstd(raw.observed, axis=0)) if standardize else (0, 1)
    )
    assert mean_error(data, (raw.complete.mean(axis=0) - shift) / scale) == pytest.approx(0, abs=1e-9)

    masked = np.flatnonzero(np.isnan(data.observed).any(axis=0))
    said = 0.7 * np.eye(20)
    said[masked[:3], masked[:3]] = said[masked[0], masked[1]] = 0.8
    assert list(account_scores(data, said).values()) == [10, 3, 0, 0, 0, 0, 190, 1]


def test_only_a_table_that_keeps_the_recorded_cells_gives_means(bench):
    methods = ["mean+flop", "rank-em+flop", "mvpc"]
    bench.spec(methods, model="mixed", mechanism="mnar-cut", samples=200, distortion="clean")
    bench("run trial.toml")
    mean, mvpc, ranked = bench.rows()
    assert 0.2 < float(mean["gap_mean_error"]) < 0.5 and ranked["gap_mean_error"] == ""
    assert cells(mvpc, "gap_own_true gap_own_found") == ["4", "0"] and "lag_errors" not in mvpc
