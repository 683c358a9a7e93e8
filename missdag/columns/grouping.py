"""From a user's group labels and interventions to `Groups`, or a refusal."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from missdag.columns.groups import Groups
from missdag.graphs.knowledge import position_of
from missdag.text import counted, listed


def _labels(groups: Any, rows: int) -> pd.Series:
    """Several columns, such as a site and an identifier, give each row a tuple."""
    if isinstance(groups, str):
        raise ValueError(f"groups takes a label for each row, not a name. Pass groups=X.pop({groups!r}).")
    labels = np.asarray(groups, dtype=object)
    if labels.ndim not in (1, 2) or len(labels) != rows or 0 in labels.shape[1:]:
        raise ValueError(
            f"groups has the shape {labels.shape}, but X has {rows:,} rows. Give one label a row."
        )
    parts = labels if labels.ndim == 2 else labels[:, None]
    if (missing := pd.isna(parts).any(axis=1)).any():
        raise ValueError(
            f"groups has no label for {counted(int(missing.sum()), 'row')}, first at position "
            f"{missing.argmax()}. Give each row a label, or drop those rows."
        )
    if not all(isinstance(label, Hashable) for label in parts.flat):
        raise ValueError("Each label in groups must be one value, such as a string or a number.")
    return pd.Series(parts[:, 0] if parts.shape[1] == 1 else list(map(tuple, parts)), dtype=object)


def _targets(columns: Any, names: Sequence[Hashable]) -> list[int]:
    is_one = isinstance(columns, str) or not np.iterable(columns)
    return [position_of(name, names) for name in ([columns] if is_one else columns)]


@dataclass(frozen=True)
class Grouping:
    """The fitted rows' `groups`, and the label of each."""

    labels: pd.Index
    groups: Groups

    @classmethod
    def of(cls, groups: Any, interventions: Any, frame: pd.DataFrame) -> "Grouping | None":
        """From the arguments of those names. None if there are no groups."""
        if interventions is not None and not isinstance(interventions, Mapping):
            raise ValueError(f"interventions must be a dict from labels to columns, not {interventions!r}.")
        if groups is None:
            if interventions:
                raise ValueError(
                    "interventions names groups, but there are none. Pass fit(X, groups=labels)."
                )
            return None
        given, names = _labels(groups, len(frame)), frame.columns.tolist()
        codes, labels = pd.factorize(given)
        if len(labels) == len(frame):
            raise ValueError(
                "Every group has just one row, so nothing varies within a group. Leave out the groups, or "
                "use labels that rows share, such as a site or a subject."
            )
        for name, column in frame.items():
            if column.iloc[:1].tolist() == given[:1].tolist() and column.tolist() == given.tolist():
                raise ValueError(f"Column {name!r} holds the groups' own labels. Drop it from X.")
        known, targets = labels.tolist(), {}
        for label, columns in (interventions or {}).items():
            if label not in known:
                raise ValueError(
                    f"interventions names the group {label!r}, but no row has that label. The labels are "
                    f"{listed([repr(each) for each in known], 10)}."
                )
            targets[known.index(label)] = _targets(columns, names)
        return cls(labels, Groups.of(codes, len(names), targets))

    def of_rows(self, groups: Any, rows: int) -> Groups:
        """Of other rows. A new label is a new group, in which nothing was acted on."""
        codes, labels = pd.factorize(pd.concat([pd.Series(self.labels, dtype=object), _labels(groups, rows)]))
        acted = np.pad(self.groups.acted, [(0, len(labels) - len(self.labels)), (0, 0)])
        return Groups(codes[len(self.labels) :].astype(np.int64), acted)
