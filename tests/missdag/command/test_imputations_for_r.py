import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from missdag.command.cli import app

SCRIPT = """
if (!requireNamespace("mice", quietly = TRUE)) quit(status = 77)
drawn <- mice::as.mids(read.csv("out/imputations.csv", stringsAsFactors = TRUE))
first <- mice::complete(drawn, 1)
cat(drawn$m, drawn$nmis, sum(is.na(first)), levels(first$smoker), min(first$crp), "")
cat(summary(mice::pool(with(drawn, lm(pain ~ crp + smoker))))$estimate[2])
"""


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R")
def test_as_mids_sees_the_gaps_the_levels_and_the_numbers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    smoker = rng.integers(2, size=300)
    crp = (2 + smoker + rng.normal(size=300)).round(2)
    table = pd.DataFrame({"smoker": np.where(smoker, "yes", "no"), "crp": np.where(crp < 1.2, "<1.2", crp)})
    table = table.assign(pain=np.maximum(crp, 1.2) + rng.normal(size=300)).mask(rng.random((300, 3)) < 0.2)
    table.to_csv("t.csv", index=False)
    flags = "--imputations 3 --out out --sweeps 20 --no-hidden-causes --jobs 1"
    assert CliRunner().invoke(app, f"fit t.csv {flags}").exit_code == 0
    run = subprocess.run(["Rscript", "-e", SCRIPT], capture_output=True, text=True, check=False)
    if run.returncode == 77:
        pytest.skip("needs R's mice")
    *read, slope = run.stdout.split() or [run.stderr]
    assert read == ["3", *map(str, table.isna().sum()), "0", "no", "yes", "1.2"], slope
    assert float(slope) == pytest.approx(1, abs=0.25)
    assert "<1.2" in pd.read_csv("out/filled.csv")["crp"].tolist()
