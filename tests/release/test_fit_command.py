"""`missdag fit --model lgm-nv` gives the released analysis: the same graph, to within Monte Carlo error."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from missdag.command.cli import app

pytestmark = pytest.mark.usefixtures("folder")


def fit(arguments, **options):
    result = CliRunner().invoke(app, ["fit", *arguments.split(), "--json"], catch_exceptions=False, **options)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def arrows(answer):
    return {(edge["source"], edge["target"]): edge for edge in answer["edges"] if edge["directed"]}


def test_the_answer_keeps_its_keys_and_its_graph():
    released, answer = json.loads(Path("answer.json").read_text()), fit("table.csv --model lgm-nv")
    assert {key: answer[key] for key in released} | {"edges": []} == released | {"edges": []}
    assert len(answer["edges"]) == len(arrows(answer)) == len(released["edges"])
    for ends, edge in arrows(released).items():
        assert arrows(answer)[ends]["weight"] == pytest.approx(edge["weight"], abs=0.05)
        assert arrows(answer)[ends]["probability"] > 0.7


def test_the_default_model_keeps_the_keys():
    released, answer = json.loads(Path("answer.json").read_text()), fit("table.csv --sweeps 40")
    assert set(released) <= set(answer)
    assert set(released["edges"][0]) <= set(answer["edges"][0])


@pytest.mark.parametrize("release", ["format-2"])
def test_the_answer_for_a_mixed_table_keeps_its_keys_its_kinds_and_its_links():
    released, answer = json.loads(Path("answer.json").read_text()), fit("kinds.csv --sweeps 60")
    same = set(released) - {"edges", "warnings"}
    assert {key: answer[key] for key in same} == {key: released[key] for key in same}
    assert any("--na arm=none" in warning for warning in answer["warnings"])
    links = {frozenset((edge["source"], edge["target"])): edge for edge in answer["edges"]}
    for edge in released["edges"]:
        assert set(edge) <= set(links[frozenset((edge["source"], edge["target"]))])


@pytest.mark.parametrize("release", ["format-2"])
def test_the_flags_of_a_mixed_table():
    flags = "--kind pain=nominal --limit load=-1.5: --require weight->age --jobs 1 --sweeps 40"
    answer = fit(f"kinds.csv {flags}")
    assert answer["kinds"]["pain"] == "nominal"
    assert ("weight", "age") in arrows(answer)


@pytest.mark.parametrize("release", ["format-3"])
def test_an_answer_with_groups_and_effects_keeps_its_keys_and_their_meaning():
    released = json.loads(Path("answer.json").read_text())
    answer = fit(
        "visits.csv --group patient --tier arm,sleep --tier marker --tier pain "
        "--effect arm->marker --effect sleep->marker --sweeps 48 --jobs 1"
    )
    assert set(released) <= set(answer)
    same = set(released) - {"edges", "warnings", "effects", "groups"}
    assert {key: answer[key] for key in same} == {key: released[key] for key in same}
    assert released["groups"].items() <= answer["groups"].items()
    for ends, edge in arrows(released).items():
        assert set(edge) <= set(arrows(answer)[ends])
    for before, now in zip(released["effects"], answer["effects"], strict=True):
        assert set(before) <= set(now) and set(before["cases"][0]) <= set(now["cases"][0])
        for key in "cause", "outcome", "level", "values", "event", "confounded":
            assert now[key] == before[key]
        assert before["low"] < now["estimate"] < before["high"]
        assert now["low"] < before["estimate"] < now["high"]


@pytest.mark.parametrize("release", ["format-3"])
def test_the_flags_of_experiments_and_imputations():
    flags = "--group batch --intervention blocked=kinase --no-hidden-causes --sweeps 48 --jobs 1"
    answer = fit(f"experiments.csv {flags} --imputations 2 --out graph")
    assert not answer["allows_hidden_causes"]
    assert {("signal", "kinase"), ("kinase", "growth")} <= set(arrows(answer))
    assert {"report.html", "graph.dagitty"} <= {path.name for path in Path("graph").iterdir()}
    imputed = pd.read_csv("graph/imputations.csv")
    assert imputed.groupby(".imp")[".id"].nunique().to_dict() == {0: 180, 1: 180, 2: 180}


def test_the_flag_for_variables_in_rows(table):
    table.T.to_csv("turned.csv")
    assert fit("turned.csv --transpose --estimator paper")["columns"] == table.columns.tolist()


def test_the_flags_that_choose_an_estimator(table):
    expected = set(arrows(json.loads(Path("answer.json").read_text())))
    assert set(arrows(fit("- --estimator paper", input=table.to_csv(index=False)))) == expected
    answer = fit("table.csv --learner notears --model lgm-ev")
    assert set(arrows(answer)) == expected
    assert {edge["probability"] for edge in answer["edges"]} == {None}
    answer = fit(
        "table.csv --model lgm-nv --estimator bayes --sweeps 100 --seed 3 "
        "--tier dose,diet --tier level,pain --forbid level->pain"
    )
    assert ("pain", "level") in arrows(answer)


def test_the_flags_that_read_a_file(table):
    text = table.assign(größe=1.5 * table.index**2).to_csv(sep=";", decimal=",", na_rep="lost", index=False)
    Path("german.txt").write_bytes(f"A title\n{text}".encode("cp1252"))
    reading = "--sep ; --decimal comma --encoding cp1252 --header 2 --na lost"
    answer = fit(f"german.txt {reading} --drop größe --estimator paper")
    assert (answer["rows"], answer["missing_cells"], list(answer["dropped"])) == (60, 20, ["größe"])
    table.to_excel("book.xlsx", sheet_name="trial", index=False)
    assert fit("book.xlsx --sheet trial --columns dose,level --estimator paper")["columns"] == [
        "dose",
        "level",
    ]


def test_the_example_of_the_docs_and_the_files_that_it_saves():
    example = subprocess.check_output([sys.executable, "-m", "missdag.tables.example"])
    Path("trial.csv").write_bytes(example)
    tiers = "--tier rain,irrigation,fertiliser --tier moisture,nitrogen,harvest"
    answer = fit(f"trial.csv --model lgm-nv --na -999 {tiers} --out graph")
    assert set(arrows(answer)) == {
        ("rain", "moisture"),
        ("irrigation", "moisture"),
        ("fertiliser", "nitrogen"),
        ("moisture", "harvest"),
        ("nitrogen", "harvest"),
    }
    saved = {"graph.png", "missing.png", "edges.csv", "graph.graphml", "graph.dot", "filled.csv"}
    assert saved <= {path.name for path in Path("graph").iterdir()}
    header = next(csv.reader(Path("graph/edges.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert header[:5] == ["source", "target", "directed", "weight", "probability"]
