"""A search for direct links once broad hidden causes are taken out, after Frot, Nandy and Maathuis (2019)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from missdag import register_method
from missdag.arrays import Mask, Matrix
from missdag.models.completion import Completion
from missdag.registry.learner import require_at_least

from ._blocks import flop_on_blocks
from ._groups import with_groups
from .copula_flop import partial_copula


@register_method("low-rank-flop", version=1, uses_kinds=True)
def low_rank_flop(
    X: Matrix,
    rng: np.random.Generator,
    kinds: Sequence[str],
    penalty: float = 5.0,
    sparsity: float = 0.3,
    rank_price: float = 0.8,
    restarts: int = 20,
) -> Mask:
    """`copula-flop` on the precision matrix less its low-rank part, which hidden factors would add."""
    from missdag.estimators.bayes.hidden.low_rank import low_rank_part

    require_at_least(0, sparsity=sparsity, rank_price=rank_price)

    def given_factors(table: Matrix) -> Completion:
        data, width = partial_copula(table, rng), table.shape[1]
        price = sparsity / np.sqrt(data.sample_size)
        root = low_rank_part(
            data.correlation, price * (1 - np.eye(width)), rank_price * price * np.sqrt(width)
        )
        given = np.linalg.inv(np.linalg.inv(data.correlation) + root @ root.T)
        return replace(data, covariance=given.astype(np.float64))

    ungrouped = partial(with_groups, groups=None, interventions=None, grouping="ignore")
    return flop_on_blocks(X, rng, kinds, given_factors, ungrouped, penalty, restarts)
