"""MissDAG's lead over its rivals away from the main text's settings."""

from pathlib import Path

import pandas as pd

from missdag.models.families import PAPER_MODELS

from ..scoring.analysis import mean_interval, paired, select
from ..scoring.leaderboard import CONTROLS
from .results import markdown, missdag_for, stored

#: An experiment, and the axis that gives it more than one line.
PARTS = {
    "more-baselines": None,
    "mechanisms": "mechanism",
    "samples": None,
    "nodes": None,
    "degrees": None,
    "noise-types": "noise",
    "lingam-learners": None,
    "nonlinear-types": "function",
    "full": None,
    "sachs": None,
}


def _lead(runs: pd.DataFrame) -> str:
    """Of MissDAG over the rival with the lowest mean, in bold where that rival is clearly better."""
    runs = runs[runs["method"] == runs["name"]]  # a variant may cover only a part of the grid
    if runs.empty:
        return ""
    (ours,) = runs["method"][runs["handler"] == "missdag"].unique()
    rivals = list(runs["method"][~runs["handler"].isin(["missdag", *CONTROLS])].unique())
    scores = paired(runs, [ours, *rivals])
    best = scores[rivals].mean().idxmin()
    difference = mean_interval(scores[ours] - scores[best])
    text = f"**{difference.text()}**" if difference.low > 0 else difference.text()
    return f"{text} `{best.removesuffix(ours.removeprefix('missdag'))}`"


def leads(root: Path) -> str:
    rows = []
    for name, axis in PARTS.items():
        runs = stored(root, name)
        for value, part in runs.groupby(axis, sort=False) if axis else [("", runs)]:
            label = f"`{name}`, {value}" if axis else f"`{name}`"
            rows.append([label, *(_lead(select(part, {"model": model})) for model in PAPER_MODELS)])
    return markdown(["Experiment", *PAPER_MODELS], rows)


def standardized(root: Path) -> str:
    runs = stored(root, "standardized")
    rows = []
    for (model, standardize), own in runs.groupby(["model", "standardize"]):
        learner = PAPER_MODELS[model].default_learner
        methods = [missdag_for(model), f"complete+{learner}", "missforest+var-sort", "missforest+r2-sort"]
        means = paired(own, [*methods, "empty"]).mean().map("{:.1f}".format)
        scale = "standardised" if standardize else "raw"
        rows.append([model, scale, f"{own['varsortability'].mean():.2f}", *means])
    header = ["Model", "Columns", "Varsortability", "MissDAG", "No gaps", "`var-sort`", "`r2-sort`", "Empty"]
    return markdown(header, rows)
