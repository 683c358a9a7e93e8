"""What the reasons for gaps, and lags, add to a fit of `mixed`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from missdag import BayesianMissDAG
from missdag.columns.table import Table
from missdag.inference.gaps.model import explain_gaps

from ..data import Dataset, Setting, make_dataset, stream
from .finding import Finding, duration, time_ratio
from .race import race, timed
from .scale import peak_memory

STEPS = 100_000


def _fit(data: Dataset, rng: np.random.Generator, **parameters: Any) -> None:
    fit = BayesianMissDAG("mixed", rng, progress=False, n_jobs=1, **parameters)
    fit.fit(data.observed, time=data.time if fit.lags else None)


def _account(data: Dataset, rng: np.random.Generator) -> None:
    explain_gaps(Table.of(data.observed))


def _series(seed: int, samples: int | None = None) -> Setting:
    return Setting("mixed", "ER2", samples=samples, rate=0.2, seed=seed, distortion="series")


def gaps(seeds: range) -> Iterator[Finding]:
    """Every fit gives the account, so a fit without one is timed by taking the account's own time away."""
    for name in ("clean", "all"):
        keys: dict[str, Any] = {"mechanism": "mnar-steep", "rate": 0.33, "fully_observed": 0.5}
        cases = [Setting("mixed", "ER2", seed=seed, distortion=name, **keys) for seed in seeds]
        learnt, plain, account = race(cases, partial(_fit, gaps="learn"), _fit, _account)
        yield time_ratio(f"learn, {name}", learnt.seconds, plain.seconds, 1.5)
        yield time_ratio(f"account, {name}", plain.seconds, plain.seconds - account.seconds, 1.1)


def lags(seeds: range) -> Iterator[Finding]:
    lagged, plain = race([_series(seed) for seed in seeds], partial(_fit, lags=2), _fit)
    yield time_ratio("two lags", lagged.seconds, plain.seconds, 2)


def long_series(seeds: range) -> Iterator[Finding]:
    for seed in seeds:
        data = make_dataset(_series(seed, STEPS))
        with peak_memory() as peak:
            seconds = timed(partial(_fit, lags=2), data, stream(seed, "speed"))[1]
        yield Finding("time", duration(seconds))
        yield Finding("peak memory", f"{max(peak) / 1e6:,.0f} MB", "under 1 GB", max(peak) < 1e9)
