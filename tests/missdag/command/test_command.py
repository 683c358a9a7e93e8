import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pydot
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

from missdag import MissDAG
from missdag.command.cli import app
from missdag.command.example import clinical_trial, field_trial
from missdag.command.outputs import FILES

PAGE = Path(__file__).parents[3] / "docs" / "command.md"
TRUTH = {
    *(("rain", "moisture"), ("irrigation", "moisture"), ("fertiliser", "nitrogen")),
    *(("moisture", "harvest"), ("nitrogen", "harvest")),
}
CLINIC = {("age", "crp"), ("arm", "crp"), ("crp", "pain"), ("pain", "cost")}
QUICK = ["--sweeps", "40"]


@pytest.fixture(autouse=True)
def trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    field_trial().to_csv("trial.csv", index=False, na_rep="NA")


def fit(*arguments, status=0):
    result = CliRunner().invoke(app, ["fit", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_the_reference_pages_command_finds_the_true_graph_and_effect():
    clinical_trial().to_csv("clinic.csv", index=False, na_rep="NA", lineterminator="\n")
    [command] = map(shlex.split, re.findall(r"^missdag fit (.*)", PAGE.read_text(encoding="utf-8"), re.M))
    warned = fit("clinic.csv", *QUICK)
    assert " ".join(re.findall("pass (--.*)", warned.stderr)) == shlex.join(command[1:5])
    kinds = re.findall(r"^  \w+ +(continuous|binary|ordinal|nominal) ", warned.stdout, re.M)
    assert kinds == ["continuous", "binary", "nominal", "continuous", "ordinal", "continuous"]

    result = fit(*command)
    assert result.stderr == ""
    low, high = map(float, re.search(r"interval (\S+) to (\S+)\)", result.stdout).groups())
    assert -450 < low < -350 and -200 < high < -100
    assert sorted(path.name for path in Path("graph").iterdir()) == sorted([*FILES, "imputations.csv"])
    assert set(nx.read_graphml("graph/graph.graphml").edges) == CLINIC

    filled, given = pd.read_csv("graph/filled.csv"), pd.read_csv("clinic.csv", na_values={"age": 999})
    assert filled.notna().all(axis=None) and (filled["cost"] > 0).all() and filled["age"].dtype == int
    assert all(set(filled[name]) == set(given[name].dropna()) for name in ("arm", "site", "pain"))
    assert (filled["crp"] == "<0.5")[given["crp"] == "<0.5"].all()
    pd.testing.assert_frame_equal(filled.where(given.notna()).drop(columns="crp"), given.drop(columns="crp"))


def confounded(rows=200):
    rng = np.random.default_rng(0)
    treated = rng.random(rows) < 0.5
    effects = {name: (3 * treated + rng.normal(size=rows)).round(2) for name in "ab"}
    return pd.DataFrame({"arm": np.where(treated, "drug", "placebo"), **effects})


def test_a_category_explains_a_link_that_a_model_of_numbers_reports():
    confounded().to_csv("arms.csv", index=False)
    mixed, numeric = (
        json.loads(fit("arms.csv", "--json", *QUICK, *flags).stdout) for flags in ([], ["--model", "lgm-nv"])
    )
    assert (mixed["model"], mixed["kinds"]) == (
        "mixed",
        {"arm": "binary", "a": "continuous", "b": "continuous"},
    )
    assert sorted(sorted([edge["source"], edge["target"]]) for edge in mixed["edges"]) == [
        ["a", "arm"],
        ["arm", "b"],
    ]
    assert numeric["edges"][0]["link_probability"] > 0.9 and "hidden cause" in numeric["warnings"][0]


def test_the_pages_command_reproduces_the_results():
    frame = confounded().assign(**{"dose's code": np.arange(200) % 3})
    frame.to_csv("my arms.csv", index=False)
    flags = ["--kind", "dose's code=nominal", "--limit", "a=-1", "--require", "dose's code->b", "--jobs", "2"]
    printed = fit("my arms.csv", *flags, *QUICK, "--out", "out").stdout
    assert re.search(r"dose's code +nominal", printed) and "<=-1 to" in printed
    saved = {name: Path("out", name).read_bytes() for name in ("edges.csv", "filled.csv")}
    assert b"dose's code,b,True,,1.0,1.0" in saved["edges.csv"]
    data = json.loads(re.search('id="data">(.*?)</script>', Path("out/report.html").read_text("utf-8"))[1])
    shutil.rmtree("out")
    fit(*shlex.split(data["command"])[2:])
    assert saved == {name: Path("out", name).read_bytes() for name in saved}


def test_the_flags_in_a_warning_can_be_pasted():
    rng = np.random.default_rng(0)
    columns = {
        "net income, $": rng.choice([-5, -4, *range(15_000, 15_030, 3)], 300),
        "insulin": rng.normal(150, 25, 300).round() * (rng.random(300) < 0.7),
        "children": rng.poisson(1, 300),
    }
    frame = pd.DataFrame(columns)
    frame.to_csv("codes.csv", index=False)
    before = json.loads(fit("codes.csv", "--json", "--estimator", "paper").stdout)
    flags = [
        word
        for line in before["warnings"]
        if "mark gaps" in line
        for word in shlex.split(line.split("pass ")[1])
    ]
    after = json.loads(fit("codes.csv", "--json", "--estimator", "paper", *flags).stdout)
    gaps = (frame.iloc[:, 0] < 0).sum() + (frame["insulin"] == 0).sum()
    assert (before["missing_cells"], after["missing_cells"]) == (0, gaps)
    assert after["warnings"] and all("--model mixed" in line for line in after["warnings"])


def test_the_flags_for_columns_that_are_not_free_can_be_pasted():
    frame = confounded().drop(columns="arm").assign(**{"a, times b": lambda X: X["a"] * X["b"]})
    frame.to_csv("product.csv", index=False)
    [warning] = [line for line in fit("product.csv", *QUICK).stderr.splitlines() if "computed" in line]
    after = json.loads(fit("product.csv", "--json", *QUICK, *shlex.split(warning.split(" pass ")[1])).stdout)
    assert after["columns"] == ["a", "b"] and not any("computed" in line for line in after["warnings"])


def test_clustered_rows_get_the_identifier_that_was_left_out():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(200, 2)) + 2 * rng.normal(size=(20, 2)).repeat(10, axis=0)
    pd.DataFrame(rows, np.arange(200) // 10, ["a", "b"]).to_csv("visits.csv", index_label="patient id")
    printed = fit("visits.csv", "--estimator", "paper").stderr
    assert re.search("one before it.* pass --group 'patient id'\n", printed)


def test_cells_that_do_not_apply_stay_blank():
    frame = confounded()
    frame = frame.assign(a=frame["a"].where((frame["arm"] == "drug") & (frame.index % 10 > 0)))
    frame.to_csv("skips.csv", index=False)
    assert (
        "'a' wherever 'arm' is 'placebo'"
        in fit("skips.csv", *QUICK, "--out", "out", "--imputations", "3").stderr
    )
    assert (pd.read_csv("out/filled.csv")["a"].isna() == (frame["arm"] == "placebo")).all()

    long = pd.read_csv("out/imputations.csv")
    assert list(long) == [".imp", ".id", *frame] and long[".id"].tolist() == [*range(1, 201)] * 4
    given, *imputed = (part.reset_index()[list(frame)] for _, part in long.groupby(".imp"))
    pd.testing.assert_frame_equal(given, frame)
    for table in imputed:
        pd.testing.assert_frame_equal(table.where(frame.notna()), frame)
        assert (table["a"].isna() == (frame["arm"] == "placebo")).all()
    assert not imputed[0].equals(imputed[1])
    assert "from an earlier run" in fit("skips.csv", "--estimator", "paper", "--out", "out").stderr


def test_repeating_rows_are_read_by_their_group():
    rng = np.random.default_rng(0)
    sex, own = rng.integers(2, size=60), rng.normal(0, 5, 60)
    first = pd.DataFrame({"record_id": range(60), "sex": sex})
    visits = pd.DataFrame({"record_id": range(60), "sbp": 120 + 15 * sex + own}).loc[np.arange(240) // 4]
    visits = visits.assign(sbp=(visits["sbp"] + rng.normal(0, 5, 240)).round(), pulse=rng.normal(70, 6, 240))
    pd.concat([first, visits]).sort_index(kind="stable").to_csv("visits.csv", index=False)
    [warning] = re.findall("Identifiers repeat.* pass (.*)", fit("visits.csv", *QUICK).stderr)
    result = fit(
        "visits.csv", *shlex.split(warning), *QUICK, "--effect", "sex->sbp", "--json", "--out", "out"
    )
    answer = json.loads(result.stdout)
    assert answer["warnings"] == [] and "Filled 240 blanks in 'sex'" in result.stderr
    assert [(edge["source"], edge["target"], edge["directed"]) for edge in answer["edges"]] == [
        ("sex", "sbp", True)
    ]
    assert answer["groups"] == {"column": "record_id", "count": 60, "constant": ["sex"]}
    assert answer["edges"][0]["assumed"] and "assumed, not found" in Path("out/report.html").read_text(
        "utf-8"
    )
    [effect] = answer["effects"]
    assert 10 < effect["low"] < 15 < effect["high"] < 20
    assert pd.read_csv("out/filled.csv")["sex"].tolist() == sex.repeat(5).tolist()
    printed = fit("visits.csv", *shlex.split(warning), *QUICK, "--forbid", "sex->sbp").stdout
    [line] = re.findall("sbp +-> +sex.*", printed)
    assert "assumed" not in line


def test_an_effect_that_the_fit_cannot_tell_loses_nothing_else():
    frame = confounded()
    frame.assign(dose=np.where(frame["arm"] == "drug", 5, 0)).to_csv("arms.csv", index=False)
    flags = ["--group", "arm", "--effect", "dose->b", "--effect", "a->b", "--json", "--out", "out"]
    answer = json.loads(fit("arms.csv", *flags, *QUICK).stdout)
    assert any("--effect 'dose->b' has no answer" in warning for warning in answer["warnings"])
    assert [effect["cause"] for effect in answer["effects"]] == ["a"] and Path("out/report.html").exists()


def test_the_flags_of_an_effect():
    rng = np.random.default_rng(0)
    arm, is_old, weights = rng.integers(2, size=600), rng.random(600) < 0.5, rng.integers(1, 4, 600)
    ill = rng.random(600) < 0.6 - 0.3 * arm * is_old
    columns = {"arm": arm, "band": np.where(is_old, "old", "young"), "w": weights, "ill": 1 * ill}
    pd.DataFrame(columns | {"mood": rng.normal(size=600).round(2)}).to_csv("ill.csv", index=False)
    asked = ["ill.csv", *QUICK, "--effect", "arm->ill", "--json", "--no-hidden-causes"]
    flags = ["--exogenous", "arm,band", "--among", "band=OLD", "--weights", "w", "--ratio", "--adjust", ""]
    answer = json.loads(fit(*asked, *flags).stdout)
    risks = [np.average(ill, weights=weights * is_old * (arm == own)) for own in (0, 1)]
    [effect] = answer["effects"]
    assert effect["asked"]["estimate"] == pytest.approx(risks[1] / risks[0]) and effect["scale"] == "ratio"
    assert effect["rows"] == is_old.sum() and effect["adjustment"] == [] and not effect["needs_proviso"]
    assert answer["dropped"] == {"w": "holds the weights"} and isinstance(answer["choices"], list)
    assert "comes after 'arm'" in fit(*asked, "--among", "ill=1").stderr
    for flags, message in [
        ("--among band=middle", "is never 'middle'. It has"),
        ("--among band=old --among arm=0 --among mood=9", "selects no row"),
        ("--among bnd=old", "Did you mean 'band'"),
        ("--among band", "COLUMN=VALUE"),
        ("--weights mood", "is negative in row"),
        ("--weights band", "is no number in row 2"),
        ("--adjust ill", "'ill' is the outcome"),
        ("--adjust mood --tier arm --tier '*'", "later tier"),
        ("--adjust w --weights w", "Take it out of --adjust"),
        ("--effect arm->mood --ratio", "negative values"),
        ("--exogenous arm --model lgm-nv", "Only --model mixed"),
    ]:
        assert message in fit(*asked, *shlex.split(flags), status=2).stderr
    assert "Pass --effect" in fit("ill.csv", "--ratio", status=2).stderr


def test_the_tiers_that_are_advised_settle_an_effect():
    age, a, b = np.random.default_rng(0).normal(size=(3, 500))
    pd.DataFrame({"my age": age, "dose": age + a, "pain": 3 * age + a + b}).round(2).to_csv(
        "d.csv", index=False
    )
    asked = ["d.csv", *QUICK, "--effect", "dose->pain", "--json", "--no-hidden-causes"]
    [effect] = json.loads(fit(*asked).stdout)["effects"]
    assert effect["unsettled"] == ["my age"]
    [effect] = json.loads(fit(*asked, *shlex.split(effect["words"].rpartition("pass ")[2])).stdout)["effects"]
    assert effect["cases"] == [effect["asked"]] and 0.85 < effect["low"] < effect["high"] < 1.2


def test_a_hidden_cause_is_in_every_output():
    diet, age, income, frailty, *noise = np.random.default_rng(0).normal(size=(7, 1500))
    frame = pd.DataFrame({"diet": diet, "age": age, "hidden cause 1": income})
    frame = frame.assign(pressure=diet + age + frailty + noise[0], visits=income + frailty + noise[1])
    frame.assign(stroke=frame["pressure"] + noise[2]).round(3).to_csv("frail.csv", index=False)
    flags = ["frail.csv", *QUICK, "--json", "--effect", "pressure->visits"]
    answer = json.loads(fit(*flags, "--out", "out").stdout)
    assert answer["hidden_causes"] == [["pressure", "visits"]]
    [cause] = [edge for edge in answer["edges"] if edge["provisional"] is False]
    assert cause["target"] == "stroke" and cause["cause_probability"] >= 0.8
    lines = Path("out/graph.dagitty").read_text().splitlines()
    assert {f'"hidden cause 1\'" {end}' for end in ("[latent]", '-> "pressure"', '-> "visits"')} <= set(lines)

    plain = json.loads(fit(*flags, "--no-hidden-causes").stdout)
    assert (plain["allows_hidden_causes"], plain["hidden_causes"]) == (False, [])
    assert len(plain["edges"]) > len(answer["edges"])


def test_a_curve_is_marked_and_its_shape_is_on_the_page():
    dose, noise = np.random.default_rng(0).uniform(-2, 2, size=(2, 300))
    pd.DataFrame({"dose": dose, "harm": dose**2 + noise / 3}).to_csv("u.csv", index=False)
    printed = fit("u.csv", *QUICK, "--tier", "dose", "--tier", "harm", "--out", "out").stdout
    assert re.search("dose +-> +harm .* curved", printed)
    data = json.loads(re.search('id="data">(.*?)</script>', Path("out/report.html").read_text("utf-8"))[1])
    [shape] = data["shapes"]
    assert shape["curves"][0]["mean"] == pytest.approx(np.square(shape["values"]), abs=0.25)


@pytest.mark.parametrize("columns", ["ab", "ba"])
def test_an_intervention_gives_a_direction(columns):
    rng = np.random.default_rng(0)
    is_set = np.arange(400) % 2 == 1
    a = np.where(is_set, rng.normal(2, 0.3, 400), rng.normal(size=400))
    frame = pd.DataFrame({"a": a, "b": a + rng.normal(size=400)})[list(columns)]
    frame.assign(run=np.where(is_set, "dose=2", "none set")).to_csv("runs.csv", index=False)
    flags = ["--group", "run", "--intervention", "dose=2=a"]
    [edge] = json.loads(fit("runs.csv", *flags, *QUICK, "--json").stdout)["edges"]
    assert (edge["source"], edge["directed"]) == ("a", True)


def test_a_transposed_table_is_fitted_and_reproduced():
    confounded().drop(columns="arm").rename(index="s{}".format).T.to_csv("wide.csv")
    fit("wide.csv", "--transpose", "--estimator", "paper", "--out", "out")
    assert list(pd.read_csv("out/filled.csv")) == ["sample", "a", "b"]
    assert "--transpose --" in Path("out/report.html").read_text("utf-8")


def test_variable_labels_are_shown():
    confounded().drop(columns="arm").to_stata(
        "coded.dta", write_index=False, variable_labels={"a": "Hours slept"}
    )
    assert re.search(
        "a +continuous .* Hours slept", fit("coded.dta", "--estimator", "paper", "--out", "out").stdout
    )
    assert '"title": "a: Hours slept"' in Path("out/report.html").read_text("utf-8")


def test_the_advice_on_tiers_can_be_pasted_and_then_stops():
    frame = confounded().drop(columns="arm").assign(b=np.random.default_rng(1).normal(size=200))
    frame.assign(age=frame["a"] + frame["b"] + np.random.default_rng(2).normal(size=200)).to_csv(
        "ages.csv", index=False
    )
    flags = shlex.split(
        re.search("Arrows point into 'age'.* pass (.*)", fit("ages.csv", "--estimator", "paper").stdout)[1]
    )
    printed = fit("ages.csv", "--estimator", "paper", *flags).stdout
    assert "Arrows point" not in printed and re.search("age +-> +a ", printed)


def test_a_model_of_numbers_warns_of_the_impossible_values_that_it_fills_in():
    frame = confounded().assign(
        arm=lambda frame: (frame["arm"] == "drug").astype(float).mask(frame.index < 9)
    )
    frame.to_csv("arms.csv", index=False)
    assert "may be impossible in 'arm':" in fit("arms.csv", "--estimator", "paper", "--out", "out").stderr


def test_json_is_all_of_standard_output():
    result = fit("trial.csv", "--json", "--model", "lgm-ev", "--learner", "notears", "--drop", "nitrogen")
    answer = json.loads(result.stdout)
    assert list(answer) == [
        "version",
        "rows",
        "columns",
        "missing_cells",
        "dropped",
        "model",
        "edges",
        "kinds",
        "warnings",
        "allows_hidden_causes",
        "hidden_causes",
        "hidden_cause_probabilities",
        "groups",
        "choices",
        "effects",
        "gap_causes",
        "dropout",
    ]
    assert answer["dropped"] == {"plot": "row numbers", "farm": "text", "nitrogen": "named in --drop"}
    assert (answer["rows"], answer["missing_cells"]) == (400, field_trial().isna().sum(axis=None).sum())
    assert list(answer["edges"][0])[:6] == [
        "source",
        "target",
        "directed",
        "weight",
        "probability",
        "link_probability",
    ]
    assert "depends on the columns' units" in result.stderr


def test_names_stay_text_in_every_output():
    names = ["=SUM(A1)", '<b>"x"\\', "$\\nope{$ [red]\x1b[2J"]
    rng = np.random.default_rng(0)
    pd.DataFrame(rng.normal(size=(200, 3)).cumsum(axis=1), columns=names).to_csv("odd.csv", index=False)
    printed = fit("odd.csv", "--estimator", "paper", "--out", "out").stdout
    assert "\x1b" not in printed and "[red]" in printed
    for name in ("edges.csv", "filled.csv"):
        cells = [cell for row in csv.reader(Path("out", name).read_text().splitlines()) for cell in row]
        assert "'=SUM(A1)" in cells and not any(cell.startswith("=") for cell in cells)
    (dot,) = pydot.graph_from_dot_file("out/graph.dot")
    assert [edge.get("dir") for edge in dot.get_edges()] == ["none", "none"]
    assert list(nx.read_graphml("out/graph.graphml"))[:2] == names[:2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nowhere.csv", "nowhere.csv: No such file"),
        ("trial.csv --model lgm", "Did you mean"),
        ("trial.csv --columns rain,harvst", "Did you mean 'harvest'"),
        ("trial.csv --forbid rain", "SOURCE->TARGET"),
        ("trial.csv --learner ges --forbid 'rain->harvest'", "cannot honour"),
        ("trial.csv --require 'plot->rain'", "Take it out of --require"),
        ("trial.csv --tier rain", "two or more"),
        ("trial.csv --jobs 0", "--jobs takes"),
        ("trial.csv --model lgm-nv --kind rain=ordinal", "Only --model mixed"),
        ("trial.csv --model mixed --learner ges", "Only --estimator bayes"),
        ("trial.csv --kind farm=binary", "--kind ordinal or nominal"),
        ("trial.csv --effect 'rain->farm'", "Give it an order"),
        ("trial.csv --effect 'RAIN->rain'", "at both ends"),
        ("trial.csv --effect 'plot->rain'", "Take it out of --effect"),
        ("trial.csv --group rain", "has a gap"),
        ("trial.csv --group plot", "Leave out --group"),
        ("trial.csv --group farm --intervention west=rain", "The labels are"),
        ("trial.csv --group farm --intervention east=rian", "Did you mean 'rain'"),
        ("trial.csv --group farm --intervention east=farm", "Take it out of --intervention"),
        ("trial.csv --imputations 999999 --out out", "or fewer"),
        ("trial.csv --out trial.csv", "Choose another --out"),
        ("filled.csv --out .", "would overwrite the input"),
    ],
)
def test_bad_input_is_one_plain_message(arguments, message):
    Path("filled.csv").write_bytes(Path("trial.csv").read_bytes())
    assert message in fit(*shlex.split(arguments), status=2).stderr
    assert Path("filled.csv").read_bytes() == Path("trial.csv").read_bytes()


@pytest.mark.parametrize(
    "flags",
    [
        *("--sweeps 1", "--jobs 0", "--model lgm", "--learner gess", "--forbid a", "--require a", "--tier a"),
        *("--kind a", "--kind a=ordnal", "--limit a=2:1", "--sep ab", "--decimal dot", "--encoding utf-9"),
        *("--effect a", "--effect a->", "--effect a->a", "--effect a->b --model nl-anm"),
        *("--effect a->b --estimator paper", "--group a --model lgm-nv", "--intervention a=b"),
        *("--group a --intervention b", "--group a --intervention b=", "--imputations 2"),
        *("--lags 1", "--time t --model lgm-nv", "--time t --at 1", "--effect a->b --at 1", "--gaps a"),
        *("--gaps a=mnar", "--gaps learn --estimator paper", "--time t --effect a->b --lag 1", "--lags -1"),
        *("--imputations 0 --out out", "--imputations 2 --out out --estimator paper"),
    ],
)
def test_a_bad_flag_is_refused_before_the_file_is_opened(flags):
    assert "nowhere.csv" not in fit("nowhere.csv", *flags.split(), status=2).stderr


def test_the_estimators_export_and_draw():
    fitted = MissDAG("lgm-nv").fit(field_trial().replace(-999, np.nan).iloc[:, 2:])
    graph = fitted.to_networkx()
    assert set(graph.edges) >= TRUTH | {("nitrogen", "fertiliser")}
    assert graph.edges["rain", "moisture"]["weight"] == pytest.approx(0.04, abs=0.005)
    assert {text.get_text() for text in fitted.plot(Figure().add_subplot()).texts} >= set(graph)
