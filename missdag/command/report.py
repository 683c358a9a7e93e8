"""What `missdag fit` prints."""

import json
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice

from missdag.command import absences, effects
from missdag.command.findings import MEANING_OF_CAUSE, Findings
from missdag.command.version import installed_version
from missdag.graphs.claims import EITHER, MEANINGS, PROVISIONAL, ROBUST, Claim
from missdag.graphs.links import ARROW, DOUBTFUL, UNDIRECTED
from missdag.tables.read import Table
from missdag.text import counted, listed

# One long name should not push every row's numbers off the screen.
WIDEST_PADDING = 40
#: Any more weaker links are only counted.
WEAKER_LISTED = 10
#: Of each hidden cause's columns, this many are named.
COLUMNS_LISTED = 20


def _width(text: str) -> int:
    """In a terminal's cells."""
    visible = (letter for letter in text if unicodedata.category(letter) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in visible)


def _aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """`sides` has < or > for each column. One that is blank under its heading is left out."""
    kept = [
        (side, cells) for side, cells in zip(sides, zip(*rows, strict=True), strict=True) if any(cells[1:])
    ]
    columns = []
    for side, cells in kept:
        width = min(max(map(_width, cells)), WIDEST_PADDING)
        pads = [" " * (width - _width(cell)) for cell in cells]
        columns.append(
            [cell + pad if side == "<" else pad + cell for cell, pad in zip(cells, pads, strict=True)]
        )
    return [f"  {'  '.join(cells)}".rstrip() for cells in zip(*columns, strict=True)]


def describe_size(table: Table, whole: Table) -> str:
    """`whole` has the absent visits too."""
    (rows, columns), absent = table.frame.shape, len(whole.frame) - len(table.frame)
    gaps = f"{counted(whole.missing_cells, 'gap')} ({whole.missing_cells / whole.frame.size:.1%})"
    lacking = f" and {counted(absent, 'absent visit')}" * bool(absent)
    return f"{counted(rows, 'row')}{lacking}, {counted(columns, 'column')}, {gaps}."


def describe_reading(table: Table, whole: Table, source: str) -> Iterator[str]:
    """What is known before the fit."""
    yield f"Read {source} ({table.format}): {describe_size(table, whole)}"
    yield from table.remarks.notes
    if table.dropped:
        yield ""
        yield from _aligned([("left out", "reason"), *table.dropped.items()], "<<")
    yield ""


def _describe_columns(findings: Findings) -> list[str]:
    lines = [["column", "kind", "missing", "share", "outliers", "values", "label"]]
    for column in findings.columns:
        gaps = f"{column.gaps:,}", f"{column.gaps / len(findings.whole.frame):.1%}"
        outliers = f"{len(column.outliers):,}" if column.outliers else ""
        lines.append([column.name, column.kind, *gaps, outliers, column.values, column.label])
    return _aligned(lines, "<<>>><<")


def _mark(link: Claim) -> str:
    """Text cannot fade a weaker link, as the pictures do."""
    return link.mark if link.is_confident or link.mark == UNDIRECTED else DOUBTFUL


def _directions(link: Claim) -> tuple[float | None, float | None]:
    """The probabilities of the arrow and of its reverse, where they tell something."""
    if link.mark == UNDIRECTED and round(max(link.direction or 0, link.reverse or 0), 2) == 0:
        return None, None
    return link.direction, None if link.mark == ARROW else link.reverse


def _describe_links(sections: dict[str, list[Claim]], names: Sequence[str], has_lags: bool) -> Iterator[str]:
    """As one table, with each section under its heading, if that is not blank."""
    rows = [["source", "", "target", "lag", "weight", "link", "direction", "reverse", "cause", "note"]]
    for link in (link for links in sections.values() for link in links):
        weight = "" if link.weight is None else f"{link.weight:.3g}"
        chances = [
            "" if p is None else f"{p:.2f}" for p in (link.probability, *_directions(link), link.cause)
        ]
        note = ", ".join(["curved"] * link.is_curved + ["assumed"] * link.is_assumed)
        rows.append(
            [
                names[link.source],
                _mark(link),
                names[link.target],
                str(link.lag) * has_lags,
                weight,
                *chances,
                note,
            ]
        )
    lines = iter(_aligned(rows, "<<<>>>>>><"))
    yield from islice(lines, 1)
    for heading, links in sections.items():
        yield from [heading] if heading and links else ()
        yield from islice(lines, len(links))


def _sections(findings: Findings) -> dict[str, list[Claim]]:
    confident = sorted(
        findings.confident, key=lambda link: (-round(link.probability or 0, 2), -(link.strength or 0))
    )
    headings: dict[str | None, str] = {None: ""}
    if findings.allows_hidden_causes:
        headings = {standing: f"{MEANINGS[standing].capitalize()}:" for standing in (ROBUST, PROVISIONAL)}
        headings[None] = "Linked, but which is the cause is open:"
    sections = {
        heading: [link for link in confident if link.standing == standing and not link.lag]
        for standing, heading in headings.items()
    }
    if findings.lags:
        sections = {
            "Within a step:": sections[""],
            "From an earlier step:": [link for link in confident if link.lag and not link.is_memory],
            "A column's own memory:": [link for link in confident if link.is_memory],
        }
    return sections | {
        heading: [link for link in findings.weaker if link.standing == standing][:WEAKER_LISTED]
        for standing, heading in ((EITHER, f"{MEANINGS[EITHER].capitalize()}:"), (None, "Weaker links:"))
    }


def _describe_hidden_causes(findings: Findings) -> list[str]:
    names = findings.table.names
    rows = [
        [each.name, f"{each.probability:.2f}", listed([names[j] for j in each.columns], COLUMNS_LISTED)]
        for each in findings.hidden
    ]
    return ["Columns that share a hidden cause:", *_aligned([["", "probability", "columns"], *rows], "<><")]


def _explain(findings: Findings, shown: Sequence[Claim]) -> Iterator[str]:
    marks = set(map(_mark, shown))
    if shown and findings.has_probabilities:
        forwards, backwards = (
            any(p is not None for p in own) for own in zip(*map(_directions, shown), strict=True)
        )
        yield (
            "Under link is the probability of a direct link."
            + " Given the link, direction is that of an arrow from source to target" * forwards
            + ", and reverse that of one back" * (forwards and backwards)
            + "." * forwards
        )
    if shown and findings.allows_hidden_causes:
        yield f"Under cause is {MEANING_OF_CAUSE}"
    if shown:
        yield findings.meaning_of_weight
    if DOUBTFUL in marks:
        yield f"{DOUBTFUL} marks an arrow that is in doubt."
    if UNDIRECTED in marks:
        yield "The data cannot tell which way a -- link runs. If you know, say so with --tier or --forbid."
    yield from filter(None, [findings.about_hidden_causes, *findings.about_groups, findings.tier_advice])
    yield findings.assumptions


def describe_findings(findings: Findings) -> Iterator[str]:
    yield from _describe_columns(findings)
    for heading, about in (("Visits", absences.about_visits), ("Why cells are missing", absences.about_gaps)):
        if said := about(findings.fit, is_short=True):
            yield from ("", f"{heading}:", *(f"  {sentence}" for sentence in said))
    yield from ("", findings.headline, "")
    sections = _sections(findings)
    lines = list(_describe_links(sections, findings.table.names, findings.lags > 0))
    if (unlisted := len(findings.confident) + len(findings.weaker) - sum(map(len, sections.values()))) > 0:
        lines.append(f"  and {unlisted:,} more, in the report.html that --out saves")
    yield from (*lines, "") if lines else ()
    yield from (*_describe_hidden_causes(findings), "") if findings.hidden else ()
    yield from _explain(findings, [link for links in sections.values() for link in links])
    for effect in findings.effects:
        yield from ("", f"Total effect: {effects.title(effect)}")
        yield from (f"  {sentence}" for sentence in effects.in_words(effect))


def as_json(findings: Findings, warnings: Sequence[str]) -> str:
    table, groups = findings.table, None
    if table.groups is not None:
        groups = {"column": table.groups.name, "count": table.groups.nunique(), "constant": findings.constant}
    summary = {
        "version": installed_version(),
        "rows": len(table.frame),
        "columns": table.names,
        "missing_cells": findings.whole.missing_cells,
        "dropped": table.dropped,
        "model": findings.fit.model,
        "edges": findings.edge_records,
        "kinds": {column.name: column.kind for column in findings.columns},
        "warnings": list(warnings),
        "allows_hidden_causes": findings.allows_hidden_causes,
        "hidden_causes": [[table.names[j] for j in each.columns] for each in findings.hidden],
        "hidden_cause_probabilities": [each.probability for each in findings.hidden],
        "groups": groups,
        "choices": findings.choices,
        "effects": [effects.as_object(effect) for effect in findings.effects],
        "gap_causes": absences.gap_causes(findings.fit),
        "dropout": absences.dropout(findings.fit),
    }
    return json.dumps(summary, indent=2, allow_nan=False)
