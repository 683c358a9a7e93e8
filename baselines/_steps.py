"""Rows with time, laid out by subject, step and column, and what the rivals take out of them first."""

import numpy as np
import pandas as pd

from missdag.arguments import require_count
from missdag.arrays import Indices, Matrix

from ._columns import centre_and_scale
from ._groups import within_groups

MOST_CELLS = 50_000_000
#: From this many subjects on, the trend is each step's mean. With fewer it is a curve and some waves.
MANY_SUBJECTS, TREND_DEGREE, MOST_WAVES, FINENESS = 20, 4, 4, 32


def lags_to_use(lags: int | None, time: Indices | None) -> int:
    """A table with no time has no lags of its own, and gets one."""
    require_count("lags", lags := 1 if lags is None or (time is None and not lags) else lags)
    return lags


def by_step(X: Matrix, time: Indices | None, groups: Indices | None, detrend: bool, centre: bool) -> Matrix:
    """Standardised, with NaN for absent rows. With no `time`, each row is the next step of its group.

    `detrend` removes what moves with the time in every subject, and `centre` each subject's own means.
    """
    codes = np.zeros(len(X), int) if groups is None else np.unique(groups, return_inverse=True)[1]
    steps = pd.Series(codes).groupby(codes).cumcount().to_numpy() if time is None else time - time.min()
    if (cells := (codes.max() + 1) * (steps.max() + 1) * X.shape[1]) > MOST_CELLS:
        raise ValueError(f"Subjects × steps × columns is {cells:,}, above {MOST_CELLS:,}. Use fewer rows.")
    mean, scale = centre_and_scale(X)
    grid = np.full((codes.max() + 1, steps.max() + 1, X.shape[1]), np.nan)
    grid[codes, steps] = (X - mean) / scale
    if detrend and len(grid) >= MANY_SUBJECTS:
        grid[codes, steps] = within_groups(grid[codes, steps], steps, rescale=False)
    elif detrend:
        grid = _without_drifts(grid)
    if centre:
        grid[codes, steps] = within_groups(grid[codes, steps], codes, rescale=False)
    return grid


def interpolated(grid: Matrix) -> Matrix:
    """Straight lines across each subject's gaps, which are level at its ends. An empty series is at 0."""
    series = pd.DataFrame(np.hstack(list(grid))).interpolate(limit_direction="both").fillna(0.0)
    return np.stack(np.hsplit(series.to_numpy(), len(grid)))


def stacked(grid: Matrix, lags: int) -> Matrix:
    """A row for each step that has so many before it, with those beside it, the latest first."""
    if (steps := grid.shape[1]) <= lags + 1:
        raise ValueError(f"{steps} steps are too few for lags={lags}. Lower lags, or add steps.")
    rows = np.concatenate([grid[:, lags - lag : steps - lag] for lag in range(lags + 1)], axis=2)
    return rows.reshape(-1, rows.shape[2])


def innovations(rows: Matrix, nodes: int) -> Matrix:
    """What the earlier steps of complete `stacked` rows leave unexplained."""
    past = np.column_stack([np.ones(len(rows)), rows[:, nodes:]])
    return rows[:, :nodes] - past @ np.linalg.lstsq(past, rows[:, :nodes], rcond=None)[0]


def _without_drifts(grid: Matrix) -> Matrix:
    """Less a polynomial, and each wave that the BIC finds in the columns' innovations taken together."""
    (subjects, steps, nodes), left = grid.shape, grid.copy()
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, steps), TREND_DEGREE)
    for _ in range(MOST_WAVES + 1):
        for column in range(nodes):
            seen = np.nonzero(~np.isnan(own := grid[..., column]))
            left[..., column] = own - basis @ np.linalg.lstsq(basis[seen[1]], own[seen], rcond=None)[0]
        white = np.linalg.svd(innovations(stacked(interpolated(left), 1), nodes), full_matrices=False)[0]
        spectra = np.fft.rfft(white.reshape(subjects, -1, nodes).sum(axis=0), FINENESS * steps, axis=0)
        gains = 2 * (np.abs(spectra) ** 2).sum(axis=1)  # twice the log-likelihood that a wave adds
        if gains.max() < 2 * nodes * np.log(subjects * steps):
            break
        turns = 2 * np.pi * np.arange(steps) * gains.argmax() / (FINENESS * steps)
        basis = np.column_stack([basis, np.sin(turns), np.cos(turns)])
    return left
