"""Tables for effects and imputations."""

from pathlib import Path

import pandas as pd

from ..data.studies.regressions import REGRESSIONS
from ..scoring.coverage import COVERAGE, coverage_scores
from .results import markdown


def _scores(root: Path) -> pd.DataFrame:
    """On the tables that every method has finished."""
    rows = pd.read_csv(root / COVERAGE)
    methods = rows.groupby(["case", "seed"])["method"].transform("nunique")
    return coverage_scores(rows[methods == methods.groupby(rows["case"]).transform("max")])


def pooled(root: Path) -> str:
    scores, rows = _scores(root), []
    for case, study in REGRESSIONS.items():
        for quantity, truth in study.truths.items():
            ours, mice, complete = (
                scores.loc[case, quantity, each] for each in ("ours", "mice", "complete-cases")
            )
            cells = (f"{own['bias']:+.3f}, {own['coverage']:.1%}" for own in (ours, mice, complete))
            rows.append([f"{case}, {truth:g}", *cells, f"{ours['width'] / mice['width']:.2f}"])
    return markdown(["Case, coefficient", "Ours", "mice", "Complete cases", "Width ÷ mice's"], rows)


def effects(root: Path) -> str:
    scores, rows = _scores(root), []
    for subset in ("all", "non-zero", "zero", "settled"):
        ours, plain = (scores.loc["effects", subset, method] for method in ("ours", "unadjusted"))
        errors = f"{ours['rmse']:.3f}", f"{plain['rmse']:.3f}", f"{ours['rmse'] / plain['rmse']:.2f}"
        rows.append(
            [subset, f"{ours['intervals']:,.0f}", f"{ours['coverage']:.1%}", f"{ours['width']:.2f}", *errors]
        )
    return markdown(["Effects", "Count", "Coverage", "Mean width", "RMSE", "Unadjusted", "Ratio"], rows)
