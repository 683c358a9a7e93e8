"""The flags that choose the estimator, as typed. None means that the choice is left to the program."""

import shlex
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from missdag.tables.options import ReadOptions

MIXED = "mixed"
#: As a tier, the columns that are in no other.
THE_REST = "*"
#: By estimator.
DEFAULT_MODELS = {"bayes": MIXED, "paper": "lgm-nv"}
# The fields that are not named as their flags are. None has no flag.
FLAGS = {
    "tiers": "tier",
    "kinds": "kind",
    "limits": "limit",
    "interventions": "intervention",
    "effects": "effect",
    "no_hidden_causes": "no-hidden-causes",
    "numbers_only": None,
}


@dataclass(frozen=True)
class FitOptions:
    model: str | None = None
    estimator: str | None = None
    learner: str | None = None
    forbid: Sequence[str] = ()
    tiers: Sequence[str] = ()
    sweeps: int | None = None
    seed: int = 0
    require: Sequence[str] = ()
    jobs: int | None = None
    no_hidden_causes: bool = False
    interventions: Sequence[str] = ()
    effects: Sequence[str] = ()
    imputations: int | None = None
    exogenous: Sequence[str] = ()
    adjust: Sequence[str] = ()
    among: Sequence[str] = ()
    weights: str | None = None
    ratio: bool = False
    gaps: Sequence[str] = ()
    lags: int | None = None
    at: Sequence[str] = ()
    lag: Sequence[int] = ()


def command_line(source: str, reading: ReadOptions, fitting: FitOptions, out: Path) -> str:
    """The command that gives the same results."""
    words = ["missdag", "fit", f"./{source}" if source.startswith("-") and source != "-" else source]
    for field, given in (asdict(reading) | asdict(fitting) | {"out": out}).items():
        if given is not None and (flag := FLAGS.get(field, field)):
            if isinstance(given, bool):
                words += [f"--{flag}"] * given
                continue
            for value in given if isinstance(given, list | tuple) else [given]:
                words += [f"--{flag}", str(value)]
    return shlex.join(words)
