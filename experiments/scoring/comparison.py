"""One method against each rival, on the data sets that both ran."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import t

from ..data.setting import SETTING
from .analysis import Interval, by_truth
from .effects import ERROR, effect_runs
from .leaderboard import with_failures
from .shared import common_ground

RMSE = "rmse"
#: The built-in scores of which more is better. For all others, a plug-in's among them, less is.
MORE_IS_BETTER = (
    *("f1", "precision", "recall", "skeleton_f1", "auprc"),
    *("causes_claimed", "forward_arrows", "effect_covered", "lag_links", "gap_own_found", "gap_other_found"),
)


@dataclass(frozen=True)
class Duel:
    """`own` and `theirs` are over the same `tables`, and so are the two `seconds`.

    `difference` is the first less the second. `record` counts the method's wins, ties and losses, and
    `failed` each side's fits that gave no answer.
    """

    rival: str
    tables: int
    own: float
    theirs: float
    difference: Interval
    p: float
    record: tuple[int, int, int]
    seconds: tuple[float, float]
    failed: tuple[int, int]


def paired_test(differences: pd.Series) -> tuple[Interval, float]:
    """Student's interval and two-sided p for their mean. Data sets that share a truth count as one unit."""
    totals, mean = by_truth(differences), float(differences.mean())
    if (units := len(totals)) < 2 or not np.isfinite(mean):
        return Interval(mean, np.nan, np.nan), np.nan
    error = (totals["sum"] - mean * totals["count"]).std() / totals["count"].mean() / np.sqrt(units)
    reach = t.ppf(0.975, units - 1) * error
    p = 2 * t.sf(abs(mean) / error, units - 1) if error else float(mean == 0)
    return Interval(mean, mean - reach, mean + reach), p


def holm(p: list[float]) -> list[float]:
    """Corrected for the number of tests. One that could not be made stays NaN."""
    from statsmodels.stats.multitest import multipletests

    corrected, made = np.array(p), ~np.isnan(p)
    if made.any():
        corrected[made] = multipletests(corrected[made], method="holm")[1]
    return corrected.tolist()


class Scores:
    """Every method's score on every data set of some `prepared` rows.

    For SHD and RMSE a failed fit scores as `empty` or `unadjusted` does, where that ran. So a method cannot
    gain by failing on the hard tables. Otherwise the data set is left out for that pair.
    """

    def __init__(self, runs: pd.DataFrame, metric: str) -> None:
        self.metric, self._sign = metric, -1 if metric in MORE_IS_BETTER else 1
        runs = runs[runs["status"] != "skipped"]
        if metric == RMSE or metric.startswith("effect_"):
            runs = effect_runs(runs)
            score = runs[ERROR].abs() if metric == RMSE else runs[metric]
        else:
            score = runs[metric].where(runs["status"] == "ok")
        runs = runs.assign(score=score, failed=1.0 * (runs["status"] != "ok"))
        runs = runs.assign(time=runs["cpu_seconds"].where(runs["status"] == "ok"))
        self._scores, self._failed, self._seconds = (
            runs.pivot(index=list(SETTING), columns="method", values=part)
            for part in ("score", "failed", "time")
        )
        if metric in ("shd", "lag_errors") and len(filled := with_failures(runs.assign(shd=runs[metric]))):
            self._scores.update(filled.pivot(index=list(SETTING), columns="method", values="shd"))

    def _mean(self, values: pd.Series) -> float:
        return float((values**2).mean() ** 0.5 if self.metric == RMSE else values.mean())

    def _duel(self, method: str, rival: str, pair: pd.DataFrame) -> Duel:
        own, theirs = self._mean(pair[method]), self._mean(pair[rival])
        differences = pair[method] - pair[rival]
        losses = np.sign(self._sign * differences)
        if self.metric == RMSE:  # scaled so that their mean is the difference of the two roots
            differences = (pair[method] ** 2 - pair[rival] ** 2) / (own + theirs or 1)
        seconds = self._seconds.loc[pair.index, [method, rival]].dropna().mean()
        failed = self._failed[[method, rival]].dropna().sum().astype(int)
        wins, ties, lost = (int((losses == sign).sum()) for sign in (-1, 0, 1))
        return Duel(
            rival,
            len(pair),
            own,
            theirs,
            *paired_test(differences),
            (wins, ties, lost),
            tuple(seconds),
            tuple(failed),
        )

    def duels(self, method: str) -> list[Duel]:
        """From the strongest rival down."""
        rivals = self._scores.columns.drop(method) if method in self._scores else []
        pairs = {rival: self._scores[[method, rival]].dropna() for rival in rivals}
        duels = [self._duel(method, rival, pair) for rival, pair in pairs.items() if len(pair)]
        return sorted(duels, key=lambda duel: -self._sign * duel.difference.value)

    def ranks(self, method: str) -> tuple[pd.Series, int]:
        """Mean ranks among the methods that share most of this one's data sets, and how many those are."""
        ground = common_ground(self._scores.dropna(subset=[method]))
        return (self._sign * ground).rank(axis=1).mean(), len(ground)
