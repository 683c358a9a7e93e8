"""Short names for an experiment's data sets, in the order in which a reader expects them."""

import re
from collections.abc import Sequence

import pandas as pd

from ..data.mixed import distortion_place
from ..data.outside.sources import UNSEEN
from ..data.setting import RANDOM_GRAPH
from ..planning.figure_spec import AXES
from .style import words


def _family(graph: str) -> str:
    """DREAM4's five small networks count as one data set."""
    return f"{graph} (unseen)" if graph in UNSEEN else re.sub(r"^(dream4(-timed)?)-\d$", r"\1", graph)


def varying_axes(runs: pd.DataFrame, known: Sequence[str]) -> list[str]:
    """The further axes that tell the rows' data sets apart. One that only follows others is left out."""
    loose: list[str] = []
    for axis in AXES:
        if axis not in known and runs.groupby([*known, *loose])[axis].nunique().max() > 1:
            loose.append(axis)
    return loose


def _names(settings: pd.DataFrame, stem: str) -> list[str]:
    """The stem, and each value that is not the majority's."""
    parts: list[list[str]] = [[stem] for _ in range(len(settings))]
    for axis in varying_axes(settings.assign(stem=stem), ["stem"]):
        shares = settings[axis].value_counts(normalize=True)
        for own, value in zip(parts, settings[axis].tolist(), strict=True):
            if shares[value] <= 0.5 and value != "":
                own.append(f"{value:,} rows" if axis == "samples" else words(axis, value))
    return [", ".join(filter(None, own)) or "simulated" for own in parts]


def with_data_sets(runs: pd.DataFrame, pool: Sequence[str] = ()) -> pd.DataFrame:
    """With `outside`, and the ordered name `data_set`. Rows that differ only in `pool` share a name."""
    outside = ~runs["graph"].map(RANDOM_GRAPH.fullmatch).astype(bool)
    pool = [*pool, "fully_observed"] if "mechanism" in pool else pool
    keys = runs[list(AXES)].assign(
        graph=runs["graph"].map(_family), **dict.fromkeys(set(pool) - {"graph"}, "")
    )
    keys["graph"] = keys["graph"].where(outside | ("graph" not in pool), "")
    simulated = keys["distortion"].where(keys["distortion"] != "", keys["graph"])
    keys = keys.assign(outside=outside, stem=keys["graph"].where(outside, simulated))

    named = []
    for (_, stem), own in keys.drop_duplicates().groupby(["outside", "stem"]):
        names = _names(own, stem)
        place = [distortion_place(stem)] * len(own)
        named.append(own.assign(data_set=names, place=place, varied=[name != stem for name in names]))
    table = pd.concat(named).sort_values(
        ["outside", "model", "place", "stem", "varied", *AXES[:0:-1]], kind="stable"
    )
    names = keys.merge(table, how="left", on=list(keys))["data_set"]
    return runs.assign(
        outside=outside, data_set=pd.Categorical(names, table["data_set"].unique(), ordered=True)
    )
