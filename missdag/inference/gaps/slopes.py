"""Bayes factors for a logistic regression of a column's gaps, from one quadratic fit to its likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, softmax

from missdag.arrays import Mask, Matrix, Vector
from missdag.inference.regression import NEWTON_STEPS

#: A driver's slope has one of these prior variances.
DRIVERS = 0.25, 9.0
#: The own value's slopes for one standard deviation of its noise. A sharp cut-off gives about the largest.
MULTIPLES = np.linspace(-2.5, 2.5, 24)
#: No real relation is straight, so each slope may stray from its multiple by this share.
SLACK = 0.3


def _gains(scores: Vector, information: Vector) -> Vector:
    """The log Bayes factor for each feature as a driver."""
    each = (scores**2 / (information + 1 / own) - np.log1p(information * own) for own in DRIVERS)
    return np.logaddexp(*(own / 2 for own in each)) - np.log(2)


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
        return _gains(self.score, self.information.diagonal())

    def gains_within(self, size: float) -> Vector:
        """Under a flat prior that is as dense as `in_proportion` has for a lone slope of this size."""
        information = self.information.diagonal() + 1e-3
        return (
            self.score**2 / information
            - np.log1p(information * (size * np.ptp(MULTIPLES)) ** 2 / (2 * np.pi))
        ) / 2

    def only(self, kept: Mask) -> Self:
        return type(self)(self.information[np.ix_(kept, kept)], self.score[kept])

    def given(self, drivers: Sequence[int], variance: float = 1e3) -> Self:
        """Once those have their slopes, which cannot be had twice."""
        information, score = self.information, self.score
        for k in drivers:
            shares = information[k] / (information[k, k] + 1 / variance)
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
        information = self.information.diagonal() - variances @ crossed.T**2
        return evidence, _gains(left - (variances * along) @ crossed.T, information)
