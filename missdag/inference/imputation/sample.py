"""A table as the imputer takes it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.gaps import Gaps
from missdag.columns.kinds import ColumnType


@dataclass(frozen=True)
class Sample:
    """A table to fill, of which the `counted` rows teach the model.

    The `fixed` columns have no gaps and get no equations. Rows that share one of the `codes` share a level
    in every equation, and those in one of the `strata` share their noise variances.
    """

    values: Matrix
    types: Sequence[ColumnType]
    counted: Mask
    strata: Indices
    codes: Indices | None = None
    fixed: tuple[int, ...] = ()
    beyond_limits: bool = False
    gaps: Gaps = field(default_factory=Gaps)

    def numbers_visits(self, column: int) -> bool:
        """Whether the groups run through the same few values of it, and none has one twice."""
        values = self.values[:, column]
        if self.codes is None or np.isnan(values).any() or len(np.unique(values)) > len(values) / 10:
            return False
        return len(np.unique(np.column_stack([self.codes, values]), axis=0)) == len(values)
