"""The tables on which `missdag-bench coverage` asks for effects, each with its questions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import expit

from missdag.arrays import Matrix

from ..dataset import make_dataset
from ..graphs import erdos_renyi
from ..setting import Setting
from ..streams import stream

NODES, DEGREE, ROWS, RATE, LEAST_WEIGHT, MOST_WEIGHT, PAIRS = 15, 2, 1000, 0.2, 0.1, 0.9, 8
EFFECT, OWN_SLOPE, PATIENTS, VISITS, LAGS = 0.5, 3.0, 200, 4, (1, 2, 3)


@dataclass(frozen=True)
class Asked:
    """`pair` has the cause and the outcome side by side, and `options` are those of `effect`."""

    name: str
    cause: int
    outcome: int
    truth: float
    pair: Matrix
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Questions:
    """`parameters` are the estimator's, and `rows` holds the `groups` and the `time` of its fit."""

    table: Matrix
    asked: list[Asked]
    parameters: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, Any] = field(default_factory=dict)


def system(seed: int) -> Questions:
    """A linear system with weak and strong edges, and the total effects between some random pairs."""
    rng = stream(seed, "effects")
    order, shape = rng.permutation(NODES), (NODES, NODES)
    sizes = rng.uniform(LEAST_WEIGHT, MOST_WEIGHT, shape) * rng.choice([-1, 1], shape)
    weights = sizes * erdos_renyi(NODES, DEGREE, rng)[np.ix_(order, order)]
    totals = np.linalg.inv(np.eye(NODES) - weights).round(12)
    table = rng.normal(size=(ROWS, NODES)) @ totals
    pairs = rng.permutation(np.argwhere(~np.eye(NODES, dtype=bool)))[:PAIRS].tolist()
    table[rng.random(table.shape) < RATE] = np.nan
    return Questions(table, [Asked(f"{i}->{j}", i, j, totals[i, j], table[:, [i, j]]) for i, j in pairs])


def own_outcome(seed: int) -> Questions:
    """A trial's arm, three covariates and an outcome, of which about a third vanishes for being low."""
    rng = stream(seed, "own")
    arm, covariates = rng.integers(2, size=ROWS), rng.normal(size=(ROWS, 3))
    outcome = EFFECT * arm + covariates @ rng.uniform(0.3, 0.8, 3) + rng.normal(size=ROWS)
    outcome[rng.random(ROWS) < expit(-OWN_SLOPE * ((outcome - outcome.mean()) / outcome.std() + 0.5))] = (
        np.nan
    )
    table, told = (
        np.column_stack([arm, covariates, outcome]),
        {"tiers": [[0, 1, 2, 3], [4]], "gaps": {4: "own"}},
    )
    return Questions(table, [Asked("effect", 0, 4, EFFECT, table[:, [0, 4]])], told | {"exogenous": [0]})


def last_visit(seed: int) -> Questions:
    """A trial in long form. The treated leave after a low outcome, and the others after a high one."""
    rng = stream(seed, "visit")
    arm, baseline = rng.integers(2, size=(PATIENTS, 1)), rng.normal(size=(PATIENTS, 1))
    course = rng.normal(size=(PATIENTS, VISITS)).cumsum(axis=1) / 2 + rng.normal(size=(PATIENTS, VISITS)) / 2
    outcome = EFFECT * arm * np.arange(1, VISITS + 1) / VISITS + 0.6 * baseline + course
    leaves = rng.random(outcome.shape) < expit(np.where(arm, -1, 1) * outcome - 2)
    groups, time = np.nonzero(leaves.cumsum(axis=1) - leaves == 0)
    table = np.column_stack([arm[groups], baseline[groups], outcome[groups, time]])
    asked = Asked("effect", 0, 2, EFFECT, table[time == VISITS - 1][:, [0, 2]], {"at": VISITS - 1})
    return Questions(table, [asked], {"exogenous": [0, 1]}, {"groups": groups, "time": time})


def later_response(seed: int) -> Questions:
    """The distortion `series`. At each lag it asks about one linked pair of columns, and one random pair."""
    data, asked = make_dataset(Setting("mixed", "ER2", rate=RATE, seed=seed, distortion="series")), []
    rng, table = stream(seed, "lag"), data.observed
    for lag in LAGS:
        for pairs in (data.truth, ~np.eye(len(data.truth), dtype=bool)):
            i, j = rng.choice(np.argwhere(pairs)).tolist()
            pair, truth = (
                np.column_stack([table[:-lag, i], table[lag:, j]]),
                data.response(lag)[i, j].round(12),
            )
            asked.append(Asked(f"{i}->{j} at {lag}", i, j, truth, pair, {"lag": lag}))
    return Questions(table, asked, {"lags": data.lags}, {"time": data.time})


QUESTIONS: dict[str, Callable[[int], Questions]] = {
    **{"effects": system, "own": own_outcome},
    **{"visit": last_visit, "lag": later_response},
}
