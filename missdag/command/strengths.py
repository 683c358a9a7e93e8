"""How strong each link is, on one scale for every kind of column."""

from dataclasses import replace

import numpy as np
import pandas as pd

from missdag.columns.kinds import MAX_LEVELS
from missdag.graphs.claims import Claim


def _association(first: pd.Series, second: pd.Series) -> float:
    """Cramér's V, with a column of many values cut at its quartiles."""
    from scipy.stats.contingency import association

    def groups(column: pd.Series) -> pd.Series:
        is_long = column.dtype == float and column.nunique() > MAX_LEVELS
        return (column.rank(pct=True) * 4).apply(np.ceil) if is_long else column

    counts = pd.crosstab(groups(first), groups(second)).to_numpy()
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    return float(association(counts)) if min(counts.shape) > 1 else 0.0


def with_strengths(links: list[Claim], frame: pd.DataFrame) -> list[Claim]:
    """An edge's weight in standard deviations, up to 1, which a mean slope from a skewed source can pass."""
    columns = [column for _, column in frame.items()]
    spreads = [(c if c.dtype == float else c.cat.codes[c.notna()]).std() for c in columns]

    def strength(link: Claim) -> float | None:
        if link.weight is not None and (link.lag or not link.is_curved):
            return min(float(abs(link.weight) * spreads[link.source] / spreads[link.target]), 1.0)
        has_table = link.is_edge and not link.lag
        return _association(columns[link.source], columns[link.target]) if has_table else None

    return [replace(link, strength=strength(link)) for link in links]
