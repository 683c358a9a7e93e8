"""A table with a question about it and the true answer, and the recipe that makes such tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from missdag.registry.question import Question

from ..outside.source import Source
from ..sample import Shape
from ..setting import Setting
from ..streams import stream


@dataclass(frozen=True, kw_only=True)
class Study(Question):
    """A question and its `truth`. The first tier holds every confounder.

    `scale` is the outcome's standard deviation, in which errors are measured.
    """

    truth: float
    scale: float

    @property
    def question(self) -> Question:
        """All that a method may see."""
        return Question(self.table, self.cause, self.outcome, self.tiers, self.groups)

    @classmethod
    def of(cls, table: pd.DataFrame, cause: str, outcome: str, truth: float, scale: float) -> "Study":
        """Every other column comes before the cause."""
        earlier = [name for name in table if name not in (cause, outcome)]
        ordered = table[[*earlier, cause, outcome]].reset_index(drop=True)
        return cls(
            ordered, cause, outcome, [earlier, [cause], [outcome]], truth=float(truth), scale=float(scale)
        )


@dataclass(frozen=True)
class Design:
    """`make(paths of its files, rows, seed, rng)` gives a study with no gaps. `rows` is the usual number."""

    summary: str
    make: Callable[[Sequence[Path], int, int, np.random.Generator], Study]
    shape: Shape
    rows: int
    source: Source | None = None

    def draw(self, setting: Setting, data_dir: Path | None) -> Study:
        paths = self.source.paths(data_dir) if self.source else []
        return self.make(paths, setting.samples, setting.seed, stream(setting.seed, "study", setting.graph))


def some_rows(table: pd.DataFrame, rows: int, rng: np.random.Generator) -> pd.DataFrame:
    """Drawn without replacement, and shuffled, so that the order of a file is not taken for a series."""
    if rows > len(table):
        raise ValueError(f"The table has {len(table):,} rows, so samples cannot be {rows:,}.")
    return table.iloc[rng.permutation(len(table))[:rows]]
