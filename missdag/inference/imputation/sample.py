"""A table as the imputer takes it."""

from collections.abc import Sequence
from dataclasses import dataclass

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import ColumnType


@dataclass(frozen=True)
class Sample:
    """A table to fill, of which the `counted` rows teach the model.

    The `fixed` columns have no gaps and get no equations. Rows that share one of the `codes` share a random
    intercept in every equation, and those in one of the `strata` share their noise variances.
    """

    values: Matrix
    types: Sequence[ColumnType]
    counted: Mask
    strata: Indices
    codes: Indices | None = None
    fixed: tuple[int, ...] = ()
    beyond_limits: bool = False
