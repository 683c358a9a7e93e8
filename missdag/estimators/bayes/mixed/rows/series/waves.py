"""Finds the trends and seasons that columns may share, as waves in time.

A slow wave is a trend, a faster one a season, and their multiples give either any shape. Every equation then
takes the waves as inputs, so what two columns share of them is no link.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.fft import next_fast_len, rfft

from missdag.arrays import Indices, Matrix, Vector
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.kinds import make_column
from missdag.estimators.bayes.mixed.rows.series.stretches import Stretches
from missdag.inference.regression import within
from missdag.models.score_test import residuals_on

#: Frequencies are tried this many times more finely than a series can tell them apart.
FINENESS = 8
MOST_WAVES, CASES_A_WAVE = 12, 8


def wave_basis(frequencies: Sequence[float], steps: Indices) -> Matrix:
    angles = 2 * np.pi * np.array(frequencies)[:, None] * steps
    return np.concatenate([np.cos(angles), np.sin(angles)])


class _Memory:
    """One feature's regression on its own past, in the cases that record it, within their groups."""

    def __init__(self, values: Vector, past: Vector, rows: Stretches) -> None:
        sources = rows.sources[:, ~np.isnan(values[rows.sources[0]])]
        self.steps, self._codes = rows.steps[sources[0]], rows.codes[sources[0]]
        self._own = np.vstack([values[sources[0]], past[sources[1:]]])
        self.freedom = len(self.steps) - len(np.unique(self._codes)) - rows.lags

    def noise(self, frequencies: Sequence[float]) -> Vector:
        rows = within(np.vstack([self._own, wave_basis(frequencies, self.steps)]).T, self._codes).T
        return residuals_on(rows[1:], rows[:1])[0]


def find_waves(features: Matrix, rows: Stretches) -> tuple[float, ...]:
    """Their frequencies, in cycles a step. `features` has a row for each, with NaN for gaps.

    Each wave is the slowest or the peak of the residuals' periodogram. It is kept if it repays BIC's price in
    some features, and then that of the search.
    """
    pasts = pd.DataFrame(features.T).groupby(rows.codes).ffill().fillna(0.0).to_numpy().T
    memories = [_Memory(values, past, rows) for values, past in zip(features, pasts, strict=True)]
    memories = [each for each in memories if each.freedom > CASES_A_WAVE]
    span, found = int(rows.steps.max()) + 1, list[float]()
    length, freedoms = next_fast_len(FINENESS * span), np.array([each.freedom for each in memories])
    noises = [each.noise(found) for each in memories]
    while memories and len(found) < min(MOST_WAVES, np.median(freedoms) // CASES_A_WAVE):
        squares = np.array([noise @ noise + 1e-9 for noise in noises])
        power = sum(
            np.abs(rfft(np.bincount(each.steps, noise, span), length)) ** 2 / total
            for each, noise, total in zip(memories, noises, squares, strict=True)
        )
        trials = []
        for frequency in (2 / length, max(np.argmax(power), 2) / length):
            others = [each.noise([*found, frequency]) for each in memories]
            gains = (
                (freedoms - 2 * len(found) - 2).clip(0)
                / 2
                * np.log(squares / [own @ own + 1e-9 for own in others])
            )
            trials.append((np.maximum(gains - np.log(freedoms), 0).sum(), float(frequency), others))
        gain, frequency, noises = max(trials, key=lambda trial: trial[0])
        if gain < np.log(span * len(memories)) / 2:
            break
        found.append(frequency)
    return tuple(found)


def waves_of(table: Table, lags: int) -> tuple[float, ...]:
    assert table.times is not None
    rows = Stretches.of(table.codes, table.times.steps, lags)
    values, rng = rows.spread(table.values), np.random.default_rng(0)
    features = [
        make_column(values[:, j], table.types[j]).recorded_features(values[:, j], rng)
        for j in np.flatnonzero(~table.constant).tolist()
    ]
    return find_waves(np.concatenate(features), rows) if features else ()
