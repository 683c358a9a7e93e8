"""What the checks on a table's columns add to a small fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from missdag import MissDAG
from missdag.estimators.doubts import cells_of, doubt_table

from ..data import Dataset
from .finding import Finding, duration
from .race import RATE, race, settings

MODEL, MOST_SHARE = "lgm-ev", 0.25


def _check(data: Dataset, rng: np.random.Generator) -> None:
    list(doubt_table(cells_of(pd.DataFrame(data.observed), data.observed, MODEL), MODEL, noise_ratio=1.0))


def _fit(data: Dataset, rng: np.random.Generator) -> None:
    MissDAG(MODEL, random_state=rng).fit(data.observed)


def share(seeds: range) -> Iterator[Finding]:
    """A complete table is the hardest case, since its fit is one run of NOTEARS."""
    for rate in (0.0, RATE):
        fit, checks = race(settings(MODEL, 20, 100, seeds, rate=rate), _fit, _check)
        measured = (
            f"{checks.seconds / fit.seconds:.0%}: {duration(checks.seconds)} of {duration(fit.seconds)}"
        )
        met = checks.seconds <= MOST_SHARE * fit.seconds
        yield Finding(f"{rate:.0%} missing", measured, f"at most {MOST_SHARE:.0%}", met)
