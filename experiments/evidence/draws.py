"""The table of imputed cells against hidden ones."""

from pathlib import Path

import pandas as pd

from ..running.draws import DRAWS, SCORES, TABLES
from .results import markdown


def against_mice(root: Path) -> str:
    """The last row has the paired differences, with the standard error over all the masks."""
    runs = pd.read_csv(root / DRAWS).set_index(["method", "table", "mechanism", "seed"])[SCORES].sort_index()
    ours, mice = runs.loc["ours"], runs.loc["mice"]
    parts = {name: (ours.loc[name], mice.loc[name]) for name in TABLES}
    for name in ("mcar", "mar"):
        parts[f"all, {name.upper()}"] = ours.xs(name, level="mechanism"), mice.xs(name, level="mechanism")
    rows = [
        [name, *(f"{first[score].mean():.3f}, {second[score].mean():.3f}" for score in SCORES)]
        for name, (first, second) in parts.items()
    ]
    rows.append(
        ["ours less mice", *(f"{own.mean():+.4f} ± {own.sem():.4f}" for _, own in (ours - mice).items())]
    )
    return markdown(["Table", "Mean", "Spread", "Correlation", "KS", "Worst column's KS"], rows)
