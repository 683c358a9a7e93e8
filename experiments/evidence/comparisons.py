"""Tables of accuracy and time."""

from pathlib import Path

import pandas as pd

from missdag.models.families import PAPER_MODELS

from ..figures.style import CONTROLS
from ..planning.spec import built_in_specs
from ..scoring.analysis import mean_interval, paired, select
from ..storage.store import Store
from .results import NO_WARM_UP, SIMULATED, markdown, stored, stored_together


def warm_up(root: Path) -> str:
    """The paper's MissDAG, ours, and the imputer with the lowest mean, under each learner."""
    runs = select(stored(root, "paper"), {"graph": SIMULATED})
    rows = []
    for (model, learner), own in runs[runs["learner"] != ""].groupby(["model", "learner"]):
        ours = f"missdag+{learner}"
        papers = ours + NO_WARM_UP if PAPER_MODELS[model].equal_variances else ours
        rivals = list(own["method"][~own["handler"].isin(["missdag", *CONTROLS])].unique())
        scores = paired(own, list(dict.fromkeys([papers, ours, *rivals])))
        best, means = scores[rivals].mean().idxmin(), scores.mean().map("{:.1f}".format)
        leads = [
            f"{means[name]} ({mean_interval(scores[name] - scores[best]).text()})" for name in (papers, ours)
        ]
        rival = f"`{best.partition('+')[0]}` {means[best]}"
        rows.append([model, f"`{learner}`", rival, leads[0], "the same" if papers == ours else leads[1]])
    return markdown(["Model", "Learner", "Best imputer", "The paper's MissDAG", "With our warm-up"], rows)


def gain(root: Path) -> str:
    runs = select(
        stored_together(root, "more-baselines", "paper"), {"model": "lgm-ev", "graph": SIMULATED, "rate": 0.3}
    )
    methods = ["mean+notears", "gain+notears", "gain+notears(held_out=0.1)", "missforest+notears"]
    scores = paired(runs, methods)
    rows = [
        [
            f"`{name}`",
            f"{scores[name].mean():.1f}",
            *[mean_interval(scores[name] - scores[methods[0]]).text()] * (name != methods[0]),
        ]
        for name in methods
    ]
    return markdown(["Method", "SHD", "Difference from `mean`"], rows)


def time_spent(root: Path) -> str:
    """CPU minutes of the methods at their defaults, with each imputation counted once."""
    columns = {}
    for name in ("paper", "full"):
        runs = select(stored(root, name), {"graph": SIMULATED})
        runs = runs[runs["method"] == runs["name"]]
        imputed = runs["cpu_seconds"] * (runs["impute_seconds"] / runs["seconds"]).fillna(0)
        shared = imputed.groupby([runs["handler"], runs["key"].str.split("-").str[0]]).max()
        part = runs["method"].where(
            runs["impute_seconds"].fillna(0) == 0, runs["learner"] + " after imputers"
        )
        minutes = pd.concat(
            [shared.groupby(level=0).sum(), (runs["cpu_seconds"] - imputed).groupby(part).sum()]
        )
        columns[f"`{name}`"] = minutes.groupby(level=0).sum() / 60
    table = pd.DataFrame(columns).fillna(0)
    table = table.loc[table.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    large = table.max(axis=1) >= 0.5
    lines = [*table[large].iterrows(), ("the rest", table[~large].sum()), ("**all**", table.sum())]
    return markdown(["Step", *table.columns], [[name, *row.map("{:.1f}".format)] for name, row in lines])


def experiments(root: Path) -> str:
    rows = []
    for name, path in built_in_specs().items():
        if name != "quick" and Store.of(root, name).manifest():
            runs = stored(root, name)
            about = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
            failed = f"{(runs['status'] != 'ok').sum()} of {len(runs):,}"
            rows.append([f"[`{name}`](../figures/{name})", about, runs["seed"].nunique(), failed])
    return markdown(["Spec", "What it is", "Seeds", "Fits with no graph"], rows)
