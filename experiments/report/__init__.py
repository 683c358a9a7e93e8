"""`missdag-bench report`: every stored experiment on one HTML page that needs no network."""

import base64
import json
from pathlib import Path
from typing import Any

import pandas as pd

from ..data.setting import RANDOM_GRAPH
from ..data.studies.catalogue import kind_of
from ..figures.style import look, words
from ..planning.figure_spec import OVERVIEWS
from ..planning.stored import load_results
from ..scoring.analysis import prepared
from ..scoring.comparison import MORE_IS_BETTER, RMSE
from ..scoring.effects import COVERED, ERROR, WIDTH, effect_runs
from ..scoring.leaderboard import CONTROLS
from ..scoring.shared import table_numbers
from ..storage.rows import plugin_metrics
from ..storage.store import Store

#: The page opens on the first of these that has results.
FIRST = ("field", "paper")
FIELDS = [
    *("model", "graph", "nodes", "samples", "distortion", "mechanism", "rate", "standardize", "seed"),
    *("method", "status", "seconds"),
]
SCORES = (
    *("shd", "f1", "precision", "recall", "skeleton_f1", "aid", "auprc", "shd_pag"),
    *("causes_claimed", "causes_false", "forward_arrows", "backward_arrows", ERROR, COVERED, WIDTH),
    *("lag_errors", "lag_links", "lag_links_false", "gap_mean_error", "gap_own_found", "gap_own_false"),
)
#: Columns that the page needs besides. No plug-in's metric can have a space in its name.
TABLE, KIND = "data set", "kind of study"


def _with_effects(runs: pd.DataFrame) -> pd.DataFrame:
    """With the kind of each study, and failures scored. Errors are squared, for the page to average."""
    effects = effect_runs(runs)
    kinds = {graph: kind_of(graph) for graph in effects["graph"].unique()}
    scores = {ERROR: effects[ERROR] ** 2, COVERED: effects[COVERED], WIDTH: effects[WIDTH].clip(upper=1e15)}
    return runs.assign(**scores, **{KIND: runs["graph"].map(kinds), TABLE: table_numbers(runs)})


def _experiment(store: Store, root: Path) -> dict[str, Any]:
    spec, stored = load_results(store.folder)
    runs = _with_effects(prepared(stored))
    always = ("shd", "f1") if runs[KIND].isna().any() else ()
    metrics = [
        name for name in (*SCORES, *plugin_metrics(stored)) if name in always or runs[name].notna().any()
    ]
    fields = [*FIELDS, TABLE, KIND, *metrics]
    pictures = sorted((root / "figures" / store.folder.name).glob("*.png"))
    leading = (
        ["summary"] if any(figure.sections for figure in spec.figures) else [*OVERVIEWS, "arrows", "effects"]
    )
    overviews = [figure.name for figure in spec.figures if figure.kind in leading]
    handlers = dict(zip(runs["method"], runs["handler"], strict=True))
    return {
        "name": store.folder.name,
        "fields": fields,
        "metrics": [
            {
                "field": name,
                "title": words("metric", RMSE if name == ERROR else name),
                "more": name in MORE_IS_BETTER,
                "root": name == ERROR,
            }
            for name in metrics
        ],
        "outside": [graph for graph in runs["graph"].unique() if not RANDOM_GRAPH.fullmatch(graph)],
        "rows": json.loads(runs[fields].to_json(orient="values", double_precision=6)),
        "colours": {method: look(handler)["color"] for method, handler in handlers.items()},
        "controls": [method for method, handler in handlers.items() if handler in CONTROLS],
        "overviews": overviews,
        "figures": [[path.stem, base64.b64encode(path.read_bytes()).decode()] for path in pictures],
    }


def write_report(root: Path) -> Path:
    """Write root/report.html from root/results and root/figures."""
    stores = [store for store in Store.all_in(root) if store.table_path.is_file()]
    if not stores:
        raise ValueError(f"There are no results in {root / 'results'}. Run a spec first, or pass --out.")
    stores.sort(key=lambda store: (*FIRST, store.folder.name).index(store.folder.name))
    data = {
        "experiments": [_experiment(store, root) for store in stores],
    }
    here = Path(__file__).parent
    page = (here / "page.html").read_text(encoding="utf-8")
    page = page.replace("{{script}}", (here / "page.js").read_text(encoding="utf-8"))
    # With no "<" in the data, no label can end its script element. The script writes labels as text only.
    page = page.replace("{{data}}", json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))
    path = root / "report.html"
    path.write_text(page, encoding="utf-8")
    return path
