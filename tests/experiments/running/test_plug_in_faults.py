"""What a plug-in's author could get wrong without noticing."""

import sys
from pathlib import Path

import pytest

from missdag_experiments.planning.plugins import Plugin

RUN = "run trial.toml --plugin mine.py"


def test_an_edited_script_refits_its_method_alone_and_its_time_counts(bench):
    bench.plugin(f"""
        @register_method("outside")
        def outside(X, rng):
            return np.eye(4, k=int(subprocess.check_output([{sys.executable!r}, "tools/work.py"])))

        @register_method("inside")
        def inside(X, rng):
            tally("inside")
            return guess(X, rng)
    """)
    bench.spec(["outside", "inside"])
    Path("tools").mkdir()
    for offset in (2, 3):
        Path("tools/work.py").write_text(
            f"import time\nwhile time.process_time() < 0.3: pass\nprint({offset})"
        )
        bench(RUN)
    row = bench.rows(timings=True)[1]
    assert (row["edges"], bench.calls()) == ("0>3", ["inside"]) and float(row["cpu_seconds"]) > 0.25


@pytest.mark.parametrize(
    ("mention", "edited", "is_seen"),
    [
        ('"Rscript r/fit.R --quiet"', "r/fit.R", True),
        ('Path(__file__).parent / "r" / "fit.R"', "r/helper.R", True),
        ('f"{Path(__file__).parent}/r/fit.R"', "r/fit.R", True),
        ('Path(__file__).with_suffix(".sh")', "mine.sh", True),
        ('"log.txt"', "log.txt", False),
    ],
)
def test_scripts_are_found_however_they_are_named(tmp_path, mention, edited, is_seen):
    (tmp_path / "r").mkdir()
    for name in ("r/fit.R", "r/helper.R", "mine.sh", "log.txt"):
        (tmp_path / name).write_text('source("helper.R")')
    (path := tmp_path / "mine.py").write_text(f"script = {mention}")
    before = Plugin.read("mine", path).scripts
    (tmp_path / edited).write_text("1")
    assert (Plugin.read("mine", path).scripts != before) == is_seen


def test_only_a_transposed_answer_gets_the_note_and_only_once(bench):
    bench.plugin("""
        from missdag import register_dataset

        register_dataset("line")(lambda d, rows, rng: (rng.normal(size=(rows, d)), np.eye(d, k=1)))
        register_learner("backward")(lambda X, rng: np.eye(4, k=-1))
        register_method("forward")(lambda X, rng: np.eye(4, k=1))
    """)
    bench.spec(["mean+backward", "complete+backward", "forward", "random"], graph="line", seeds=2)
    output = bench(RUN)
    assert (
        output.count("transposed") == 1
        and "backward: Its answers" in output
        and "0.0 in place of 3.0" in output
    )


def test_a_method_that_lacks_a_data_set_is_averaged_like_the_others(bench):
    Path("t.csv").write_text("a,b\n" + "".join(f"{k % 7},{k * k % 11}\n" for k in range(30)))
    Path("g.csv").write_text("cause,effect\na,b\n")
    bench.spec(["empty"], graph=["ER1", "own"], rest='[data.own]\ntable = "t.csv"\ntruth = "g.csv"')
    bench("run trial.toml")
    Path("t.csv").unlink()
    bench.plugin('register_method("blank")(lambda X, rng: np.zeros((4, 4)))')
    output = bench(f"{RUN} --method blank")
    assert [line.split()[6] for line in output.splitlines() if line.startswith("lgm-ev")] == ["4.0", "4.0"]
    assert "over 1 of 2 data sets" in output
