"""Hides a quarter of a complete real table, and scores each imputer's draws against the hidden cells."""

import warnings
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

from missdag import BayesianMissDAG
from missdag.arrays import Mask, Matrix
from missdag.columns.kinds import NOMINAL
from missdag_baselines._mice import imputations as mice_imputations

from ..data.masks import draw_mask
from ..data.outside.sources import SOURCES
from ..data.outside.table import KnownTable
from ..data.streams import stream
from ..data.studies.catalogue import STUDIES
from ..data.studies.files import costs

DRAWS = Path("results", "draws.csv")
TIERED = ("adult", "wine-quality", "covertype", "airfoil-self-noise", "auto-mpg")
TABLES, MECHANISMS, METHODS = ("medexp", "sachs", *TIERED), ("mcar", "mar"), ("ours", "mice")
SCORES = ["mean", "spread", "correlation", "ks", "worst_ks"]
ROWS, RATE, IMPUTATIONS = 1500, 0.25, 5
#: Under MAR this share of the columns stays whole, and drives the others' gaps.
WHOLE = 0.3


def complete_table(name: str, data_dir: Path | None) -> KnownTable:
    if name == "medexp":
        source = STUDIES["planted-costs"].source
        assert source is not None
        frame = costs(source.paths(data_dir)[0])
        return KnownTable.of(frame, np.zeros((frame.shape[1],) * 2, bool))
    table = SOURCES[f"tiers-{name}" if name in TIERED else name].read(data_dir)
    assert isinstance(table, KnownTable)
    return table


def hide(table: KnownTable, mechanism: str, seed: int) -> tuple[Matrix, Matrix]:
    """A sample of the rows, whole and with gaps."""
    rng, columns = stream(seed, "draws", mechanism), len(table.names)
    complete = table.sample(min(ROWS, len(table.values)), rng).table
    whole = round(WHOLE * columns) * (mechanism == "mar")
    mask = draw_mask(complete, mechanism, RATE * columns / (columns - whole), whole, rng)[0]
    return complete, np.where(mask, np.nan, complete)


def draw_scores(complete: Matrix, gaps: Mask, drawn: Matrix) -> dict[str, float]:
    """Mean absolute errors over the columns, in their standard deviations, and over the pairs of columns."""
    pairs = [(drawn[:, own, j].ravel(), complete[own, j]) for j, own in enumerate(gaps.T) if own.any()]
    spreads, distances = (
        complete.std(axis=0)[gaps.any(axis=0)],
        [ks_2samp(*each, method="asymp")[0] for each in pairs],
    )
    errors = np.mean([np.corrcoef(each.T) for each in drawn], axis=0) - np.corrcoef(complete.T)
    found = (
        np.mean(np.abs([ours.mean() - true.mean() for ours, true in pairs]) / spreads),
        np.mean(np.abs([ours.std() - true.std() for ours, true in pairs]) / spreads),
        np.abs(errors[np.triu_indices(len(errors), 1)]).mean(),
        np.mean(distances),
        np.max(distances),
    )
    return dict(zip(SCORES, map(float, found), strict=True))


def _by_us(observed: Matrix, nominal: Sequence[int], seed: int) -> Matrix:
    """The imputer takes only an order of the columns from the graph, so the fit is a short one."""
    kinds: dict[Hashable, str] = dict.fromkeys(nominal, NOMINAL)
    fit = BayesianMissDAG("mixed", seed, chains=1, sweeps=40, kinds=kinds, progress=False)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return np.array(fit.fit(observed).sample_imputations(IMPUTATIONS))


def _by_mice(observed: Matrix, nominal: Sequence[int], seed: int) -> Matrix:
    frame = pd.DataFrame(observed).rename(columns=str).astype(dict.fromkeys(map(str, nominal), "category"))
    return np.array(mice_imputations(frame, seed, IMPUTATIONS, matching=True), dtype=float)


def scored(table: KnownTable, method: str, mechanism: str, seed: int) -> dict[str, float]:
    """A nominal column has no mean, so it is filled but not scored."""
    nominal = [j for j, kind in enumerate(table.kinds) if kind == NOMINAL]
    complete, observed = hide(table, mechanism, seed)
    drawn = (_by_mice if method == "mice" else _by_us)(observed, nominal, seed)
    complete, observed, drawn = (np.delete(each, nominal, axis=-1) for each in (complete, observed, drawn))
    return draw_scores(complete, np.isnan(observed), drawn)
