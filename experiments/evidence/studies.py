"""Tables of the spec `studies`."""

from pathlib import Path

import pandas as pd
from scipy.stats import binomtest

from ..figures.effects import with_studies
from ..scoring.comparison import RMSE, Scores
from ..scoring.effects import effect_board
from .results import markdown, stored

OURS, DIRECTION_ONLY = "bayes-effect", "bayes-effect, direction only"
ALL = "all tables"


def _kinds(root: Path) -> dict[str, pd.DataFrame]:
    runs = with_studies(stored(root, "studies"))
    return {str(kind): own for kind, own in runs.groupby("data_set", observed=True)} | {ALL: runs}


def _coverage(line: pd.Series) -> str:
    hits = round(line["coverage"] * line["tables"])
    low, high = binomtest(hits, line["tables"]).proportion_ci(method="wilson")
    return f"{hits} of {line['tables']}, {line['coverage']:.0%} [{100 * low:.0f}, {100 * high:.0f}]"


def ours(root: Path) -> str:
    """Our two forms on each kind of data, and the RMSE beside that of the best rival there."""
    rows = []
    for kind, runs in _kinds(root).items():
        board = effect_board(runs.assign(data_set=kind)).loc[kind]
        rivals = board.dropna(subset="rmse").query("name != @OURS").index
        best = next(duel for duel in Scores(runs, RMSE).duels(OURS) if duel.rival in rivals)
        own, told = board.loc[OURS], board.loc[DIRECTION_ONLY]
        rival = f"{best.difference.text('+.3f')} `{best.rival}`"
        rows.append([kind, _coverage(own), f"{own['rmse']:.3f}", rival, _coverage(told)])
        rows[-1].append(f"{own['width']:.2f}; {told['width']:.2f}")
    header = ["Data", "Coverage with tiers", "RMSE", "Less the best rival's", "Coverage, direction only"]
    return markdown([*header, "Width: tiers; direction only"], rows)


def methods(root: Path) -> str:
    runs = _kinds(root)[ALL].assign(data_set=ALL)
    board = effect_board(runs).loc[ALL].sort_values("rmse")
    rows = [
        [
            f"`{name}`",
            f"{line['bias']:+.3f}",
            f"{line['rmse']:.3f}",
            _coverage(line),
            f"{line['width']:.2f}",
            f"{line['seconds']:.2f}",
            line["failed"],
        ]
        for name, line in board.iterrows()
    ]
    return markdown(["Method", "Bias", "RMSE", "Coverage", "Width", "CPU seconds", "Failed"], rows)
