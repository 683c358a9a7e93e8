import shlex

import pytest

from missdag.command.order import suggested_flags


@pytest.mark.parametrize(
    ("names", "tiers"),
    [
        ("w4 arm base w12 sex crp died", "sex base arm * w4 w12 died"),
        ("pain_t1 pain_t0 mood_t1 motheduc", "pain_t0,motheduc pain_t1,mood_t1"),
        ("wage educ black age", "black,age educ *"),
    ],
)
def test_names_suggest_tiers(names, tiers):
    assert shlex.split(suggested_flags(names.split()))[1::2] == tiers.split()


def test_names_that_say_nothing_suggest_nothing():
    assert suggested_flags(["pressure", "database", "x1", "x2"]) is None
