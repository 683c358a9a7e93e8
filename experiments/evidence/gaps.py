"""The leaderboard's tables on values that are missing for a reason. Each has a line for each method."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..scoring.analysis import select
from .results import markdown, stored

CLEAN, REAL, AT_RANDOM = {"distortion": "clean"}, {"distortion": ""}, {"mechanism": ["mcar", "mar"]}
STEEP, CUT, TAILS = ({"mechanism": f"mnar-{name}"} for name in ("steep", "cut", "tails"))

#: What to make of a method's rows, and on which data.
Column = tuple[Callable[[pd.DataFrame], str], Mapping[str, Any]]


def _table(root: Path, score: str, columns: Mapping[str, Column]) -> str:
    """For the methods that have this score on real tables."""
    runs = stored(root, "gaps").dropna(subset=score)
    rows = [
        [f"`{method}`", *(cell(select(own, where)) for cell, where in columns.values())]
        for method, own in runs.groupby("method")
        if len(select(own, REAL))
    ]
    return markdown(["Method", *columns], rows)


def means(root: Path) -> str:
    places: dict[str, Mapping[str, Any]] = {
        "`clean`, at random": CLEAN | AT_RANDOM,
        **{"`mnar-steep`": CLEAN | STEEP, "`mnar-cut`": CLEAN | CUT, "`mnar-tails`": CLEAN | TAILS},
        "`all`, `mnar-steep`": STEEP | {"distortion": "all"},
        **{"Real, at random": REAL | AT_RANDOM, "Real, `mnar-steep`": REAL | STEEP},
    }

    def error(runs: pd.DataFrame) -> str:
        return f"{runs['gap_mean_error'].mean():.2f}"

    return _table(root, "gap_mean_error", {name: (error, where) for name, where in places.items()})


def _share(part: str, whole: str) -> Callable[[pd.DataFrame], str]:
    return lambda runs: f"{runs[f'gap_{part}'].sum() / runs[f'gap_{whole}'].sum():.1%}"


def accounts(root: Path) -> str:
    found, false = _share("own_found", "own_true"), _share("own_false", "own_untrue")
    columns: dict[str, Column] = {
        "Own value found: `clean`": (found, CLEAN | {"mechanism": ["mnar-steep", "mnar-cut"]}),
        "Found: real": (found, REAL),
        "Falsely named: `skewed`": (false, {"distortion": "skewed"}),
        "Falsely named: real": (false, REAL),
        "Other drivers found": (_share("other_found", "other_true"), {}),
        "Other columns falsely named": (_share("other_false", "other_untrue"), {}),
    }
    return _table(root, "gap_own_true", columns)
