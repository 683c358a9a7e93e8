"""Finds the curves and products that a regression needs, and its strong inputs."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from missdag.arrays import Matrix, Vector
from missdag.inference.effects.features import Features, Terms
from missdag.inference.effects.ridge import Ridge
from missdag.models.curves import curve_basis
from missdag.models.score_test import ScoreTest

MOST_ROWS, MOST_TERMS = 10_000, 12
#: The penalty of the trial fits, in rows.
MILD = 2.0


@dataclass(frozen=True)
class Selection:
    """`strengths` has each input's t statistic, unsigned, and `gain` the terms' log Bayes factor, roughly."""

    terms: Terms
    strengths: Vector
    gain: float


def _trial(inputs: Matrix, response: Vector, weights: Vector, is_chance: bool) -> tuple[Vector, Vector]:
    """The residuals, and each input's strength."""
    inputs = np.column_stack([inputs, np.ones(len(inputs))])
    penalties = np.append(np.full(inputs.shape[1] - 1, MILD), 1e-6)
    fit = (
        Ridge.logistic(inputs, response, weights, penalties)
        if is_chance
        else Ridge.of(inputs, response, weights)
    )
    inverse = np.linalg.inv(fit.gram + np.diag(penalties))
    slopes = inverse @ fit.moments
    residuals = response - (expit(inputs @ slopes) if is_chance else inputs @ slopes)
    noise = 1.0 if is_chance else weights @ residuals**2 / max(len(inputs) - len(slopes), 1) + 1e-30
    return weights * residuals, (np.abs(slopes) / np.sqrt(noise * inverse.diagonal()))[:-1]


def select(features: Features, response: Vector, weights: Vector, is_chance: bool = False) -> Selection:
    """Adds the best term until none pays the price of BIC, and of the search for it."""
    sample, plain = features.sample, features.of(0)
    rows = np.flatnonzero(weights)
    rows = rows[np.random.default_rng(0).permutation(len(rows))[:MOST_ROWS]]
    terms, some, gain = Terms(plain.shape[1]), plain[rows], 0.0
    response = (response if is_chance else sample.centred(response, weights))[rows]
    price = np.log(max(len(rows) / sample.redundancy, 2)) / 2
    bendable = [k for k, room in enumerate(features.room) if room > 0]
    is_open = np.triu(features.owners[:, None] != features.owners)
    for turn in range(MOST_TERMS + 1):
        inputs = terms.matrix(plain) if is_chance else sample.centred(terms.matrix(plain), weights)
        residuals, strengths = _trial(inputs[rows], response, weights[rows], is_chance)
        offers: list[tuple[float, int, int, bool]] = []
        for k in (k for k in bendable if k not in terms.curves):
            line = np.array([np.ones(len(rows)), some[:, k]])
            evidence = ScoreTest.of(residuals[None], curve_basis(line[1])[: features.room[k]], line).evidence
            gains = evidence / sample.redundancy - price * np.arange(1, len(evidence) + 1)
            offers.append((gains.max() - np.log(len(bendable)) / 2, k, int(gains.argmax()) + 1, True))
            if turn and gains.max() < -price / 2:  # too far behind to try again
                bendable = [other for other in bendable if other != k]
        if is_open.any():
            scores = some * residuals[:, None]
            evidence = is_open * (scores.T @ some) ** 2 / (2 * (scores**2).T @ some**2 + 1e-30)
            first, second = divmod(int(evidence.argmax()), len(evidence))
            best = evidence.max() / sample.redundancy - price - np.log(is_open.sum()) / 2
            offers.append((best, first, second, False))
        if turn == MOST_TERMS or not offers or max(offers)[0] <= 0:
            break
        best, first, second, is_curve = max(offers)
        gain += best
        if is_curve:
            terms.curves[first] = second
        else:
            terms.products.append((first, second))
            is_open[first, second] = False
    return Selection(terms, strengths / np.sqrt(sample.redundancy), gain)
