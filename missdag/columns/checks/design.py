"""Columns that tell how the rows were gathered: sampling weights, strata, subjects, sites and batches."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from missdag.columns.checks.cells import Cells
from missdag.columns.nesting import full_label
from missdag.columns.roles import ANY_WEIGHT, GROUP, IDENTIFIER, SAMPLING_WEIGHT, STRATUM
from missdag.columns.warning import DataWarning

#: A column called only "weight" is a sampling weight if it averages 1, or counts this many people a row.
MEAN_TOLERANCE, PEOPLE = 0.01, 20_000
#: Labels of groups have at least this many rows each, on average.
ROWS_A_GROUP = 1.2


def _is_weight(cells: Cells, j: int) -> bool:
    name, (values, counts) = str(cells.names[j]), cells.tallies[j]
    if cells.coded[j] or len(values) < 2 or values[0] < 0:
        return False
    mean = np.average(values, weights=counts)
    is_scaled = abs(mean - 1) < MEAN_TOLERANCE or mean > PEOPLE
    return bool(SAMPLING_WEIGHT.fullmatch(name) or (ANY_WEIGHT.fullmatch(name) and is_scaled))


def could_label_groups(cells: Cells, j: int) -> bool:
    values, counts = cells.tallies[j]
    return 1 < len(values) <= counts.sum() / ROWS_A_GROUP and not (values % 1).any()


def named_groups(cells: Cells) -> list[int]:
    """The columns that are named like labels of subjects or sites, and repeat. The finest comes first."""
    named = (
        j
        for j, name in enumerate(map(str, cells.names))
        if GROUP.fullmatch(name) or (IDENTIFIER.fullmatch(name) and len(cells.tallies[j][0]) > 2)
    )
    return sorted((j for j in named if could_label_groups(cells, j)), key=lambda j: -len(cells.tallies[j][0]))


def label_of(cells: Cells, j: int) -> list[Hashable]:
    """The columns to pass as groups: this one, with any places in which it restarts."""
    if not IDENTIFIER.fullmatch(str(cells.names[j])):
        return [cells.names[j]]
    return full_label(pd.DataFrame(cells.values, columns=pd.Index(cells.names)), cells.names[j])


def check(cells: Cells) -> Iterator[DataWarning]:
    if design := [
        j
        for j, name in enumerate(cells.names)
        if _is_weight(cells, j) or (STRATUM.fullmatch(str(name)) and could_label_groups(cells, j))
    ]:
        yield DataWarning.dropping(
            f"Sampling weights or strata seem to be among the variables: {cells.labels(design)}. The fit is "
            "unweighted, so it describes the sample, in which the sampling itself can link columns.",
            "If they only describe the sampling,",
            [cells.names[j] for j in design],
        )
    if cells.groups is None and (labels := named_groups(cells)):
        sizes = {j: f"{len(cells.tallies[j][0]):,} groups" for j in labels}
        yield DataWarning.grouping(
            f"The rows seem to come in groups, by {cells.detailed(sizes)}. As a variable, such a label draws "
            "links to itself, and rows that share one are not independent.",
            "If it names a subject, site, batch or condition,",
            label_of(cells, labels[0]),
        )
