import html
import json
import os
import re
import shutil
import subprocess

import pytest

from missdag_experiments.figures.draw import draw_figures
from missdag_experiments.report import write_report

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
LABEL = "x</script><img src=x onerror=document.title=1>{{data}}"
SPEC = f"""
seeds = 4
[[grid]]
model = "lgm-ev"
graph = "ER1"
rate = [0.1, 0.5]
methods = ["missdag+notears", {{name = "mean+notears", label = "{LABEL}"}}]
[[grid]]
model = "lgm-ev"
graph = "ER1"
rate = 0.1
methods = ["empty"]
[[figure]]
name = "a-curve"
[[figure]]
name = "overview"
kind = "heatmap"
"""
# Reads the board, picks a rate as a user would, and reads it again.
PROBE = """<script>
const board = () => [...document.querySelectorAll("tr")].slice(1)
  .map(row => [...row.cells].map(cell => cell.textContent)).filter(cells => cells[1] !== "empty");
const names = [...document.querySelectorAll("svg .name")].map(name => [name.textContent, name.getBBox().y]);
const last = [...document.querySelector("tr:last-child").cells].map(cell => cell.textContent);
const before = board(), rate = document.getElementById("rate");
rate.value = "0.5";
rate.dispatchEvent(new Event("change"));
const after = board(), metric = document.getElementById("metric");
metric.value = [...metric.options].find(option => option.text === "skeleton F1").value;
metric.dispatchEvent(new Event("change"));
addEventListener("load", () => document.body.textContent = JSON.stringify({
  names, last, before, after, skeleton: board(), title: document.title,
  dots: document.querySelectorAll("circle").length,
  pictures: [...document.images].map(image => image.naturalWidth > 0 && image.alt)}));
</script>"""


def test_without_results_it_says_what_to_do(tmp_path):
    with pytest.raises(ValueError, match="Run a spec first"):
        write_report(tmp_path)


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium on PATH")
def test_the_page_works_in_a_browser(made_up, tmp_path):
    def cells(setting, label):
        if label == "empty":
            return {"shd": 8}
        if label != LABEL:
            return {"shd": 20 * setting.rate, "skeleton_f1": 0.9 if setting.seed else None}
        return {"shd": 8, "skeleton_f1": 0.4} if setting.seed else {"status": "timeout"}

    draw_figures(*made_up(SPEC, cells), tmp_path / "figures" / "made-up")
    page = write_report(tmp_path)
    page.write_text(page.read_text(encoding="utf-8").replace("</body>", PROBE), encoding="utf-8")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
        "--dump-dom",
    ]
    flags += [
        "--disable-background-networking",
        "--disable-component-update",
        f"--user-data-dir={tmp_path}/profile",
    ]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    dom = subprocess.run([BROWSER, *flags, page.as_uri()], capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen["before"] == [
        ["1", "missdag+notears", "6.0", "6.0 to 6.0", "0.50", "0.10", "6", "0"],
        ["2", LABEL, "8.0", "8.0 to 8.0", "0.50", "0.10", "6", "2 timeout"],
    ]
    assert [*seen["last"][:2], seen["last"][-2]] == ["–", "empty", "3, on 1 of 2 settings"]
    assert [row[1:3] for row in seen["after"]] == [[LABEL, "8.0"], ["missdag+notears", "10.0"]]
    assert [(row[2], row[-1]) for row in seen["skeleton"]] == [("0.90", "1 unscored"), ("0.40", "1 timeout")]
    assert (seen["title"], seen["dots"], seen["pictures"]) == (
        "missdag benchmark",
        2,
        ["overview", "a-curve"],
    )
    names, heights = zip(*seen["names"], strict=True)
    assert set(names) == {"empty", "missdag+notears", LABEL[:49] + "…"}
    assert heights[1] - heights[0] >= 14  # though their points coincide
