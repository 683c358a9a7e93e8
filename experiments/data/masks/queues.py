"""Mechanisms at an exact rate. Each puts the cells in a queue, and the gaps are taken from its front.

A rule gets the table, its whole columns and its maskable ones, both in a random order. It gives each maskable
cell an urge to go missing, and says which columns drove those. It draws its strength first, so that the
strength belongs to the table.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from missdag.arrays import Indices, Mask, Matrix

from ..scores import quantiles

Rule = Callable[[Matrix, Indices, Indices, np.random.Generator], tuple[Matrix, Mask]]
#: Ranges of the log odds, or the log hazard, for one standard deviation of a normal score.
OWN_SLOPES, OTHERS_SLOPES, HAZARD_SLOPES = (2.0, 4.0), (1.5, 3.0), (0.5, 1.5)
MOST_DRIVERS, FEWEST_STUDIES, MOST_STUDIES = 2, 3, 6


def _scores(columns: Matrix, rng: np.random.Generator) -> Matrix:
    """Normal scores, so that a slope means the same in any units and shape. A gap counts as the median."""
    return np.nan_to_num(ndtri(quantiles(columns, rng)))


def _causes(table: Matrix, drivers: Indices, driven: Indices) -> Mask:
    causes = np.zeros((table.shape[1],) * 2, dtype=bool)
    causes[drivers, driven] = True
    return causes


def _evenly(urges: Matrix, columns: Matrix, rng: np.random.Generator) -> Matrix:
    """The same order within each column, and such that every column loses the same share of its cells."""
    return quantiles(np.where(np.isnan(columns), np.nan, urges), rng)


def _towards_one_end(columns: Matrix, rng: np.random.Generator) -> Matrix:
    """Scores that rise towards the end that vanishes.

    Where most of a column sits at one end, that end vanishes, since the other would soon be gone altogether.
    """
    share_low = rng.random()
    low = rng.random(columns.shape[1]) < share_low
    half = (~np.isnan(columns)).sum(axis=0) / 2
    at_bottom, at_top = ((columns == end.reduce(columns)).sum(axis=0) > half for end in (np.fmin, np.fmax))
    return _scores(columns, rng) * np.where((low | at_bottom) & ~at_top, -1, 1)


def steep(table: Matrix, whole: Indices, maskable: Indices, rng: np.random.Generator) -> tuple[Matrix, Mask]:
    slope, columns = rng.uniform(*OWN_SLOPES), table[:, maskable]
    urges = slope * _towards_one_end(columns, rng) + rng.logistic(size=columns.shape)
    return _evenly(urges, columns, rng), _causes(table, maskable, maskable)


def cut(table: Matrix, whole: Indices, maskable: Indices, rng: np.random.Generator) -> tuple[Matrix, Mask]:
    columns = table[:, maskable]
    return _evenly(_towards_one_end(columns, rng), columns, rng), _causes(table, maskable, maskable)


def tails(table: Matrix, whole: Indices, maskable: Indices, rng: np.random.Generator) -> tuple[Matrix, Mask]:
    slope, columns = rng.uniform(*OWN_SLOPES), table[:, maskable]
    urges = slope * np.abs(_scores(columns, rng)) + rng.logistic(size=columns.shape)
    return _evenly(urges, columns, rng), _causes(table, maskable, maskable)


def check_others(maskable: int) -> None:
    if maskable == 1:
        raise ValueError("mnar-others needs two columns that may have gaps. Lower fully_observed.")


def others(table: Matrix, whole: Indices, maskable: Indices, rng: np.random.Generator) -> tuple[Matrix, Mask]:
    """Each column's gaps follow two others that have gaps too, or one if there is no second."""
    check_others(len(maskable))
    slope, count = rng.uniform(*OTHERS_SLOPES), min(MOST_DRIVERS, len(maskable) - 1)
    drivers = np.array([rng.choice(maskable[maskable != own], count, replace=False) for own in maskable]).T
    pull = sum(_scores(table[:, each], rng) * rng.choice([-1, 1], len(each)) for each in drivers)
    urges = slope * pull / np.sqrt(count) + rng.logistic(size=(len(table), len(maskable)))
    return _evenly(urges, table[:, maskable], rng), _causes(table, drivers, maskable)


def attrition(
    table: Matrix, whole: Indices, maskable: Indices, rng: np.random.Generator
) -> tuple[Matrix, Mask]:
    """The columns are visits. A row leaves at an exponential time, whose hazard follows its first visit."""
    slope, first = rng.uniform(*HAZARD_SLOPES) * rng.choice([-1, 1]), np.append(whole, maskable)[:1]
    stay = rng.exponential(size=(len(table), 1)) / np.exp(slope * _scores(table[:, first], rng))
    times = np.arange(len(maskable)) + bool(len(whole))
    return times / stay, _causes(table, first, maskable[times > 0])


def blocks(table: Matrix, whole: Indices, maskable: Indices, rng: np.random.Generator) -> tuple[Matrix, Mask]:
    """Rows fall into studies of uneven size. In each round, every column in turn is taken from one study."""
    studies, places = int(rng.integers(FEWEST_STUDIES, MOST_STUDIES + 1)), np.arange(len(maskable))
    sizes = rng.uniform(1, 2, studies)
    study = rng.choice(studies, (len(table), 1), p=sizes / sizes.sum())
    rounds = (study - places) % studies
    # The last round has no turns, or it would empty some columns and spare others.
    turns = np.where(rounds < studies - 1, places / len(places), 0.0)
    return -turns - rounds, np.zeros((table.shape[1],) * 2, dtype=bool)


RULES: dict[str, Rule] = {
    **{"mnar-steep": steep, "mnar-cut": cut, "mnar-tails": tails, "mnar-others": others},
    **{"attrition": attrition, "blocks": blocks},
}


def front(urges: Matrix, columns: Matrix, rate: float, rng: np.random.Generator) -> Mask:
    """The share `rate` of the recorded cells, to the nearest cell, with the strongest urges.

    Each column keeps the last two of its cells that differ, since no method can take one that never varies.
    """
    recorded, every = ~np.isnan(columns), np.arange(columns.shape[1])
    urges = np.where(recorded, urges, np.nan)
    last = np.where(recorded, urges, np.inf).argmin(axis=0)
    last_other = np.where(recorded & (columns != columns[last, every]), urges, np.inf).argmin(axis=0)
    urges[last, every] = urges[last_other, every] = np.nan
    queue = np.lexsort((rng.random(urges.size), -urges.ravel()))[: np.count_nonzero(~np.isnan(urges))]
    mask = np.zeros(urges.size, dtype=bool)
    mask[queue[: round(rate * recorded.sum())]] = True
    return mask.reshape(urges.shape)
