"""What is known of a data set's causes. Methods are scored against it, and are not shown it."""

from dataclasses import dataclass

import numpy as np

from missdag.arrays import Indices, Mask

NO_TIER = -1


@dataclass(frozen=True)
class Known:
    """`whole_dag` has the `nodes` columns and then any hidden causes. It is None if only `tiers` are known.

    `tiers` has each column's place in a partial order, or `NO_TIER`. Each of `targets` lists the columns on
    which one experiment acted. With time, `whole_dag` is the graph over all lags and may have cycles, and
    `by_lag` is as in `Sample`.
    """

    nodes: int
    whole_dag: Mask | None
    targets: tuple[list[int], ...] = ()
    tiers: Indices | None = None
    has_time: bool = False
    by_lag: Mask | None = None

    @property
    def graph(self) -> Mask | None:
        """The edges between columns."""
        return None if self.whole_dag is None else self.whole_dag[: self.nodes, : self.nodes]

    @property
    def deciding(self) -> tuple[list[int], ...]:
        """The `targets` that direct edges in a class. Time directs all, as one for each column would."""
        return tuple([node] for node in range(self.nodes)) if self.has_time else self.targets

    @property
    def forward(self) -> Mask:
        """[i, j] if i is in an earlier tier than j."""
        tiers = np.full(self.nodes, NO_TIER) if self.tiers is None else self.tiers
        return (tiers[:, None] < tiers) & (tiers[:, None] != NO_TIER)
