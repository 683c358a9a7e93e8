"""Why a table's cells are missing."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from missdag.arrays import Matrix


@dataclass(frozen=True)
class Gaps:
    """`asked` is the user's `gaps`. probabilities[i, j] is that column i drives the gaps of j, once known."""

    asked: Any = "random"
    probabilities: Matrix | None = None

    @classmethod
    def of(cls, asked: Any, names: Sequence[Hashable], values: Matrix) -> Self:
        return cls(asked)
