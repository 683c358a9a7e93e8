"""Tables of accuracy and time."""

from pathlib import Path

from missdag.models.families import PAPER_MODELS

from ..scoring.analysis import mean_interval, paired, select
from ..scoring.leaderboard import CONTROLS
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
