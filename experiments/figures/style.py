"""One colour and marker for each method, and the words that label axes."""

import io
import zlib
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

from ..scoring.leaderboard import CONTROLS

# Colours from the colour-blind-safe palettes of Okabe and Ito and of Paul Tol. Markers differ too.
LOOKS = {
    "missdag": ("#D55E00", "o"),
    "bayes-missdag": ("#000000", "*"),
    "missforest": ("#009E73", "s"),
    "mean": ("#E69F00", "v"),
    "ot": ("#56B4E9", "D"),
    "gaussian-em": ("#0072B2", "^"),
    "td-pc": ("#CC79A7", "P"),
    "mice": ("#332288", "<"),
    "knn": ("#999933", ">"),
    "gain": ("#882255", "p"),
    "missingpy": ("#117733", "h"),
    "listwise": ("#661100", "d"),
    "rank-em": ("#44AA99", "X"),
    "copula-em": ("#AA4499", "H"),
    "discrete-em": ("#997700", "8"),
    "mvpc": ("#EE3377", "d"),
    "mi-pc": ("#6699CC", "<"),
    "m-lingam": ("#CC6677", ">"),
    "indicator-flop": ("#117733", "P"),
    "copula-flop": ("#882255", "D"),
    "two-level-flop": ("#44AA99", "P"),
    "low-rank-flop": ("#6699CC", "D"),
    "discrete-ges": ("#661100", "s"),
    "tetrad": ("#332288", "v"),
    "gies": ("#999933", "h"),
    "bayes-nl-anm": ("#555555", "p"),
    "kalman-flop": ("#117733", "P"),
    "pcmci": ("#0072B2", "^"),
    "var-lingam": ("#CC6677", ">"),
    "selection-flop": ("#009E73", "s"),
    "flagged-flop": ("#E69F00", "v"),
    "low-value": ("#56B4E9", "D"),
    "bayes-effect": ("#000000", "*"),
    "unadjusted": ("#E69F00", "v"),
    "complete-cases": ("#661100", "d"),
    "mice-regression": ("#332288", "<"),
    "doubleml": ("#009E73", "s"),
}
SPARE_COLOURS, SPARE_MARKERS = ("#AA4499", "#44AA99", "#CC6677", "#6699CC", "#EE3377"), "XH8Dd^v"
CONTROL_DASHES = {"complete": "--", "empty": ":", "random": "-."}
CONTROL_MARKERS = {"complete": "+", "empty": "_", "random": "1"}
DASHES = ("-", "--", "-.", ":")
NAMES = {"bayes-missdag": "bayes-missdag (ours, not the paper's)", "bayes-effect": "bayes-effect (ours)"}
#: For a figure that has both forms of MissDAG.
PAPERS_MISSDAG = "missdag(warm_up=0)"
BOTH_FORMS = {PAPERS_MISSDAG: "missdag, the paper's algorithm", "missdag": "missdag with our warm-up"}

ACRONYMS = ("lgm-ev", "lgm-nv", "nl-anm", "mcar", "mar", "mnar")
WORDS = {
    "rate": "missing rate",
    "fully_observed": "share fully observed",
    "shd": "SHD",
    "shd_dag": "SHD to the DAG",
    "shd_pag": "SHD between PAGs",
    "lag_errors": "wrong links, lag by lag",
    "lag_memory_errors": "wrong own lags",
    "lag_links": "confident links",
    "lag_links_false": "false confident links",
    "gap_mean_error": "error of the imputed means",
    "gap_own_found": "columns rightly named",
    "gap_own_false": "columns falsely named",
    "causes_claimed": "causes claimed",
    "causes_false": "false causes",
    "forward_arrows": "forward arrows",
    "backward_arrows": "backward arrows",
    "f1": "F1",
    "skeleton_f1": "skeleton F1",
    "aid": "ancestor AID",
    "auprc": "AUPRC",
    "rmse": "RMSE",
    "effect_error": "error",
    "effect_covered": "coverage",
    "effect_width": "width",
    "cpu_seconds": "CPU seconds",
    "covariance_error": "covariance error (relative)",
}
SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "legend.handlelength": 3.2,  # long enough to tell dashes apart
    "legend.columnspacing": 1.0,
    "text.parse_math": False,  # a label is the user's text, even with dollar signs in it
}


def look(handler: str, variant: int = 0) -> dict[str, Any]:
    """Line properties. `variant` tells apart the methods in one panel that share a handler."""
    if handler in CONTROLS:
        dashes = CONTROL_DASHES[handler] if variant == 0 else (0, (2 + 3 * variant, 2, 1, 2))
        return {"color": "#666666", "linestyle": dashes, "linewidth": 0.9, "zorder": 1}
    code = zlib.crc32(handler.encode())
    spare = SPARE_COLOURS[code % len(SPARE_COLOURS)], SPARE_MARKERS[code % len(SPARE_MARKERS)]
    colour, marker = LOOKS.get(handler, spare)
    return {
        "color": colour,
        "marker": marker,
        "markersize": 8 if marker == "*" else 4.5,
        "markerfacecolor": "white" if variant else colour,
        "linestyle": DASHES[variant % len(DASHES)],
        "linewidth": 1.4,
        "zorder": 4 if "missdag" in handler else 3,
    }


def as_points(series: str, style: dict[str, Any]) -> dict[str, Any]:
    """With no line. A control, which is only a line, gets a marker."""
    marker = next((mark for name, mark in CONTROL_MARKERS.items() if series.startswith(name)), "|")
    return {"marker": marker, "markersize": 7} | style | {"linestyle": ""}


def shortened(text: str, most: int = 80) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def method_name(label: str) -> str:
    """For a figure that names every method in full."""
    return f"{label} (ours)" if label in NAMES else shortened(label)


def words(axis: str, value: Any) -> str:
    """One value of an axis, as a title."""
    if axis == "standardize":
        return "standardised" if value else "raw scale"
    if axis == "rate":
        return f"{value:.0%} missing"
    if axis in ("nodes", "samples"):
        return f"{value} {axis}"
    if axis == "fully_observed":
        return f"{value:.0%} of columns whole"
    if axis in ("model", "mechanism"):
        return str(value).upper() if value in ACRONYMS else "LiNGAM" if value == "lingam" else str(value)
    if axis in ("graph", "distortion", "learner", "metric"):
        return WORDS.get(value, str(value)) if axis == "metric" else str(value)
    return f"{WORDS.get(axis, axis)} {value}"


def save(figure: Figure, stem: Path) -> list[Path]:
    """As PNG and PDF, with no dates in them, so that redrawing changes no byte."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    png, pdf = stem.with_name(f"{stem.name}.png"), stem.with_name(f"{stem.name}.pdf")
    pixels = io.BytesIO()
    figure.savefig(pixels, format="tiff", dpi=120)
    # A palette makes the file a third of the size, which counts when figures are committed.
    Image.open(pixels).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(png)
    figure.savefig(pdf, metadata={"CreationDate": None, "Creator": None, "Producer": None})
    return [png, pdf]
