"""`indicator-flop` for repeated measures: one search within the groups, and one on their means."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from missdag import register_method
from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.groups import Groups
from missdag.graphs.knowledge import Knowledge

from ._blocks import flop_on_blocks
from ._groups import Interventions
from .indicator_flop import indicator_flop
from .rank_em import rank_em


@register_method("two-level-flop", version=1, uses_kinds=True, uses_groups=True)
def two_level_flop(
    X: Matrix,
    rng: np.random.Generator,
    kinds: Sequence[str],
    groups: Indices | None = None,
    interventions: Interventions | None = None,
    penalty: float = 2.0,
    between_penalty: float = 2.0,
    restarts: int = 20,
) -> Mask:
    """FLOP within the groups, and then on their means for the edges of columns that are fixed in each."""
    search = partial(indicator_flop, rng=rng, groups=groups, penalty=penalty, restarts=restarts)
    codes = np.arange(len(X)) if groups is None else np.unique(groups, return_inverse=True)[1]
    fixed = Groups.of(codes, X.shape[1], {}).constant(X)
    if fixed.all() or not fixed.any():
        return search(X, kinds=kinds, grouping="ignore" if fixed.all() else "centre")
    if codes.max() < X.shape[1]:
        raise ValueError(
            f"two-level-flop needs more groups than columns, not {codes.max() + 1} and {X.shape[1]}. "
            "Use indicator-flop."
        )
    within = np.zeros((X.shape[1],) * 2, bool)
    within[np.ix_(~fixed, ~fixed)] = search(X[:, ~fixed], kinds=np.array(kinds)[~fixed].tolist())
    knowledge = Knowledge((within | fixed[:, None]) & ~np.eye(len(fixed), dtype=bool), within & ~within.T)

    def means(blocks: list[Matrix]) -> tuple[list[Matrix], Knowledge]:
        return [pd.DataFrame(block).groupby(codes).mean().to_numpy() for block in blocks], knowledge

    between = flop_on_blocks(X, rng, kinds, partial(rank_em, rng=rng), means, between_penalty, restarts)
    return between | (within & ~between.T)
