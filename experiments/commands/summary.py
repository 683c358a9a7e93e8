"""The tables that end a run."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from missdag.text import counted, listed

from ..data.mixed.hidden import HIDDEN
from ..scoring.effects import COVERED, ERROR, WIDTH
from ..storage.rows import FAILED, STATUSES, Row, data_set
from ..terminal import say, show_table

CAUSES_SHOWN = 8
EFFECT_HEADINGS = {"bias": (ERROR, 3), "RMSE": (ERROR, 3), "coverage": (COVERED, 2), "width": (WIDTH, 2)}


def _mean(rows: Sequence[Row], heading: str, column: str, decimals: int) -> str:
    power = 2 if heading == "RMSE" else 1
    values = [float(row[column]) ** power for row in rows]
    return f"{fmean(values) ** (1 / power):.{decimals}f}" if values else "-"


def _columns(rows: Sequence[Row]) -> dict[str, tuple[str, int]]:
    """The column and the decimals of each heading that suits these data sets."""
    if any(row["true_effect"] for row in rows):
        return EFFECT_HEADINGS | {"seconds": ("seconds", 2)}
    shown = {"SHD": ("shd", 1), "SHD-CPDAG": ("shd_cpdag", 1), "F1": ("f1", 2)}
    if any(row["pag"] or HIDDEN.keys() & row["distortion"].split("+") for row in rows):
        shown |= {"SHD-PAG": ("shd_pag", 1), "causes": ("causes_claimed", 1), "false": ("causes_false", 1)}
    if any(row["forward_arrows"] for row in rows):
        shown |= {"forward": ("forward_arrows", 1), "backward": ("backward_arrows", 1)}
    if any(row["lag_errors"] for row in rows):
        shown |= {"wrong links": ("lag_errors", 1)}
    if any(row["gap_mean_error"] and row["mechanism"] != "mcar" for row in rows):
        shown |= {"error of means": ("gap_mean_error", 2)}
    return shown | {"seconds": ("seconds", 2)}


def _blocks(rows: Sequence[Row]) -> list[list[Row]]:
    """The rows of each model's data sets that have the same methods."""
    tables: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        tables.setdefault(data_set(row), []).append(row)
    blocks: dict[tuple[str, ...], list[Row]] = {}
    for own in tables.values():
        blocks.setdefault((own[0]["model"], *sorted(row["method"] for row in own)), []).extend(own)
    return [blocks[key] for key in sorted(blocks)]


def _shared(rows: Sequence[Row], column: str) -> list[Row]:
    """The rows of the data sets on which every method that ever has this score has it."""
    scored = [row for row in rows if row["status"] == "ok" and row[column]]
    methods, counts = len({row["method"] for row in scored}), Counter(map(data_set, scored))
    return [row for row in scored if counts[data_set(row)] == methods]


def _show_block(rows: Sequence[Row]) -> None:
    shown, lines = _columns(rows), []
    shared = {column: _shared(rows, column) for column, _ in shown.values()}
    for method in sorted({row["method"] for row in rows}):
        counts = Counter(row["status"] for row in rows if row["method"] == method)
        means = [
            _mean([row for row in shared[column] if row["method"] == method], heading, column, decimals)
            for heading, (column, decimals) in shown.items()
        ]
        lines.append([rows[0]["model"], method, *(counts[status] for status in STATUSES), *means])
    used, total = (len(set(map(data_set, own))) for own in (shared["seconds"], rows))
    names = listed(list(dict.fromkeys(row["distortion"] or row["graph"] for row in rows)), 4)
    say(f"\nOn {names}. Means are over {f'{used:,} of ' * (used < total)}{counted(total, 'data set')}.")
    show_table(["model", "method", *STATUSES, *shown], lines)


def show_summary(rows: Sequence[Row], log: Path) -> None:
    for block in _blocks(rows):
        _show_block(block)
    totals = Counter(row["status"] for row in rows)
    say(f"\n{', '.join(f'{totals[status]:,} {status}' for status in STATUSES)}.")
    if totals["ok"] < len(rows):
        say("A data set that one method lacks is left out of every mean in its table.")
    if any(row["true_effect"] for row in rows):
        say("Bias, RMSE and the width of the 95% intervals are in standard deviations of the outcome.")

    if cyclic := sum(row["cyclic"] == "True" and not row["lag_edges"] for row in rows):
        say(f"Scored with a directed cycle, and flagged in the column `cyclic`: {counted(cyclic, 'answer')}.")
    for cause, count in Counter(row["error"] for row in rows if row["status"] == "skipped").items():
        say(f"Skipped {counted(count, 'fit')}: {cause}")
    causes = Counter((row["method"], row["error"]) for row in rows if row["status"] in FAILED)
    for (method, cause), count in causes.most_common(CAUSES_SHOWN):
        say(f"Failed {counted(count, 'fit')} of {method}: {cause}")
    if len(causes) > CAUSES_SHOWN:
        say(f"The column `error` has {counted(len(causes) - CAUSES_SHOWN, 'more cause')}.")
    if causes and log.exists():
        say(f"Tracebacks: {log}")
