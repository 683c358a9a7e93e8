"""When each row was taken, as a place on an even grid of steps."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from missdag.arrays import Indices, Mask


@dataclass(frozen=True)
class Times:
    """`steps` numbers each row's time from 0, and `labels` has the time of each step."""

    steps: Indices
    labels: pd.Index
    #: The frequencies of the trends and seasons that a fit allows for, in cycles a step.
    waves: tuple[float, ...] = ()

    @classmethod
    def of(cls, time: Any, codes: Indices) -> Self:
        """From the argument of that name, and each row's group. Each distinct time is a step."""
        if np.shape(time) != codes.shape:
            raise ValueError(f"time has the shape {np.shape(time)}, but X has {len(codes):,} rows.")
        steps, labels = pd.factorize(pd.Series(time), sort=True)
        if (steps < 0).any():
            raise ValueError("time is missing for some rows. Give each row a time, or drop those rows.")
        if pd.MultiIndex.from_arrays([codes, steps]).has_duplicates:
            raise ValueError("Two rows have the same time. Pass groups=, with each row's subject.")
        return cls(steps.astype(np.int64), pd.Index(labels))

    def take(self, rows: Indices | Mask | slice) -> Self:
        return replace(self, steps=self.steps[rows])

    def grid(self, codes: Indices) -> tuple[Indices, Indices, Indices]:
        """Each group's steps from its first to its last: their groups, their steps, and each row's place."""
        present, own = np.unique(codes, return_inverse=True)
        spans = pd.Series(self.steps).groupby(own).agg(["min", "max"]).to_numpy()
        counts = spans[:, 1] - spans[:, 0] + 1
        offsets = counts.cumsum() - counts - spans[:, 0]
        return (
            present.repeat(counts),
            np.arange(counts.sum()) - offsets.repeat(counts),
            offsets[own] + self.steps,
        )
