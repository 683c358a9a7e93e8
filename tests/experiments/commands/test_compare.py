import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import rankdata, ttest_rel

from missdag_experiments.commands.formats import Table, as_latex
from missdag_experiments.scoring.shared import common_ground

ODD = "a_b & 50% #1 {x} $y$ ~^\\ <b>|[z] é λ 中 --"
SPEC = f"""
[[grid]]
model = "lgm-ev"
graph = "ER1"
rate = [0.1, 0.3]
methods = ["mean+notears", "td-pc", {{name = "mvpc", label = '{ODD}'}}, "empty"]
[[grid]]
model = "lgm-ev"
graph = "ER2"
rate = 0.1
methods = ["td-pc", "empty"]
"""
METHODS = ["mean+notears", "td-pc", ODD, "empty"]
SHD = np.random.default_rng(0).integers(5, 15, (4, 2, 10)) + np.array([0, 1, 5, 30])[:, None, None]


def cells(setting, label):
    if label == "mean+notears" and setting.seed == 0:
        return {"status": "error"}
    shd = SHD[METHODS.index(label), int(setting.rate > 0.2), setting.seed]
    return {"shd": 99 if setting.graph == "ER2" else shd, "cpu_seconds": len(label)}


@pytest.fixture
def compare(bench, made_up):
    made_up(SPEC, cells)
    return lambda flags, **status: bench(f"compare made-up.toml {flags}", **status)


def test_the_numbers_are_scipys_on_the_shared_data_with_a_failure_scored_as_empty(compare):
    found = pd.read_csv(io.StringIO(compare("--method mean --format csv")), index_col="rival")
    scores = SHD.copy()
    scores[0, :, 0] = SHD[3, :, 0]
    tests = {name: ttest_rel(*scores[[0, k]].mean(axis=1)) for k, name in enumerate(METHODS) if k}
    ranks = rankdata(scores, axis=0).mean(axis=(1, 2))
    for k, name in enumerate(METHODS[1:], start=1):
        line, signs = found.loc[name], np.sign(scores[0] - scores[k])
        expected = [scores[k].mean(), *tests[name].confidence_interval(), tests[name].pvalue, *ranks[[0, k]]]
        assert line[["rival_mean", "low", "high", "p", "rank", "rival_rank"]].tolist() == pytest.approx(
            expected, rel=1e-4
        )
        assert line[["wins", "ties", "losses"]].tolist() == [(signs == sign).sum() for sign in (-1, 0, 1)]
        assert line[["data_sets", "failed", "rival_cpu_seconds"]].tolist() == [20, 2, len(name)]
    rising = found.sort_values("p")
    holm = np.maximum.accumulate(rising["p"] * [3, 2, 1]).clip(upper=1)
    assert rising["p_holm"].tolist() == pytest.approx(holm.tolist(), rel=1e-4)


def test_names_stay_text(compare):
    assert ODD in compare("--method td-pc")
    rows = [line for line in compare("--method td-pc --format markdown").splitlines() if line[:1] == "|"]
    assert len({row.replace("\\\\", "").replace("\\|", "").count("|") for row in rows}) == 1
    assert any(r"\<b\>" in row for row in rows)


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs pdflatex")
def test_the_latex_compiles_with_no_package_whatever_the_names(compare):
    letters = "".join(filter(str.isprintable, map(chr, range(32, 0x400))))
    every = as_latex(
        Table("", ["a", "b"], [[letters[k : k + 40], "1"] for k in range(0, len(letters), 40)], "")
    )
    body = compare("--method td-pc --format latex") + every
    Path("paper.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}{body}\\end{{document}}", "utf-8"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-500:]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method td-pcc", "Did you mean 'td-pc'"),
        ("--method td-pc --format html", "markdown"),
        ("--method td-pc --metric auprc", "No data set has the score auprc"),
        ("--method td-pc --metric rmse", "No data set has the score rmse"),
        ("--method td-pc --out elsewhere", "Run the spec first"),
    ],
)
def test_bad_input_is_named(compare, flags, message):
    assert message in compare(flags, status=2)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.lists(st.booleans(), min_size=4, max_size=4), min_size=1, max_size=8))
def test_the_common_ground_has_no_gap_and_keeps_every_method_that_ran_on_all(ran):
    scores = pd.DataFrame(np.where(ran, 1.0, np.nan)).assign(whole=1.0)
    ground = common_ground(scores)
    assert ground.notna().all(axis=None) and "whole" in ground and 2 * len(ground) >= len(scores)


def test_the_version_is_printed(bench):
    assert bench("--version").split()[1][0].isdigit()
