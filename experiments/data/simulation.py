"""A random graph, and a table from the setting's model on it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import CONTINUOUS
from missdag.registry.answers import over_all_lags

from .equations import FUNCTIONS, NOISES, signed_weights
from .graphs import FAMILIES
from .known import Known
from .mixed import mixed_graph, simulate_mixed, simulate_series
from .mixed.timing import lagged_graph, schedule_of
from .sample import Sample
from .setting import Setting
from .streams import stream

UNEQUAL_SCALES = (1.0, 2.0)


def _ordered_graph(graph: str, nodes: int, seed: int) -> tuple[Mask, Indices]:
    """The DAG with parents first, and the shuffle that hides that order."""
    rng = stream(seed, "graph", graph, nodes)
    return FAMILIES[graph[:2]](nodes, int(graph[2:]), rng), rng.permutation(nodes)


def _distortion_streams(setting: Setting) -> Callable[[str], np.random.Generator]:
    return lambda name: stream(setting.seed, "distortion", name, setting.model, setting.graph, setting.nodes)


def _by_lag(setting: Setting) -> Mask | None:
    if not (schedule := schedule_of(setting.distortion)):
        return None
    dag, shuffle = _ordered_graph(setting.graph, setting.nodes, setting.seed)
    by_lag = lagged_graph(dag, schedule.lags, _distortion_streams(setting)("lags"))
    return by_lag[:, shuffle][..., shuffle]


def whole_graph(setting: Setting) -> Mask:
    """A simulation's graph followed by its hidden causes, without the cost of its table."""
    if (by_lag := _by_lag(setting)) is not None:
        return over_all_lags(by_lag)
    dag, shuffle = _ordered_graph(setting.graph, setting.nodes, setting.seed)
    if setting.distortion is not None:
        dag = mixed_graph(dag, setting.distortion, _distortion_streams(setting))
    order = np.append(shuffle, np.arange(setting.nodes, len(dag)))
    return dag[np.ix_(order, order)]


def true_graph(setting: Setting) -> Mask:
    """The edges between a simulation's columns."""
    return whole_graph(setting)[: setting.nodes, : setting.nodes]


def known_of(setting: Setting) -> Known:
    """What a simulation's fits are scored against."""
    if "experiments" in (setting.distortion or "").split("+"):
        return simulate(setting).known
    by_lag = _by_lag(setting)
    return Known(setting.nodes, whole_graph(setting), has_time=by_lag is not None, by_lag=by_lag)


def simulate(setting: Setting) -> Sample:
    """With the columns in a random order."""
    nodes, names = setting.nodes, (setting.model, setting.graph, setting.nodes)
    dag, shuffle = _ordered_graph(setting.graph, nodes, setting.seed)
    both, continuous = np.ix_(shuffle, shuffle), (CONTINUOUS,) * nodes

    rng = stream(setting.seed, "equations", *names)
    draw_noise, noise_variance = NOISES[str(setting.noise)]

    def noise(rows: int, variance: float = noise_variance) -> Matrix:
        return draw_noise(stream(setting.seed, "noise", *names), (rows, nodes)) / np.sqrt(variance)

    if setting.distortion is not None:
        rest = setting.weights, setting.distortion, rng, _distortion_streams(setting)
        if schedule := schedule_of(setting.distortion):
            made = simulate_series(dag, setting.samples, schedule, noise, *rest)
        else:
            made = simulate_mixed(dag, noise(setting.samples), *rest)
        place = np.argsort(shuffle)
        return replace(
            made,
            table=made.table[:, shuffle],
            truth=made.truth[both],
            kinds=tuple(made.kinds[column] for column in shuffle),
            by_lag=_by_lag(setting),
            lag_weights=None if made.lag_weights is None else made.lag_weights[:, shuffle][..., shuffle],
            interventions={label: sorted(place[own].tolist()) for label, own in made.interventions.items()},
            whole_dag=whole_graph(setting),
        )

    scales = rng.uniform(*UNEQUAL_SCALES, nodes) if setting.model == "lgm-nv" else np.ones(nodes)
    table = scales * noise(setting.samples, variance=1.0)
    if setting.function is not None:
        for child in np.flatnonzero(dag.any(axis=0)):
            table[:, child] += FUNCTIONS[setting.function](table[:, dag[:, child]], setting.weights, rng)
        return Sample(table[:, shuffle], dag[both], continuous)
    weights = np.where(dag, signed_weights(setting.weights, rng, nodes, nodes), 0.0)
    effects = np.linalg.inv(np.eye(nodes) - weights)
    covariance = effects.T * (noise_variance * scales**2) @ effects
    return Sample((table @ effects)[:, shuffle], dag[both], continuous, weights[both], covariance[both])
