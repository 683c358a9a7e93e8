"""Whether a table has the non-Gaussian noise from which `lingam` takes its directions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import chdtrc

from missdag.arrays import Matrix, Vector
from missdag.estimators.bayes.linear.lingam import SHAPES

#: The level of the test of normality, for a table's columns together.
COLUMNS_LEVEL = 1e-4
#: The fewest values that D'Agostino's tests take.
LEAST_VALUES = 20


def gaussian_chances(draws: Sequence[Any]) -> Vector:
    """The posterior probability, under `lingam`, that each node's noise is Gaussian."""
    return np.mean([np.abs(draw.mixtures - SHAPES[0]).max(axis=(1, 2)) < 1e-9 for draw in draws], axis=0)


def lacks_direction(X: Matrix, draws: Sequence[Any]) -> bool:
    """Whether most noises are Gaussian in `lingam`'s draws, and the observed columns look Gaussian too.

    The draws alone would not do: with many gaps, a chain can keep to the Gaussian noise that filled them.
    """
    if gaussian_chances(draws).mean() <= 0.5:
        return False
    from scipy.stats import normaltest

    columns = [column[~np.isnan(column)] for column in X.T]
    statistics = [normaltest(each / each.std()).statistic for each in columns if len(each) >= LEAST_VALUES]
    return not statistics or bool(chdtrc(2 * len(statistics), sum(statistics)) > COLUMNS_LEVEL)
