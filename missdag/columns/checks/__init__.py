"""Doubts about a table that can be fitted, but may mislead. Nothing here changes the user's table."""

from collections.abc import Iterator

from missdag.columns.checks import (
    coverage,
    derived,
    design,
    distributions,
    gap_codes,
    independence,
    occasions,
    skips,
)
from missdag.columns.checks.cells import Cells
from missdag.columns.warning import DataWarning


def check_table(cells: Cells, *, continuous: bool, gaussian: bool) -> Iterator[DataWarning]:
    """For a model that may need every column to be `continuous`, and may need it to be `gaussian` too."""
    for warning in list(gap_codes.check(cells)):
        yield warning
        cells = cells.without(warning.codes)  # or each code would come back as an outlier
    yield from coverage.check(cells)
    yield from design.check(cells)
    yield from occasions.check(cells)
    yield from derived.check(cells)
    yield from skips.check(cells)
    yield from independence.check(cells)
    if continuous:
        yield from distributions.check(cells, gaussian)
