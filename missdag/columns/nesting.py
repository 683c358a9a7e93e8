"""Identifiers that restart in each site, so that a subject is a pair of labels."""

from collections.abc import Hashable

import pandas as pd

from missdag.columns.roles import PLACE


def full_label(frame: pd.DataFrame, identifier: Hashable) -> list[Hashable]:
    """The columns that together name a group of rows: the identifier, after any places in which it restarts.

    A subject may also visit several places. That shows in a column, such as age, that the identifier alone
    fixes. Where no two rows share the whole label, the places alone are the groups.
    """
    label = [identifier]
    for place in (name for name in frame if name != identifier and PLACE.fullmatch(str(name))):
        rows, others = frame.groupby(label), frame.drop(columns=[*label, place])
        # An identifier that stays in one place is already whole.
        if frame[place].notna().all() and (rows[place].nunique() > 1).mean() > 0.5:
            is_fixed = (rows.nunique() <= 1).all() & (rows.count() > 1).any()
            if not (is_fixed[others.columns] & (others.nunique() > 1)).any():
                label.insert(-1, place)
    return label if frame.duplicated(label).any() else label[:-1] or label
