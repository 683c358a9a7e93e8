"""Numbers a table's groups, and what was done to each."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from missdag.arguments import choose
from missdag.arrays import Indices
from missdag.tables.flags import find_name
from missdag.tables.spelling import clean_name


def numbered_groups(
    labels: Sequence[str], interventions: Mapping[str, Sequence[str]], columns: Sequence[str]
) -> tuple[Indices, dict[int, list[int]]]:
    """Groups are numbered in the order of their first rows, and columns by their places."""
    groups, spellings = pd.factorize(np.asarray(labels, dtype=object))
    number = {label: group for group, label in enumerate(spellings)}
    try:
        return groups.astype(np.int64), {
            number[choose("label", clean_name(label), number)]: sorted(
                {columns.index(find_name(name, columns)) for name in own}
            )
            for label, own in interventions.items()
        }
    except ValueError as error:
        raise ValueError(f"In `interventions`: {error}") from None
