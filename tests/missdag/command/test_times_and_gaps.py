import json
import re
import shlex
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from missdag.command.cli import app
from missdag.command.example import knee_trial

VISITS = "knee.csv --na age=999 --group patient --time visit"


@pytest.fixture(autouse=True)
def knees(tmp_path, monkeypatch):
    """In no order, so that nothing can pass by the rows' positions."""
    monkeypatch.chdir(tmp_path)
    frame = knee_trial().query("patient < 201").sample(frac=1, random_state=0).reset_index(drop=True)
    frame.to_csv("knee.csv", index=False)
    return frame


def fit(arguments, status=0):
    words = ["fit", *shlex.split(arguments), "--sweeps", "24", "--no-hidden-causes"]
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_absent_visits_are_gaps_in_the_report_and_rows_in_the_saved_tables(knees):
    asked = "--exogenous arm --effect 'arm->pain' --at 'Week 2' --at 'week 12'"
    answer = json.loads(fit(f"{VISITS} {asked} --json --out out --imputations 2").stdout)
    counts = knees["patient"].value_counts()
    absent, dropout = 600 - len(knees), answer["dropout"]
    assert dropout["left"] == {str(who): f"week {2 * seen}" for who, seen in counts[counts < 6].items()}
    blanks = knees.isna().sum(axis=None).sum() + 6 * knees.query("age == 999")["patient"].nunique()
    assert (answer["rows"], dropout["absent"]) == (len(knees), absent)
    assert answer["missing_cells"] == blanks + 3 * absent
    first, last = answer["effects"]
    assert (first["at"], first["tipping"], last["at"]) == ("week 2", None, "week 12")
    assert sum(last["tipping"]["missing"]) == (counts < 6).sum()

    filled, long = pd.read_csv("out/filled.csv"), pd.read_csv("out/imputations.csv")
    given, *imputed = (part.reset_index() for _, part in long.groupby(".imp"))
    assert given["pain"].isna().tolist() == [False] * len(knees) + [True] * absent
    for table in (filled, *imputed):
        assert table.notna().all(axis=None) and table[".absent"].tolist() == given["pain"].isna().tolist()
        assert len(table) == 600 == len(table.drop_duplicates(["patient", "visit"]))
        assert (table.groupby("patient")[["arm", "age", "exercise"]].nunique() == 1).all(axis=None)
        recorded = knees.drop(columns="age")
        own = table.loc[knees.index, list(recorded)].where(recorded.notna())
        pd.testing.assert_frame_equal(own, recorded, check_dtype=False)
    # Simulated without dropout, those visits have this mean. The recorded ones have 54.7.
    assert filled["pain"][len(knees) :].mean() == pytest.approx(59.4, abs=2.5)


@pytest.mark.parametrize("time", ["date", "Year,Month,Day", "rows"])
def test_a_series_has_its_lags_in_every_output(time):
    rng, values = np.random.default_rng(0), np.zeros((300, 2))
    for step in range(1, 300):
        values[step] = values[step - 1] @ [[0.5, 0.8], [0, 0]] + rng.normal(size=2)
    days = pd.date_range("2023-01-01", periods=300)
    frame = pd.DataFrame({"date": days.strftime("%d/%m/%Y"), "Year": days.year, "Month": days.month})
    frame = frame.assign(Day=days.day, rain=values[:, 0], river=values[:, 1]).drop(index=40)
    frame.to_csv("river.csv", index=False)
    asked = "--columns rain,river --lags 1 --effect 'rain->river' --lag 2 --out out"
    printed = fit(f"river.csv --time {time} {asked}").stdout
    assert re.search(r"From an earlier step:\n +rain +-> +river +1 ", printed)
    assert re.search(r"own memory:\n +rain +-> +rain +1 ", printed)
    low, high = map(float, re.search(r"2 steps later\n.*interval (\S+) to (\S+)\)", printed).groups())
    assert low < 0.5 * 0.8 < high

    truth = {("rain", "rain", 1), ("rain", "river", 1)}
    assert set(pd.read_csv("out/edges.csv")[["source", "target", "lag"]].itertuples(False, None)) == truth
    assert set(nx.read_graphml("out/graph.graphml").edges(data="lag")) == truth
    assert '"rain[t-1]" -> "river"' in Path("out/graph.dagitty").read_text()
    last = pd.read_csv("out/filled.csv").iloc[-1]
    expected = {"date": ["2023-02-10"], "Year,Month,Day": [2023, 2, 10], "rows": None}[time]
    assert last[".absent"] == bool(expected) and (not expected or last[time.split(",")].tolist() == expected)


def test_the_flag_for_gaps_that_follow_their_own_value_can_be_pasted():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(800, 4)), columns=[*"abcd"])
    income = frame.sum(axis=1) + rng.normal(size=800)
    frame.assign(**{"net pay": income.mask(income + rng.normal(size=800) / 2 > 1)}).to_csv(
        "pay.csv", index=False
    )
    warned = fit("pay.csv")
    [flag] = re.findall("simplest account.* pass (.*)", warned.stderr)
    assert flag == "--gaps 'net pay=own'" and warned.output.count("No table can prove") == 1
    assert re.search("Why cells are missing:\n.*'net pay' is its own value", warned.stdout)
    for flags in (flag, "--gaps learn --gaps a=random"):
        answer = json.loads(fit(f"pay.csv {flags} --json --out out").stdout)
        [reason] = answer["gap_causes"]
        assert (reason["column"], reason["allowed_for"], answer["warnings"]) == ("net pay", True, [])
        assert "chance of a gap in 'net pay' depend" in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("knee.csv --time visit", r"rows \d+ and \d+ both have 'week.* pass --group patient$"),
        (f"{VISITS} --effect 'arm->pain' --at 12", "--at takes one of 'week 2', 'week 4'"),
        (f"{VISITS} --lags 6", "too short for --lags 6"),
        (f"{VISITS} --gaps arm=own", "--gaps .*'arm'.* no gaps"),
        (f"{VISITS} --gaps slep=own", "Did you mean 'sleep'"),
        (f"{VISITS} --gaps visit=own", "Take it out of --gaps"),
        ("knee.csv --group patient --time patient", "both --group and --time"),
    ],
)
def test_bad_times_and_gaps_are_refused_in_flags(arguments, message):
    [error] = re.findall("^Error: .*", fit(arguments, status=2).stderr, re.M)
    assert re.search(message, error) and not re.search(r"\b(time|lags|gaps|groups)=", error)


def test_a_second_clock_is_not_fitted_in_silence(knees):
    days = 7 * knees["visit"].str[5:].astype(int) + np.random.default_rng(0).integers(5, size=len(knees))
    knees.assign(elapsed=days).to_csv("knee.csv", index=False)
    result = fit(f"{VISITS} --effect 'arm->pain' --out out")
    methods = re.search('"methods": "(.*?)"', Path("out/report.html").read_text("utf-8"))[1]
    assert "an average over 6 times" in methods and "--" not in methods
    assert "pass --drop elapsed" in result.stderr and "at one time, pass --at." in result.stdout


def test_columns_whose_gaps_nothing_predicts_share_a_line():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(500, 5)), columns=[*"abcde"])
    is_gap = rng.random(frame.shape) < [0, 0.1, 0.1, 0.1, 0]
    is_gap[:, 4] = frame["a"] + rng.normal(size=500) > 1
    frame.mask(is_gap).to_csv("quiet.csv", index=False)
    first, second, _ = re.search("Why cells are missing:\n(.*?)\n\n", fit("quiet.csv").stdout, re.S)[1].split(
        "\n"
    )
    assert re.search("in 'e' .* by 'a'", first) and second.endswith("the gaps in 'b', 'c', 'd'.")
