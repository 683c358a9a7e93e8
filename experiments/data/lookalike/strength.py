"""How much of a column some others explain, in any units and shape."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from missdag.arrays import Matrix, Vector

#: The knots of an ordered column's broken line, as quantiles, and the categories that get an indicator.
KNOTS, MOST_LEVELS = np.array([0.0, 0.1, 0.35, 0.65, 0.9]), 30


def coded(column: Vector, unordered: bool) -> Matrix:
    """An ordered column's mean ranks, from 0 to 1, or indicators of the commonest categories. Gaps stay."""
    seen = ~np.isnan(column)
    if unordered:
        levels, counts = np.unique(column[seen], return_counts=True)
        codes = column[:, None] == levels[np.argsort(-counts, kind="stable")[:MOST_LEVELS]]
    else:
        codes = (rankdata(column, nan_policy="omit")[:, None] - 0.5) / seen.sum()
    return np.where(seen[:, None], codes, np.nan)


class Strengths:
    """Least squares of a column's `coded` form on broken lines of others. A gap counts as the mean."""

    def __init__(self, table: Matrix, unordered: Sequence[bool]) -> None:
        codes = [coded(column, free) for column, free in zip(table.T, unordered, strict=True)]
        # The first knot gives the ranks themselves, so a column's own codes lead its block.
        blocks = [
            own if free else np.maximum(own - KNOTS, 0) for own, free in zip(codes, unordered, strict=True)
        ]
        features = np.hstack(blocks)
        features = np.nan_to_num(features - np.nanmean(features, axis=0))
        self._gram, self._rows = features.T @ features, len(table)
        self._blocks = np.split(np.arange(len(self._gram)), np.cumsum([own.shape[1] for own in blocks]))
        self._targets = [self._blocks[column][: own.shape[1]] for column, own in enumerate(codes)]

    def left(self, column: int, given: Sequence[int]) -> float:
        """The share of the column's variance that the others leave, adjusted for their number of terms."""
        target = self._targets[column]
        if not (given and (total := self._gram[target, target].sum())):
            return 1.0
        terms = np.concatenate([self._blocks[other] for other in given])
        across = self._gram[np.ix_(terms, target)]
        slopes, _, spent, _ = np.linalg.lstsq(self._gram[np.ix_(terms, terms)], across, rcond=1e-10)
        share = 1 - (slopes * across).sum() / total
        return max(float(share), 1e-12) * (self._rows - 1) / max(self._rows - 1 - int(spent), 1)

    def gain(self, column: int, parent: int, beside: Sequence[int]) -> float:
        """The share that `parent` explains of what the rest of `beside` leave."""
        rest = [other for other in beside if other != parent]
        return 1 - self.left(column, [*rest, parent]) / self.left(column, rest)
