"""Columns whose values a model of continuous, or of Gaussian, columns does not allow for."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from missdag.arrays import Mask, Vector
from missdag.columns.checks.cells import Cells
from missdag.columns.warning import DataWarning
from missdag.text import counted

FEW_VALUES = 7
PILED_SHARE, PILED_COUNT = 0.2, 10
LEAST_VALUES = 12
# In standard deviations. A Gaussian table of 25 million cells has one such cell in twenty tries.
OUTLYING = 6.0
STRONG_SKEW, STANDARD_ERRORS = 1.0, 5.0
MIXED = "use the model 'mixed'"


def _outlying(values: Vector, cells: int, gaussian: bool) -> Mask:
    """Scales come from quantiles, so that outliers cannot hide each other. Few values widen the limits."""
    ordered, allowance = np.sort(values), 1 + 15 / len(values)
    median, tenth, twentieth = ordered[len(values) // 2], len(values) // 10, max(len(values) // 20, 1)
    if gaussian:
        limit = OUTLYING * (ordered[-1 - tenth] - ordered[tenth]) / (2 * NormalDist().inv_cdf(0.9))
    else:
        # The largest of N draws from an exponential tail is log N scales out, and 8 more once in 3,000 times.
        scale = max(ordered[-1 - twentieth] - median, median - ordered[twentieth]) / np.log(10)
        limit = (np.log(cells) + 8) * scale
    return np.abs(values - median) > allowance * limit


def _skewness(values: Vector) -> float:
    centred = values - values.sum() / len(values)
    return float(np.sqrt(len(values)) * (centred**2 @ centred) / (centred @ centred) ** 1.5)


def check(cells: Cells, gaussian: bool) -> Iterator[DataWarning]:
    """One warning for each cause, however many columns have it."""
    few, piled, wild, skewed = {}, {}, {}, {}
    observed = int(cells.seen.sum())
    for j, (distinct, counts) in enumerate(cells.tallies):
        values, end = cells.values[cells.seen[:, j], j], 0 if counts[0] >= counts[-1] else -1
        if len(distinct) <= min(FEW_VALUES, len(values) / 2):
            few[j] = str(len(distinct))
        elif counts[end] >= max(PILED_COUNT, PILED_SHARE * len(values)):
            piled[j] = f"{counts[end] / len(values):.0%} at {distinct[end]:.6g}"
        elif len(values) >= LEAST_VALUES and counts.max() < len(values) / 2:
            outlying = _outlying(values, observed, gaussian)
            if outlying.any():
                worst = np.abs(values - np.median(values)).argmax()
                row = cells.row_labels[np.flatnonzero(cells.seen[:, j])[worst]]
                wild[j] = f"{counted(int(outlying.sum()), 'cell')}, up to {values[worst]:.6g} in row {row}"
            skewness = _skewness(values[~outlying])
            if gaussian and abs(skewness) > max(STRONG_SKEW, STANDARD_ERRORS * np.sqrt(6 / len(values))):
                skewed[j] = f"{skewness:.1f}"
    if few:
        yield DataWarning(
            f"Few distinct values in {cells.detailed(few)}, but this model assumes continuous columns.",
            f"For grades and categories, {MIXED}.",
        )
    if piled:
        yield DataWarning(
            f"Values pile up at a limit in {cells.detailed(piled)}, which this model does not allow for.",
            f"For floors, ceilings and detection limits, {MIXED}.",
        )
    if wild:
        yield DataWarning(
            f"Outliers in {cells.detailed(wild)}. Under this model, one wild cell can make false edges.",
            f"Correct them, replace them with NaN, or {MIXED}.",
        )
    if skewed:
        yield DataWarning(
            f"Strong skew in {cells.detailed(skewed)}, but this model assumes Gaussian columns.",
            f"Transform them, with a logarithm for example, or {MIXED}.",
        )
