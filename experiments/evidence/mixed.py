"""Tables for the model `mixed`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from missdag.graphs import cpdag
from missdag.graphs.links import CONFIDENT

from ..data.mixed import DISTORTIONS
from ..data.simulation import known_of
from ..scoring.analysis import graph_setting, select
from ..scoring.metrics import decode_probabilities
from ..storage.small_table import HALVES, TUNING
from ..tuning.comparison import release_table, rules_table
from .field import HIDDEN_FORM, field_runs
from .results import OURS, markdown
from .sections import GROUPED, HIDDEN

CURVED = ("curved", "u-shaped", "interacting", "fanning", "counts", "lopsided", "rare")
SECTIONS = {
    "kinds of column": (DISTORTIONS, OURS),
    "curves and rare events": (CURVED, OURS),
    "groups": (GROUPED, OURS),
    "hidden causes, allowed for": (HIDDEN, HIDDEN_FORM),
}


def _claims(row: Any) -> list[int]:
    """Confident links and the false ones among them; compelled arrows and the confident ones among them."""
    truth, given = known_of(graph_setting(row)).graph, decode_probabilities(row.probabilities, row.nodes)
    assert truth is not None
    links, compelled = np.triu(np.maximum(given, given.T) >= CONFIDENT), cpdag(truth) & ~cpdag(truth).T
    return [
        links.sum(),
        (links & ~truth & ~truth.T).sum(),
        compelled.sum(),
        (given[compelled] >= CONFIDENT).sum(),
    ]


def confidence(root: Path) -> str:
    rows = []
    for section, (names, method) in SECTIONS.items():
        runs = [select(field_runs(root), {"method": method, "data_set": name}) for name in names]
        counts = np.array([np.sum([_claims(row) for row in own.itertuples()], axis=0) for own in runs])
        (links, false, compelled, found), shares = counts.sum(axis=0), counts[:, 1] / counts[:, 0]
        rows.append(
            [
                section,
                f"{false} of {links:,}",
                f"{shares.max():.1%} (`{names[shares.argmax()]}`)",
                f"{found / compelled:.0%}",
            ]
        )
    header = [
        "Simulations",
        f"False links among edges at {CONFIDENT}",
        "At worst",
        f"True arrows at {CONFIDENT}",
    ]
    return markdown(header, rows)


def halves(root: Path) -> str:
    claims, keys = ("causes", "arrows", "links"), ["table", "comparison"]
    rows = [
        [
            table,
            comparison,
            *(f"{own[f'failed_{claim}'].sum()} of {own[claim].sum()}" for claim in claims),
        ]
        for (table, comparison), own in pd.read_csv(root / HALVES).groupby(keys)
    ]
    failing = [f"{claim.capitalize()} that fail" for claim in claims]
    return markdown(["Table", "Between", *failing], rows)


def against_release(root: Path) -> str:
    return markdown(*release_table(pd.read_csv(root / TUNING, dtype={"key": str}), by_case=False))


def rules(root: Path) -> str:
    return markdown(*rules_table(pd.read_csv(root / TUNING, dtype={"key": str})))
