"""Whether a look-alike holds its graph, and whether the way it is made favours a method."""

from pathlib import Path

import pandas as pd

from ..data.lookalike import OTHER_MAKERS
from ..scoring.analysis import mean_interval, select
from ..scoring.leaderboard import CONTROLS, with_failures
from .results import markdown, stored

FINDER, USUAL = "binned-exact", "forest"
TABLE = ["graph", "nodes", "seed"]


def found(root: Path) -> str:
    """The exact search on complete rows."""
    runs, rows = select(with_failures(stored(root, "lookalikes")), {"method": FINDER}), []
    sizes = sorted(runs["samples"].unique())
    for graph, own in runs.groupby("graph", sort=False):
        most = own["shd"][own["samples"] == sizes[-1]]
        means = own.groupby("samples")["shd"].mean().reindex(sizes).map("{:.1f}".format)
        rows.append(
            [f"`{graph}`", f"{own['empty_shd'].mean():.1f}", *means, f"{(most == 0).sum()} of {len(most)}"]
        )
    return markdown(
        ["Look-alike", "Edges", *(f"SHD, {size:,} rows" for size in sizes), "Exactly right"], rows
    )


def favours(root: Path) -> str:
    """A method's standing is its SHD less the mean of all methods on that table, controls aside."""
    runs = with_failures(stored(root, "lookalikes")).query("rate > 0")
    runs = runs.replace({"function": {"": USUAL}})
    controls = list(runs["method"][runs["handler"].isin(CONTROLS)].unique())
    scores = runs.pivot(index=["function", *TABLE], columns="method", values="shd")
    standing = scores.sub(scores.drop(columns=controls).mean(axis=1), axis=0)
    means = scores.groupby("function").mean()
    favour = standing.loc[USUAL] - standing.drop(index=USUAL).groupby(TABLE).mean()
    makers, rows = [USUAL, *OTHER_MAKERS], []
    for method in means.loc[USUAL].sort_values(kind="stable").index:
        own = means[method][makers].map("{:.1f}".format)
        rows.append([f"`{method}`", *own, mean_interval(favour[method]).text()])
    agreement: pd.Series = means.drop(columns=controls).T.corr(method="spearman")[USUAL]
    rows.append(["Rank correlation with `forest`", "", *agreement[list(OTHER_MAKERS)].map("{:.2f}".format)])
    return markdown(
        ["Method", *(f"`{maker}`" for maker in makers), "Change of standing under `forest`"], rows
    )
