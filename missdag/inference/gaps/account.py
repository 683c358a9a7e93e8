"""Weighs the accounts of each column's gaps: chance, its own value, its closest neighbour, or other columns.

Each is a prior on the slopes of a logistic regression of the gaps on the clues. Under its own value, those
are a multiple of the slopes that predict the column, which costs one parameter however many there are. Gaps
that follow the closest neighbour look much the same, and are common, so that account gets the same prior.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, logsumexp, softmax

from missdag.arrays import Mask, Matrix, Vector
from missdag.inference.gaps.clues import Case
from missdag.inference.gaps.prediction import sparse_slopes
from missdag.inference.regression import NEWTON_STEPS

#: The accounts' prior, in the order of the first line, as so many columns. The table's own columns add to it.
PRIOR = np.array([4.0, 0.5, 0.5, 2.0])
#: The prior variance of a driver's slope.
DRIVER = 0.5
#: The own value's slopes for one standard deviation of its noise. A sharp cut-off gives about the largest.
MULTIPLES = np.linspace(-2.5, 2.5, 24)
#: No real relation is straight, so each slope may stray from its multiple by this share.
SLACK = 0.3
#: Beside the own value, a driver's log odds are this much lower than usual.
COMPANY = 1.0


@dataclass(frozen=True)
class Slopes:
    """The log-likelihood of slopes b, against none, is about score · b - b' information b / 2."""

    information: Matrix
    score: Vector

    @classmethod
    def of(cls, features: Matrix, gaps: Mask) -> Self:
        """Around their mode under a unit normal prior. The intercept is profiled out."""
        inputs = np.vstack([np.ones(len(gaps)), features])
        slopes, prior = np.zeros(len(inputs)), np.diag(np.r_[1e-6, np.ones(len(features))])
        slopes[0] = np.log((gaps.sum() + 0.5) / ((~gaps).sum() + 0.5))
        for _ in range(NEWTON_STEPS):
            chances = expit(slopes @ inputs)
            weighted, score = inputs * np.sqrt(chances * (1 - chances)), inputs @ (gaps - chances)
            information = weighted @ weighted.T
            step = np.linalg.solve(information + prior, pull := score - prior @ slopes)
            if step @ pull < 1:
                break
            slopes += step / max(1.0, np.abs(step).max())
        score, shares = score + information @ slopes, information[0] / (information[0, 0] + 1e-12)
        return cls((information - np.outer(information[0], shares))[1:, 1:], (score - score[0] * shares)[1:])

    @property
    def gains(self) -> Vector:
        """The log Bayes factor for each feature as a driver."""
        precisions = self.information.diagonal() + 1 / DRIVER
        return (self.score**2 / precisions - np.log(precisions * DRIVER)) / 2

    def given(self, drivers: Sequence[int]) -> Self:
        """Once those have their slopes, which cannot be had twice."""
        information, score = self.information, self.score
        for k in drivers:
            shares = information[k] / (information[k, k] + 1 / DRIVER)
            information, score = information - np.outer(information[k], shares), score - score[k] * shares
        return type(self)(information, score)

    def search(self, first: int, price: float) -> tuple[float, list[int]]:
        """The drivers that pay their price, from a first one, and their log Bayes factor less the prices."""
        total, drivers, left = self.gains[first], [first], self.given([first])
        while (gains := left.gains - price).max() > 0:
            drivers.append(int(gains.argmax()))
            total, left = total + gains.max(), left.given(drivers[-1:])
        return total, drivers

    def inclusions(self, price: float) -> Vector:
        """Each feature's probability. The place of each driver, and one more, may go to any or to none."""
        drivers = self.search(int(self.gains.argmax()), price)[1] if self.gains.max() > price else []
        absent = np.ones(len(self.score))
        for place in range(len(drivers) + 1):
            odds = softmax(np.r_[self.given(drivers[:place] + drivers[place + 1 :]).gains - price, 0.0])
            absent *= 1 - odds[:-1]
            if place < len(drivers) and odds.argmax() < len(absent):
                drivers[place] = int(odds.argmax())
        return 1 - absent

    def in_proportion(self, slopes: Vector, covariance: Matrix) -> tuple[Vector, Matrix]:
        """The log Bayes factor of each multiple of these uncertain slopes, and the `gains` beside it."""
        between = np.outer(slopes, slopes) * (np.diff(MULTIPLES)[0] / 2 / MULTIPLES[-1]) ** 2
        root = np.linalg.cholesky(covariance + np.diag((SLACK * slopes) ** 2) + between)
        sizes, axes = np.linalg.eigh(root.T @ self.information @ root)
        axes, multiples = root @ axes, MULTIPLES[:, None]
        pulls, variances = self.information @ slopes, multiples**2 / (1 + multiples**2 * sizes)
        left = self.score - multiples * pulls
        along, crossed = left @ axes, self.information @ axes
        evidence = MULTIPLES * (self.score @ slopes) - MULTIPLES**2 * (pulls @ slopes) / 2
        evidence += (variances * along**2 - np.log1p(multiples**2 * sizes)).sum(axis=1) / 2
        precisions = self.information.diagonal() + 1 / DRIVER - variances @ crossed.T**2
        scores = left - (variances * along) @ crossed.T
        return evidence, (scores**2 / precisions - np.log(precisions * DRIVER)) / 2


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
        gaps, price, drivers = case.gaps, np.log(columns), np.zeros(len(case.owners))
        if not len(drivers):
            return cls(np.zeros(len(PRIOR)), drivers, drivers, case.flags)
        found, values = Slopes.of(case.features, gaps), ~case.flags | (case.owners == case.column)
        drivers[values] = (Slopes.of(case.features[values], gaps) if case.flags.any() else found).inclusions(
            price
        )
        slopes, covariance, noise = sparse_slopes(case.features[:, ~gaps], case.scores[~gaps])
        alone, gains = found.in_proportion(slopes / np.sqrt(noise), covariance / noise)
        company = logsumexp(alone[:, None] + gains, axis=0) - logsumexp(alone) - price - COMPANY
        own = logsumexp(alone) - np.log(len(alone)) + np.logaddexp.reduce(np.r_[0.0, company])
        closest, best = int(np.abs(case.features @ case.scores).argmax()), int(found.gains.argmax())
        others = np.logaddexp.reduce(np.r_[np.delete(found.gains, best), found.search(best, price)[0]])
        evidence = [
            0.0,
            own if is_ordered else -np.inf,
            found.search(closest, price)[0],
            others - np.log(len(drivers)),
        ]
        return cls(np.array(evidence), drivers, company, values)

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
