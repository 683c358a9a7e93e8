"""The rows behind an overview, which the figures and the docs' tables share."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ..planning.figure_spec import FigureSpec
from ..scoring.analysis import select
from ..scoring.leaderboard import with_failures
from ..scoring.shared import shared_rows
from .data_sets import with_data_sets


def matching(runs: pd.DataFrame, figure: FigureSpec) -> pd.DataFrame:
    return select(runs, {str(axis): values for axis, values in figure.where.items()})


def scored(runs: pd.DataFrame, figure: FigureSpec) -> pd.DataFrame:
    """With the figure's distance as `shd`, failures scored, and the data sets named and shared."""
    runs = with_failures(runs.assign(shd=runs[figure.metrics[0]]))
    return shared_rows(with_data_sets(runs, figure.pool)) if len(runs) else runs


def sections(
    runs: pd.DataFrame, summary: FigureSpec, figures: Sequence[FigureSpec]
) -> Iterator[tuple[FigureSpec, str, pd.DataFrame]]:
    """For each of a summary's heatmaps: its method, and every method's rows, even those that it hides."""
    by_name = {figure.name: figure for figure in figures}
    for name, method in summary.sections.items():
        if len(own := scored(matching(runs, by_name[name]), by_name[name])):
            yield by_name[name], method, own
