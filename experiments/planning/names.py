"""Checks the names that a plug-in may supply: a grid's graphs and mechanisms, and a figure's metrics."""

from collections.abc import Collection

from missdag.arguments import choose
from missdag.registry import extensions

from ..data.dataset import GRAPH_EXAMPLES
from ..data.masks import MECHANISMS, chances
from ..data.masks.queues import check_others
from ..data.onion import ONION, check_onion
from ..data.outside.sources import RESERVED, SOURCES
from ..data.setting import RANDOM_GRAPH, is_onion
from ..data.studies import STUDIES
from ..storage.rows import COLUMNS, METRIC_VERSIONS
from .figure_spec import METRICS
from .spec import Spec

#: The columns that figures and the report add to those of runs.csv.
WORKING_COLUMNS = ("handler", "learner", "series", "rank", "data_set", "outside", "empty_shd")
HINT = "A plug-in needs --plugin FILE."


def check_extensions() -> list[str]:
    """Refuse a plug-in's data set, mask or metric that has a reserved name.

    The other built-in names are younger than some plug-ins. Those keep them, and each gets a note.
    """
    taken = [
        f"data set {name!r}"
        for name in extensions("dataset")
        if name in RESERVED or RANDOM_GRAPH.fullmatch(name)
    ]
    taken += [f"mask {name!r}" for name in extensions("mask") if name in chances.MECHANISMS]
    reserved = (*COLUMNS, METRIC_VERSIONS, *WORKING_COLUMNS)
    taken += [f"metric {name!r}" for name in extensions("metric") if name in reserved]
    if taken:
        raise ValueError(f"The plug-in's {taken[0]} has a name that is built in. Choose another.")
    kept = [
        f"data set {name!r}"
        for name in extensions("dataset")
        if name in (*SOURCES, *STUDIES) or ONION.fullmatch(name)
    ]
    kept += [f"mask {name!r}" for name in extensions("mask") if name in MECHANISMS]
    return [
        f"The plug-in's {each} takes the place of the built-in one. Rename it to have both." for each in kept
    ]


def check_data_names(spec: Spec) -> None:
    graphs = {*spec.sources, *SOURCES, *STUDIES, *GRAPH_EXAMPLES, *extensions("dataset")}
    for number, grid in enumerate(spec.grids, start=1):
        try:
            for graph in grid.graph:
                if not (RANDOM_GRAPH.fullmatch(graph) or ONION.fullmatch(graph)):
                    choose("graph", graph, graphs)
            if grid.studies and True in grid.standardize:
                raise ValueError("A study keeps its own units. Remove standardize.")
            for mechanism in grid.mechanism:
                choose("mechanism", mechanism, [*MECHANISMS, *extensions("mask")])
        except ValueError as error:
            raise ValueError(f"{spec.name}, grid {number}: {error} {HINT}") from None
        try:  # These limits wait for the plug-ins, since one that has the name is free of them.
            for setting in grid.settings(seed=0):
                if is_onion(setting.graph) and setting.graph not in spec.sources:
                    check_onion(setting.graph, setting.nodes)
                if setting.mechanism == "mnar-others" and setting.mechanism not in extensions("mask"):
                    check_others(setting.nodes - setting.whole_columns)
        except ValueError as error:
            raise ValueError(f"{spec.name}, grid {number}: {error}") from None


def check_metric_names(spec: Spec, added: Collection[str]) -> None:
    """`added` are the plug-in metrics that are loaded or stored."""
    for number, figure in enumerate(spec.figures, start=1):
        try:
            for metric in figure.metrics:
                choose("metric", metric, {*METRICS, *added})
        except ValueError as error:
            raise ValueError(f"{spec.name}, figure {number}: {error} {HINT}") from None
