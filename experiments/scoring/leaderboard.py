"""Every method on every data set, on the scale of the empty graph.

A fit that fails or times out leaves its user with no edges, so it scores as the empty graph does. A method
therefore cannot gain by failing on the hard tables.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..data.setting import SETTING
from .analysis import Interval, mean_interval

#: The handlers that are there for scale, and are nobody's rival.
CONTROLS = ("complete", "empty", "random")


def with_failures(runs: pd.DataFrame) -> pd.DataFrame:
    """The fits that were tried, of `prepared` rows, on the tables where `empty` has an `empty_shd`."""
    runs = runs[runs["status"] != "skipped"]
    empty = runs[(runs["name"] == "empty") & runs["shd"].notna()].drop_duplicates(list(SETTING))
    runs = runs.merge(empty[[*SETTING, "shd"]].rename(columns={"shd": "empty_shd"}), on=list(SETTING))
    return runs.assign(shd=runs["shd"].where(runs["status"] == "ok", runs["empty_shd"]))


def leaderboard(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each `method` and `data_set` of rows from `with_failures`.

    `relative` is a ratio of means. `seconds` is the mean CPU time of the fits that finished.
    """
    cells = runs.assign(
        failed=runs["status"] != "ok",
        timed_out=runs["status"] == "timeout",
        cpu_seconds=runs["cpu_seconds"].where(runs["status"] == "ok"),
    ).groupby(["method", "data_set"], observed=True)
    board = cells.agg(
        handler=("handler", "first"),
        outside=("outside", "first"),
        shd=("shd", "mean"),
        empty_shd=("empty_shd", "mean"),
        seconds=("cpu_seconds", "mean"),
        fits=("failed", "size"),
        failed=("failed", "sum"),
        timed_out=("timed_out", "sum"),
    ).reset_index()
    # Where the truth has no edges, the scale is one edge.
    return board.assign(relative=board["shd"] / board["empty_shd"].clip(lower=1))


def scores_and_rivals(runs: pd.DataFrame, method: str, metric: str = "shd") -> tuple[pd.DataFrame, list[str]]:
    """A column for each method, and this one's rivals from the lowest mean up.

    Its own variants and the controls are no rivals, and nor is a method that lacks any of its scores.
    """
    scores = runs.pivot(index=list(SETTING), columns="method", values=metric).dropna(subset=[method])
    own = runs["handler"][runs["method"] == method].iloc[0]
    rivals = scores[runs["method"][~runs["handler"].isin([own, *CONTROLS])].unique()].dropna(axis=1)
    return scores, list(rivals.mean().sort_index().sort_values(kind="stable").index)


@dataclass(frozen=True)
class Contest:
    """A method and its best rival on one data set. `pairs` has both scores for each table.

    `winners` are all the rivals whose paired interval is wholly below the method's, not only the best.
    """

    name: str
    rival: str
    pairs: pd.DataFrame
    empty: float
    winners: list[str]

    @property
    def own(self) -> float:
        return float(self.pairs["own"].mean())

    @property
    def theirs(self) -> float:
        return float(self.pairs["theirs"].mean())

    @cached_property
    def difference(self) -> Interval:
        return mean_interval(self.pairs["own"] - self.pairs["theirs"])

    @property
    def verdict(self) -> str:
        return "ahead" if self.difference.high < 0 else "behind" if self.difference.low > 0 else "level"


def contests(runs: pd.DataFrame, method: str) -> Iterator[Contest]:
    """On each `data_set` of rows from `with_failures` where the method and some rival ran."""
    for name, own in runs.groupby("data_set", observed=True):
        if (own["method"] == method).any() and (found := scores_and_rivals(own, method))[1]:
            scores, rivals = found
            winners = [rival for rival in rivals if mean_interval(scores[method] - scores[rival]).low > 0]
            pairs = pd.DataFrame({"own": scores[method], "theirs": scores[rivals[0]]})
            yield Contest(str(name), rivals[0], pairs, own["empty_shd"].mean(), winners)
