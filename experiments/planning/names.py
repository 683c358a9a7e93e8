"""Checks the names that a plug-in may supply: a grid's graphs and mechanisms, and a figure's metrics."""

from collections.abc import Collection

from missdag.arguments import choose
from missdag.registry import extensions

from ..data.dataset import GRAPH_EXAMPLES
from ..data.masks import MECHANISMS
from ..data.outside.sources import SOURCES
from ..data.setting import RANDOM_GRAPH
from ..storage.rows import COLUMNS, METRIC_VERSIONS
from .figure_spec import METRICS
from .spec import Spec

#: The columns that figures and the report add to those of runs.csv.
WORKING_COLUMNS = ("handler", "learner", "series", "rank", "data_set", "outside", "empty_shd")
HINT = "A plug-in needs --plugin FILE."


def check_extensions() -> None:
    """Refuse a plug-in's data set, mask or metric that has a built-in name."""
    taken = [
        f"data set {name!r}"
        for name in extensions("dataset")
        if name in SOURCES or RANDOM_GRAPH.fullmatch(name)
    ]
    taken += [f"mask {name!r}" for name in extensions("mask") if name in MECHANISMS]
    reserved = (*COLUMNS, METRIC_VERSIONS, *WORKING_COLUMNS)
    taken += [f"metric {name!r}" for name in extensions("metric") if name in reserved]
    if taken:
        raise ValueError(f"The plug-in's {taken[0]} has a name that is built in. Choose another.")


def check_data_names(spec: Spec) -> None:
    graphs = {*spec.sources, *SOURCES, *GRAPH_EXAMPLES, *extensions("dataset")}
    for number, grid in enumerate(spec.grids, start=1):
        try:
            for graph in grid.graph:
                if not RANDOM_GRAPH.fullmatch(graph):
                    choose("graph", graph, graphs)
            for mechanism in grid.mechanism:
                choose("mechanism", mechanism, [*MECHANISMS, *extensions("mask")])
        except ValueError as error:
            raise ValueError(f"{spec.name}, grid {number}: {error} {HINT}") from None


def check_metric_names(spec: Spec, added: Collection[str]) -> None:
    """`added` are the plug-in metrics that are loaded or stored."""
    for number, figure in enumerate(spec.figures, start=1):
        try:
            for metric in figure.metrics:
                choose("metric", metric, {*METRICS, *added})
        except ValueError as error:
            raise ValueError(f"{spec.name}, figure {number}: {error} {HINT}") from None
