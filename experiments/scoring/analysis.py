"""What figures, claims and the report all compute from the rows of runs.csv."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from missdag.arrays import Mask, Vector
from missdag.models.families import MODELS

from ..data import Setting
from ..data.setting import SETTING
from ..data.simulation import known_of
from .metrics import class_of, decode_probabilities

RESAMPLES = 2000
#: The models whose data determine only the Markov equivalence class.
CLASS_ONLY = frozenset(name for name, model in MODELS.items() if not model.identifiable)
#: Calibration is judged on the edges given more than this, in bins of this width.
BIN = 0.1


def prepared(runs: pd.DataFrame) -> pd.DataFrame:
    """With `handler` and `learner`, and with `shd` on CPDAGs where only the class is identifiable.

    `shd_dag` keeps the distance to the true graph itself, unless a plug-in's metric has that name.
    """
    parts = runs["name"].str.partition("+").reindex(columns=[0, 2])
    class_only = runs["model"].isin(CLASS_ONLY)
    return runs.assign(
        shd_dag=runs.get("shd_dag", runs["shd"]),
        handler=parts[0],
        learner=parts[2],
        shd=runs["shd"].mask(class_only, runs["shd_cpdag"]),
    ).fillna({"noise": "", "function": "", "distortion": ""})


def select(runs: pd.DataFrame, where: Mapping[str, Any]) -> pd.DataFrame:
    for column, values in where.items():
        runs = runs[runs[column].isin(values if isinstance(values, list | tuple) else [values])]
    return runs


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% percentile-bootstrap interval."""

    value: float
    low: float
    high: float

    def text(self, form: str = "+.1f") -> str:
        return f"{self.value:{form}} [{self.low:{form}}, {self.high:{form}}]"


def bootstrap_ratio(numerators: Vector, denominators: Vector) -> Interval:
    """The ratio of two sums, resampling their terms in pairs."""
    picks = np.random.default_rng(0).integers(len(numerators), size=(RESAMPLES, len(numerators)))
    ratios = numerators[picks].sum(axis=1) / np.maximum(denominators[picks].sum(axis=1), 1e-12)
    return Interval(numerators.sum() / max(denominators.sum(), 1e-12), *np.percentile(ratios, [2.5, 97.5]))


def paired(runs: pd.DataFrame, methods: Sequence[str], metric: str = "shd") -> pd.DataFrame:
    """A column for each method, and a row for each data set on which all of them gave a graph."""
    done = select(runs, {"method": list(methods), "status": "ok"}).drop_duplicates([*SETTING, "method"])
    return done.pivot(index=list(SETTING), columns="method", values=metric).reindex(columns=methods).dropna()


def by_truth(values: pd.Series) -> pd.DataFrame:
    """Sums and counts for each true graph. Its data sets share a table, so they are resampled together."""
    return values.groupby(level=["graph", "nodes", "seed"]).agg(["sum", "count"])


def mean_interval(values: pd.Series) -> Interval:
    totals = by_truth(values)
    return bootstrap_ratio(totals["sum"].to_numpy(), totals["count"].to_numpy())


def ratio_interval(ours: pd.Series, theirs: pd.Series) -> Interval:
    return bootstrap_ratio(by_truth(ours)["sum"].to_numpy(), by_truth(theirs)["sum"].to_numpy())


def graph_setting(row: Any) -> Setting:
    """As much of a stored row's setting as decides its true graph."""
    distortion = row.distortion if isinstance(row.distortion, str) and row.distortion else None
    return Setting(row.model, row.graph, row.nodes, row.samples, seed=row.seed, distortion=distortion)


def claims_and_truths(runs: pd.DataFrame) -> tuple[Vector, Mask]:
    """Every stored edge probability above BIN on simulated data, and whether that edge is there."""
    claims, truths = [np.empty(0)], [np.empty(0, dtype=bool)]
    for row in runs.dropna(subset=["probabilities"]).itertuples():
        setting = graph_setting(row)
        if setting.is_simulated and (truth := (known := known_of(setting)).graph) is not None:
            given = decode_probabilities(row.probabilities, row.nodes)
            claims.append(given[given > BIN])
            target = truth if MODELS[row.model].identifiable else class_of(truth, known.deciding)
            truths.append(target[given > BIN])
    return np.concatenate(claims), np.concatenate(truths)


def reliability(runs: pd.DataFrame) -> tuple[pd.DataFrame, float]:
    """Each bin's mean claim, share of true edges and count; and the expected calibration error."""
    claims, truths = claims_and_truths(runs)
    edges = pd.DataFrame({"claimed": claims, "found": truths}).groupby(np.ceil(claims / BIN - 1e-9))
    bins = edges.mean().assign(count=edges.size())
    gaps = (bins["claimed"] - bins["found"]).abs()
    return bins, float(np.average(gaps, weights=bins["count"])) if len(bins) else np.nan
