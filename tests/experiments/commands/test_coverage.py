import pandas as pd
import pytest

from missdag_baselines import _mice
from missdag_experiments.commands import coverage
from missdag_experiments.data.studies.regressions import REGRESSIONS, regression_table
from missdag_experiments.running import intervals
from missdag_experiments.scoring.coverage import coverage_scores


def test_tables_are_stored_and_reused_until_the_version_changes(bench, monkeypatch):
    asked = []
    monkeypatch.setattr(coverage, "intervals", lambda *job: asked.append(job) or intervals.intervals(*job))
    command = "coverage --case short-mar --method ours --method complete-cases --jobs 1 --tables"
    assert "complete-cases" in bench(f"{command} 2")
    bench(f"{command} 3")
    assert [job[2] for job in asked] == [[0, 1], [0, 1], [2], [2]]
    monkeypatch.setattr(coverage, "VERSION", -1)
    bench(f"{command} 2")
    stored = pd.read_csv("results/coverage.csv")
    assert (
        len(stored) == 8
        and ((stored["low"] < stored["estimate"]) & (stored["estimate"] < stored["high"])).all()
    )
    assert "Did you mean 'curve'" in bench("coverage --case curved", status=2)


@pytest.mark.parametrize(("case", "covers"), [("short-mcar", True), ("subjects", True), ("curve", False)])
def test_complete_cases_cover_only_where_gaps_are_completely_at_random(case, covers):
    rows = pd.DataFrame(intervals.intervals(case, "complete-cases", range(100, 200)))
    found = coverage_scores(rows.assign(case=case, method="")).loc[case, "strong", ""]["coverage"]
    assert 0.88 < found < 1 if covers else found < 0.5


def test_an_effect_is_settled_for_every_method_or_for_none():
    rows = pd.DataFrame(
        [
            ["ours", "0->1", 1, 0, True],
            ["ours", "1->2", 0, 0.5, False],
            ["plain", "0->1", 1, 1, False],
            ["plain", "1->2", 0, 2, False],
        ],
        columns=["method", "quantity", "truth", "estimate", "is_open"],
    ).assign(case="effects", seed=0, low=0, high=0.5)
    scores = coverage_scores(rows).sort_index().loc["effects"]
    assert scores.loc["settled"]["rmse"].to_dict() == {"ours": 0.5, "plain": 2}
    assert scores.loc["all", "ours"]["coverage"] == 0.5


def test_without_r_the_remedy_is_named(bench, monkeypatch):
    monkeypatch.setattr(_mice.shutil, "which", lambda name: None)
    monkeypatch.setattr(_mice, "lacks_mice", _mice.lacks_mice.__wrapped__)
    assert "r-cran-mice" in bench("coverage --case curve --method mice --tables 2 --jobs 1", status=2)


@pytest.mark.skipif(bool(_mice.lacks_mice()), reason="needs R")
def test_mice_fills_a_square_with_the_square_of_what_it_fills():
    table = regression_table("curve", 100)[:200]
    filled = intervals._by_mice(REGRESSIONS["curve"], table, 0)[0]
    assert filled[:, -1] == pytest.approx(filled[:, 1] ** 2)
    assert (filled[:, :-1] == table)[table == table].all()


@pytest.mark.parametrize("case", ["own", "visit"])
def test_the_recorded_outcomes_alone_miss_a_trials_effect(case):
    rows = pd.DataFrame(intervals.intervals(case, "unadjusted", range(100, 140)))
    assert abs(rows["estimate"].mean() - 0.5) > 0.1 and set(rows["truth"]) == {0.5}


@pytest.mark.parametrize("case", ["own", "visit", "lag"])
def test_ours_is_asked_each_question_with_its_options(case):
    rows = pd.DataFrame(intervals.intervals(case, "ours", [100]))
    assert len(rows) == (6 if case == "lag" else 1)
    assert ((rows["estimate"] - rows["truth"]).abs() <= rows["high"] - rows["low"]).all()
