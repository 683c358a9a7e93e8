"""How strongly a column's gaps follow its own value, and so where the missing values lie.

Such gaps cannot bend the regression of a clue on the column (Tang, Little and Raghunathan, 2003). So a
strength is as likely as that regression, fitted to the recorded rows, predicts the clue's mean in the others.
With no clue to the column, all strengths stay about equally likely.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from missdag.arrays import Indices, Matrix, Vector
from missdag.columns.gaps import Chance, Curve, Selection
from missdag.columns.table import Table
from missdag.inference.gaps.clues import Case, normal_scores
from missdag.inference.gaps.prediction import held_out
from missdag.inference.gaps.urges import SCORES, Urges

#: The regression may miss by this share of the distance that it is carried.
BEND = 0.1
#: A clue counts half at this F statistic, the usual mark of a weak instrument.
WEAK = 10.0
DRAWS, STEPS = 24, 20
#: No value is taken as quite certain to be recorded, or to be missing.
UNSURE = 5e-4


def _log_likelihoods(urges: Urges, clue: Vector, driver: Vector) -> Vector:
    """The regression also has any second driver. The variance is that of Fieller's interval."""
    gaps, rows = urges.gaps, len(urges.seen)
    centred = driver - driver[~gaps].mean()
    to_slope, apart = centred[~gaps] / (centred[~gaps] @ centred[~gaps] + 1e-9), centred[gaps].mean()
    clue = clue - clue[~gaps].mean() - centred * (clue[~gaps] @ to_slope)
    means, ties = urges.scores.mean(axis=1), urges.scores @ to_slope
    distances = urges.gap_scores - means - ties * apart
    squares = rows * (urges.scores.var(axis=1) - ties**2 * centred[~gaps].var()) + 1e-9
    slopes = urges.scores @ clue[~gaps] / squares
    noises = np.maximum(clue[~gaps].var() - slopes**2 * squares / rows, 1e-12)
    leverages = 1 / gaps.sum() + 1 / rows + apart**2 * (to_slope @ to_slope) + distances**2 / squares
    variances = noises * leverages + (BEND * clue[gaps].mean()) ** 2
    strength = np.median(slopes.clip(0) ** 2 * squares / noises)
    return (
        -((clue[gaps].mean() - slopes * distances) ** 2)
        / variances
        / 2
        * strength**2
        / (strength**2 + WEAK**2)
    )


def _curve(cells: Vector, heights: Vector, link: Callable[[Vector], Vector] = np.asarray) -> Curve:
    seen = ~np.isnan(cells)
    knots, places, counts = np.unique(cells[seen], return_inverse=True, return_counts=True)
    heights = link(np.bincount(places, heights[seen]) / counts)
    # Knots cost the chains time, so only those are kept beside which the curve passes a step.
    passes = np.diff(np.round(heights / (np.ptp(heights) + 1e-12) * STEPS)) != 0
    kept = np.r_[True, passes] | np.r_[passes, True]
    return knots[kept], heights[kept]


def _even(keys: Matrix, weights: Matrix, count: int) -> Indices:
    """The places, in the flattened keys, of so many even quantiles."""
    order = np.argsort(keys, axis=None, kind="stable")
    return order[
        np.searchsorted(weights.ravel()[order].cumsum(), (np.arange(count) + 0.5) / count * weights.sum())
    ]


def measure(case: Case, table: Table, second: int | None = None, absent: float = 0.0) -> Selection:
    """`second` is a feature that drives the gaps too. A further share of rows is `absent` at random."""
    driver = np.zeros(len(case.cells)) if second is None else case.features[second]
    other = case.column if second is None else int(case.owners[second])
    urges = Urges(case.cells, table.types[case.column], with_random=second is None)
    logs = urges.log_priors + _log_likelihoods(
        urges, normal_scores(held_out(case.features, case.scores, ~case.gaps)), driver
    )
    slopes, noises = urges.beside(driver)
    drawn = _even(urges.gap_scores, softmax(logs - 1e6 * (noises <= 0)), DRAWS).tolist()
    columns, chances = {model: urges.column(model) for model in set(drawn)}, {}
    for model, column in columns.items():
        own, curves = urges.chances[model], {}
        if other != case.column:
            noise = np.sqrt(max(noises[model], 0.01))
            own = ndtr((slopes[0, model] * SCORES + ndtri(case.gaps.mean())) / noise)
            curves[other - case.column] = _curve(
                table.known[case.rows, other], slopes[1, model] * driver / noise
            )
        chances[model] = Chance(
            {0: _curve(column, (absent + (1 - absent) * own).clip(UNSURE, 1 - UNSURE), ndtri), **curves}
        )
    values, weights = (
        np.array([columns[model] for model in drawn]),
        absent + (1 - absent) * urges.chances[drawn],
    )
    missing = values.ravel()[_even(values, weights, len(SCORES))]
    return Selection(
        [chances[model] for model in drawn], np.average(values, axis=1, weights=weights), missing
    )
