"""Effects by least squares, with three ways of treating confounders and gaps."""

from typing import TYPE_CHECKING

import numpy as np

from missdag import register_effect
from missdag.arrays import Indices

from ._mice import IMPUTATIONS, imputations, lacks_mice
from ._regression import confounders, pooled, slope

if TYPE_CHECKING:
    from pandas import DataFrame

Three = tuple[float, float, float]


@register_effect("unadjusted", version=1)
def unadjusted(
    table: "DataFrame", rng: np.random.Generator, cause: str, outcome: str, groups: Indices | None
) -> Three:
    """The plain difference or slope, in the rows that have the outcome."""
    return slope(table, cause, outcome, [], groups).interval()


@register_effect("complete-cases", version=1)
def complete_cases(
    table: "DataFrame",
    rng: np.random.Generator,
    cause: str,
    outcome: str,
    tiers: list[list[str]],
    groups: Indices | None,
) -> Three:
    """A regression on the earlier tiers, in the rows that have all of them."""
    return slope(table, cause, outcome, confounders(cause, outcome, tiers), groups).interval()


@register_effect("mice-regression", version=1, lacks=lacks_mice)
def mice_regression(
    table: "DataFrame",
    rng: np.random.Generator,
    cause: str,
    outcome: str,
    tiers: list[list[str]],
    groups: Indices | None,
    m: int = IMPUTATIONS,
) -> Three:
    """That regression in tables that R's mice has filled from every column, pooled by Rubin's rules."""
    adjust, tables = confounders(cause, outcome, tiers), imputations(table, int(rng.integers(2**31)), m)
    return pooled([slope(filled, cause, outcome, adjust, groups) for filled in tables])
