"""Simulators, masks and metrics from plug-ins."""

import re
from pathlib import Path

import pytest

from missdag_experiments.running import rescoring

PAGE = (Path(__file__).parents[3] / "docs" / "add-a-baseline.md").read_text(encoding="utf-8")
PAGE = PAGE.partition("## Simulators")[2]
RUN = "run trial.toml --plugin mine.py"
METHOD = """
@register_method("counted")
def counted(X, rng):
    tally("fit")
    return np.eye(4, k=1)
"""
METRICS = """
from missdag import register_metric

@register_metric("size")
def size(truth, guess):
    tally("size")
    return 10 * truth.sum() + guess.sum()

@register_metric("moody")
def moody(truth, guess):
    if tally("moody") == 1:
        os._exit(3)
    return 1 / 0 if tally("moody") == 3 else 0.5
"""


def test_the_documented_examples_run_and_draw(drawing_bench):
    bench = drawing_bench
    source = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
    Path("mine.py").write_text(source)
    Path("trial.toml").write_text(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    bench(RUN)
    rows = {row["method"]: row for row in bench.rows()}
    assert (rows["empty"]["graph"], rows["empty"]["mechanism"]) == ("chain", "dropout")
    assert (rows["empty"]["shd"], rows["empty"]["extra"]) == ("5", "0") and float(rows["random"]["extra"]) > 0
    Path("figures/trial/extra.png").unlink()
    bench("figures trial.toml")  # with no plug-in
    assert Path("figures/trial/extra.png").is_file()
    assert all(name in bench("list --plugin mine.py") for name in ("chain", "dropout", "extra", "alarm"))
    assert "A plug-in needs --plugin" in bench("run trial.toml", status=2)

    for old, new, stale in (
        ("cumsum", "cumprod", True),
        ("< rate", "<= rate", True),
        (".sum()", ".any()", False),
    ):
        assert old in source
        Path("mine.py").write_text(source.replace(old, new))
        assert ("\n0 fits to do" not in "\n" + bench(f"{RUN} --dry-run")) == stale


def test_a_new_metric_refits_nothing_and_a_failing_one_costs_its_own_cells(bench):
    bench.plugin(METHOD)
    bench.spec(["counted"], seeds=3)
    bench(RUN)
    before = bench.rows(timings=True)
    bench.calls(clear=True)

    bench.plugin(METHOD + METRICS)
    output = bench(RUN)
    assert "moody failed on 1 row" in output and "exit status 3" in output and "ZeroDivisionError" in output
    assert "in moody" in Path("results/trial/work/fits.log").read_text() and "fit" not in bench.calls()
    rows = bench.rows(timings=True)
    assert [(row["size"], row["moody"]) for row in rows] == [("43", ""), ("43", ""), ("43", "0.5")]
    assert all(old.items() <= new.items() for old, new in zip(before, rows, strict=True))

    bench(RUN)  # only the failed cells are tried again
    assert bench.calls().count("size") == 3 and {row["moody"] for row in bench.rows()} == {"0.5"}
    bench.plugin(METHOD + METRICS.replace("10 *", "100 *"))
    bench(RUN)
    bench.plugin(METHOD)
    bench(f"{RUN} --drop moody")
    assert [(row["size"], "moody" in row) for row in bench.rows()] == [("403", False)] * 3
    bench(f"{RUN} --drop size")
    assert bench.rows(timings=True) == before and "fit" not in bench.calls()


def test_a_metric_that_hangs_is_given_up(bench, monkeypatch):
    monkeypatch.setattr(rescoring, "MOST_LOST_WORKERS", 1)
    bench.plugin('from missdag import register_metric\nregister_metric("slow")(lambda a, b: time.sleep(600))')
    bench.spec(["empty"], seeds=3)
    output = bench(f"{RUN} --timeout 1")
    assert "time limit" in output and "2 rows, whose cells stay blank: Not tried" in output


def test_a_faulty_simulator_or_mask_costs_its_own_rows(bench):
    bench.plugin("""
        from missdag import register_dataset, register_mask
        register_dataset("short")(lambda nodes, samples, rng: (np.ones((3, nodes)), np.eye(nodes, k=1)))
        register_mask("chances")(lambda table, rate, rng: np.full(table.shape, rate))
    """)
    bench.spec(["empty"], graph=["ER1", "short"], mechanism=["mcar", "chances"])
    bench(RUN, status=1)
    errors = {(row["graph"], row["mechanism"]): row["error"] for row in bench.rows()}
    assert errors["ER1", "mcar"] == "" and "Return a bool array" in errors["ER1", "chances"]
    assert "shape (3, 4), not (samples, nodes) = (30, 4)" in errors["short", "mcar"]


@pytest.mark.parametrize(("role", "name"), [("dataset", "ER3"), ("mask", "mar"), ("metric", "shd")])
def test_a_built_in_name_is_refused(bench, role, name):
    bench.plugin(f"import missdag\nmissdag.register_{role}({name!r})(guess)")
    bench.spec(["empty"])
    assert "has a name that is built in" in bench(RUN, status=2)


@pytest.mark.parametrize("graph", ["child", "like-adult", "DaO3"])
def test_a_plug_in_that_has_a_younger_built_in_name_takes_its_place(bench, graph):
    bench.plugin(f"""
        import missdag

        @missdag.register_dataset({graph!r})
        def chain(nodes, samples, rng):
            return rng.normal(size=(samples, nodes)), np.eye(nodes, k=1)

        @missdag.register_mask("blocks")
        def none(table, rate, rng):
            tally("mask")
            return np.zeros(table.shape, dtype=bool)
    """)
    bench.spec(["empty"], graph=graph, mechanism="blocks")
    assert bench(RUN).count("takes the place of the built-in") == 2 and bench.calls() == ["mask"]
    assert [(row["nodes"], row["noise"], row["shd"]) for row in bench.rows()] == [("4", "", "3")]
