"""The paper's empirical claims, and the table of their verdicts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from missdag.models.families import PAPER_MODELS

from .results import SIMULATED, markdown, papers_algorithm, stored
from .verdict import USUALLY, Claim, Contest, judge

IMPUTERS = ("mean", "missforest", "ot")
GAUSSIAN_IMPUTERS = (*IMPUTERS, "gaussian-em")
EV, NV = ("golem", "notears", "ghoshal"), ("astar", "ges", "golem-nv")
DREAM4 = tuple(f"dream4-{k}" for k in range(1, 6))


def _among(handler: str, rivals: Sequence[str], learners: Sequence[str], *others: str) -> list[Contest]:
    return [
        (f"{handler}+{learner}", [*(f"{rival}+{learner}" for rival in rivals if rival != handler), *others])
        for learner in learners
    ]


def _on(*models: str) -> dict[str, Any]:
    return {"model": models, "graph": SIMULATED}


HANDLERS = ("missdag", *GAUSSIAN_IMPUTERS)
CLAIMS = [
    Claim(
        "LGM-EV: MissDAG is best or comparable in every setting",
        _on("lgm-ev"),
        _among("missdag", HANDLERS, EV),
        "comparable",
    ),
    Claim(
        "LGM-NV: MissDAG is best in every setting",
        _on("lgm-nv"),
        _among("missdag", HANDLERS, NV, "td-pc"),
        "first",
    ),
    Claim(
        "LiNGAM: MissDAG is always best or one of the best",
        _on("lingam"),
        _among("missdag", IMPUTERS, ["notears-ica"]),
        "comparable",
    ),
    Claim(
        "NL-ANM: MissDAG is always best or one of the best",
        _on("nl-anm"),
        _among("missdag", IMPUTERS, ["notears-mlp"]),
        "comparable",
    ),
    Claim(
        "LGM-EV: MissForest is usually second, as the best imputer",
        _on("lgm-ev"),
        _among("missforest", GAUSSIAN_IMPUTERS, EV),
        "first",
        USUALLY,
    ),
    Claim(
        "LiNGAM and NL-ANM: MissForest is always first or second",
        _on("lingam", "nl-anm"),
        _among("missforest", ("missdag", *IMPUTERS), ["notears-ica", "notears-mlp"]),
        "top two",
    ),
    Claim(
        "NL-ANM: MissForest is comparable to MissDAG",
        _on("nl-anm"),
        _among("missforest", ["missdag"], ["notears-mlp"]),
        "comparable",
    ),
    Claim(
        "NOTEARS beats GOLEM after every handler",
        _on("lgm-ev"),
        [(f"{h}+notears", [f"{h}+golem"]) for h in HANDLERS],
        "first",
    ),
    Claim(
        "Gaussian-EM with NOTEARS can be the best",
        _on("lgm-ev"),
        _among("gaussian-em", HANDLERS, ["notears"]),
        "first",
        USUALLY,
    ),
    Claim(
        "Gaussian-EM does worse with the other learners",
        _on("lgm-ev"),
        [("gaussian-em+notears", ["gaussian-em+golem", "gaussian-em+ghoshal"])],
        "first",
        USUALLY,
    ),
    Claim(
        "Gaussian-EM recovers the covariance as well as MissDAG",
        _on("lgm-ev"),
        _among("gaussian-em", ["missdag"], ["notears"]),
        "comparable",
        USUALLY,
        "covariance_error",
    ),
    Claim(
        "... and yet gives a worse graph",
        _on("lgm-ev"),
        _among("missdag", ["gaussian-em"], ["notears"]),
        "first",
        USUALLY,
    ),
    Claim(
        "LGM-NV: GES is the worst of the three searches",
        _on("lgm-nv"),
        [(f"{h}+{learner}", [f"{h}+ges"]) for h in HANDLERS for learner in ("astar", "golem-nv")],
        "first",
        USUALLY,
    ),
    Claim(
        "DREAM4: MissDAG is first in most settings",
        {"graph": DREAM4},
        [*_among("missdag", HANDLERS, ["notears"]), *_among("missdag", IMPUTERS, ["notears-ica"])],
        "first",
        USUALLY,
    ),
    Claim(
        "DREAM4: the Gaussian model suits it better than LiNGAM",
        {"graph": DREAM4},
        [("missdag+notears", ["missdag+notears-ica"])],
        "first",
        USUALLY,
        across_models=True,
    ),
    Claim(
        "With few nodes MissDAG is slower than the imputers",
        _on(*PAPER_MODELS),
        [
            (f"{h}+{learner}", [f"missdag+{learner}"])
            for h in IMPUTERS
            for learner in (model.default_learner for model in PAPER_MODELS.values())
        ],
        "first",
        USUALLY,
        "cpu_seconds",
    ),
    *(
        Claim(
            f"From 640 nodes on, MissDAG is faster than {name}",
            {"model": "lgm-ev", "nodes": (640, 1280)},
            _among("missdag", [rival], ["ghoshal"]),
            "first",
            metric="seconds",
            experiment="scalability",
        )
        for rival, name in (("missforest", "MissForest"), ("gaussian-em", "Gaussian-EM"))
    ),
]


def verdicts(root: Path) -> str:
    rows = []
    for claim in CLAIMS:
        runs = stored(root, claim.experiment)
        papers, ours = judge(claim, papers_algorithm(runs)), judge(claim, runs)
        beside = "" if ours.verdict == papers.verdict else ours.verdict
        text = claim.text + " †" * (claim.shares == USUALLY)
        rows.append([text, f"**{papers.verdict}**", papers.settings, papers.difference, beside])
    return markdown(["Claim", "Verdict", "Comparisons", "Difference", "With our warm-up"], rows)
