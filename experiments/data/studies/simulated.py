"""An observational study of eight columns, with twists that can be combined.

    tails   a confounder and the outcome have Student's t noise, with 3 degrees of freedom
    zeros   a confounder and the outcome are often 0, and otherwise skewed, as costs are
    limits  a confounder is recorded only down to a floor, and the outcome only up to a ceiling
    groups  sites differ in how often they treat, in their outcomes and in the effect
    rare    the outcome is an event in under a tenth of the rows
    serial  every noise follows that of the row before
    dose    the cause is a number, and not 0 or 1

The truth is the effect on the outcome as it is recorded, in a large population from the same equations.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr
from scipy.stats import t

from missdag.arrays import Matrix, Vector

from .study import Study

TWISTS = ("tails", "zeros", "limits", "groups", "rare", "serial", "dose")
TIERS = [["age", "sex", "region", "marker", "score"], ["treatment"], ["response"], ["outcome"]]
POPULATION, SITE_ROWS, MEMORY = 200_000, 15, 0.9
FLOOR, CEILING, EVENT = -0.9, 1.8, 2.6
#: The slope of a numeric cause is taken between this far below and above each row's own value.
HALF_STEP = 0.1


@dataclass(frozen=True)
class System:
    """`weights` differ from table to table."""

    twists: Collection[str]
    weights: Vector

    def noises(self, rows: int, rng: np.random.Generator) -> Matrix:
        """Of the eight columns, and then of the effect at each row's site."""
        noise = rng.normal(size=(9, rows))
        if "serial" in self.twists:
            noise[:, 1:] *= np.sqrt(1 - MEMORY**2)
            noise = lfilter([1], [1, -MEMORY], noise)
        if "groups" in self.twists:
            sites = rng.normal(size=(3, rows))[:, np.arange(rows) // SITE_ROWS]
            noise[[5, 7]] = 0.8 * noise[[5, 7]] + 0.6 * sites[:2]
        noise[8] = 0.2 * sites[2] if "groups" in self.twists else 0
        if "tails" in self.twists:
            grid = np.linspace(-6, 6, 1201)  # the quantile function is slow, so it is interpolated
            noise[[3, 7]] = np.interp(noise[[3, 7]], grid, t.ppf(ndtr(grid), 3) / np.sqrt(3))
        return noise

    def columns(self, noise: Matrix, cause: Vector | None = None) -> dict[str, Vector]:
        """With `cause`, what the same rows would have been if it were set to those values."""
        w, twists = self.weights, self.twists
        age, sex, region = noise[0], 1.0 * (noise[1] > 0), np.digitize(noise[2], [-0.5, 0.5])
        marker, score = 0.4 * age + noise[3], 0.5 * sex + noise[4]
        if "zeros" in twists:
            marker = _skewed(marker)
        if cause is None:
            pull = w[0] * age + w[1] * np.tanh(marker) + w[2] * (sex - 0.5) + 0.4 * (region == 1)
            cause = 0.6 * pull + noise[5] if "dose" in twists else 1.0 * (0.7 * pull + noise[5] > 0.2)
        response = w[3] * cause + 0.4 * score + noise[6]
        outcome = w[4] * age + w[5] * marker + w[6] * score + 0.3 * sex + 0.4 * (region == 1) + noise[7]
        outcome += (w[7] - 0.3 + 0.15 * score + noise[8]) * cause + 0.4 * response + 0.15 * age**2 - 1
        if "rare" in twists:
            outcome = 1.0 * (outcome > EVENT)
        elif "zeros" in twists:
            outcome = _skewed(outcome)
        if "limits" in twists:
            marker = np.maximum(marker, 0.2 if "zeros" in twists else FLOOR)
            outcome = np.minimum(outcome, CEILING * (3 if "zeros" in twists else 1))
        values = age, sex, region, marker, score, cause, response, outcome
        return dict(zip((name for tier in TIERS for name in tier), values, strict=True))

    def truth_and_scale(self, rng: np.random.Generator) -> tuple[float, float]:
        noise = System(set(self.twists) - {"serial"}, self.weights).noises(POPULATION, rng)
        seen = self.columns(noise)
        middle, step = (
            (seen["treatment"], HALF_STEP) if "dose" in self.twists else (np.full(POPULATION, 0.5), 0.5)
        )
        low, high = (self.columns(noise, middle + side)["outcome"] for side in (-step, step))
        return float((high - low).mean() / (2 * step)), float(seen["outcome"].std())


def _skewed(values: Vector) -> Vector:
    """A power, and not an exponential, under which heavy tails would have no mean. Far out it is straight."""
    above = np.maximum(values + 0.4, 0)
    return np.where(above < 5, above**2 / 2, 5 * above - 12.5)


def simulated(
    twists: Collection[str], paths: Sequence[Path], rows: int, seed: int, rng: np.random.Generator
) -> Study:
    system = System(twists, rng.uniform(0.3, 0.8, 8))
    truth, scale = system.truth_and_scale(rng)
    table = pd.DataFrame(system.columns(system.noises(rows, rng)))
    table["region"] = pd.Categorical.from_codes(table["region"], ["north", "east", "south"])
    groups = np.arange(rows) // SITE_ROWS if "groups" in twists else None
    return Study(
        table, "treatment", "outcome", [list(tier) for tier in TIERS], groups, truth=truth, scale=scale
    )
