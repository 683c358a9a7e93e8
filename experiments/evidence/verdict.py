"""The rules by which a claim is judged. docs/reproduction.md gives them in words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from missdag.arrays import Indices, Matrix, Vector

from ..data.setting import SETTING
from ..scoring.analysis import Interval, bootstrap_ratio, mean_interval, select

#: The shares of comparisons that make a claim reproduced, and partly so.
ALWAYS, USUALLY = (0.9, 0.5), (0.5, 0.25)
#: The equivalence margins: for SHD a share of the true graph's edges, and for the covariance an amount.
SHD_MARGIN, COVARIANCE_MARGIN = 0.1, 0.05
TIMES = ("seconds", "cpu_seconds")
AXES = [axis for axis in SETTING if axis != "seed"]

Contest = tuple[str, Sequence[str]]


@dataclass(frozen=True)
class Claim:
    """In each setting, each contest's first method must pass `test` against its rivals.

    "comparable": its paired 95% interval against every rival ends within the margin. "first": it has the
    lowest mean. "top two": at most one rival has a lower mean.
    """

    text: str
    where: Mapping[str, Any]
    contests: Sequence[Contest]
    test: Literal["comparable", "first", "top two"]
    shares: tuple[float, float] = ALWAYS
    metric: str = "shd"
    experiment: str = "paper"
    across_models: bool = False


@dataclass(frozen=True)
class Judgement:
    verdict: str
    settings: str
    difference: str = ""


@dataclass(frozen=True)
class _Comparison:
    """One contest in one setting. For each of its data sets, `lags` has the score less each rival's.

    In a race, a fit that was stopped counts at its limit, if the other side had finished by then. `bound`
    then says that the true lags are "below" these, or "above" them if the claimed method was the one stopped.
    """

    contest: int
    rows: Indices
    lags: Matrix
    margin: float
    bound: str

    @cached_property
    def intervals(self) -> list[Interval]:
        return [_over_seeds(lag) for lag in self.lags.T]

    def passes(self, test: str) -> bool:
        if test == "comparable":
            return all(interval.high <= self.margin for interval in self.intervals)
        return sum(interval.value >= 0 for interval in self.intervals) <= (test == "top two")

    def contradicts(self, test: str) -> bool:
        return sum(interval.low > self.margin for interval in self.intervals) > (test == "top two")


def _over_seeds(values: Vector) -> Interval:
    return bootstrap_ratio(values, np.ones(len(values)))


def _comparisons(claim: Claim, runs: pd.DataFrame) -> tuple[pd.Index, list[_Comparison], Counter[str]]:
    """The data sets, the comparisons that can show something, and a count of the others by their reason."""
    methods = list(dict.fromkeys(name for own, rivals in claim.contests for name in (own, *rivals, "empty")))
    runs = select(runs, {"method": methods}).drop_duplicates([*SETTING, "method"])
    is_race = (runs["status"] == "timeout") & (claim.metric == "seconds")
    runs = runs.assign(score=runs[claim.metric].where(runs["status"] == "ok"), tried=1.0)
    runs, parts = runs.assign(limit=runs["timeout"].where(is_race)), ["score", "tried", "limit"]
    wide = runs.pivot(index=list(SETTING), columns="method", values=parts)
    scores, tried, limits = (wide[part].reindex(columns=methods).to_numpy(float) for part in parts)

    usable: list[_Comparison] = []
    set_aside: Counter[str] = Counter()
    for rows in wide.groupby(level=AXES).indices.values():
        for number, (method, rivals) in enumerate(claim.contests):
            cells = np.ix_(rows, [methods.index(name) for name in (method, *rivals)])
            if np.isnan(tried[cells]).all(axis=0).any():
                continue
            finished, stopped = scores[cells], limits[cells] > scores[cells][:, :1]
            stopped[:, 0] = limits[cells][:, 0] > finished[:, 1:].max(axis=1)
            bound = "above" if stopped[:, 0].any() else "below" if stopped.any() else ""
            own = np.where(stopped, limits[cells], finished)
            if np.isnan(own).any() or (bound == "above" and stopped[:, 1:].any()):
                set_aside["with time-outs or failures"] += 1
                continue
            margin = COVARIANCE_MARGIN if claim.metric == "covariance_error" else 0.0
            if claim.metric == "shd":
                edges = scores[rows, methods.index("empty")]
                margin = SHD_MARGIN * edges.mean()
                if not any(_over_seeds(errors - edges).high < 0 for errors in own.T):
                    set_aside["where nothing beats the empty graph"] += 1
                    continue
            lags = own[:, :1] - own[:, 1:]
            margin = margin if claim.test == "comparable" else 0.0
            found = _Comparison(number, rows, lags, margin, bound)
            if bound and found.passes(claim.test) == (bound == "above"):  # the true times could reverse it
                set_aside["with time-outs or failures"] += 1
            else:
                usable.append(found)
    return wide.index, usable, set_aside


def _differences(data_sets: pd.Index, comparisons: Sequence[_Comparison], test: str) -> pd.Series:
    """From the rival that decides each contest: the strongest, or for "top two" the second strongest."""
    differences = []
    for contest in dict.fromkeys(each.contest for each in comparisons):
        own = [each for each in comparisons if each.contest == contest]
        lags, rows = np.vstack([each.lags for each in own]), np.concatenate([each.rows for each in own])
        rival = np.argsort(-lags.mean(axis=0), kind="stable")[int(test == "top two")]
        differences.append(pd.Series(lags[:, rival], data_sets[rows]))
    return pd.concat(differences)


def judge(claim: Claim, runs: pd.DataFrame) -> Judgement:
    runs = select(runs, claim.where)
    data_sets, usable, set_aside = _comparisons(claim, runs.assign(model="") if claim.across_models else runs)
    others = [f"{count} {reason}" for reason, count in set_aside.items()]
    if not usable:
        return Judgement("inconclusive", ", ".join(others) or "not run")
    passed = sum(each.passes(claim.test) for each in usable)
    against = sum(each.contradicts(claim.test) for each in usable)
    counts = f"{claim.test} in {passed} of {len(usable)}" + f", clearly not in {against}" * bool(against)
    counts += f"; {set_aside.total()} set aside" if others else ""
    differences = _differences(data_sets, usable, claim.test)
    if len({each.rows[0] for each in usable}) < 2 or len(usable) < set_aside.total():
        return Judgement("inconclusive", counts)

    pooled, margin = mean_interval(differences), sum(each.margin for each in usable) / len(usable)
    share, (for_reproduced, for_partly) = passed / len(usable), claim.shares
    bounds = {each.bound for each in usable} - {""}
    is_for, is_against = (
        pooled.high < margin and "above" not in bounds,
        pooled.low > margin and "below" not in bounds,
    )
    if is_against or share < for_partly:
        verdict = "not reproduced"
    elif share >= for_reproduced and is_for and not (against and claim.shares == ALWAYS):
        verdict = "reproduced"
    else:
        verdict = "partly"
    unit = {"shd": "SHD", "covariance_error": "covariance error"}.get(claim.metric, "s")
    form = {"shd": "+.1f", "seconds": "+.0f"}.get(claim.metric, "+.2f")
    if len(bounds) > 1:
        return Judgement(verdict, counts, "unknown")
    size = f"{bounds.pop()} {pooled.value:{form}}" if bounds else pooled.text(form)
    return Judgement(verdict, counts, f"{size} {unit}")
