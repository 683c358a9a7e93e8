import html
import json
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from missdag.command.findings import gather_findings
from missdag.command.page import render_page
from missdag.command.report import as_json, describe_findings
from missdag.graphs.claims import MEANINGS
from missdag.graphs.export import list_edges
from missdag.inference.effects.effect import Effect
from missdag.inference.effects.shape import Curve, Shape
from missdag.inference.effects.tipping import Tipping
from missdag.inference.visits.dropout import Visits
from missdag.tables.options import ReadOptions
from missdag.tables.read import read_table

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = shlex.split(
    "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom "
    "--disable-background-networking --disable-component-update"
)
ODD = "</script><img src=x onerror=document.title=1>{{data}}"
NAMES = ["dose", "level", ODD, "age", "alone"]
# Reads the page, and reads it again after each thing that a user would do.
PROBE = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const rows = id => all(`#${id} tbody tr`).map(row => [...row.cells].map(cell => cell.textContent));
const look = () => ({
  nodes: all("#graph .node title").map(title => title.textContent),
  lines: all("#graph .link").map(line => line.classList[1]).sort(),
  links: rows("links"),
});
const seen = {first: look(), columns: rows("columns"), text: document.body.innerText};
const slider = document.getElementById("probability");
slider.value = 0.25;
slider.dispatchEvent(new Event("input", {bubbles: true}));
seen.lowered = look();
all("#links th button").find(button => button.textContent === "Weight").click();
seen.sorted = look();
all("#graph .node")[1].dispatchEvent(new Event("click"));
seen.chosen = look();
document.getElementById("back").click();
seen.back = look();
addEventListener("load", () => document.body.textContent = JSON.stringify({
  ...seen, title: document.title, fetched: performance.getEntriesByType("resource").length}));
</script>"""
HIDDEN_PROBE = """<script>
const texts = selector => [...document.querySelectorAll(selector)].map(node => node.textContent);
const seen = {
  hidden: texts("#graph .node.hidden title"), rings: texts("#graph .link:has(circle) title"),
  bands: texts("#shapes .band"), markup: texts("img, i"), text: document.body.innerText,
};
document.querySelector("#hidden button.name").click();
seen.chosen = texts("#graph .node title");
addEventListener("load", () => document.body.textContent = JSON.stringify(seen));
</script>"""


def made_up(tmp_path, names, edges, questions=(), **more):
    """Findings with a known answer. `edges` has the weight and the probabilities of each way round."""
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, len(names))).round(2), columns=names)
    frame.iloc[:3, 0], frame.iloc[4, 1] = np.nan, 777.5
    frame.to_csv(tmp_path / "table.csv", index=False)
    weights, probabilities = np.zeros((2, len(names), len(names)))
    for (source, target), (weight, forwards, backwards) in edges.items():
        weights[source, target] = weight
        probabilities[source, target], probabilities[target, source] = forwards, backwards
    fit = SimpleNamespace(
        model="mixed",
        tiers=None,
        columns_=names,
        list_edges=lambda: list_edges(weights != 0, weights, names, probabilities),
        adjacency_=weights != 0,
        weights_=weights,
        edge_probabilities_=probabilities,
        link_probabilities_=probabilities + probabilities.T,
        kinds_={"dose": "ordinal"},
        wild_cells_=(frame == 777.5).to_numpy(),
        **more,
    )
    return gather_findings(read_table(str(tmp_path / "table.csv"), ReadOptions()), fit, questions)


@pytest.fixture
def findings(tmp_path):
    edges = {(0, 1): (0.9, 1, 0), (1, 2): (-3, 0.55, 0.45), (2, 3): (10, 0.6, 0), (0, 3): (0, 0.3, 0)}
    return made_up(tmp_path, NAMES, edges)


def test_the_terminal_leads_with_confident_links(findings):
    text = re.sub(" +", " ", "\n".join(describe_findings(findings)))
    assert "found 2 confident links (probability 0.8 or more) and 1 weaker one." in text
    assert (
        f"level ?> {ODD} -3 1.00 0.55 0.45\n dose -> level 0.9 1.00 1.00\nWeaker links:\n {ODD} ?> age"
        in text
    )
    assert "pass --tier age --tier '*'" in text


def test_a_dense_graph_is_drawn_in_part_and_leaves_no_column_out(tmp_path):
    edges = {(i, j): (1 / j, 1, 0) for j in range(28) for i in range(max(j - 4, 0), j)}
    dense = made_up(tmp_path, [f"item {k}" for k in range(28)], edges)
    drawn = dense.confident[: dense.most_drawn]
    assert len(drawn) < 40 < len(edges) == len(dense.confident)
    assert {end for link in drawn for end in (link.source, link.target)} == set(range(28))


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium on PATH")
def test_the_pictures_hold_the_links_that_were_asked_about_and_the_page_the_fits_choices(tmp_path):
    edges = {(0, 1): (1, 0.6, 0), (1, 3): (1, 0.55, 0), (2, 3): (1, 0.6, 0)}
    more = {"effects": lambda *ends: [], "choices_": [f"It took the logarithm of {ODD}."]}
    findings = made_up(tmp_path, NAMES, edges, [("dose", "age"), ("dose", "alone")], **more)
    assert {(link.source, link.target) for link in findings.drawn} == {(0, 1), (1, 3)}
    seen = browse(render_page(findings, "table.csv", [], "missdag fit"), PROBE, tmp_path)
    assert seen["first"]["nodes"] == ["dose", "level", "age", "alone"] and len(seen["first"]["lines"]) == 2
    assert (
        more["choices_"][0] in seen["text"]
        and json.loads(as_json(findings, []))["choices"] == more["choices_"]
    )


@pytest.fixture
def with_hidden_causes(tmp_path):
    causes, curved = np.zeros((5, 5)), np.zeros((5, 5), dtype=bool)
    causes[1, 2], curved[1, 2] = 0.9, True
    curves = [Curve(held, [1, 0, 1], [0.5, -0.5, 0.5], [1.5, 0.5, 1.5]) for held in ("<i>low", "high")]
    effect = Effect(ODD, "age", 0.5, -np.inf, np.inf, [], 0, 0, 1, [], 0.95, curved=np.True_, confounded=True)
    return made_up(
        tmp_path,
        NAMES,
        {(0, 1): (0.9, 1, 0), (1, 2): (-3, 1, 0), (2, 3): (1, 0.55, 0)},
        [(ODD, "age")],
        hidden_causes=True,
        hidden_causes_=[[ODD, "age"]],
        hidden_cause_probabilities_=[0.95],
        cause_probabilities_=causes,
        curved_=curved,
        ambiguous_=np.outer(*[np.isin(np.arange(5), [2, 3])] * 2),
        edge_shape=lambda *ends: Shape(*ends, [-1, 0, 1], curves, "age", None, 0.95),
        effects=lambda *ends: [effect],
    )


def test_the_terminal_tells_three_things_apart(with_hidden_causes):
    text = re.sub(" +", " ", "\n".join(describe_findings(with_hidden_causes)))
    assert (
        "A cause, barring measurement error, feedback and selection:\n"
        f" level -> {ODD} -3 1.00 1.00 0.90 curved\n" in text
    )
    assert "A cause, provided that nothing hidden drives both:\n dose -> level 0.9 1.00 1.00 0.00\n" in text
    assert f"Linked, directly or through a hidden cause:\n {ODD} -- age 1 0.55" in text
    assert f"hidden cause 1 0.95 {ODD}, age\n" in text
    assert "no hidden common causes" not in text


def test_an_unbounded_effect_is_valid_json(with_hidden_causes):
    [effect] = json.loads(as_json(with_hidden_causes, []))["effects"]
    assert (effect["low"], effect["high"], effect["confounded"]) == (None, None, True)


def browse(page, probe, tmp_path):
    (tmp_path / "report.html").write_text(page.replace("</body>", probe), encoding="utf-8")
    flags = [*FLAGS, f"--user-data-dir={tmp_path}/profile", *["--no-sandbox"] * (os.geteuid() == 0)]
    command = [BROWSER, *flags, (tmp_path / "report.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium on PATH")
def test_the_page_draws_hidden_causes_curves_and_effects(with_hidden_causes, tmp_path):
    seen = browse(render_page(with_hidden_causes, "table.csv", [], "missdag fit"), HIDDEN_PROBE, tmp_path)
    assert (seen["hidden"], seen["chosen"]) == (["hidden cause 1"], [ODD, "age", "hidden cause 1"])
    assert [ring.split("\n")[0] for ring in seen["rings"]] == ["dose → level"]
    assert (len(seen["bands"]), seen["markup"]) == (2, [])
    for words in (*MEANINGS.values(), "cannot be told from this table", "age = <i>low", f"{ODD} -> age"):
        assert words in seen["text"]


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium on PATH")
def test_the_page_works_in_a_browser(findings, tmp_path):
    page = render_page(findings, "table.csv", [f"A doubt about {ODD}."], "missdag fit table.csv --seed 0")
    assert "Permission is hereby granted" in page
    seen = browse(page, PROBE, tmp_path)

    assert (seen["title"], seen["fetched"]) == ("table.csv – missdag", 0)
    assert (seen["first"]["nodes"], seen["first"]["lines"]) == (NAMES[:3], ["arrow", "doubtful"])
    assert seen["first"]["links"][0][:7] == ["level", "?→", ODD, "1.00", "0.55", "0.45", "-3"]
    assert (seen["lowered"]["nodes"], len(seen["lowered"]["lines"])) == (NAMES[:4], 4)
    assert [row[6] for row in seen["sorted"]["links"]] == ["10", "0.9", "-3", ""]
    assert (seen["chosen"]["nodes"], len(seen["chosen"]["links"])) == (NAMES[:3], 2)
    assert seen["back"] == seen["sorted"]
    assert [row[1:2] + row[3:] for row in seen["columns"][:2]] == [
        ["ordinal", "3", "10.0%", "0", ""],
        ["continuous", "0", "0.0%", "1", "777.5 in row 6"],
    ]
    for words in (f"A doubt about {ODD}.", "--tier age --tier '*'", "missdag fit table.csv --seed 0"):
        assert words in seen["text"]


TIME_PROBE = """<script>
const texts = selector => [...document.querySelectorAll(selector)].map(node => node.textContent);
const [dot, ring] = ["#effects circle:not(.tip)", "#effects .tip"].map(own => document.querySelector(own));
const isClear = share => document.querySelector("#effects path.negative").isPointInFill(new DOMPoint(
  ...["cx", "cy"].map(own => dot[own].baseVal.value * (1 - share) + ring[own].baseVal.value * share + 0.1)));
const seen = {
  lines: texts("#graph .link").sort(), leavers: texts("#leavers td"), clear: [0, 0.95, 1.05].map(isClear),
  markup: texts("img"),
};
addEventListener("load", () => document.body.textContent = JSON.stringify(seen));
</script>"""


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium on PATH")
def test_the_page_draws_lags_dropout_and_the_tipping_point(tmp_path):
    lagged, shifts = np.zeros((2, 5, 5)), np.linspace(-2, 2, 21)
    lagged[0, 0, 0] = lagged[0, 1, 0] = lagged[1, 0, 1] = 1
    middles = -1.5 + shifts - 0.1 * shifts[:, None]
    grids = ((middles + half).tolist() for half in (0, -0.4, 0.4))
    tipping = Tipping(["old", "new"], [3, 4], 1, np.inf, 1.1, 1.2, 1, [shifts.tolist()] * 2, *grids)
    effect = Effect("dose", "level", -1.5, -1.9, -1.1, [], 1, 0, 1, [], 0.95, tipping=tipping)
    findings = made_up(
        tmp_path,
        NAMES,
        {(0, 1): (0.9, 1, 0)},
        [("dose", "level")],
        lags=2,
        lagged_adjacency_=lagged > 0,
        lagged_probabilities_=lagged,
        lagged_weights_=lagged,
        effects=lambda *ends: [effect],
        visits_=Visits(3, [0, 4], True, 6, 1, [3, 2], [1, 0], {ODD: 0}, [], 0, None),
    )
    findings = replace(findings, table=replace(findings.table, groups=pd.Series([*"abc"] * 10)))
    seen = browse(render_page(findings, "table.csv", [], "missdag fit"), TIME_PROBE, tmp_path)
    assert [line.split("\n")[0] for line in seen["lines"]] == [
        "1dose → dose, lag 1",
        "1level → dose, lag 1",
        "2dose → level, lag 2",
        "dose → level",
    ]
    assert (seen["leavers"], seen["markup"]) == (["0", "3", "1", ODD], [])
    assert seen["clear"] == [True, True, False]
