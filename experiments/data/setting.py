"""The name of one data set. Defaults are resolved on construction, so equal data sets compare equal."""

import re
from dataclasses import dataclass
from typing import Any

from missdag.arguments import choose
from missdag.columns.validation import MAX_COLUMNS, MIN_ROWS
from missdag.models.families import MODELS
from missdag.registry import extensions

from .equations import FUNCTIONS, NOISES, Range
from .lookalike import OTHER_MAKERS
from .mixed import distortion_name
from .mixed.timing import BURN_IN, schedule_of
from .onion import ONION
from .outside.source import NETWORK_SAMPLES
from .outside.sources import built_in_sources
from .sample import Shape

#: The fields that tell data sets apart, in the order of runs.csv.
SETTING = (
    *("model", "graph", "nodes", "samples", "noise", "function", "distortion", "weights", "standardize"),
    *("mechanism", "fully_observed", "rate", "seed"),
)
#: The paper's (nodes, samples).
PAPER_SIZES = {"lgm-ev": (20, 100), "lgm-nv": (15, 100), "lingam": (20, 100), "nl-anm": (20, 200)}
PAPER_WEIGHTS = (0.5, 2.0)
PAPER_FULLY_OBSERVED = 0.3
MIXED_SIZE, MIXED_WEIGHTS = (20, 1000), (0.4, 1.0)
TIMED_NODES, TIMED_WEIGHTS, MAX_TIMED_NODES = 10, (0.2, 0.5), 200
MAX_CELLS = 50_000_000
MAX_GP_SAMPLES = 5000
FUNCTION_NAMES = (*FUNCTIONS, "forest", *OTHER_MAKERS)
RANDOM_GRAPH = re.compile(r"(ER|SF)([1-9][0-9]*)")


def is_onion(graph: str) -> bool:
    return bool(ONION.fullmatch(graph)) and graph not in extensions("dataset")


@dataclass(frozen=True, init=False)
class Setting:
    """`graph` is ERk, SFk, DaOk, or the name of an outside or registered data set.

    `model` is what generates a simulation, and what methods assume. `graph` and `mechanism` may belong to a
    plug-in that is not loaded, so their names are checked only when the data is wanted.
    """

    model: str
    graph: str
    nodes: int
    samples: int
    mechanism: str
    rate: float
    seed: int
    noise: str | None
    function: str | None
    fully_observed: float
    standardize: bool
    weights: Range
    distortion: str | None

    def __init__(
        self,
        model: str,
        graph: str,
        nodes: int | None = None,
        samples: int | None = None,
        mechanism: str = "mcar",
        rate: float = 0.0,
        seed: int = 0,
        noise: str | None = None,
        function: str | None = None,
        fully_observed: float | None = None,
        standardize: bool = False,
        weights: Range | None = None,
        distortion: str | None = None,
        shape: Shape | None = None,
    ) -> None:
        """`shape` is that of a spec's own `[data.NAME]`."""
        choose("model", model, MODELS)
        noise = None if noise is None else choose("noise", noise, NOISES)
        function = None if function is None else choose("function", function, FUNCTION_NAMES)
        distortion = None if distortion is None else distortion_name(distortion)
        if shape is None and (source := built_in_sources().get(graph)):
            shape = source.shape
            samples, standardize = (None, True) if source.fixed else (samples, standardize)
        if shape is not None:
            nodes, samples = shape.nodes, (shape.rows or NETWORK_SAMPLES) if samples is None else samples
            if samples > (shape.rows or samples) and not shape.redrawn:
                raise ValueError(f"{graph} has {shape.rows:,} rows, so samples cannot be {samples:,}.")
        usual_nodes, usual_samples = PAPER_SIZES.get(model, MIXED_SIZE)
        if model == "mixed" and RANDOM_GRAPH.fullmatch(graph) and (schedule := schedule_of(distortion)):
            usual_nodes, usual_samples, weights = TIMED_NODES, schedule.rows, weights or TIMED_WEIGHTS
        nodes, samples = (
            usual_nodes if nodes is None else nodes,
            usual_samples if samples is None else samples,
        )
        noise = noise or ("gaussian" if MODELS[model].gaussian else "gumbel")
        if RANDOM_GRAPH.fullmatch(graph):
            function = None if MODELS[model].linear else choose("function", function or "mlp", FUNCTIONS)
            distortion = distortion or "all" if model == "mixed" else None
            weights = weights or (MIXED_WEIGHTS if model == "mixed" else PAPER_WEIGHTS)
        else:
            noise = noise if shape is None and is_onion(graph) else None
            function = function if shape and shape.redrawn and function in OTHER_MAKERS else None
            distortion, weights = None, PAPER_WEIGHTS
        if fully_observed is None:
            fully_observed = PAPER_FULLY_OBSERVED if mechanism in ("mar", "mnar") else 0.0
        resolved: dict[str, Any] = {
            **{"model": model, "graph": graph, "nodes": nodes, "samples": samples, "seed": seed},
            **{"mechanism": mechanism, "rate": float(rate), "fully_observed": float(fully_observed)},
            **{"noise": noise, "function": function, "distortion": distortion, "standardize": standardize},
            "weights": (float(weights[0]), float(weights[1])),
        }
        for name, value in resolved.items():
            object.__setattr__(self, name, value)
        self._check()

    @property
    def is_simulated(self) -> bool:
        """By one of the built-in models, on a random graph."""
        return bool(RANDOM_GRAPH.fullmatch(self.graph))

    @property
    def whole_columns(self) -> int:
        return int(self.fully_observed * self.nodes + 0.5)

    def _check(self) -> None:
        if not 0 <= self.rate < 1:
            raise ValueError(f"rate is a share from 0 to below 1, such as 0.3, and cannot be {self.rate:g}.")
        if not 0 <= self.fully_observed <= 1:
            raise ValueError(f"fully_observed is a share from 0 to 1, and cannot be {self.fully_observed:g}.")
        if not (2 <= self.nodes <= MAX_COLUMNS and MIN_ROWS <= self.samples <= MAX_CELLS // self.nodes):
            raise ValueError(
                f"{self.samples} samples of {self.nodes} nodes is outside the limits: "
                f"2 to {MAX_COLUMNS} nodes, at least {MIN_ROWS} samples, and at most {MAX_CELLS:,} cells."
            )
        if schedule := schedule_of(self.distortion):
            steps, subjects = schedule.extent(self.samples)
            if self.nodes > MAX_TIMED_NODES or (BURN_IN + steps) * subjects * self.nodes > MAX_CELLS:
                raise ValueError(
                    f"{self.distortion} takes {MAX_TIMED_NODES} nodes and {MAX_CELLS:,} cells, counting "
                    f"{BURN_IN} unrecorded steps for each subject. Lower nodes or samples."
                )
        if self.mechanism == "mar" and not self.whole_columns:
            raise ValueError("mar needs a fully observed column to depend on. Raise fully_observed.")
        if not 0 < self.weights[0] <= self.weights[1] <= 100:
            raise ValueError(
                f"weights is [smallest, largest], above 0 and up to 100, not {list(self.weights)}."
            )
        if self.function == "gp-add" and self.samples > MAX_GP_SAMPLES:
            raise ValueError(f"gp-add takes at most {MAX_GP_SAMPLES} samples, not {self.samples}.")
        if self.is_simulated and self.nodes <= (
            most := int(self.graph[2:]) * (2 if self.graph[0] == "E" else 1)
        ):
            raise ValueError(
                f"{self.graph} needs more than {most} nodes, not {self.nodes}. Choose a sparser graph."
            )
