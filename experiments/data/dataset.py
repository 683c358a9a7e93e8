"""From a `Setting` to its tables and its true graph."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from missdag.arguments import choose
from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import CONTINUOUS
from missdag.registry import About, extensions

from .known import Known
from .masks import MECHANISMS, draw_mask
from .onion import onion_sample
from .outside.source import Source
from .outside.sources import SOURCES, built_in_sources
from .registered import registered_mask, registered_sample
from .sample import Sample
from .scores import standardised
from .setting import Setting, is_onion
from .simulation import simulate
from .sortability import varsortability
from .streams import stream

GRAPH_EXAMPLES = ("ER1", "ER2", "ER4", "SF1", "SF2", "SF4", "DaO1", "DaO2", "DaO4")


@dataclass(frozen=True)
class Dataset:
    """`weights` and `covariance` are a linear model's true ones, in the units of `observed`.

    `complete` has NaN only where an outside table has gaps of its own. The fields from `groups` on are as
    in `Sample`. `gap_causes[i, j]` says that column i drove the gaps that the mechanism made in column j. Its
    diagonal is a column's own value. It is None under a plug-in's mask.
    """

    complete: Matrix
    observed: Matrix
    truth: Mask
    weights: Matrix | None
    covariance: Matrix | None
    varsortability: float
    kinds: tuple[str, ...]
    groups: Indices | None
    interventions: dict[int, list[int]]
    whole_dag: Mask
    known: Known
    names: tuple[str, ...]
    gap_causes: Mask | None = None
    time: Indices | None = None
    lags: int = 0
    by_lag: Mask | None = None
    lag_weights: Matrix | None = None

    @property
    def about(self) -> About:
        return About(self.groups, self.interventions, self.names, self.time, self.lags)

    def response(self, lag: int) -> Matrix:
        """[i, j] is the change in j, `lag` steps after one unit is added to i at one step."""
        if (weights := self.lag_weights) is None:
            raise ValueError("Only a linear system with time has one true response. Use clean columns.")
        responses = [np.linalg.inv(np.eye(len(self.truth)) - weights[0])]
        for _ in range(lag):
            direct = sum(last @ own for last, own in zip(responses[::-1], weights[1:], strict=False))
            responses.append(direct @ responses[0])
        return responses[-1]


def draw_sample(setting: Setting, data_dir: Path | None = None, source: Source | None = None) -> Sample:
    """The table before masking. `source` stands for a spec's `[data.NAME]`."""
    if setting.is_simulated:
        return simulate(setting)
    if source := source or built_in_sources().get(setting.graph):
        return source.sample(
            data_dir, setting.samples, setting.function, stream(setting.seed, "rows", setting.graph)
        )
    if is_onion(setting.graph):
        return onion_sample(setting.graph, setting.nodes, setting.samples, str(setting.noise), setting.seed)
    choose("graph", setting.graph, [*SOURCES, *GRAPH_EXAMPLES, *extensions("dataset")])
    return registered_sample(setting)


def with_gaps(sample: Sample, setting: Setting) -> Dataset:
    complete, weights, covariance = np.ascontiguousarray(sample.table), sample.weights, sample.covariance
    rng = stream(setting.seed, "mask", setting.graph, setting.nodes, setting.samples)
    if choose("mechanism", setting.mechanism, [*MECHANISMS, *extensions("mask")]) in extensions("mask"):
        mask, gap_causes = registered_mask(complete, sample.names, setting, rng), None
    else:
        mask, gap_causes = draw_mask(complete, setting.mechanism, setting.rate, setting.whole_columns, rng)
    observed = np.where(mask, np.nan, complete)
    lag_weights = sample.lag_weights
    if setting.standardize:
        spread = np.nanstd(observed, axis=0)
        weights, lag_weights = (
            None if own is None else own * np.outer(spread, 1 / spread) for own in (weights, lag_weights)
        )
        covariance = None if covariance is None else covariance / np.outer(spread, spread)
        # Each by its own cells, so that no masked value reaches a method through a mean or a scale.
        scaled = np.array(sample.kinds) == CONTINUOUS
        complete, observed = (np.where(scaled, standardised(table), table) for table in (complete, observed))
    sortability = varsortability(complete, sample.truth)
    return Dataset(
        complete,
        observed,
        sample.truth,
        weights,
        covariance,
        sortability,
        sample.kinds,
        groups=sample.groups,
        interventions=sample.interventions,
        whole_dag=sample.truth if sample.whole_dag is None else sample.whole_dag,
        known=sample.known,
        names=sample.names,
        gap_causes=gap_causes,
        time=sample.time,
        lags=sample.lags,
        by_lag=sample.by_lag,
        lag_weights=lag_weights,
    )


def make_dataset(setting: Setting, data_dir: Path | str | None = None) -> Dataset:
    """The graph and the complete table do not depend on the mechanism or the rate."""
    return with_gaps(draw_sample(setting, None if data_dir is None else Path(data_dir)), setting)
