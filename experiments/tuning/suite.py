"""The suite's tables. Most are data that we did not design, and none is held back for reporting."""

from dataclasses import dataclass
from typing import Any

from ..data import Setting

FIRST_SEED, RATE, COLUMNS, LONG = 100, 0.2, 20, 10_000


@dataclass(frozen=True)
class Case:
    """`graph` and `distortion` are as in a spec. A case with no `distortion` is outside data."""

    graph: str
    rows: int = 1000
    distortion: str | None = None
    rate: float = RATE

    def setting(self, seed: int) -> Setting:
        sized: dict[str, Any] = {"nodes": COLUMNS} if self.distortion or self.graph.startswith("DaO") else {}
        return Setting(
            "mixed",
            self.graph,
            samples=self.rows,
            rate=self.rate,
            seed=seed,
            distortion=self.distortion,
            **sized,
        )

    @property
    def section(self) -> str:
        if self.distortion:
            return "our simulations"
        if self.rows == LONG:
            return "outside data, 10,000 rows"
        return "categorical networks" if self.graph in CATEGORICAL else "other outside data"

    @property
    def has_hidden_causes(self) -> bool:
        return (self.distortion or "").startswith(("hidden", "factors"))


LOOKALIKES = tuple(
    f"like-{name}"
    for name in ("adult", "covertype", "light-tunnel", "pima-diabetes", "sachs", "wine-quality")
)
CATEGORICAL = ("child", "alarm", "hailfinder", "hepar2")
COLUMN_KINDS = ("clean", "skewed", "wild", "ordinal", "discrete", "nominal", "censored", "all")
SHAPES = ("curved", "u-shaped", "interacting", "fanning", "counts", "rare")
HIDDEN = ("hidden", "factors", "factors+all")
CASES = {
    **{name: Case(name) for name in ("DaO2", "DaO4", *LOOKALIKES, "ecoli70", "magic-niab", "light-tunnel")},
    **{name: Case(name, 2000) for name in CATEGORICAL},
    **{
        f"{name} long": Case(name, LONG)
        for name in ("DaO2", "like-adult", "like-covertype", "like-pima-diabetes", "like-wine-quality")
    },
    **{f"{name} sparse": Case(name, rate=0.6) for name in ("DaO2", "like-wine-quality")},
    "sachs": Case("sachs", 853),
    "sachs-conditions": Case("sachs-conditions", 7466),
    **{
        name: Case("ER2", distortion=name)
        for name in (*COLUMN_KINDS, *SHAPES, *HIDDEN, "batches", "subjects")
    },
    "experiments": Case("ER1", distortion="experiments"),
    "all short": Case("ER2", 200, "all"),
    "all long": Case("ER2", LONG, "all"),
}
