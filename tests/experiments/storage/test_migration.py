import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from missdag_experiments.planning.stored import load_results
from missdag_experiments.storage.migration import ADDED_IN_FORMAT_2, ADDED_IN_FORMAT_3

RELEASED = Path(__file__).parents[2] / "release" / "format-1" / "results" / "study"
RUN = "run trial.toml --plugin mine.py"


def test_the_released_results_open_whole_with_the_new_scores(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "study")
    with (folder / "runs.csv").open(newline="") as file:
        old = list(csv.DictReader(file))
    runs = load_results(folder)[1]
    assert runs["key"].tolist() == [row["key"] for row in old]
    assert runs["shd"].tolist() == [int(row["shd"]) for row in old]
    assert runs["skeleton_f1"].notna().all() and runs["distortion"].isna().all()
    assert (runs["auprc"].notna() == runs["probabilities"].notna()).all() and runs["auprc"].notna().any()
    assert (folder / "runs.csv").read_bytes() == (RELEASED / "runs.csv").read_bytes()


@pytest.mark.parametrize(
    ("old", "added"), [(1, ADDED_IN_FORMAT_2 + ADDED_IN_FORMAT_3), (2, ADDED_IN_FORMAT_3), (3, ())]
)
def test_a_migrated_table_equals_a_new_one_with_no_refit(bench, old, added):
    bench.plugin("""
        from missdag import Estimate

        @register_method("unsure")
        def unsure(X, rng):
            tally("fit")
            return Estimate(guess(X, rng), rng.random((X.shape[1],) * 2))
    """)
    header = "\t".join(f"G{gene}" for gene in range(1, 11))
    table = np.random.default_rng(0).normal(size=(105, 10))
    np.savetxt("insilico_size10_1_timeseries.tsv", table, delimiter="\t", header=header, comments="")
    Path("insilico_size10_1_goldstandard.tsv").write_text("G1\tG2\t1\n")
    bench.spec(["unsure"], model=["lgm-ev", "lgm-nv" if old == 1 else "mixed"], graph=["ER1", "dream4-1"])
    bench(f"{RUN} --data-dir .")
    runs, manifest = Path("results/trial/runs.csv"), Path("results/trial/manifest.json")
    new, rows = runs.read_bytes(), bench.rows(timings=True)
    assert all(row["skeleton_f1"] and row["aid"] and row["auprc"] for row in rows)

    # One row is in the journal alone, as after a crash.
    first, *rest = ({k: v for k, v in row.items() if k not in added} for row in rows)
    Path("results/trial/work/journal.jsonl").write_text(json.dumps(first))
    with runs.open("w", newline="") as file:
        csv.writer(file).writerows([first, *(row.values() for row in rest)])
    manifest.write_text(manifest.read_text().replace('"format": 4', f'"format": {old}'))
    bench.calls(clear=True)
    bench(RUN)
    assert [bool(row["causes_claimed"]) for row in bench.rows()] == [True, old == 3] * 2
    bench(f"{RUN} --data-dir .")
    assert runs.read_bytes() == new and json.loads(manifest.read_text())["format"] == 4 and not bench.calls()
