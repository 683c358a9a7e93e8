import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import bootstrap

from missdag_baselines.bayes_missdag import VERSIONS
from missdag_experiments.commands.oracle import wanted
from missdag_experiments.evidence import field, lags
from missdag_experiments.evidence.__main__ import refreshed
from missdag_experiments.evidence.results import papers_algorithm
from missdag_experiments.evidence.verdict import USUALLY, Claim, judge
from missdag_experiments.planning.keys import without_files
from missdag_experiments.planning.plan import Planner
from missdag_experiments.planning.plugins import load_methods
from missdag_experiments.planning.spec import built_in_specs, load_spec
from missdag_experiments.scoring.analysis import bootstrap_ratio, prepared
from missdag_experiments.storage.small_table import ORACLE
from missdag_experiments.storage.store import Store

ROOT = Path(__file__).parents[3]
# Our own rows are refitted only once our methods have settled. Until then they have these versions, as the
# README says. Empty both when the specs are rerun.
STORED_MODELS = {"lgm-ev": 2, "lgm-nv": 2, "lingam": 2, "nl-anm": 1, "mixed": 4}
STORED_METHODS = {"bayes-nl-anm": "1.1", "bayes-effect": "1"}
SPEC = """
[[grid]]
model = "lgm-ev"
graph = "ER1"
rate = [0.1, 0.2, 0.3, 0.4]
methods = ["missdag+notears", "mean+notears", "empty"]
"""
CONTEST = [("missdag+notears", ["mean+notears"])]


def test_intervals_match_scipy():
    values = np.random.default_rng(0).exponential(size=40)
    theirs = bootstrap([values], np.mean, method="percentile", random_state=0).confidence_interval
    ours = bootstrap_ratio(values, np.ones(40))
    assert (ours.low, ours.high) == pytest.approx(tuple(theirs), abs=0.03)


@pytest.mark.parametrize(
    ("test", "shares", "behind", "verdict"),
    [
        ("first", {}, lambda rate, seed: -1, "reproduced"),
        ("first", {}, lambda rate, seed: 1 if rate == 0.1 else -1, "partly"),
        ("first", {}, lambda rate, seed: 0, "not reproduced"),
        ("first", {}, lambda rate, seed: 6 * (-1) ** seed - 0.5, "partly"),
        # First in most settings, but with an interval wholly against it.
        ("first", {"shares": USUALLY}, lambda rate, seed: 9 if rate == 0.1 else -1, "not reproduced"),
        # The margin is a tenth of 20 edges, and a wide interval is not within it.
        ("comparable", {}, lambda rate, seed: 1, "reproduced"),
        ("comparable", {}, lambda rate, seed: 3, "not reproduced"),
        ("comparable", {}, lambda rate, seed: 9 * (-1) ** seed, "not reproduced"),
    ],
)
def test_a_verdict_follows_the_paired_differences(made_up, test, shares, behind, verdict):
    def cells(setting, label):
        lag = behind(setting.rate, setting.seed) * (label == "missdag+notears")
        return {"shd": 20 if label == "empty" else 10 + lag}

    assert judge(Claim("", {}, CONTEST, test, **shares), prepared(made_up(SPEC, cells)[1])).verdict == verdict


def test_a_lead_shows_nothing_in_one_setting_or_where_nothing_beats_the_empty_graph(made_up):
    def cells(setting, label):
        return {"shd": 20 if label == "empty" else 100 * setting.rate + 9 * (label == "mean+notears")}

    runs = prepared(made_up(SPEC, cells)[1])
    assert judge(Claim("", {"rate": 0.1}, CONTEST, "first"), runs).verdict == "inconclusive"
    judgement = judge(Claim("", {}, CONTEST, "first"), runs)
    assert judgement.verdict == "inconclusive" and "3 set aside" in judgement.settings


@pytest.mark.parametrize(
    ("stopped", "seconds", "verdict", "difference"),
    [
        ("mean+notears", 1, "reproduced", "below -59 s"),
        ("mean+notears", 70, "inconclusive", ""),
        ("missdag+notears", 1, "not reproduced", "above +59 s"),
        ("missdag+notears", 70, "inconclusive", ""),
    ],
)
def test_a_time_limit_is_only_a_bound(made_up, stopped, seconds, verdict, difference):
    def cells(setting, label):
        late = {"status": "timeout", "timeout": 60, "seconds": 60}
        return late if label == stopped else {"shd": 1, "seconds": seconds}

    judgement = judge(Claim("", {}, CONTEST, "first", metric="seconds"), prepared(made_up(SPEC, cells)[1]))
    assert (judgement.verdict, judgement.difference) == (verdict, difference)


def test_races_lost_to_the_time_limit_count_against_races_won(made_up):
    def cells(setting, label):
        if label == "missdag+notears" and setting.rate > 0.25:
            return {"status": "timeout", "timeout": 60, "seconds": 60}
        return {"shd": 1, "seconds": 1 if label == "missdag+notears" else 5}

    judgement = judge(Claim("", {}, CONTEST, "first", metric="seconds"), prepared(made_up(SPEC, cells)[1]))
    assert (judgement.verdict, judgement.settings) == ("not reproduced", "first in 2 of 4, clearly not in 2")


def test_the_papers_algorithm_has_no_warm_up(made_up):
    text = SPEC.replace('"empty"', '{name = "missdag+notears", parameters = {warm_up = 0}}')
    text += SPEC.replace("lgm-ev", "lgm-nv")
    runs = prepared(made_up(text, lambda setting, label: dict.fromkeys(("shd", "shd_cpdag"), len(label)))[1])
    papers = papers_algorithm(runs).query("method == 'missdag+notears'")
    assert papers.groupby("model")["shd"].agg(set).to_dict() == {"lgm-ev": {26}, "lgm-nv": {15}}


def test_the_leaderboard_names_every_clear_winner_and_counts_failures(made_up, tmp_path):
    """mvpc is best on average but uneven, mi-pc is always one ahead, and td-pc fails half its fits."""
    methods = ["bayes-missdag", "mvpc", "mi-pc", "td-pc", "empty"]

    def cells(setting, label):
        odd = setting.seed % 2
        shd = dict(zip(methods, [10, 16 * odd, 9, 0, 40], strict=True))[label]
        return {"status": "error"} if odd and label == "td-pc" else {"shd_cpdag": shd, "cpu_seconds": 1}

    made_up(f'[[grid]]\nmodel = "mixed"\ngraph = "ER2"\nrate = 0.2\nmethods = {methods}', cells, "field")
    row = field.headline(tmp_path).splitlines()[-1].strip("| ").split(" | ")
    assert (row[0], row[1][:4], row[1].split()[-1], row[-1]) == ("Kinds of column", "1.25", "`mvpc`", "0/1/0")
    assert re.fullmatch(r"\| all \| \+2.0 .* \| `mi-pc` \|", field.losses(tmp_path).splitlines()[-1])
    assert field.failures(tmp_path).endswith("| `td-pc` | 10 | 5 | 0 |")


def test_the_docs_agree_with_the_committed_results():
    for page, text in refreshed(ROOT).items():
        assert page.read_text(encoding="utf-8") == text, f"{page.name} is out of date: run `make tables`"


@pytest.fixture
def stored_models(monkeypatch):
    for model, version in STORED_MODELS.items():
        monkeypatch.setitem(VERSIONS, model, version)


@pytest.mark.parametrize("name", sorted(built_in_specs().keys() - {"quick"}))
def test_committed_results_cover_their_spec_with_current_rows(name, stored_models):
    rows, catalogue = Store.of(ROOT, name).table(), load_methods([])
    versions = {**catalogue.versions, **STORED_METHODS}
    fits = Planner(replace(catalogue, versions=versions), None).fits(load_spec(name))
    assert sorted(without_files(row["key"]) for row in rows) == sorted(without_files(fit.key) for fit in fits)
    shown = {"scalability": ["timeout"], "field": ["timeout", "error"], "studies": ["error"]}.get(name, [])
    assert [row for row in rows if row["status"] not in ("ok", *shown)] == []
    assert all(re.fullmatch("[0-9a-f]{40}", run["commit"]) for run in Store.of(ROOT, name).provenances())


def test_the_committed_oracle_covers_its_data_sets_with_current_rows(stored_models):
    assert sorted(pd.read_csv(ROOT / ORACLE, dtype=str)["key"]) == sorted(wanted(10))


def test_the_table_on_time_has_each_methods_best_variant_and_ours_against_the_best(made_up, tmp_path):
    wrong = {"bayes-missdag": 1, "pcmci": 5, "pcmci(alpha=0.05)": 3, "empty": 14}
    methods = '["bayes-missdag", "pcmci", {name = "pcmci", parameters = {alpha = 0.05}}, "empty"]'
    text = f'[[grid]]\nmodel = "mixed"\ngraph = "ER2"\ndistortion = "panel"\nrate = 0.2\nmethods = {methods}'
    made_up(text, lambda _, label: {"lag_errors": wrong[label], "lag_links": 9, "lag_links_false": 1}, "time")
    assert lags.errors(tmp_path).endswith("| panel | 1.0 | 14.0 | 3.0 | -2.0 [-2.0, -2.0] | 10 of 90 |")
