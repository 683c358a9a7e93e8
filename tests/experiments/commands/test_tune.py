import sys
from functools import reduce
from importlib import import_module

import pandas as pd
import pytest

from missdag_experiments.data.outside.sources import HELD_BACK
from missdag_experiments.tuning.comparison import release_table
from missdag_experiments.tuning.rules import RULES
from missdag_experiments.tuning.suite import CASES


def test_most_of_the_suite_is_outside_data_and_none_is_held_back():
    assert 2 * sum(case.distortion is None for case in CASES.values()) >= len(CASES)
    assert not {case.setting(100).graph for case in CASES.values()} & set(HELD_BACK)


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_a_rule_names_code_and_cases_that_exist(rule):
    assert set(rule.cases) <= set(CASES)
    for change in rule.changes:
        place, _, expression = change.partition("=")
        name, _, path = place.partition(":")
        module = import_module(f"missdag.estimators.bayes.{name}")
        assert eval(expression, vars(module)) != reduce(getattr, path.split("."), module)


def test_the_same_code_ties_and_a_rule_shows_its_gain(bench):
    flags = f"tune --against {sys.executable} --without terms --case interacting --seeds 1 --jobs 1"
    assert "+0.0 [+0.0, +0.0]" in bench(flags)
    stored = pd.read_csv("results/tuning.csv")
    errors = stored.set_index("version")["shd"]
    assert errors["release"] == errors["present"] < errors["terms"]
    assert release_table(stored, by_case=False)[1][0][:2] == ["our simulations", "1"]
    bench(flags)
    pd.testing.assert_frame_equal(pd.read_csv("results/tuning.csv"), stored)
    assert "Did you mean 'terms'" in bench("tune --without term", status=2)
    assert "Pass --against" in bench("tune", status=2)
