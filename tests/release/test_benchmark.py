"""results/study came from `missdag-bench run study.toml --plugin mine.py`, in format-1 with --method."""

import csv
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from missdag_experiments.commands.cli import app
from missdag_experiments.planning.spec import load_spec
from missdag_experiments.speed import CHECKS

FLAGS = {
    "run": "--out --jobs --plugin --method --drop --data-dir --timeout --memory --seeds --fresh --dry-run "
    "--scheduler --shard",
    "fetch": "--data-dir --mirror",
    "coverage": "--tables --case --method --jobs --out",
    "figures": "--out",
    "report": "--out",
    "verify": "--out --sample --jobs --plugin --data-dir --any-cpu",
    "merge": "--out",
    "halves": "--model --splits --rows --columns --group --hidden-causes --out",
    "oracle": "--seeds --jobs --out",
    "list": "--plugin",
    "speed": "--seeds --first-seed",
}
SPECS = (
    "bayes bayes-robustness bayes-standardized degrees field full lingam-learners mechanisms more-baselines "
    "nodes noise-types nonlinear-types paper quick sachs samples scalability standardized"
)
SPEED_CHECKS = (
    "notears-20 notears-50 dagma notears-mlp golem astar missforest ot mcmc bayes "
    "scale-ghoshal scale-notears scale-bayes scale-e-step "
    "flop-50 flop-200 ges-15 ges-30 ges-agreement lgm-nv scale-lgm-nv first-fit"
)
EVERY_VALUE = """
[[grid]]
model = ["lgm-ev", "lgm-nv", "lingam"]
graph = ["ER1", "SF2"]
mechanism = ["mcar", "mar", "mnar"]
noise = ["gaussian", "gumbel", "exponential", "laplace", "uniform"]
standardize = [true, false]
weights = [[0.5, 2.0], [0.1, 1.0]]
rate = 0.1
methods = [{name = "missdag+notears", parameters = {missdag.max_iter = 2}}]

[[grid]]
model = "nl-anm"
graph = "ER2"
function = ["mlp", "mim", "gp-add"]
rate = 0.0
methods = "empty"

[[grid]]
model = "lgm-nv"
graph = ["dream4-1", "dream4-2", "dream4-3", "dream4-4", "dream4-5", "sachs"]
rate = 0.1
methods = "td-pc"

[[figure]]
name = "pooled"
rows = "learner"
columns = "model"
x = "rate"
pool = ["graph", "nodes", "samples", "noise", "function",
    "weights", "standardize", "mechanism", "fully_observed"]
"""

pytestmark = pytest.mark.usefixtures("folder")


def bench(arguments):
    """A plug-in gets a process of its own, so that its names stay out of this one's registry."""
    if "--plugin" in arguments:
        command = [Path(sys.executable).with_name("missdag-bench"), *arguments.split()]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        status, output = done.returncode, done.stdout
    else:
        result = CliRunner().invoke(app, arguments.split(), catch_exceptions=False)
        status, output = result.exit_code, result.output
    assert status == 0, output
    return output


def rows(path="results/study"):
    with Path(path, "runs.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def cells(table, columns):
    return sorted([row[column] for column in columns] for row in table)


@pytest.mark.parametrize(
    ("release", "figures", "method"),
    [
        ("format-1", {"errors", "claims", "course"}, "median+chain"),
        ("format-2", {"board", "time", "extra"}, "like-kinds"),
        ("format-3", {"board", "arrows", "reliability"}, "from-targets"),
    ],
)
def test_a_results_folder_is_drawn_and_reported_without_its_plugin(figures, method):
    released = rows()
    bench("figures study.toml --out .")
    assert {path.stem for path in Path("figures/study").glob("*.png")} == figures
    bench("report --out .")
    assert method in Path("report.html").read_text(encoding="utf-8")
    assert cells(rows(), released[0]) == cells(released, released[0])


@pytest.mark.parametrize(
    ("release", "flags"), [("format-1", "--method mean+chain"), ("format-2", ""), ("format-3", "")]
)
def test_a_rerun_keeps_every_stored_cell_and_so_fits_nothing(flags):
    released = rows()
    bench(f"run study.toml --plugin mine.py {flags} --jobs 1")
    assert cells(rows(), released[0]) == cells(released, released[0])


@pytest.mark.parametrize(("release", "count"), [("format-1", 49), ("format-2", 42), ("format-3", 44)])
def test_every_stored_row_is_current_and_is_fitted_to_the_same_graph(count):
    output = bench(f"verify study.toml --plugin mine.py --sample {count} --jobs 1")
    assert f"{count} of {count} refitted rows identical" in output


def test_shards_merge_to_the_stored_row():
    limits = "--jobs 1 --seeds 1 --timeout 100 --memory 4 --data-dir ."
    bench(f"run base.toml --method td-pc --dry-run --out shard {limits}")
    assert not Path("shard").exists()
    bench(f"run base.toml --shard 1/1 --fresh --out shard {limits}")
    bench("merge shard --out merged")
    released = [row for row in rows() if row["method"] == "empty"]
    columns = [column for column in released[0] if "seconds" not in column]
    assert cells(rows("merged/results/base"), columns) == cells(released, columns)


def test_every_command_flag_spec_and_speed_check_is_still_there():
    commands = get_command(app).commands
    for name, flags in FLAGS.items():
        assert set(flags.split()) <= {flag for option in commands[name].params for flag in option.opts}
    assert set(SPECS.split()) <= set(bench("list").split())
    assert set(SPEED_CHECKS.split()) <= set(CHECKS)


def test_every_value_of_a_spec_is_still_read():
    Path("values.toml").write_text(EVERY_VALUE)
    assert [len(grid.settings(seed=0)) for grid in load_spec("values.toml").grids] == [360, 3, 6]
