"""Reads a true graph: a labelled matrix from row to column, or a list of edges."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from missdag.arrays import Mask
from missdag.registry.answers import without_marks
from missdag.tables.options import ReadOptions, Remarks
from missdag.tables.source import read_grid
from missdag.tables.spelling import clean_name, to_number
from missdag.text import counted, quoted

SEPARATORS = ("\t", ";", ",", "|", "space")
HEADINGS = (
    ("cause", "effect"),
    ("from", "to"),
    ("source", "target"),
    ("regulator", "target"),
    ("parent", "child"),
)
MOST_LAGS = 50
TRUTH_VALUES = {"": 0.0, "false": 0.0, "no": 0.0, "true": 1.0, "yes": 1.0}

#: The cells of each line that has any, by its number.
Lines = dict[int, list[str]]


@dataclass(frozen=True)
class NamedGraph:
    """`edges[i, j]` is names[i] -> names[j]. It may have cycles. `by_lag` has the edges of each lag."""

    names: tuple[str, ...]
    edges: Mask
    notes: tuple[str, ...] = ()
    by_lag: Mask | None = None

    def including(self, others: Iterable[str]) -> "NamedGraph":
        """With these nodes too, which have no edges if they are new."""
        names = tuple(dict.fromkeys([*self.names, *others]))
        return NamedGraph(names, np.pad(self.edges, (0, len(names) - len(self.names))), self.notes)


def read_graph(path: Path, with_lags: bool = False) -> NamedGraph:
    remarks = Remarks()
    try:
        lines = _lines(path, remarks)
        graph = _edge_list(lines, with_lags) if _heading(lines) else _matrix(lines) or _edge_list(lines)
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    notes = [*remarks.warnings, *graph.notes]
    if graph.by_lag is None and (loops := int(graph.edges.trace())):
        notes.append(f"Left out {counted(loops, 'edge')} from a node to itself.")
    if not (edges := graph.edges & ~np.eye(len(graph.names), dtype=bool)).any():
        raise ValueError(f"{path.name} lists no edge. Add the true graph's edges.")
    return NamedGraph(graph.names, edges, tuple(f"{path.name}: {note}" for note in notes), graph.by_lag)


def _lines(path: Path, remarks: Remarks) -> Lines:
    """An edge list has no numbers to show its separator, so the one that splits the most lines is taken."""
    readings: list[tuple[Lines, Remarks]] = []
    faults = []
    for separator in SEPARATORS:
        if separator == "space" and any(_split(lines) > len(lines) / 2 for lines, _ in readings):
            break
        try:
            grid = read_grid(str(path), ReadOptions(sep=separator), own := Remarks())
        except ValueError as error:
            faults.append(error)
            continue
        cells = grid.cells.loc[:, (grid.cells != "").any()]
        named = {0: list(grid.names)} if grid.names else {}
        rows = zip(cells.index, cells.to_numpy().tolist(), strict=True)
        readings.append((named | {number: row for number, row in rows if any(row)}, own))
        if grid.separator is None:
            break
    if not readings:
        raise faults[0]
    lines, own = max(readings, key=lambda reading: _split(reading[0]))
    remarks.warnings += own.warnings
    if faults and not _split(lines):
        raise faults[0]
    # Lower down, a line of several cells that starts with # is about a column such as "# of children".
    opening = dict(takewhile(lambda line: _is_comment(line[1]), lines.items()))
    remarks.warnings += [f"Took line {n} for a comment." for n, row in opening.items() if _filled(row) > 1]
    return {
        number: list(map(clean_name, row))
        for number, row in lines.items()
        if number not in opening and not (_filled(row) == 1 and _is_comment(row))
    }


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("#", "```")) and not _is_heading(row)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _split(lines: Lines) -> int:
    return sum(_filled(row) > 1 for row in lines.values())


def _number(cell: str) -> float | None:
    if cell.lower() in TRUTH_VALUES:
        return TRUTH_VALUES[cell.lower()]
    return next((value for mark in ".," if (value := to_number(cell, mark)) is not None), None)


def _is_heading(row: list[str]) -> tuple[int, int] | None:
    """The places of the cause and the effect, if this line names them."""
    words = [cell.lstrip("# ").lower() for cell in row]
    return next(((words.index(a), words.index(b)) for a, b in HEADINGS if a in words and b in words), None)


def _first_line(lines: Lines) -> int:
    """The first that is more than a title."""
    for number, row in lines.items():
        if _filled(row) > 1:
            return number
    raise ValueError("No line has two cells. Write each edge as cause,effect.")


def _heading(lines: Lines) -> tuple[int, int] | None:
    first = _first_line(lines)
    if (places := _is_heading(lines[first])) is None:
        return None
    # A matrix may have nodes of these names, but then they label its rows too.
    labels = {row[0] for number, row in lines.items() if number > first and None not in map(_number, row[1:])}
    return None if {lines[first][place] for place in places} <= labels else places


def _labels_in(lines: Lines, first: int, column: int) -> bool:
    return all(_number(row[column]) is None for number, row in lines.items() if number > first)


def _matrix(lines: Lines) -> NamedGraph | None:
    """None unless the lines are a row of names over rows of numbers. Titles and footnotes are passed over."""
    first = _first_line(lines)
    if (
        lines[first].count("") == 1
        and (corner := lines[first].index("")) > 0
        and _labels_in(lines, first, corner)
    ):
        lines = {number: [row[corner], *row[:corner], *row[corner + 1 :]] for number, row in lines.items()}
    header = lines[first]
    body = {n: row for n, row in lines.items() if n > first and (_filled(row) > 1 or row[0] in header)}
    numeric = [_number(cell) is not None for row in body.values() for cell in row[1:]]
    if not body or np.mean(numeric) < 0.75 or (len(header) <= 3 and len(body) > 3):
        return None
    labels = [row[0] for row in body.values()]
    if len(body) == len(header) and not set(labels) & set(header):  # names above, and none beside
        names, labels, rows = header, header, list(body.values())
    else:  # R writes no cell in the corner
        names = header[:-1] if header[0] and not header[-1] else header[1:]
        rows = [row[1:] for row in body.values()]
    spellings = {name.casefold(): name for name in names}
    labels = [label if label in names else spellings.get(label.casefold(), label) for label in labels]
    if sorted(labels) != sorted(names) or len(set(names)) < len(names):
        if len(header) <= 3 and header[0] and _number(header[0]) is not None:
            return None  # edges between numbered nodes
        odd = sorted(set(labels) ^ set(names)) or [n for n in names + labels if (names + labels).count(n) > 2]
        raise ValueError(
            f"A matrix needs the same names, once each, above and beside it, but {quoted(odd[0])} is not so. "
            "Label both sides, or write an edge list under the heading cause,effect."
        )
    for number, row in zip(body, rows, strict=True):
        if faulty := [cell for cell in row if _number(cell) is None]:
            raise ValueError(f"Line {number} has {quoted(faulty[0])}. Write 1 for an edge and 0 for none.")
    matrix = np.array([[_number(cell) for cell in row] for row in rows], dtype=np.float64)
    return NamedGraph(tuple(names), without_marks(matrix[[labels.index(name) for name in names]]) != 0)


def _edge_list(lines: Lines, with_lags: bool = False) -> NamedGraph:
    """A 0 in the cell after the pair means no edge, and a cause with no effect is a node with no edge."""
    first, heading = _first_line(lines), _heading(lines)
    cause, effect = heading or (0, 1)
    rows = {n: row for n, row in lines.items() if n >= first and not (heading and row == lines[first])}
    after = max(cause, effect) + 1
    flags = [_number(row[after]) if len(row) > after and row[after] else 1.0 for row in rows.values()]
    if None in flags and not heading:
        number = list(rows)[flags.index(None)]
        raise ValueError(
            f"Line {number} has {quoted(rows[number][after])} after two names. With no heading, each line "
            "is a cause, an effect and perhaps 0 or 1. Or head the columns cause and effect."
        )
    names = list(dict.fromkeys(row[end] for row in rows.values() for end in (cause, effect) if row[end]))
    edges, place = np.zeros((len(names), len(names)), dtype=bool), {name: j for j, name in enumerate(names)}
    for row, flag in zip(rows.values(), flags, strict=True):
        if flag != 0 and row[cause] and row[effect]:
            edges[place[row[cause]], place[row[effect]]] = True
    if with_lags and "lag" in (words := [cell.lower() for cell in lines[first]]):
        lags = {n: row[words.index("lag")] for n, row in rows.items() if row[cause] and row[effect]}
        for number in (n for n, lag in lags.items() if not (lag.isdecimal() and int(lag) <= MOST_LAGS)):
            raise ValueError(
                f"Line {number} has the lag {quoted(lags[number])}. Write 0 to {MOST_LAGS} steps."
            )
        by_lag = np.zeros((max([1, *map(int, lags.values())]) + 1, *edges.shape), dtype=bool)
        for number, lag in lags.items():
            by_lag[int(lag), place[rows[number][cause]], place[rows[number][effect]]] = True
        return NamedGraph(tuple(names), by_lag.max(axis=0), by_lag=by_lag)
    if heading and (zeros := flags.count(0.0)):
        note = f"Took {counted(zeros, 'line')} with 0 under {quoted(lines[first][after])} to mean no edge."
        return NamedGraph(tuple(names), edges, (note,))
    return NamedGraph(tuple(names), edges)
