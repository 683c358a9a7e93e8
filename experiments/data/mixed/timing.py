"""Distortions with time: when rows are taken, the links at each lag, and what moves the columns' levels."""

from dataclasses import dataclass

import numpy as np

from missdag.arrays import Mask, Matrix

from ..equations import signed_weights
from ..scores import standardised
from .groups import OWN_STRENGTHS, SUBJECT_SHIFTS

#: The links at all lags together, as a share of the random graph's edges.
LINK_SHARE = 0.7
TRAIT_LOADINGS, PERIODS, DRIFT_SIZES = (0.0, 0.7), (5.0, 25.0), (0.3, 1.0)
BURN_IN = 60


@dataclass(frozen=True)
class Schedule:
    """`rows` is the usual number. Each subject has `steps`, less the `absent` share. None is one series."""

    rows: int
    lags: int
    steps: int | None = None
    absent: float = 0.0

    def extent(self, rows: int) -> tuple[int, int]:
        """The steps and the subjects that give this many rows."""
        if self.steps is None:
            return rows, 1
        return self.steps, -(-rows // round(self.steps * (1 - self.absent)))


SCHEDULES = {"series": Schedule(500, 2), "diary": Schedule(960, 2, 30, 0.2), "panel": Schedule(1500, 1, 5)}


def schedule_of(distortion: str | None) -> Schedule | None:
    return next((SCHEDULES[part] for part in (distortion or "").split("+") if part in SCHEDULES), None)


def lagged_graph(dag: Mask, lags: int, rng: np.random.Generator) -> Mask:
    """[k, i, j] if i acts on j after k steps. Every column also follows its own last value.

    The links of each lag come from a shuffled copy of the DAG, so there is feedback through time.
    """
    orders = [np.arange(len(dag)), *(rng.permutation(len(dag)) for _ in range(lags))]
    graph = np.array([dag[np.ix_(order, order)] for order in orders])
    graph[*rng.permutation(np.argwhere(graph))[round(LINK_SHARE * dag.sum()) :].T] = False
    np.fill_diagonal(graph[1], True)
    return graph


def subject_levels(subjects: int, nodes: int, rng: np.random.Generator) -> Matrix:
    """In standard deviations. A trait of each subject correlates them, whatever the graph is."""
    spreads = rng.uniform(*SUBJECT_SHIFTS) * rng.uniform(*OWN_STRENGTHS, nodes)
    loadings, draws = signed_weights(TRAIT_LOADINGS, rng, nodes), rng.standard_normal((subjects, nodes + 1))
    return spreads * (loadings * draws[:, :1] + np.sqrt(1 - loadings**2) * draws[:, 1:])


def drifts(steps: int, nodes: int, rng: np.random.Generator) -> Matrix:
    """One bent trend and one season, on which every column loads. The first rows are those of the burn-in."""
    time = np.arange(-BURN_IN, steps)
    share, turns = np.maximum(time, 0) / steps, 2 * np.pi * (time / rng.uniform(*PERIODS) + rng.random())
    trend = share + rng.uniform(0, 0.3) * np.sin(2 * np.pi * (share * rng.uniform(0.5, 1.5) + rng.random()))
    season = np.sin(turns) + rng.uniform(0, 0.5) * np.sin(2 * turns)
    shapes = np.column_stack([trend / trend[BURN_IN:].std(), standardised(season)])
    return shapes @ signed_weights(DRIFT_SIZES, rng, 2, nodes)
