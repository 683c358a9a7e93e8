"""The outside data sets that are built in. `downloads.toml` says where their files come from."""

from typing import Any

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
#: No built-in method was developed or tuned on these. Take one off the list before you do either.
UNSEEN = ("hailfinder", "hepar2", "win95pts")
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
