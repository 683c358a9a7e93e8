"""How to read a file, as typed. None means that the choice is left to the program."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadOptions:
    """The flags of `missdag fit`. `numbers_only` is for a model that takes neither categories nor limits."""

    na: Sequence[str] = ()
    columns: Sequence[str] = ()
    drop: Sequence[str] = ()
    header: int | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    kinds: Sequence[str] = ()
    limits: Sequence[str] = ()
    numbers_only: bool = False
    transpose: bool = False
    #: The column that labels the groups of rows, or several, as in "site,id".
    group: str | None = None
    #: The column that says when each row was taken, or several, and after "=" the order of its labels.
    time: str | None = None


@dataclass
class Remarks:
    """`notes` say how a file was read. `warnings` ask the user to check something."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
