"""How far an estimate of an effect is from the truth, and whether its interval holds it."""

import pandas as pd

from missdag.registry.question import Answer

from ..data.setting import SETTING
from ..data.studies import Study

#: The method that a failed fit falls back on, as a graph does on `empty`.
FALLBACK = "unadjusted"
#: The scores of a row. The error and the width are in standard deviations of the outcome.
ERROR, COVERED, WIDTH = EFFECT_SCORES = ("effect_error", "effect_covered", "effect_width")


def effect_scores(answer: Answer, study: Study) -> dict[str, float]:
    return {
        ERROR: (answer.estimate - study.truth) / study.scale,
        COVERED: int(answer.low <= study.truth <= answer.high),
        WIDTH: (answer.high - answer.low) / study.scale,
    }


def effect_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The fits that were tried on studies.

    One that failed has an interval that misses, and the error of no adjustment if that ran. So a method
    cannot gain by failing on the hard tables.
    """
    runs = runs[runs["true_effect"].notna()]
    plain = (
        runs[ERROR].where(runs["name"] == FALLBACK).groupby([runs[key] for key in SETTING]).transform("first")
    )
    return runs.fillna({ERROR: plain, COVERED: 0})


def effect_board(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each `data_set` and `method` of `effect_runs`.

    Widths and times leave out failures, and a method that never finished has no RMSE.
    """
    cells = runs.assign(
        square=runs[ERROR] ** 2,
        failed=runs["status"] != "ok",
        seconds=runs["cpu_seconds"].where(runs["status"] == "ok"),
    ).groupby(["data_set", "method"], observed=True)
    board = cells.agg(
        name=("name", "first"),
        tables=("failed", "size"),
        failed=("failed", "sum"),
        bias=(ERROR, "mean"),
        rmse=("square", "mean"),
        coverage=(COVERED, "mean"),
        width=(WIDTH, "mean"),
        seconds=("seconds", "mean"),
    )
    return board.assign(rmse=board["rmse"].where(board["failed"] < board["tables"]) ** 0.5)
