import json
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag_experiments.planning.stored import load_results
from missdag_experiments.storage.rows import failure
from missdag_experiments.storage.store import Journal, Store

FORMAT_1 = Path(__file__).parent / "format-1"
ROWS = Store(FORMAT_1).table()


def test_format_1_is_still_read():
    spec, runs = load_results(FORMAT_1)
    assert [variant.label for variant in spec.grids[0].variants] == ["empty", "sparse"]
    assert runs["method"].tolist() == ["empty", "sparse"] * 2 and runs["seed"].tolist() == [0, 0, 1, 1]
    assert runs["shd"][0] == 4 and runs["edges"].isna()[0]


@pytest.mark.parametrize(
    "command", ["run trial.toml", "run trial.toml --fresh", "figures trial.toml", "merge ."]
)
def test_a_newer_format_is_refused_untouched(bench, command):
    bench.spec(["empty"])
    folder = shutil.copytree(FORMAT_1, Path("results/trial"))
    (folder / "manifest.json").write_text(json.dumps({"format": 5}))
    assert "format 5" in bench(command, status=2)
    assert sorted(path.name for path in folder.iterdir()) == ["manifest.json", "runs.csv"]


def test_a_damaged_table_is_refused_untouched(bench):
    bench.spec(["empty"])
    table = shutil.copytree(FORMAT_1, Path("results/trial")) / "runs.csv"
    table.write_text(damaged := table.read_text() + "<<<<<<< HEAD\n")
    assert "Line 6" in bench("run trial.toml", status=2) and table.read_text() == damaged


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.integers(0, len(Journal.text(ROWS[:3]))), st.text())
def test_a_journal_cut_anywhere_keeps_its_whole_rows(length, cause):
    with tempfile.TemporaryDirectory() as folder:
        store, last = Store(Path(folder)), ROWS[3] | failure("error", cause)
        with store.locked():
            store.journal.path.write_text(Journal.text(ROWS[:3])[:length])
            store.journal.append([last])
            whole = [row for n, row in enumerate(ROWS[:3], 1) if len(Journal.text(ROWS[:n])) <= length]
            assert store.journal.read() == [*whole, last]
            store.write_table([last, *whole])
            assert store.rows() == [*whole, last]


def test_the_manifest_forgets_a_run_only_when_none_of_its_rows_is_left(bench, monkeypatch):
    bench.spec(["empty"], seeds=2)
    for commit, flags, left in (("a", "", "a"), ("b", "--fresh --seeds 1", "ab"), ("c", "--fresh", "c")):
        monkeypatch.setattr("missdag_experiments.commands.run.provenance", {"commit": commit}.copy)
        bench(f"run trial.toml {flags}")
        assert [run["commit"] for run in Store.of(Path(), "trial").provenances()] == list(left)
