"""Stored experiments, as the tables need them."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import pandas as pd

from missdag.models.families import PAPER_MODELS

from ..planning.stored import load_results
from ..scoring.analysis import prepared
from ..storage.store import Store

SIMULATED = ("ER1", "ER2", "SF2")
OURS = "bayes-missdag"
NO_WARM_UP = "(warm_up=0)"


def missdag_for(model: str) -> str:
    return f"missdag+{PAPER_MODELS[model].default_learner}"


def papers_algorithm(runs: pd.DataFrame) -> pd.DataFrame:
    """With `missdag+LEARNER` standing for the paper's MissDAG, which has no warm-up.

    The warm-up acts only where variances are equal. There the paper's form has rows of its own.
    """
    warms_up = runs["model"].isin([name for name, model in PAPER_MODELS.items() if model.equal_variances])
    ours = warms_up & (runs["handler"] == "missdag")
    papers = ours & (runs["method"] == runs["name"] + NO_WARM_UP)
    return runs.assign(method=runs["method"].mask(papers, runs["name"]))[papers | ~ours]


@cache
def stored(root: Path, name: str) -> pd.DataFrame:
    return prepared(load_results(Store.of(root, name).folder)[1])


def stored_together(root: Path, *names: str) -> pd.DataFrame:
    return pd.concat([stored(root, name) for name in names], ignore_index=True)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    padded = ([*line, *[""] * (len(header) - len(line))] for line in lines)
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in padded
    )
