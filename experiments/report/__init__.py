"""`missdag-bench report`: every stored experiment on one HTML page that needs no network."""

import base64
import json
from pathlib import Path
from typing import Any

from ..data.setting import RANDOM_GRAPH
from ..figures.style import look, words
from ..planning.figure_spec import OVERVIEWS
from ..planning.stored import load_results
from ..scoring.analysis import prepared
from ..scoring.leaderboard import CONTROLS
from ..storage.rows import plugin_metrics
from ..storage.store import Store

#: The page opens on the first of these that has results.
FIRST = ("field", "paper")
FIELDS = [
    *("model", "graph", "nodes", "samples", "distortion", "mechanism", "rate", "standardize", "seed"),
    *("method", "status", "seconds"),
]
#: The built-in scores, and whether more is better.
SCORES = {
    "shd": False,
    "f1": True,
    "precision": True,
    "recall": True,
    "skeleton_f1": True,
    "aid": False,
    "auprc": True,
    "shd_pag": False,
    "causes_claimed": True,
    "causes_false": False,
    "forward_arrows": True,
    "backward_arrows": False,
}


def _experiment(store: Store, root: Path) -> dict[str, Any]:
    spec, stored = load_results(store.folder)
    runs = prepared(stored)
    metrics = [
        name
        for name in (*SCORES, *plugin_metrics(stored))
        if name in ("shd", "f1") or runs[name].notna().any()
    ]
    pictures = sorted((root / "figures" / store.folder.name).glob("*.png"))
    leading = ["summary"] if any(figure.sections for figure in spec.figures) else [*OVERVIEWS, "arrows"]
    overviews = [figure.name for figure in spec.figures if figure.kind in leading]
    handlers = dict(zip(runs["method"], runs["handler"], strict=True))
    return {
        "name": store.folder.name,
        "fields": FIELDS + metrics,
        "metrics": [
            {"field": name, "title": words("metric", name), "more": SCORES.get(name, False)}
            for name in metrics
        ],
        "outside": [graph for graph in runs["graph"].unique() if not RANDOM_GRAPH.fullmatch(graph)],
        "rows": json.loads(runs[FIELDS + metrics].to_json(orient="values", double_precision=4)),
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
