"""The leaderboard's tables on hidden causes and on groups, which SHD between CPDAGs does not suit."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from missdag.arrays import Mask
from missdag.graphs.pags import definite_arrows, pag

from ..data.known import Known
from ..data.simulation import known_of
from ..scoring.analysis import graph_setting, select
from ..scoring.leaderboard import scores_and_rivals
from ..scoring.metrics import decode_edges
from .field import HIDDEN_FORM, field_runs
from .results import OURS, markdown

HIDDEN = ("hidden", "factors", "hidden+all", "factors+all")
GROUPED = ("batches", "subjects", "experiments")


def _graphs(row: Any) -> tuple[Known, Mask, Mask]:
    """What is known, the true graph, and the answer, which for a failed fit has no edges."""
    known = known_of(graph_setting(row))
    assert known.graph is not None
    return known, known.graph, decode_edges(row.edges if isinstance(row.edges, str) else "", row.nodes)


def _wrong_links(row: Any) -> int:
    _, truth, guess = _graphs(row)
    return int(np.triu((truth | truth.T) != (guess | guess.T)).sum())


def _true_claims(row: Any) -> int:
    whole = known_of(graph_setting(row)).whole_dag
    assert whole is not None
    return int(definite_arrows(pag(whole, hidden=range(row.nodes, len(whole)))).sum())


def hidden(root: Path) -> str:
    """Ours with and without the option, and the best rival by the section's distance."""
    rows = []
    for name in (*HIDDEN, "clean"):
        runs = select(field_runs(root), {"data_set": name})
        metric = "shd" if name.startswith("factors") else "shd_pag"
        best = scores_and_rivals(runs, HIDDEN_FORM, metric)[1][:1] if name in HIDDEN else []
        true = np.mean([_true_claims(row) for row in select(runs, {"method": HIDDEN_FORM}).itertuples()])
        for method in (HIDDEN_FORM, OURS, *best):
            if len(own := select(runs, {"method": method})):
                claimed, false = own["causes_claimed"].sum(), own["causes_false"].sum()
                wrong = np.mean([_wrong_links(row) for row in own.itertuples()])
                claims = f"{claimed / len(own):.1f} ({true:.1f})", f"{false:.0f} of {claimed:.0f}"
                rows.append(
                    [name, f"`{method}`", f"{wrong:.1f}", *claims, f"{own['cpu_seconds'].mean():.1f}"]
                )
    return markdown(
        ["Data", "Method", "Wrong links", "Causes claimed (true PAG)", "False causes", "CPU seconds"], rows
    )


def _at_targets(runs: pd.DataFrame) -> str:
    """The share of the true edges at an experiment's target that are found and rightly directed."""
    right = []
    for known, truth, guess in map(_graphs, runs.itertuples()):
        targets = np.isin(np.arange(known.nodes), [node for own in known.targets for node in own])
        right += (guess & ~guess.T)[truth & (targets | targets[:, None])].tolist()
    return f"{np.mean(right):.0%}" if right else ""


def grouped(root: Path) -> str:
    """Ours and the rival with the lowest SHD."""
    rows = []
    for name in GROUPED:
        runs = select(field_runs(root), {"data_set": name})
        for method in (OURS, scores_and_rivals(runs, OURS)[1][0]):
            own = select(runs, {"method": method})
            wrong = np.mean([_wrong_links(row) for row in own.itertuples()])
            rows.append(
                [name, f"`{method}`", f"{wrong:.1f}", _at_targets(own), f"{own['cpu_seconds'].mean():.2f}"]
            )
    return markdown(["Data", "Method", "Wrong links", "Right at a target", "CPU seconds"], rows)
