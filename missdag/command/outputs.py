"""The files that `--out` saves."""

import csv
import os
import sys
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from missdag.command.filling import filled_rows, imputed_rows
from missdag.command.findings import EDGE_FIELDS, Findings
from missdag.graphs.export import Edge, to_dagitty, to_dot
from missdag.graphs.lags import graph_over_time, unrolled
from missdag.tables.source import STANDARD_INPUT
from missdag.tables.spelling import is_number
from missdag.text import listed, quoted

FILES = (
    "report.html",
    "graph.png",
    "missing.png",
    "edges.csv",
    "graph.graphml",
    "graph.dot",
    "graph.dagitty",
    "filled.csv",
)
IMPUTATIONS = "imputations.csv"
DOTS_PER_INCH, MOST_DOTS = 150, 6000


def file_names(imputations: int | None) -> tuple[str, ...]:
    return FILES if imputations is None else (*FILES, IMPUTATIONS)


def check_folder(folder: Path, source: str, names: Sequence[str]) -> None:
    """Refuses, before the fit, a folder that cannot be written or in which saving would replace the input."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"{nearest} is not a folder that you can write in. Choose another --out.")
    for path in (folder / name for name in names):
        if path.is_dir():
            raise ValueError(f"{path} is a folder, so it cannot be saved as a file. Choose another --out.")
        with suppress(OSError):  # one of the two is no file, so they are not the same
            given = os.fstat(sys.stdin.fileno()) if source == STANDARD_INPUT else Path(source).stat()
            if os.path.samestat(given, path.stat()):
                raise ValueError(f"Saving {path} would overwrite the input. Choose another --out.")


def _inert(cell: object) -> object:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) and len(cell) > 1
    return f"'{cell}" if risky and not is_number(str(cell)) else cell


def _write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([_inert(cell) for cell in row] for row in rows)


def _for_dagitty(findings: Findings) -> str:
    names = findings.table.names
    arrows = [Edge(each.name, names[j], True, None, None) for each in findings.hidden for j in each.columns]
    steps = unrolled(names, [*findings.edges, *arrows], findings.lags, findings.constant)
    return to_dagitty(*steps, [each.name for each in findings.hidden])


def _write_graphml(path: Path, findings: Findings) -> None:
    from networkx import MultiDiGraph, write_graphml

    graph = graph_over_time(findings.table.names, findings.edges, findings.lags, False, ())
    if findings.lags:  # an edge's key becomes its identifier, which no other edge in the file may have
        edges, graph = graph.edges(data=True), MultiDiGraph()
        graph.add_nodes_from(findings.table.names)
        graph.add_edges_from((i, j, k, known) for k, (i, j, known) in enumerate(edges))
    write_graphml(graph, path, named_key_ids=True)


def _caption(findings: Findings) -> str:
    drawn = " Weaker links are not drawn." * bool(findings.weaker)
    if left_out := set(findings.confident) - set(findings.drawn):
        drawn = (
            f" Drawn are {len(findings.drawn)}: each column's strongest, then the strongest of the rest. "
            "report.html has them all."
        )
    if findings.asked_links and (left_out or not all(link.is_confident for link in findings.asked_links)):
        drawn += " The links that an effect asks about are always drawn."
    if any(each.drawn != each.columns for each in findings.hidden):
        drawn += " A hidden cause is joined only to the columns that it drives most."
    if any(link.is_assumed for link in findings.confident):
        constant = listed([*map(quoted, findings.constant)])
        drawn += f" Constant within groups: {constant}. Arrows from there to other columns are assumed."
    return f"Found {findings.tally}.{drawn}"


def _draw(folder: Path, findings: Findings) -> None:
    from matplotlib.figure import Figure

    from missdag.graphs.plotting import draw_gaps, draw_links

    table, graph, gaps = findings.whole, Figure(), Figure()
    draw_links(
        findings.drawn,
        [column.title for column in findings.columns],
        graph.add_subplot(),
        resize=True,
        caption=_caption(findings),
        hidden=findings.hidden,
    )
    missing = table.frame.isna()
    if table.times is not None:  # each subject's visits together and in order, so that dropout shows as a run
        subjects = () if table.groups is None else (pd.factorize(table.groups)[0],)
        missing = missing.iloc[np.lexsort([table.times.factorize(sort=True)[0], *subjects])]
    draw_gaps(missing.to_numpy(), table.names, gaps.add_subplot())
    for name, figure in (("graph.png", graph), ("missing.png", gaps)):
        resolution = min(DOTS_PER_INCH, MOST_DOTS / max(figure.get_size_inches()))
        figure.savefig(folder / name, dpi=resolution, bbox_inches="tight", pad_inches=0.2)


def save(folder: Path, findings: Findings, page: str, imputations: int | None = None) -> None:
    """Earlier files are replaced only once all the new ones are whole."""
    table, edges = findings.table, findings.edges
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder, prefix=".saving-") as temporary:
        draft = Path(temporary)
        (draft / "report.html").write_text(page, encoding="utf-8")
        _write_csv(draft / "edges.csv", [EDGE_FIELDS, *([*edge.values()] for edge in findings.edge_records)])
        _write_csv(draft / "filled.csv", filled_rows(table, findings.whole, findings.fit))
        if imputations is not None:
            _write_csv(draft / IMPUTATIONS, imputed_rows(findings.whole, findings.fit, imputations))
        _write_graphml(draft / "graph.graphml", findings)
        (draft / "graph.dot").write_text(to_dot(table.names, edges), encoding="utf-8")
        (draft / "graph.dagitty").write_text(_for_dagitty(findings), encoding="utf-8")
        _draw(draft, findings)
        for name in file_names(imputations):
            (draft / name).replace(folder / name)
    if imputations is None and (folder / IMPUTATIONS).exists():
        warnings.warn(
            f"{folder / IMPUTATIONS} is from an earlier run. --imputations renews it.", stacklevel=2
        )
