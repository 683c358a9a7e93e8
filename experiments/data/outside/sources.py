"""The outside data sets that are built in. `downloads.toml` says where their files come from."""

from dataclasses import replace
from typing import Any

from missdag.registry import extensions

from ..sample import Shape
from .source import SACHS_EDGES, Form, Source

FETCH = "Run `missdag-bench fetch`, or pass the folder that has the files as --data-dir."
DREAM4 = (
    "DREAM4 needs an account: download the in-silico size-10 challenge from Synapse (syn3049712), and pass "
    "its folder as --data-dir."
)
#: What each reagent acts on. The first five follow Wang, Solus, Yang and Uhler (2017). PMA and β2cAMP are the
#: activators of PKC and PKA.
SACHS_TARGETS = {
    "cd3cd28+aktinhib": ["pakts473"],
    "cd3cd28+g0076": ["PKC"],
    "cd3cd28+psitect": ["PIP2"],
    "cd3cd28+u0126": ["pmek"],
    "cd3cd28+ly": ["PIP3"],
    "pma": ["PKC"],
    "b2camp": ["PKA"],
}
SACHS_CONDITIONS = tuple(f"conditions/{name}.csv" for name in ("cd3cd28", "cd3cd28icam2", *SACHS_TARGETS))
NETWORKS = {
    **{"ecoli70.json": 46, "magic-niab.json": 44, "alarm.bif.gz": 37},
    **{"hailfinder.bif.gz": 56, "hepar2.bif.gz": 70, "win95pts.bif.gz": 76},
}
#: No method was developed on these before its stored rows were fitted. `mixed` has been since, so they leave
#: this list when its rows are refitted.
UNSEEN = ("hailfinder", "hepar2", "win95pts")
#: Kept for reporting: nothing is run on these until the methods are frozen, and no method changes afterwards.
HELD_BACK = ("water", "like-indo", "like-nhefs")
#: The shape of each table with tiers, and what its file does not say: codes for categories and for gaps.
TIERED: dict[str, tuple[Shape, dict[str, Any]]] = {
    "adult": (Shape(13, 32_561), {"drop": ["educ", "nat-count"]}),
    "airfoil-self-noise": (Shape(6, 1503), {}),
    "auto-mpg": (Shape(8, 392), {"kinds": {"origin": "nominal"}}),
    "covertype": (Shape(11, 10_000), {"kinds": {"Type": "nominal"}}),
    "pima-diabetes": (Shape(9, 768), {"na": ["Glucose,BloodPressure,SkinThickness,Insulin,BMI=0"]}),
    "wine-quality": (Shape(13, 6497), {}),
    "yacht-hydrodynamics": (Shape(7, 308), {}),
}


#: The columns of two studies that have look-alikes only.
NHEFS = (
    "qsmk death sex age race education smokeintensity smokeyrs exercise active wt71 wt82_71 ht sbp dbp "
    "cholesterol income price82"
)
INDO = (
    "site age risk gender outcome sod pep recpanc psphinc precut difcan paninj acinar prophystent sodsom "
    "bsphinc chole train type rx"
)


def _built_in(form: Form, folder: str, files: tuple[str, ...], shape: Shape, **fields: Any) -> Source:
    return Source(form, files, DREAM4 if folder == "dream4" else FETCH, folder, shape=shape, **fields)


SOURCES = {
    **{
        f"dream4-{k}": _built_in(
            "truth",
            "dream4",
            (f"insilico_size10_{k}_timeseries.tsv", f"insilico_size10_{k}_goldstandard.tsv"),
            Shape(10, 105),
            fixed=True,
        )
        for k in range(1, 6)
    },
    "sachs": _built_in(
        "truth", "sachs", ("sachs_observational.csv", SACHS_EDGES.name), Shape(11, 853), fixed=True
    ),
    "sachs-conditions": _built_in(
        "conditions",
        "sachs",
        (*SACHS_CONDITIONS, SACHS_EDGES.name),
        Shape(11, 7466),
        options={"interventions": SACHS_TARGETS},
    ),
    "light-tunnel": _built_in(
        "truth", "light-tunnel", ("uniform_reference.csv", "adjacency_lt_standard.csv"), Shape(20, 10_000)
    ),
    **{
        file.partition(".")[0]: _built_in("network", "networks", (file,), Shape(nodes))
        for file, nodes in NETWORKS.items()
    },
    **{
        f"tiers-{name}": _built_in(
            "tiers", "tiers", (f"{name}.txt", f"{name}.knowledge.txt"), shape, options=options
        )
        for name, (shape, options) in TIERED.items()
    },
}
#: No plug-in can have these names. The rest came later, so a plug-in that has one takes the built-in's place.
RESERVED = frozenset(SOURCES)


def _like(source: Source) -> Source:
    assert source.shape is not None
    return replace(source, lookalike=True, shape=replace(source.shape, redrawn=True))


def _study(file: str, rows: int, columns: str) -> Source:
    names = columns.split()
    return _built_in("table", "studies", (file,), Shape(len(names), rows), options={"columns": names})


SOURCES |= {
    "child": _built_in("network", "networks", ("child.bif.gz",), Shape(20)),
    "water": _built_in("network", "networks", ("water.bif.gz",), Shape(26)),  # six more never vary
    **{f"dream4-timed-{k}": replace(SOURCES[f"dream4-{k}"], options={"time": "Time"}) for k in range(1, 6)},
    "netsim": _built_in(
        "truth",
        "series",
        ("timeseries3.csv", "sim3_gt_processed.csv"),
        Shape(15, 200),
        options={"time": "rows", "header": 1, "backward": True},
    ),
    "web": _built_in(
        "truth",
        "series",
        ("web_preprocessed_1.csv", "web_structure.txt"),
        Shape(10, 7500),
        options={"time": "timestamp", "lags": 2},
    ),
    **{f"like-{name}": _like(SOURCES[f"tiers-{name}"]) for name in TIERED},
    "like-light-tunnel": _like(SOURCES["light-tunnel"]),
    "like-sachs": replace(_like(SOURCES["sachs"]), fixed=False),
    "like-indo": _like(_study("indo_rct.rda", 602, INDO)),
    "like-nhefs": _like(_study("nhefs.csv", 1629, NHEFS)),
}


def built_in_sources() -> dict[str, Source]:
    """Less any whose place a plug-in has taken."""
    taken = extensions("dataset")
    return {name: source for name, source in SOURCES.items() if name not in taken}
