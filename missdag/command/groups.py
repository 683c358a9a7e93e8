"""What `--group` and `--intervention` mean for a table."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from missdag.columns import constancy
from missdag.columns.groups import Groups
from missdag.command.filling import floats
from missdag.tables.flags import find_names
from missdag.tables.read import Table
from missdag.text import counted, listed, quoted


def groups_of(table: Table) -> Groups | None:
    return None if table.groups is None else Groups.of(pd.factorize(table.groups)[0], len(table.names))


def constant_columns(table: Table) -> list[str]:
    """Those that belong to the groups, and not to their rows."""
    if (groups := groups_of(table)) is None:
        return []
    return table.frame.columns[constancy.constant_columns(floats(table.frame), groups)].tolist()


def with_known_blanks(table: Table) -> Table:
    """A constant column's blank is no gap if its group has the value, as in REDCap's repeating rows."""
    if table.groups is None or not (constant := constant_columns(table)):
        return table
    frame = table.frame.copy()
    frame[constant] = frame[constant].groupby(table.groups.to_numpy()).transform("first")
    known = table.frame.isna().sum() - frame.isna().sum()
    if known.any():
        names = listed([quoted(name) for name in table.names if known[name]])
        table.remarks.notes.append(
            f"Filled {counted(int(known.sum()), 'blank')} in {names} from other rows of the same group."
        )
    return replace(table, frame=frame)


def interventions(flags: Sequence[str], table: Table) -> dict[str, list[str]]:
    """From flags such as "knockout=a,b". A label may hold an equals sign of its own, and so may a name."""
    labels = [] if table.groups is None else table.groups.unique().tolist()
    found: dict[str, list[str]] = {}
    for text in flags:
        splits = [(text[:k].strip(), text[k + 1 :]) for k, letter in enumerate(text) if letter == "="]
        label, columns = max(splits, key=lambda split: split[0] in labels)
        if label not in labels:
            raise ValueError(
                f"--intervention names the group {quoted(label)}, but no row has that label. "
                f"The labels are {listed([*map(quoted, labels)], 12)}."
            )
        found.setdefault(label, []).extend(find_names([columns], list(table.body.cells.columns)))
    return found
