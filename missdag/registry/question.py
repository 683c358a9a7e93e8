"""What a method for effects is asked, and a check on what it answers."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from missdag.arrays import Indices

if TYPE_CHECKING:
    from pandas import DataFrame

#: The fields that a function is told, each only if it has an argument of that name.
TOLD = ("cause", "outcome", "tiers", "groups")


@dataclass(frozen=True)
class Question:
    """How much does one more unit of `cause`, which is 0/1 or a number, change the mean of `outcome`?

    `tiers` hold every column of `table`, the earliest first. `groups` has each row's label, if any.
    """

    table: "DataFrame"
    cause: str
    outcome: str
    tiers: list[list[str]]
    groups: Indices | None = None


class Answer(NamedTuple):
    """An estimate and its 95% interval, which is unbounded where the method cannot tell."""

    estimate: float
    low: float
    high: float


def checked_answer(answer: Any) -> Answer:
    """From three numbers, or from anything with the fields of an `Answer`, as an effect or `pool` gives."""
    parts = [getattr(answer, name) for name in Answer._fields] if hasattr(answer, "estimate") else answer
    try:
        found = Answer(*map(float, parts))
    except (TypeError, ValueError):
        raise ValueError(
            f"The method returned {type(answer).__name__}, not the three numbers (estimate, low, high)."
        ) from None
    if not (math.isfinite(found.estimate) and found.low <= found.estimate <= found.high):
        raise ValueError(
            f"The method returned the estimate {found.estimate:g} and the interval {found.low:g} to "
            f"{found.high:g}. Return (estimate, low, high), with a finite estimate inside its interval."
        )
    return found
