import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from missdag.registry.question import checked_answer
from missdag_experiments.data.studies import make_study
from missdag_experiments.figures.effects import with_studies
from missdag_experiments.planning.stored import load_results
from missdag_experiments.scoring.analysis import prepared
from missdag_experiments.scoring.effects import effect_board

RUN = "run trial.toml --plugin mine.py"
AXES = {"model": "mixed", "nodes": None, "samples": 100}
PLUG_IN = """
from missdag import register_effect

@register_effect("guess")
def guess(table, rng, cause, tiers, size=0.5):
    assert [cause] in tiers and table.isna().any(axis=None)
    table.iloc[:] = np.nan
    assert tally("guess") != 2 or not flag("fail")
    return size, size - 0.2, size + 0.2
"""


def test_a_plug_in_is_scored_resumed_drawn_reported_and_compared(drawing_bench):
    bench = drawing_bench
    bench.plugin(PLUG_IN)
    bench.spec(["unadjusted"], graph=["sim-plain", "ihdp"], seeds=3, **AXES)
    Path("fail").touch()
    assert "Cannot find ihdp" in bench(f"{RUN} --method guess", status=1)
    studies = [make_study("sim-plain", seed, samples=100) for seed in range(3)]
    runs = prepared(load_results(Path("results/trial"))[1])
    plain = runs.query("method == 'unadjusted' and status == 'ok'")["effect_error"].to_numpy()
    errors = np.array([(0.5 - each.truth) / each.scale for each in studies])
    covered = [abs(0.5 - each.truth) < 0.2 for each in studies]
    board = effect_board(with_studies(runs)).loc["simulated cases", "guess"]
    rmse = np.sqrt(np.mean(np.where([0, 1, 0], plain, errors) ** 2))
    assert board[["failed", "rmse", "coverage"]].tolist() == pytest.approx(
        [1, rmse, sum(covered[::2]) / 3], 1e-4
    )

    bench(f"{RUN} --method guess")
    assert len(bench.calls()) == 4 and Path("figures/trial/effects.png").is_file()
    (line,) = pd.read_csv(io.StringIO(bench("compare trial.toml --method guess --format csv"))).itertuples()
    assert line.difference == pytest.approx(np.sqrt(np.mean(errors**2)) - np.sqrt(np.mean(plain**2)), 1e-4)
    assert "reproduced exactly" in bench("verify trial.toml --plugin mine.py")
    bench("report")
    assert '"title":"RMSE"' in Path("report.html").read_text()


def test_one_grid_may_hold_both_tracks_and_a_plug_in_keeps_an_older_name(bench):
    bench.plugin("""
        from missdag import register_dataset

        register_method("complete-cases")(guess)
        register_dataset("ihdp")(lambda d, rows, rng: (rng.normal(size=(rows, d)), np.eye(d, k=1)))
    """)
    bench.spec(["unadjusted", "complete-cases"], graph=["sim-plain", "ihdp"], **AXES | {"nodes": 4})
    assert bench(RUN).count("takes the place of the built-in one") == 2
    found = [(row["graph"], row["method"], bool(row["shd"]), bool(row["effect_low"])) for row in bench.rows()]
    assert found == [("ihdp", "complete-cases", True, False), ("sim-plain", "unadjusted", False, True)]


@pytest.mark.parametrize(
    ("method", "axes", "flags", "message"),
    [
        ("empty", {"graph": "sim-plain"}, "", "learns graphs"),
        ("unadjusted", {"graph": "ER1"}, "", "estimates effects"),
        ("empty", {"graph": "ER1"}, "--method unadjusted", "grid of studies"),
        ("unadjusted", {"graph": "sim-tail"}, "", "Did you mean 'sim-tails'"),
        ("unadjusted", {"graph": "ihdp", "samples": 800}, "", "747 rows"),
    ],
)
def test_a_method_and_data_that_do_not_suit_are_refused(bench, method, axes, flags, message):
    bench.spec([method], **AXES | axes)
    assert message in bench(f"run trial.toml {flags}", status=2)


@pytest.mark.parametrize("answer", [None, 1.0, (1, 2), (np.nan, 0, 1), (0, 1, 0.5), (0, np.nan, 1)])
def test_an_answer_must_be_an_estimate_inside_its_interval(answer):
    with pytest.raises(ValueError, match="estimate, low, high"):
        checked_answer(answer)
