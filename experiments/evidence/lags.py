"""The leaderboard's table on time."""

from pathlib import Path

from ..figures.data_sets import with_data_sets
from ..scoring.analysis import select
from ..scoring.leaderboard import contests, with_failures
from .results import OURS, markdown, stored


def errors(root: Path) -> str:
    """Each method's best variant on each data set. Ours, once it has run, is set against the best of all."""
    runs = stored(root, "time")
    runs = with_data_sets(with_failures(runs.assign(shd=runs["lag_errors"].fillna(runs["shd"]))))
    best = runs.groupby(["data_set", "handler", "method"], observed=True)["shd"].mean().unstack("handler")
    table = best.groupby("data_set", observed=True).min().map("{:.1f}".format).rename(columns="`{}`".format)
    for contest in contests(runs, OURS):
        own = select(runs, {"data_set": contest.name, "method": OURS})
        false, links = own["lag_links_false"].sum(), own["lag_links"].sum()
        table.loc[contest.name, "Ours − best rival"] = contest.difference.text()
        table.loc[contest.name, "Our false links at 0.8"] = f"{false:.0f} of {links:.0f}"
    return markdown(["Data", *table.columns], table.reset_index().to_numpy().tolist())
