"""Weighs the accounts of each column's gaps: chance, its own value, its closest neighbour, or other columns.

Each is a prior on the slopes of a logistic regression of the gaps on the clues. Under its own value, those
are a multiple of the slopes that predict the column, which costs one parameter however many there are. Gaps
that follow the closest neighbour look much the same, and are common, so that account gets the same prior.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from missdag.arrays import Mask, Vector
from missdag.inference.gaps.clues import TOGETHER, Case
from missdag.inference.gaps.prediction import sparse_slopes
from missdag.inference.gaps.slopes import Slopes

#: The accounts' prior, in the order of the first line, as so many columns. The table's own columns add to it.
PRIOR = np.array([4.0, 0.5, 0.5, 2.0])
#: Beside the own value, a driver's log odds are this much lower than usual.
COMPANY = 2.0
#: So many of the best predictors share the place of the closest neighbour.
CLOSEST = 3
_total = np.logaddexp.reduce


def _closest(found: Slopes, slopes: Vector, size: float, price: float) -> float:
    """A steep slope must cost a neighbour no more than it costs the own value, or a tie would go to that."""
    closest = np.argsort(-np.abs(slopes))[:CLOSEST].tolist()
    shares, relief = np.log(slopes[closest] ** 2 + 1e-12), (found.gains_within(size) - found.gains).clip(0)
    return _total([found.search(k, price)[0] + relief[k] for k in closest] + shares) - _total(shares)


@dataclass(frozen=True)
class Account:
    """`evidence` has the four accounts' log Bayes factors.

    `drivers` has each feature's probability if the own value plays no part, and `company` its odds beside it.
    """

    evidence: Vector
    drivers: Vector
    company: Vector
    is_value: Mask

    @classmethod
    def of(cls, case: Case, columns: int, is_ordered: bool = True) -> Self:
        gaps, values = case.gaps, ~case.flags | (case.owners == case.column)
        price = np.log(max(columns, int(np.sum(~case.flags))))
        drivers, found = np.zeros(len(values)), Slopes.of(case.features, gaps)
        if not values.any():
            return cls(np.zeros(len(PRIOR)), drivers, drivers, values)
        shared = np.flatnonzero(
            case.flags & (case.ties > TOGETHER)
        ).tolist()  # no account gets credit for these
        plain = Slopes.of(case.features[values], gaps) if shared else found.only(values)
        drivers[values], found = plain.inclusions(price), found.given(shared)
        slopes, covariance, noise = sparse_slopes(case.features[:, ~gaps], case.scores[~gaps])
        alone, gains = found.in_proportion(slopes / np.sqrt(noise), covariance / noise)
        company = np.logaddexp.reduce(alone[:, None] + gains) - _total(alone) - price - COMPANY
        own = _total(alone) - np.log(len(alone)) + _total([0.0, *company]) if is_ordered else -np.inf
        size, best = np.std(slopes @ case.features) / np.sqrt(noise), int(found.gains.argmax())
        near = _closest(found, slopes * values, size, price)
        others = _total([*np.delete(found.gains, best), found.search(best, price)[0]]) - np.log(len(values))
        return cls(np.array([0.0, own, near, others]), drivers, company, values)

    def probabilities(self, own: float) -> Vector:
        """Of each feature as a driver, given that of the own value. Other columns' gaps are no drivers."""
        return (1 - own) * self.drivers + own * self.is_value * softmax(np.r_[self.company, 0.0])[:-1]


def own_probabilities(accounts: Sequence[Account]) -> Vector:
    """An account is likelier for one column where it is the best for the others."""
    evidence = np.reshape([each.evidence for each in accounts], (-1, len(PRIOR)))
    shares = np.zeros(evidence.shape)
    for _ in range(6):
        shares = softmax(evidence + np.log(PRIOR + shares.sum(axis=0) - shares), axis=1)
    return shares[:, 1]
