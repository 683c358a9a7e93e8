"""Which cells go missing, and which columns drove that."""

import numpy as np

from missdag.arrays import Mask, Matrix

from . import chances, queues

MECHANISMS = (*chances.MECHANISMS, *queues.RULES)


def draw_mask(
    table: Matrix, mechanism: str, rate: float, kept: int, rng: np.random.Generator
) -> tuple[Mask, Mask]:
    """The mask, True for a gap, and its causes: [i, j] if column i drove the gaps of column j.

    `kept` random columns stay whole, and the rate applies to the others. One stream gives the same whole
    columns under every mechanism, and masks that nest as the rate rises.
    """
    whole, maskable = np.split(rng.permutation(table.shape[1]), [kept])
    mask, causes = np.zeros(table.shape, dtype=bool), np.zeros((table.shape[1],) * 2, dtype=bool)
    if mechanism in chances.MECHANISMS:
        mask[:, maskable], causes = chances.by_chance(table, mechanism, rate, whole, maskable, rng)
    elif len(maskable) and rate:
        urges, causes = queues.RULES[mechanism](table, whole, maskable, rng)
        mask[:, maskable] = queues.front(urges, table[:, maskable], rate, rng)
    return mask, causes & mask.any(axis=0)
