"""The BGe prior of `lgm-nv` on the hidden variables, with one ridge for each column's block."""

import numpy as np
from scipy.special import gammaln

from missdag.arrays import Mask, Matrix, Vector
from missdag.estimators.bayes.linear.gaussian import FREEDOMS, RIDGE_PRIOR
from missdag.estimators.bayes.linear.hyperpriors import draw_index
from missdag.estimators.bayes.mixed.equations.layout import Layout
from missdag.estimators.bayes.mixed.equations.tables import PRIOR_ROWS, ProbabilityTable, table_scores
from missdag.estimators.bayes.mixed.kinds.column import Levels

# Below this a ridge would leave the Gram matrix singular to rounding error.
LEAST_RIDGE = 1e-6


class BlockPrior:
    """With k inputs, a variance is ridge / chi-squared(nu + k), and a weight N(0, variance / ridge)."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.nu, self.ridge = 2.0, np.ones(layout.width)
        #: The weight of the tables' prior.
        self.rows = float(PRIOR_ROWS[len(PRIOR_ROWS) // 2 - 1])

    def update(self, weights: Matrix, scales: Vector, varying: Mask, rng: np.random.Generator) -> None:
        """Given the features' equations: draw nu with the ridges integrated out, and then the ridges."""
        owners = self._layout.owners
        features = self._layout.is_feature & varying[owners]
        by_column = owners[features, None] == np.arange(owners[-1] + 1)
        weights = weights[features][:, : len(owners)]
        used, halves = weights != 0, scales[features] ** -2.0 / 2
        rates = (halves @ weights[:, features] ** 2 + halves) @ by_column + RIDGE_PRIOR[1]
        shapes = (FREEDOMS[:, None] + used.sum(axis=1)) / 2
        powers = (shapes + used.sum(axis=0)[features] / 2) @ by_column + RIDGE_PRIOR[0]
        fits = (shapes * np.log(halves) - gammaln(shapes)).sum(axis=1)
        index = draw_index(fits + (gammaln(powers) - powers * np.log(rates)).sum(axis=1), rng)
        self.nu = FREEDOMS[index]
        self.ridge = np.maximum(rng.standard_gamma(powers[index]) / rates, LEAST_RIDGE)[owners]

    def weigh_tables(self, tables: list[ProbabilityTable], levels: Levels, rng: np.random.Generator) -> None:
        if self._layout.tabled.any():
            fits = [table_scores(levels, self._layout.sizes, own.family, PRIOR_ROWS) for own in tables]
            self.rows = float(PRIOR_ROWS[draw_index(np.sum(fits, axis=0), rng)])
