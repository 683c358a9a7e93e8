"""A table before the benchmark makes gaps in it, with the graph behind it."""

from dataclasses import dataclass, field

import numpy as np

from missdag.arrays import Indices, Mask, Matrix, Vector

from .known import Known


@dataclass(frozen=True)
class Sample:
    """`table` has NaN only for gaps of its own. `weights` and `covariance` are a linear model's true ones.

    `groups` has each row's label, and `interventions` the columns that were set or acted on under a label.
    `whole_dag` is `truth` followed by any hidden causes. None means that there are none. If there are
    `tiers`, as in `Known`, then `truth` is empty and means nothing. `names` are an outside table's.

    `time` has each row's step, and `lags` is how far back methods are told to look. `truth` is then the graph
    over all lags. Where the lags are known, `by_lag[k, i, j]` says that i acts on j after k steps, from 0 on,
    and a linear system has `lag_weights` of the same shape.
    """

    table: Matrix
    truth: Mask
    kinds: tuple[str, ...]
    weights: Matrix | None = None
    covariance: Matrix | None = None
    groups: Indices | None = None
    interventions: dict[int, list[int]] = field(default_factory=dict)
    whole_dag: Mask | None = None
    tiers: Indices | None = None
    names: tuple[str, ...] = ()
    time: Indices | None = None
    lags: int = 0
    by_lag: Mask | None = None
    lag_weights: Matrix | None = None

    @property
    def known(self) -> Known:
        if self.tiers is not None:
            return Known(len(self.truth), None, tiers=self.tiers)
        whole = self.truth if self.whole_dag is None else self.whole_dag
        targets = tuple(self.interventions.values())
        return Known(len(self.truth), whole, targets, has_time=self.time is not None, by_lag=self.by_lag)


@dataclass(frozen=True)
class Shape:
    """The size of an outside data set. `rows` is None for a network, which gives any number.

    So does a table that is `redrawn`, whose `rows` are only the default.
    """

    nodes: int
    rows: int | None = None
    redrawn: bool = False


def renumbered(codes: Vector, rng: np.random.Generator) -> Vector:
    """The categories that occur, numbered from 0 in a random order, so that the numbers tell nothing."""
    seen = ~np.isnan(codes)
    levels, ranks = np.unique(codes[seen], return_inverse=True)
    numbers = np.full(len(codes), np.nan)
    numbers[seen] = rng.permutation(len(levels))[ranks]
    return numbers
