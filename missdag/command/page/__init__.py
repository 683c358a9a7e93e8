"""report.html: one page that needs no network.

dagre.min.js lays its graph out. That is @dagrejs/dagre 3.1.4 from npm, less its last line, which names a
source map. Its MIT licence lies beside it, and goes into every page.
"""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

from missdag.command import absences, effects
from missdag.command.findings import MEANING_OF_CAUSE, Findings
from missdag.command.methods import methods_text
from missdag.command.report import describe_size
from missdag.graphs.claims import MEANINGS, hidden_claims
from missdag.graphs.links import CONFIDENT, LEAST_PROBABILITY
from missdag.text import one_line

#: Of each column's outliers, this many are named.
OUTLIERS_NAMED = 8
#: Each curve takes a regression on several imputed tables, so only this many are drawn.
MOST_CURVES = 24


def _shapes(findings: Findings) -> dict[str, object]:
    """Of the most important curved links."""
    fit: Any = findings.fit
    names, curved = findings.table.names, [link for link in findings.links if link.is_curved]
    shapes: list[dict[str, object]] = []
    for link in (link for link in curved if len(shapes) < MOST_CURVES and not link.lag):
        with suppress(ValueError):  # a nominal target has no mean, and a few groups give no band
            shape = fit.edge_shape(names[link.source], names[link.target])
            shapes.append(asdict(shape) | {"link": asdict(link)})
    return {"shapes": shapes, "undrawnShapes": len(curved) - len(shapes)}


def _contents(findings: Findings, source: str, warnings: Sequence[str], command: str) -> dict[str, object]:
    table = findings.table
    columns = [
        asdict(column)
        | {
            "label": one_line(column.label),
            "title": column.title,
            "values": one_line(column.values),
            "outliers": len(column.outliers),
            "examples": [f"{one_line(cell)} in row {row}" for row, cell in column.outliers.items()][
                :OUTLIERS_NAMED
            ],
        }
        for column in findings.columns
    ]
    asked = set(findings.asked_links)
    advice = [findings.tier_advice] if findings.tier_advice else []
    return {
        "source": one_line(Path(source).name),
        "summary": f"{describe_size(table, findings.whole)} {findings.headline}",
        "rows": len(findings.whole.frame),
        "columns": columns,
        "dropped": [[name, one_line(reason)] for name, reason in table.dropped.items()],
        "links": [asdict(link) | {"is_asked": link in asked} for link in findings.links],
        "askedColumns": [end for ends in findings.asked for end in ends],
        "choices": [one_line(line) for line in findings.choices],
        "hidden": [asdict(each) | {"title": each.title} for each in findings.hidden],
        "hiddenLinks": [asdict(link) for link in hidden_claims(findings.hidden, len(columns), whole=True)],
        "allowsHidden": findings.allows_hidden_causes,
        "aboutHidden": findings.about_hidden_causes,
        "meaningOfCause": MEANING_OF_CAUSE,
        "meanings": MEANINGS,
        "groups": findings.about_groups,
        "effects": [
            effects.as_object(effect)
            | {"title": one_line(effects.title(effect)), "sentences": effects.in_words(effect)}
            for effect in findings.effects
        ],
        "gaps": absences.about_gaps(findings.fit),
        "visits": None if table.groups is None else absences.dropout(findings.fit),
        "aboutVisits": absences.about_visits(findings.fit),
        "methods": methods_text(findings),
        **_shapes(findings),
        "lags": findings.lags,
        "hasProbabilities": findings.has_probabilities,
        "findsOutliers": hasattr(findings.fit, "wild_cells_"),
        "confident": CONFIDENT,
        "leastProbability": LEAST_PROBABILITY,
        "mostDrawn": findings.most_drawn,
        "warnings": [one_line(line) for line in (*warnings, *advice)],
        "notes": [one_line(line) for line in (f"Read as {table.format}.", *table.remarks.notes)],
        "weights": findings.meaning_of_weight,
        "assumptions": findings.assumptions,
        "command": one_line(command),
        "version": version("missdag"),
    }


def render_page(findings: Findings, source: str, warnings: Sequence[str], command: str) -> str:
    contents = json.dumps(_contents(findings, source, warnings, command), allow_nan=False)

    def part(slot: re.Match[str]) -> str:
        # With no "<" in the data, no name can end its script element. The script writes names as text only.
        if slot[1] == "data":
            return contents.replace("<", "\\u003c")
        return files(__name__).joinpath(slot[1]).read_text(encoding="utf-8")

    return re.sub(
        r"\{\{([\w.]+)\}\}", part, files(__name__).joinpath("page.html").read_text(encoding="utf-8")
    )
