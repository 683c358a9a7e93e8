"""Like with like: methods are averaged only over the data sets that all of them have."""

from collections.abc import Sequence

import pandas as pd

from ..data.setting import SETTING


def table_numbers(runs: pd.DataFrame) -> pd.Series:
    return runs.groupby(list(SETTING), dropna=False).ngroup()


def is_shared(
    runs: pd.DataFrame, counts: pd.Series, within: Sequence[pd.Series], by: str = "method"
) -> pd.Series:
    """Whether a row `counts`, and so does one on its data set for each method with any in its group."""
    methods = runs[by].where(counts)
    everyone = methods.groupby(list(within), observed=True).transform("nunique")
    here = methods.groupby([*within, table_numbers(runs)], observed=True).transform("nunique")
    return counts & (here == everyone)


def shared_rows(runs: pd.DataFrame) -> pd.DataFrame:
    """Within each `data_set`, the tables on which all of its methods were tried."""
    return runs[is_shared(runs, runs["status"] != "skipped", [runs["data_set"]])]


def common_ground(scores: pd.DataFrame) -> pd.DataFrame:
    """The part with no gaps of a table with a column for each method, to rank them on.

    The methods with the fewest scores are left out until the others share at least half of the rows. So one
    that ran on a corner of the data does not confine the rest to it.
    """
    scores = scores.dropna(axis=1, how="all")
    while scores.shape[1] > 1 and 2 * len(scores.dropna()) < len(scores.dropna(how="all")):
        scores = scores.drop(columns=scores.count().idxmin())
    return scores.dropna()


def ranking(scores: pd.DataFrame) -> list[str]:
    """The columns from the lowest mean on their common ground. Those left out follow, ranked on their own."""
    first = list(common_ground(scores).mean().sort_values(kind="stable").index)
    return first + ranking(scores.drop(columns=first)) if first else list(scores)
