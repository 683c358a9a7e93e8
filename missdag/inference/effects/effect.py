"""A total effect as users get it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from missdag.inference.effects.tipping import Tipping
from missdag.inference.effects.words import PYTHON, Dialect, sentences


@dataclass(frozen=True)
class Case:
    """The effect under one adjustment, with the share of the graphs that call for it.

    Where the cause does not act, the effect is exactly 0, or as a ratio 1.
    """

    probability: float
    estimate: float
    low: float
    high: float
    adjustment: list[Hashable]
    acts: bool = True


@dataclass(frozen=True)
class Confounder:
    """The shares that a column explains of what the rest of the adjustment leaves of each."""

    column: Hashable
    of_cause: float
    of_outcome: float


@dataclass(frozen=True)
class Effect:
    """The change in the outcome's mean, between two `values` of the cause, or if None for each unit of it.

    `asked` is the answer if the cause comes before the outcome. Its interval also covers the other
    adjustments that the `unsettled` columns allow. `cases` are those answers, and no effect if the graphs
    favour the other direction, the likeliest first. `estimate` and `adjustment` are that one's, and the
    interval from `low` to `high` spans them all. `cause_probability` is that the cause certainly acts on the
    outcome, `reverse_probability` the converse, and `path_probability` that it may. For a binary outcome, the
    change is in the risk of `event`.
    """

    cause: Hashable
    outcome: Hashable
    estimate: float
    low: float
    high: float
    adjustment: list[Hashable]
    cause_probability: float
    reverse_probability: float
    path_probability: float
    cases: list[Case]
    level: float
    values: tuple[Any, Any] | None = None
    event: Any = None
    #: Whether the effect of one more unit depends on where the cause starts.
    curved: bool = False
    #: Whether `values` reach past the range that was seen.
    extrapolates: bool = False
    #: Whether it holds only if no hidden cause drives both, and whether the fit finds one that does.
    #: If so the interval is unbounded, and `estimate` and `asked` are mere associations.
    needs_proviso: bool = True
    confounded: bool = False
    #: None only in an effect that an earlier release pickled.
    asked: Case | None = None
    unsettled: Sequence[Hashable] = ()
    #: The share of the rows asked about that the answer speaks for. At 0 the table cannot tell.
    overlap: float = 1.0
    #: The share of what the adjustment leaves, of both the cause and the outcome, that a hidden cause must
    #: explain to remove the effect. `strongest` is the recorded column to compare that with.
    robustness: float | None = None
    strongest: Confounder | None = None
    scale: str = "difference"
    #: How many rows it was estimated from, and whether those are an experiment's, a subset, or weighted.
    rows: int = 0
    from_experiment: bool = False
    is_subset: bool = False
    is_weighted: bool = False
    #: The columns that could not be used, since they are never recorded with the cause or the outcome.
    never_together: Sequence[Hashable] = ()
    #: A time and its status, if the outcome seems to be one of such a pair.
    censored_pair: tuple[Hashable, Hashable] | None = None
    #: The least shift of the missing outcomes, in standard deviations, in one arm or in both alike, at which
    #: the interval of `asked` holds no effect. It is infinite if no shift can do that, and None with no
    #: estimate. `tipping` has the details, if any outcome is missing.
    tipping_point: float | None = None
    tipping: Tipping | None = None
    #: With times: the one that it is `at`, or else how many `visits` it averages over. `held` names what it
    #: is adjusted for besides the columns.
    at: Any = None
    visits: int = 0
    held: str = ""
    #: The subjects' own columns that act on the outcome, left out since they may follow an exogenous cause.
    unused: Sequence[Hashable] = ()
    #: How many steps after the cause the outcome comes.
    lag: int = 0

    @property
    def is_open(self) -> bool:
        """Whether the effect depends on an order that is not known."""
        return len(self.cases) > 1

    def sentences(self, dialect: Dialect = PYTHON) -> list[str]:
        """The answer in plain words, and then its cautions."""
        return list(sentences(self, dialect))

    def __str__(self) -> str:
        return " ".join(self.sentences())
