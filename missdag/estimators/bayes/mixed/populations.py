"""Looks for rows that fall into distinct populations, which no column and no equation accounts for.

A mixture of Gaussians would also fit one skewed population. So it is fitted to half the rows, and believed
only if the other half thins out between two of its components.
"""

import warnings
from itertools import combinations

import numpy as np
from scipy.stats import binom
from sklearn.mixture import GaussianMixture

from missdag.arrays import Matrix
from missdag.columns.table import Table
from missdag.estimators.bayes.mixed.draw import MixedDraw
from missdag.estimators.bayes.mixed.rows.sample import subsample
from missdag.models.score_test import residuals_on

LEAST_ROWS, MOST_ROWS, ROWS_A_COLUMN, MOST_COLUMNS = 100, 2000, 10, 40
COMPONENTS, STEPS = (2, 7), 40
#: Between two populations the rows are at most this dense, beside the thinner one; and the test's level.
VALLEY, SIGNIFICANCE = 0.8, 0.005
#: Closer components, in standard deviations, only share out one cloud.
LEAST_DISTANCE = 3.5


def _noises(rows: Table, draw: MixedDraw, rng: np.random.Generator) -> Matrix:
    """Of the exact columns, a case a row, less what the other columns' levels explain of them."""
    layout, rows = draw.layout, subsample(rows, MOST_ROWS, 1.0, rng)
    table = next(draw.completions(rows, 1, rng)).table
    noises = draw.parameters.to_noise(layout.starts[layout.joint][:MOST_COLUMNS]) @ table
    return residuals_on(table[[*layout.features_of(~layout.joint), -1]], noises).T


def _valley(mixture: GaussianMixture, cases: Matrix) -> float:
    """The least p-value, times their number, against a density that does not dip between two components."""
    labels, least = mixture.predict(cases), 1.0
    for first, second in (pairs := list(combinations(range(mixture.n_components), 2))):
        step = mixture.means_[second] - mixture.means_[first]
        direction = mixture.precisions_ @ step
        halfway = mixture.predict(mixture.means_[None, first] + step / 2)[0]
        if step @ direction < LEAST_DISTANCE**2 or halfway not in (first, second):
            continue
        places = (
            (cases[np.isin(labels, (first, second))] - mixture.means_[first]) @ direction / (step @ direction)
        )
        one, middle, other = ((np.abs(places - centre) < 1 / 5).sum() for centre in (0, 0.5, 1))
        least = min(least, binom.cdf(middle, middle + min(one, other), VALLEY / (1 + VALLEY)))
    return least * len(pairs)


def has_populations(table: Table, draw: MixedDraw, rng: np.random.Generator) -> bool:
    columns = min(draw.layout.joint.sum(), MOST_COLUMNS)
    if table.groups or table.times or columns < 2 or len(table) < max(LEAST_ROWS, ROWS_A_COLUMN * columns):
        return False
    fitted, judged = np.array_split(_noises(table, draw, rng), 2)
    with warnings.catch_warnings(action="ignore"):  # an unfinished fit can only miss them
        mixtures = (
            GaussianMixture(count, covariance_type="tied", max_iter=STEPS, tol=1e-4, random_state=0).fit(
                fitted
            )
            for count in COMPONENTS
        )
        return any(_valley(mixture, judged) < SIGNIFICANCE for mixture in mixtures)
