"""Plug-ins by each route, through the installed commands."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import missdag_baselines
from missdag_experiments.planning.plugins import load_methods

DOCS = Path(__file__).parents[3] / "docs"


def test_the_documented_plug_in_and_an_entry_point_run_beside_namesakes_of_our_folders(bench):
    Path("experiments").mkdir()
    for name in ("baselines.py", "experiments/__init__.py", "numba.py"):
        Path(name).write_text("raise SystemExit('the user\\'s own module was imported')\n")
    page = (DOCS / "add-a-baseline.md").read_text().partition("## Simulators")[0]
    Path("median.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)))
    bench.plugin(name="site/packaged.py")
    Path("site/packaged-1.dist-info").mkdir()
    Path("site/packaged-1.dist-info/METADATA").write_text("Name: packaged\nVersion: 1\n")
    Path("site/packaged-1.dist-info/entry_points.txt").write_text("[missdag.plugins]\nmine = packaged\n")

    bench.spec(["mean+ghoshal", "stalling", "mean+chain", "pairwise"])
    command = "run trial.toml --plugin median.py --method median"
    driver = bench.start(command, env={"PYTHONPATH": str(Path("site").resolve())})
    output = driver.communicate(timeout=300)[0]
    assert driver.returncode == 0, output
    assert {"median+ghoshal", "median+chain", "stalling"} < {row["method"] for row in bench.rows()}
    assert sorted(path.name for path in Path("figures/trial").iterdir()) == ["shd.pdf", "shd.png"]

    table = np.random.default_rng(0).normal(size=(60, 3)).cumsum(axis=1)
    np.savetxt("table.csv", table, delimiter=",", header="a,b,c", comments="")
    fit = bench.start("fit table.csv --model lgm-ev --json", program="missdag")
    assert '"edges"' in fit.communicate(timeout=300)[0] and fit.returncode == 0


def test_a_new_file_in_baselines_is_versioned_by_its_text_and_sent_to_workers(bench, monkeypatch):
    bench.plugin(name="added/newcomer.py")
    monkeypatch.setattr(
        missdag_baselines, "__path__", [*missdag_baselines.__path__, str(bench.folder / "added")]
    )
    monkeypatch.delitem(sys.modules, "missdag_baselines.newcomer", raising=False)
    __import__("missdag_baselines.newcomer")
    before = load_methods().versions["stalling"]
    source = Path("added/newcomer.py")
    source.write_text(source.read_text().replace("== 4", "== 5"))
    assert load_methods().versions["stalling"] != before
    bench.spec(["stalling"])
    bench("run trial.toml")  # the worker's own baselines folder has no such file
    assert bench.calls() == ["stalling"]


def test_a_plug_in_hands_its_own_function_to_other_processes(bench):
    bench.plugin("""
        from joblib import Parallel, delayed

        def whose(column):
            return os.getpid()

        @register_method("spread")
        def spread(X, rng):
            assert os.getpid() not in Parallel(n_jobs=2)(delayed(whose)(column) for column in X.T)
            return guess(X, rng)
    """)
    bench.spec(["spread"])
    bench("run trial.toml --plugin mine.py")
    assert bench.rows()[0]["status"] == "ok"


def test_causal_learns_marks_are_scored_as_directed_and_the_run_says_so(bench):
    bench.plugin('register_method("marks")(lambda X, rng: np.eye(4, k=-1) - np.eye(4, k=1))')
    bench.spec(["marks"])
    assert "marks: A matrix of -1 and 1 was read as causal-learn's" in bench(
        "run trial.toml --plugin mine.py"
    )
    assert bench.rows()[0]["edges"] == "0>1 1>2 2>3"


def test_list_shows_specs_methods_and_parameters(bench):
    bench.plugin()
    output = bench("list --plugin mine.py")
    assert all(text in output for text in ("quick", "missforest", "lambda1=", "stalling"))


def test_help_imports_nothing_heavy():
    code = "import sys, missdag_experiments.commands.cli; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "typer" in modules and not {"numpy", "pydantic", "joblib"} & set(modules)
