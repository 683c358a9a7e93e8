"""A spec's `[[figure]]` table."""

import re
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, StrictStr, model_validator

from missdag.text import quoted

from ..scoring.effects import EFFECT_SCORES
from ..scoring.gaps import GAP_SCORES
from ..scoring.lags import LAG_SCORES
from .grid import Axis, TomlTable

AxisName = Literal[
    "model",
    "graph",
    "nodes",
    "samples",
    "noise",
    "function",
    "distortion",
    "weights",
    "standardize",
    "mechanism",
    "fully_observed",
    "rate",
]
Facet = Literal[AxisName, "learner", "metric", "none"]
METRICS = (
    *("shd", "f1", "precision", "recall", "skeleton_f1", "aid", "auprc"),
    *("shd_dag", "shd_pag", "causes_claimed", "causes_false", "forward_arrows", "backward_arrows"),
    *("seconds", "cpu_seconds", "covariance_error"),
    *(*EFFECT_SCORES, *LAG_SCORES, *GAP_SCORES),
)

#: The kinds of figure that show every method on every data set, on the scale of the empty graph.
OVERVIEWS = ("heatmap", "tradeoff", "summary")
DISTANCES = ("shd", "shd_dag", "shd_pag", "lag_errors")
#: The columns of runs.csv that tell data sets apart, besides the seed.
AXES: tuple[str, ...] = get_args(AxisName)


def checked_name(name: str) -> str:
    """A name that is safe as a file's stem, and as a cell in a spreadsheet."""
    if not re.fullmatch(r"\w[\w.-]{0,99}", name):
        raise ValueError(
            f"{quoted(name)} cannot be a name. Use at most 100 letters, digits, '-', '_' and '.', "
            "and start with a letter or digit."
        )
    return name


Name = Annotated[StrictStr, AfterValidator(checked_name)]


class FigureSpec(TomlTable):
    """Panels of `metrics` against `x`, for the rows that match `where`.

    An axis that varies and has no place in the figure gives one file for each of its values, unless it is
    in `pool`, so unlike data sets are never averaged by accident. A summary's `sections` name heatmaps, and
    the method to set beside the best rival in each.
    """

    name: Name
    kind: Literal[
        "lines", "heatmap", "tradeoff", "summary", "reliability", "arrows", "optimisation", "effects"
    ] = "lines"
    title: StrictStr = ""
    where: dict[AxisName, Axis[bool | float | str]] = Field(default={})
    methods: list[StrictStr] = Field(default=[])
    without: list[StrictStr] = Field(default=[])
    x: AxisName = "rate"
    metrics: Axis[StrictStr] = Field(default=["shd"])
    rows: Facet = "graph"
    columns: Facet = "learner"
    pool: list[AxisName] = Field(default=[])
    sections: dict[StrictStr, StrictStr] = Field(default={})

    @model_validator(mode="after")
    def _one_place_each(self) -> Self:
        places = [place for place in (self.x, self.rows, self.columns, *self.pool) if place != "none"]
        if self.kind == "lines" and len(set(places)) < len(places):
            raise ValueError("x, rows, columns and pool must all differ. Set rows or columns to 'none'.")
        distances = DISTANCES if self.kind == "heatmap" else DISTANCES[:1]
        if self.kind in OVERVIEWS and self.metrics not in ([name] for name in distances):
            raise ValueError(
                f"A {self.kind} shows SHD only ({' or '.join(distances)}). "
                "Remove metrics, or use kind = 'lines'."
            )
        if (self.kind == "summary") != bool(self.sections):
            raise ValueError(
                'kind = "summary" and sections go together, as in sections = {HEATMAP = "METHOD"}.'
            )
        if len(self.metrics) > 1 and "metric" not in places:
            raise ValueError("Several metrics need rows or columns set to 'metric'.")
        return self
