"""Every study by name."""

from collections.abc import Callable
from functools import partial
from itertools import combinations

from missdag.registry import extensions

from ..outside.source import Source
from ..outside.sources import FETCH
from ..sample import Shape
from . import files
from .real import confounded, planted
from .simulated import TWISTS, simulated
from .study import Design, Study

USUAL_ROWS = 600
#: Raise it when a study's tables or truths change. The stored rows of every study go stale.
STUDY_VERSION = 1
#: The kinds of data that are averaged together, by the start of a name, in the order in which they are shown.
KINDS = {
    "ihdp": "IHDP",
    "acic": "ACIC 2016",
    "planted": "real tables, effect added",
    "confounded": "real trials, rows dropped",
    "sim": "simulated cases",
    "serial": "serial rows",
}
BY_HAND = "docs/studies.md says where to get it. Pass its folder as --data-dir."
_NUMBERS = range(1, files.REPLICATIONS + 1)


def _outside(
    summary: str,
    make: Callable[..., Study],
    shape: Shape,
    *names: str,
    rows: int | None = None,
    folder: str = "studies",
    remedy: str = FETCH,
) -> Design:
    source = Source("truth", names, remedy, folder, shape=shape)
    return Design(summary, make, shape, rows or shape.rows or USUAL_ROWS, source)


STUDIES = {
    "ihdp": _outside(
        "infants' covariates, with Hill's simulated outcomes",
        files.ihdp,
        Shape(27, 747),
        *(f"ihdp/ihdp_npci_{k}.csv" for k in _NUMBERS),
    ),
    "acic": _outside(
        "ten tables of the ACIC 2016 challenge, for reporting only",
        files.acic,
        Shape(60, 4802),
        *("acic/x.csv", *(f"acic/zymu_{k}.csv" for k in _NUMBERS)),
        rows=1500,
    ),
    "planted-costs": _outside(
        "medical costs, with an effect added",
        partial(planted, files.costs),
        Shape(12, 5574),
        "MedExp.pkl.compress",
        rows=USUAL_ROWS,
    ),
    "planted-pressure": _outside(
        "blood pressure in Framingham, with an effect added",
        partial(planted, files.pressure),
        Shape(11, 3989),
        "framingham.csv",
        rows=USUAL_ROWS,
        folder="tables",
        remedy=BY_HAND,
    ),
    "planted-depression": _outside(
        "job seekers' depression, with an effect added",
        partial(planted, files.depression),
        Shape(11, 899),
        "jobs.pkl.compress",
        rows=USUAL_ROWS,
    ),
    "confounded-jobs": _outside(
        "the JOBS II trial, with rows dropped",
        partial(confounded, files.jobs),
        Shape(10, 899),
        "jobs.pkl.compress",
    ),
    "confounded-nsw": _outside(
        "the National Supported Work trial, with rows dropped",
        partial(confounded, files.nsw),
        Shape(10, 445),
        "nsw.dta",
        remedy=BY_HAND,
    ),
    "confounded-indomethacin": _outside(
        "the trial of indomethacin, with rows dropped",
        partial(confounded, files.indomethacin),
        Shape(10, 602),
        "indo_rct.rda",
    ),
    **{
        f"sim-{'+'.join(twists) or 'plain'}": Design("", partial(simulated, twists), Shape(8), USUAL_ROWS)
        for count in range(3)
        for twists in combinations(TWISTS, count)
    },
}


def built_in_studies() -> dict[str, Design]:
    """But for those whose names a plug-in's data set has."""
    return {name: design for name, design in STUDIES.items() if name not in extensions("dataset")}


def kind_of(name: str) -> str:
    return KINDS["serial" if "serial" in name else name.partition("-")[0]]
