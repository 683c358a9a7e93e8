"""Columns that say when a row was taken: a date, or a visit's number."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from missdag.arrays import Indices
from missdag.columns.checks.cells import Cells
from missdag.columns.checks.design import label_of, named_groups
from missdag.columns.roles import DATE, TIME, VISIT
from missdag.columns.warning import DataWarning

#: A column tells rows apart, or runs on evenly, if it does so in this share of them.
MOSTLY = 0.9


def _is_occasion(cells: Cells, j: int, subjects: Indices) -> bool:
    """A name such as "days" may be a duration's, so then the values must behave as times do."""
    name, (values, counts), seen = str(cells.names[j]), cells.tallies[j], cells.seen[:, j]
    words = cells.words.get(cells.names[j], {}).values()
    is_shared = len(values) <= counts.sum() / 2
    if (words and all(DATE.match(str(word)) for word in words)) or (VISIT.fullmatch(name) and is_shared):
        return True
    rows = pd.DataFrame({"subject": subjects[seen], "time": cells.values[seen, j]})
    if len(values) < 2 or rows.duplicated().mean() > 1 - MOSTLY:
        return False
    rises, steps = rows.groupby("subject")["time"].diff().dropna() > 0, np.diff(values)
    if TIME.fullmatch(name):
        is_even = np.isclose(steps, np.median(steps)).mean() > MOSTLY
        return len(rises) > 0 and bool(is_shared or is_even or rises.all())
    return bool(np.ptp(subjects) and len(values) <= len(rises) / 10 and rises.all())


def check(cells: Cells) -> Iterator[DataWarning]:
    if cells.lags is not None:
        return
    named = named_groups(cells)[:1] if cells.groups is None else []
    keys = label_of(cells, named[0]) if named else []
    subjects = np.zeros(len(cells.values), int) if cells.groups is None else cells.groups
    if keys:
        own = cells.levels[:, [list(cells.names).index(key) for key in keys]]
        subjects = np.unique(own, axis=0, return_inverse=True)[1].ravel()
    if found := [j for j in range(len(cells.names)) if j not in named and _is_occasion(cells, j, subjects)]:
        # A visit's number is better than its date, since subjects share it.
        best = min(found, key=lambda j: len(cells.tallies[j][0]))
        yield DataWarning.timing(
            f"The rows seem to have times, in {cells.labels(found)}. As a variable, a time leaves absent "
            "visits uncounted, and gaps and effects cannot draw on a subject's other visits.",
            "If it is a date or a visit's number, use the model 'mixed' and",
            cells.names[best],
            keys,
        )
