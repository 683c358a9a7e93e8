"""Draws a table of the model `mixed` that has time, one step at a time.

Feedback rules out making one column after another. So an effect that is not a straight line is tabulated on
the quantiles of its cause, and the system is run a few times, each with the quantiles of the runs before.
"""

from collections.abc import Callable
from itertools import count

import numpy as np
from scipy.special import ndtri

from missdag.arrays import Indices, Mask, Matrix, Vector
from missdag.registry.answers import over_all_lags

from ..equations import Range, signed_weights
from ..sample import Sample
from ..scores import standardised
from .columns import read, width_of
from .system import Streams, column_plan, effects_of, twists_of
from .timing import BURN_IN, Schedule, drifts, lagged_graph, subject_levels
from .twist import Frame

MEMORIES, LARGEST_ROOT = (0.3, 0.85), 0.95
#: After this many unstable draws, each further one has links that are weaker by this factor.
FULL_DRAWS, WEAKENING = 100, 0.98
SHARES, RUNS = (np.arange(4000) + 0.5) / 4000, 6

#: By (lag, cause, child), the effect at each of the cause's quantiles.
Curves = dict[tuple[int, int, int], Vector]


def _largest_root(weights: Matrix) -> float:
    nodes = weights.shape[1]
    companion = np.eye((len(weights) - 1) * nodes, k=nodes)
    companion[:, :nodes] = weights[1:].reshape(-1, nodes) @ np.linalg.inv(np.eye(nodes) - weights[0])
    return float(np.abs(np.linalg.eigvals(companion)).max())


def _stable_weights(graph: Mask, straight: Mask, sizes: Range, rng: np.random.Generator) -> Matrix:
    """Tabulated effects are bounded, so the `straight` ones must be stable without them too."""
    for tried in count():
        weights = graph * signed_weights(sizes, rng, *graph.shape) * WEAKENING ** max(tried - FULL_DRAWS, 0)
        np.fill_diagonal(weights[1], rng.uniform(*MEMORIES, graph.shape[1]))
        if _largest_root(weights) < LARGEST_ROOT and _largest_root(weights * straight) < 1:
            break
    return weights


def _quantiles(values: Matrix) -> Matrix:
    return np.ascontiguousarray(np.quantile(values, SHARES, axis=(0, 1)).T)


def _places(quantiles: Vector, values: Vector) -> Indices:
    return np.searchsorted(quantiles[:-1], values)


def _run(shocks: Matrix, weights: Matrix, curves: Curves, quantiles: Matrix) -> Matrix:
    """The values by step, subject and column, less the burn-in. `curves` come child by child."""
    passed_on, lags = np.linalg.inv(np.eye(weights.shape[1]) - weights[0]), range(1, len(weights))
    values = np.zeros_like(shocks)
    for now in range(len(weights), len(shocks)):
        values[now] = sum((values[now - lag] @ weights[lag] for lag in lags), shocks[now]) @ passed_on
        for (lag, cause, child), curve in curves.items():
            effect = curve[_places(quantiles[cause], values[now - lag, :, cause])]
            values[now] += effect[:, None] * passed_on[child]
    return values[BURN_IN:]


def simulate_series(
    dag: Mask,
    rows: int,
    schedule: Schedule,
    draw_noise: Callable[[int], Matrix],
    sizes: Range,
    distortion: str,
    equations: np.random.Generator,
    streams: Streams,
) -> Sample:
    """As `simulate_mixed`. `draw_noise` gives so many rows of unit variance."""
    (steps, subjects), nodes, normal = schedule.extent(rows), len(dag), ndtri(SHARES)
    graph = lagged_graph(dag, schedule.lags, streams("lags"))
    twists = twists_of(Frame(dag, nodes, rows, sizes), distortion, streams)
    severity, plan = column_plan(nodes, distortion, streams)

    shapes, tabulated = {}, {}
    for cause, (own, rng) in enumerate(plan):
        hidden = normal[:, None]
        if (width := width_of(own, rng)) > 1:
            hidden = effects_of(normal, width, [], rng) + 0.5 * rng.standard_normal((len(normal), width))
        cells, kind, followed = read(hidden, own, severity, rng)
        if followed is not None:
            tabulated[cause], codes = (cells, kind), np.unique(cells, return_inverse=True)[1]
            shapes[1, cause, cause] = (np.bincount(codes, normal) / np.bincount(codes))[codes]
        for lag, child in np.argwhere(graph[:, cause] & (np.arange(nodes) != cause)).tolist():
            shape = effects_of(normal if followed is None else followed, 1, twists, rng)[:, 0]
            if not np.allclose(shape, standardised(normal)):
                shapes[lag, cause, child] = shape
    straight = graph.copy()
    for link in shapes:
        straight[link] = False
    weights = _stable_weights(graph, straight, sizes, equations)

    noise = draw_noise((BURN_IN + steps) * subjects)
    for twist in twists:
        noise = np.hstack([twist.noise(column[:, None], column[:, None]) for column in noise.T])
    noise = noise.reshape(-1, subjects, nodes)
    values, levels = _run(noise, weights, {}, normal), np.zeros(noise.shape)
    if schedule.steps:
        levels += subject_levels(subjects, nodes, streams("levels"))
    if "trend" in distortion.split("+"):
        levels += drifts(steps, nodes, streams("trend"))[:, None]
    levels *= values.std(axis=(0, 1))
    values += levels[BURN_IN:]
    # These are the shocks that move a linear system by just those levels.
    shocks = noise + levels - sum(np.roll(levels, lag, axis=0) @ own for lag, own in enumerate(weights))
    quantiles, links = _quantiles(values), sorted(shapes, key=lambda link: link[2])
    for _ in range(RUNS if shapes else 0):
        quantiles = (quantiles + _quantiles(values)) / 2  # a whole step can swing a rare event out of being
        curves = {link: weights[link] * quantiles[link[1]].std() * shapes[link] for link in links}
        values = _run(shocks, weights * straight, curves, quantiles)

    kept = np.sort(streams("absent rows").permutation(steps * subjects)[:rows])
    values = values.transpose(1, 0, 2).reshape(-1, nodes)[kept]
    table, kinds, spreads = standardised(values), [], values.std(axis=0)
    for column, (own, rng) in enumerate(plan):
        if column in tabulated:
            cells, kind = tabulated[column]
            table[:, column] = cells[_places(quantiles[column], values[:, column])]
        else:
            table[:, column], kind, _ = read(table[:, [column]], own, severity, rng)
        kinds.append(kind)
    is_linear = not shapes and all(own == "clean" for own, _ in plan)
    return Sample(
        table,
        over_all_lags(graph),
        tuple(kinds),
        groups=kept // steps if schedule.steps else None,
        time=kept % steps,
        lags=schedule.lags,
        by_lag=graph,
        lag_weights=weights * np.outer(spreads, 1 / spreads) if is_linear else None,
    )
