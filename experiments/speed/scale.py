"""Whole fits against the clock, and the growth of the E-step with the rows."""

import threading
import tracemalloc
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import psutil

import missdag_baselines  # noqa: F401  (registers bayes-missdag)
from missdag import MissDAG
from missdag.arrays import Mask, Matrix
from missdag.models.families import PAPER_MODELS
from missdag.models.gaussian import GaussianPosterior
from missdag.registry import resolve

from ..data import Dataset, Setting, make_dataset, stream
from ..data.setting import PAPER_SIZES
from ..scoring.metrics import score
from .finding import Finding, duration, time_limit
from .race import race, settings, timed

# Ten times the rows may cost this much more and still count as linear: the larger table leaves the cache.
LINEAR_GROWTH = 13


def _whole_fits(name: str, cases: list[Setting], limit: float) -> Iterator[Finding]:
    method, model = resolve(name), cases[0].model
    small = make_dataset(settings(model, 5, 50, range(1), ["ER1"])[0])
    timed(method.estimate, small.observed, stream(0, "warm-up"), model)
    for case in cases:
        data = make_dataset(case)
        estimate, seconds = timed(method.estimate, data.observed, stream(case.seed, "speed"), model)
        yield time_limit(seconds, limit, f"{case.graph}, seed {case.seed}")
        scores = score(truth=data.truth, guess=estimate.adjacency)
        shd = scores.shd if PAPER_MODELS[model].identifiable else scores.shd_cpdag
        yield Finding("SHD", f"{shd} beside {data.truth.sum()} for the empty graph")


def ghoshal(seeds: range) -> Iterator[Finding]:
    return _whole_fits("missdag+ghoshal", settings("lgm-ev", 640, 1280, seeds, ["ER1", "ER2"]), 300)


def notears(seeds: range) -> Iterator[Finding]:
    return _whole_fits("missdag+notears", settings("lgm-ev", 100, 1000, seeds, ["ER1", "ER2"]), 60)


def _default_fit(data: Dataset, rng: np.random.Generator) -> Mask:
    return MissDAG("lgm-nv", random_state=rng).fit(data.observed).adjacency_


def _shd_cpdag(data: Dataset, graph: Mask) -> float:
    return score(truth=data.truth, guess=graph).shd_cpdag


def default_30(seeds: range) -> Iterator[Finding]:
    (ours,) = race(settings("lgm-nv", 30, 1000, seeds, ["ER2"], rate=0.2), _default_fit)
    errors = ours.judged(_shd_cpdag)
    yield time_limit(ours.seconds, 1, "mean time")
    measured = f"{errors.mean():.1f}, at worst {errors.max():.0f}, {len(errors)} data sets"
    yield Finding("mean SHD", measured, "at most 5", bool(errors.mean() <= 5))


def default_500(seeds: range) -> Iterator[Finding]:
    race(settings("lgm-nv", 21, 100, range(1), ["ER1"]), _default_fit)  # loads or compiles the kernels
    for case in settings("lgm-nv", 500, 2000, seeds, ["ER2"], rate=0.2):
        data = make_dataset(case)
        with peak_memory() as peak:
            graph, seconds = timed(_default_fit, data, stream(case.seed, "speed"))
        yield time_limit(seconds, 120, f"{case.graph}, seed {case.seed}")
        yield Finding("peak memory", f"{max(peak) / 1e6:,.0f} MB", "under 1 GB", max(peak) < 1e9)
        yield Finding("SHD", f"{_shd_cpdag(data, graph)} beside {data.truth.sum()} for the empty graph")


@contextmanager
def peak_memory() -> Iterator[list[int]]:
    """Samples of the whole process's resident bytes, 50 a second."""
    process, done = psutil.Process(), threading.Event()
    samples = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.02):
            samples.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield samples
    finally:
        done.set()


def bayes_20(seeds: range) -> Iterator[Finding]:
    for name, model in PAPER_MODELS.items():
        yield Finding("model", name)
        _, samples = PAPER_SIZES[name]
        limit = 3 if model.linear else 20
        yield from _whole_fits("bayes-missdag", settings(name, 20, samples, seeds), limit)


def bayes_100(seeds: range) -> Iterator[Finding]:
    for model in (name for name in PAPER_MODELS if PAPER_MODELS[name].linear):
        yield Finding("model", model)
        yield from _whole_fits("bayes-missdag", settings(model, 100, 1000, seeds, ["ER2"]), 120)


def _e_step_cost(X: Matrix, precision: Matrix) -> tuple[float, int]:
    """The least time of five, and the peak bytes allocated, grouping the patterns included."""

    def expect() -> None:
        GaussianPosterior(X).expect(np.zeros(len(precision)), precision)

    seconds = min(timed(expect)[1] for _ in range(5))
    tracemalloc.start()
    try:
        expect()
        return seconds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def e_step(seeds: range) -> Iterator[Finding]:
    for case in settings("lgm-ev", 50, 100_000, seeds, ["ER2"]):
        data = make_dataset(case)
        precision = np.linalg.inv(np.cov(data.complete.T)).astype(np.float64)
        (short, small), (long, large) = (
            _e_step_cost(data.observed[:n], precision) for n in (10_000, 100_000)
        )
        for what, growth, span in (
            ("time", long / short, f"{duration(short)} to {duration(long)}"),
            ("peak memory", large / small, f"{small / 1e6:.0f} MB to {large / 1e6:.0f} MB"),
        ):
            yield Finding(
                what, f"{growth:.1f}×: {span}", f"linear, under {LINEAR_GROWTH}×", growth < LINEAR_GROWTH
            )
