"""Tables of BayesianMissDAG on the paper's simulations, and away from them."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from missdag.models.families import PAPER_MODELS

from ..figures.style import words
from ..scoring.analysis import mean_interval, paired, ratio_interval, reliability, select
from ..scoring.leaderboard import CONTROLS
from ..storage.small_table import ORACLE
from .results import OURS, SIMULATED, markdown, missdag_for, stored, stored_together

#: The experiments that hold the paper's methods on its main grids.
PAPERS = ("paper", "lingam-learners")


def _best(runs: pd.DataFrame, among: pd.Series) -> tuple[str, pd.DataFrame]:
    """Of the methods in the chosen rows, the one with the lowest mean; and its scores beside ours."""
    rivals = runs["method"][among & ~runs["handler"].isin([OURS, *CONTROLS])].unique()
    scores = paired(runs, [OURS, *rivals])
    return scores[rivals].mean().idxmin(), scores


def _grids(root: Path, *names: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each model's rows. `papers` marks the paper's methods at their defaults."""
    runs = select(stored_together(root, *names), {"graph": SIMULATED})
    papers = runs["method"].isin(stored_together(root, *PAPERS)["name"].unique())
    for model in PAPER_MODELS:
        if len(own := select(runs.assign(papers=papers), {"model": model})):
            yield model, own


def _against_the_best(grids: Iterator[tuple[str, pd.DataFrame]]) -> str:
    rows = []
    for model, runs in grids:
        row = [model, f"{select(runs, {'method': OURS})['shd'].mean():.1f}"]
        for among in (runs["method"].notna(), runs["papers"]):
            best, scores = _best(runs, among)
            row += [
                f"`{best}` {scores[best].mean():.1f}",
                ratio_interval(scores[OURS], scores[best]).text(".2f"),
            ]
        rows.append(row)
    return markdown(
        ["Model", "Ours", "Best rival", "Ours ÷ theirs", "The paper's best", "Ours ÷ theirs"], rows
    )


def accuracy(root: Path) -> str:
    return _against_the_best(_grids(root, "bayes", *PAPERS))


def standardized(root: Path) -> str:
    return _against_the_best(_grids(root, "bayes-standardized"))


def cost(root: Path) -> str:
    runs = select(stored_together(root, "bayes", "bayes-standardized"), {"method": OURS})
    rows = [
        [
            f"{model}, standardised" if standardize else model,
            f"{reliability(own)[1]:.3f}",
            f"{own['cpu_seconds'].mean():.1f}",
        ]
        for (standardize, model), own in runs.groupby(["standardize", "model"])
    ]
    return markdown(["Data", "Calibration error", "CPU seconds"], rows)


def oracle(root: Path) -> str:
    """The informed chains, each with its ratio to the paper's best method."""
    informed, rows = pd.read_csv(root / ORACLE), []
    for model, runs in _grids(root, "bayes", *PAPERS):
        if len(own := select(informed, {"model": model})):
            best, scores = _best(runs, runs["papers"])
            keys = ["graph", "nodes", "rate", "seed"]
            scores = (
                scores.reset_index()
                .set_index(keys)
                .join(own.pivot(index=keys, columns="start", values="shd"))
            )
            for method, label in (("usual", "as usual"), ("truth", "at the truth")):
                gain = mean_interval(scores[method] - scores[OURS]).text()
                ratio = ratio_interval(scores[method], scores[best]).text(".2f")
                rows.append([model, label, f"{scores[method].mean():.1f}", gain, ratio])
    return markdown(["Model", "Start", "SHD", "Difference from ours", "Ratio to the paper's best"], rows)


def _departures(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for mechanism in ("mar", "mnar"):
        yield f"ER2, {words('mechanism', mechanism)}", select(runs, {"mechanism": mechanism})
    yield "ER2, weights 0.1 to 0.5", select(runs, {"weights": "0.1-0.5"})
    yield "ER4", select(runs, {"graph": "ER4"})
    yield "ER2, 1000 rows", select(runs, {"samples": 1000})
    yield "DREAM4", runs[runs["graph"].str.startswith("dream4")]
    yield "Sachs", select(runs, {"graph": "sachs"})


def robustness(root: Path) -> str:
    """Ours, MissDAG and the empty graph, in bold where the paired interval favours MissDAG."""
    rows = []
    for name, part in _departures(stored(root, "bayes-robustness")):
        cells = dict.fromkeys(PAPER_MODELS, "")
        for model, own in part.groupby("model"):
            scores = paired(own, [OURS, missdag_for(model), "empty"])
            text = "/".join(scores.mean().map("{:.1f}".format))
            is_loss = mean_interval(scores[OURS] - scores[missdag_for(model)]).low > 0
            cells[model] = f"**{text}**" if is_loss else text
        rows.append([name, *cells.values()])
    return markdown(["Data", *PAPER_MODELS], rows)
