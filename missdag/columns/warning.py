"""The warning for every doubt about a table."""

import inspect
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Self


class DataWarning(UserWarning):
    """The table may break the model's assumptions. The message names the column, cause and remedy.

    `cause` is the message without the `remedy`. `codes` maps each column to its values that look like marks
    for gaps, and is empty in a warning about anything else. Likewise `drop` lists the columns that the remedy
    would leave out, and `group` holds those that it would pass as the groups, or None if they are unknown.
    `time` holds the one that it would pass as the time.
    """

    drop: Sequence[Hashable] = ()
    group: Sequence[Hashable | None] = ()
    time: Sequence[Hashable] = ()
    #: The remedy up to what it would pass, so that the command can end it with a flag.
    advice = ""

    def __init__(
        self, cause: str = "", remedy: str = "", codes: Mapping[Hashable, list[float]] | None = None
    ) -> None:
        super().__init__(f"{cause} {remedy}".rstrip())
        self.cause, self.remedy, self.codes = cause, remedy, dict(codes or {})

    @classmethod
    def dropping(cls, cause: str, advice: str, columns: Sequence[Hashable]) -> Self:
        warning = cls(cause, f"{advice} pass X.drop(columns={list(columns)!r}).")
        warning.advice, warning.drop = advice, list(columns)
        return warning

    @classmethod
    def grouping(cls, cause: str, advice: str, columns: Sequence[Hashable]) -> Self:
        key = columns[0] if len(columns) == 1 else list(columns)
        how = (
            f"X.drop(columns={key!r}) with groups=X[{key!r}]"
            if columns
            else "groups=, with a label for each row"
        )
        warning = cls(cause, f"{advice} pass {how}.")
        warning.advice, warning.group = advice, [*columns] or [None]
        return warning

    @classmethod
    def timing(cls, cause: str, advice: str, column: Hashable, groups: Sequence[Hashable]) -> Self:
        whose = f"groups=X[{(groups[0] if len(groups) == 1 else list(groups))!r}] and " if groups else ""
        warning = cls(
            cause, f"{advice} pass X.drop(columns={[*groups, column]!r}) with {whose}time=X[{column!r}]."
        )
        warning.advice, warning.group, warning.time = advice, list(groups), [column]
        return warning


def warn_all(doubts: Iterable[Warning]) -> None:
    """Each is charged to the user's own line, however many of our calls and scikit-learn's lie between."""
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__name__")).startswith(("missdag.", "sklearn.")):
        frame, level = frame.f_back, level + 1
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=level)
