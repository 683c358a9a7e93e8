"""What the report says of each column."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from missdag.columns.kinds import CONTINUOUS, NO_LIMITS, Limits
from missdag.tables.read import Table
from missdag.text import listed, one_line, shortened


@dataclass(frozen=True)
class ColumnSummary:
    """`values` is its range or its levels. `outliers` maps the file's row numbers to their cells."""

    name: str
    kind: str
    gaps: int
    values: str
    outliers: dict[int, str]
    #: The file's variable label.
    label: str = ""

    @property
    def title(self) -> str:
        """For a picture, in which a bare code could not be read."""
        return f"{self.name}: {one_line(self.label)}" if self.label else self.name


def _values(column: pd.Series, limits: Limits) -> str:
    if column.dtype != float:
        levels = [shortened(level, 24) for level in column.cat.categories]
        return " < ".join(levels) if column.cat.ordered and len(levels) <= 7 else listed(levels, 7)
    low, high = limits
    lowest = f"{column.min():.6g}" if low is None else f"<={low:.6g}"
    return f"{lowest} to " + (f"{column.max():.6g}" if high is None else f">={high:.6g}")


def summarise_columns(table: Table, whole: Table, fit: Any) -> list[ColumnSummary]:
    """`whole` has the absent visits too."""
    kinds, limits = getattr(fit, "kinds_", {}), getattr(fit, "limits_", {})
    labels = table.descriptions
    wild = np.asarray(getattr(fit, "wild_cells_", np.zeros(table.frame.shape, dtype=bool)))
    return [
        ColumnSummary(
            name,
            kinds.get(name, CONTINUOUS),
            int(whole.frame[name].isna().sum()),
            _values(table.frame[name], limits.get(name, NO_LIMITS)),
            table.body.cells[name][wild[:, j]].to_dict(),
            labels.get(name, ""),
        )
        for j, name in enumerate(table.names)
    ]
