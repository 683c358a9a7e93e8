"""From a table's statistics to the scores of graphs, and to a draw of a graph's parameters."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from missdag.arrays import Indices, Mask
from missdag.estimators.bayes.mixed.equations.form import Form
from missdag.estimators.bayes.mixed.equations.layout import Layout, Parameters
from missdag.estimators.bayes.mixed.equations.prior import BlockPrior
from missdag.estimators.bayes.mixed.equations.score_kernels import draw_equations
from missdag.estimators.bayes.mixed.equations.scores import FACTORED, Scores
from missdag.estimators.bayes.mixed.equations.statistics import Statistics
from missdag.estimators.bayes.mixed.equations.tables import MAX_CELLS, ProbabilityTable, log_probabilities
from missdag.estimators.bayes.mixed.kinds.column import Dice, Levels

# Discriminant analysis inverts the moments, so they get at least this ridge.
LEAST_MOMENT_RIDGE = 0.01
#: A term has unit variance, and is admitted only if it is not small beside the noise.
TERM_RIDGE = 1.5
#: The Gram matrix of the groups' means gets this share of its diagonal as a ridge.
BETWEEN_RIDGE = 1e-6
#: A larger cache of scores would no longer fit the processor's.
SLOTS_A_PAIR, MOST_SLOTS = 32, 1 << 16


class Scorer:
    """Holds the priors' parameters, and the cache that the kernels share. Only its last scores are valid."""

    def __init__(self, layout: Layout, dice: Dice) -> None:
        self.layout, self.prior, self._dice = layout, BlockPrior(layout), dice
        slots = min(1 << (SLOTS_A_PAIR * len(layout.slices) ** 2).bit_length(), MOST_SLOTS)
        self._keys, self._values = np.zeros(slots, np.int64), np.empty(slots)

    def scores(
        self,
        statistics: Statistics,
        terms: Sequence[Form],
        levels: Levels,
        edge_price: float = 0.0,
        slope_price: float = 0.0,
    ) -> Scores:
        """`terms` are in the order of their children."""
        layout, prior, grams = self.layout, self.prior, statistics.grams.copy()
        width, nodes = grams.shape[1], len(layout.slices)
        pairs = np.array(
            [(term.child, term.parents[0], term.parents[-1]) for term in terms], np.int64
        ).reshape(-1, 3)
        ridge = np.concatenate([prior.ridge, np.full(len(terms), TERM_RIDGE)])
        diagonals = grams.reshape(len(grams), -1)[:, :: width + 1]
        diagonals[: len(grams) - 2 * (statistics.upper is not None)] += ridge
        if statistics.upper is not None:
            diagonals[-2:] += BETWEEN_RIDGE * (diagonals[-1] + 1)
        shapes = (prior.nu + np.arange(width + 1)) / 2
        bounds = np.searchsorted(pairs[:, 0], np.arange(nodes + 1))
        roles = statistics.strata, statistics.constant, bounds[:-1], bounds[1:]
        lists = np.empty((4, width + 4), np.int64)
        lists[FACTORED, -2:] = 0
        return Scores(
            grams,
            statistics.freedoms,
            gammaln(shapes + statistics.freedoms[:, None] / 2) - gammaln(shapes),
            np.log(ridge),
            float(prior.nu),
            prior.rows,
            float(edge_price),
            float(slope_price),
            np.array([*layout.blocks, *roles, np.zeros(nodes, np.int64)]),
            pairs[:, 1:].copy(),
            np.array([term.price for term in terms], dtype=np.float64),
            levels,
            statistics.shifts,
            np.empty((0, 0)),
            lists,
            np.empty((width + 4, width + 1)),
            np.empty((width + 2, width)),
            np.empty(levels.shape[1] + MAX_CELLS, np.uint32),
            int(self._dice.rng.integers(2**62)),
            self._keys,
            self._values,
        )

    def draw(
        self, scores: Scores, statistics: Statistics, terms: Sequence[Form], parents: Mask
    ) -> Parameters:
        moments = np.ones((len(statistics.means) + 1,) * 2)
        moments[-1, :-1] = moments[:-1, -1] = statistics.means
        moments[:-1, :-1] = statistics.covariance + statistics.means[:, None] * statistics.means
        ridge = np.maximum(np.exp(scores.log_ridge), LEAST_MOMENT_RIDGE)
        moments.flat[: -1 : len(moments) + 1] += ridge / (statistics.freedoms[0] + 1)
        tables = [
            self._table(child, parents[child], scores.levels) for child in self.layout.categorical.tolist()
        ]

        def equations(strata: Indices, acted: Parameters | None, between: Parameters | None) -> Parameters:
            weights, scales = draw_equations(scores, parents, strata, self._dice.box)
            weights[:, -1] = statistics.means[: len(scales)] - weights[:, :-1] @ statistics.means
            return Parameters(
                parents & ~statistics.constant, weights, scales, moments, tables, tuple(terms), acted, between
            )

        strata, upper = statistics.strata, statistics.upper
        acted = equations(strata + (strata > 0), None, None) if strata.any() else None
        if upper is None:
            return equations(strata, acted, None)
        between = self.draw(self.scores(upper, (), scores.levels), upper, (), parents & statistics.constant)
        return equations(strata, acted, between)

    def _table(self, child: int, parents: Mask, levels: Levels) -> ProbabilityTable:
        layout = self.layout
        family = np.array([*(parents & layout.tabled & layout.tabled[child]).nonzero()[0], child])
        return ProbabilityTable(family, log_probabilities(levels, layout.sizes, family, self.prior.rows))
