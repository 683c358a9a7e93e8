"""A table whose true graph, or a partial order, is known."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from missdag.arrays import Indices, Mask, Matrix
from missdag.columns.kinds import BINARY, CONTINUOUS, NOMINAL, ORDINAL

from ..row_order import are_units, shuffled_rows
from ..sample import Sample, Shape, renumbered


@dataclass(frozen=True)
class KnownTable:
    """`unordered` marks the columns whose numbers are only labels. The rest is as in `Sample`."""

    names: tuple[str, ...]
    values: Matrix
    kinds: tuple[str, ...]
    unordered: tuple[bool, ...]
    truth: Mask
    notes: tuple[str, ...] = ()
    tiers: Indices | None = None
    groups: Indices | None = None
    interventions: dict[int, list[int]] = field(default_factory=dict)
    time: Indices | None = None
    lags: int = 0
    by_lag: Mask | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, truth: Mask, given: Mapping[str, str] | None = None) -> "KnownTable":
        """Text and categories are nominal, ordered categories ordinal, and any two values binary."""
        values, kinds, unordered = [], [], []
        for name, column in frame.items():
            if pd.api.types.is_numeric_dtype(column):
                numbers, kind = column.to_numpy(dtype=np.float64, na_value=np.nan), CONTINUOUS
            else:
                categories = column.astype("category").cat
                numbers = np.where(categories.codes < 0, np.nan, categories.codes)
                kind = ORDINAL if categories.ordered else NOMINAL
            chosen = (given or {}).get(name)
            values.append(numbers)
            unordered.append(NOMINAL in (kind, chosen))
            kinds.append(chosen or (BINARY if column.nunique() == 2 else kind))
        names = tuple(map(str, frame.columns))
        return cls(names, np.column_stack(values), tuple(kinds), tuple(unordered), truth)

    @property
    def shape(self) -> Shape:
        return Shape(len(self.names), len(self.values))

    @property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values).any())

    def sample(self, rows: int, rng: np.random.Generator) -> Sample:
        """Rows drawn without replacement, in the table's order. A larger sample holds a smaller one.

        Many groups, such as subjects, are drawn whole. Other rows with time come from one stretch of it.
        """
        if rows > len(self.values):
            raise ValueError(f"The table has {len(self.values):,} rows, so samples cannot be {rows:,}.")
        whole = self.groups is not None and are_units(self.groups, bool(self.interventions))
        chosen = np.sort(shuffled_rows(len(self.values), self.groups if whole else None, rng)[:rows])
        if self.time is not None and not whole:
            first = int(rng.random() * (len(self.values) - rows + 1))
            chosen = np.sort(np.argsort(self.time, kind="stable")[first : first + rows])
        table = self.values[chosen]
        for column in np.flatnonzero(self.unordered):
            table[:, column] = renumbered(table[:, column], rng)
        sample = Sample(table, self.truth, self.kinds, tiers=self.tiers, names=self.names)
        if self.time is not None:
            time = self.time[chosen] - self.time[chosen].min()
            sample = replace(sample, time=time, lags=self.lags, by_lag=self.by_lag)
        if self.groups is None:
            return sample
        present, groups = np.unique(self.groups[chosen], return_inverse=True)
        kept = {new: self.interventions[old] for new, old in enumerate(present) if old in self.interventions}
        return replace(sample, groups=groups, interventions=kept)
