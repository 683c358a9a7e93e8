"""Which cells are gaps, and what to say about the marks for them."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from missdag.tables.flags import ColumnFlags, find_names, na_flags
from missdag.tables.grid import Declaration
from missdag.tables.options import Remarks
from missdag.tables.spelling import to_number
from missdag.text import listed, quoted

# What surveys and codebooks call an answer that was not given.
NO_ANSWER = re.compile(
    r"(?i)[-–—:]+|\.{3}|(-?\d+[\W_]+)?(dk|nr|n/?a|iap"
    r"|(system[- ])?missing( .*)?|unknown|not known|refus(ed|al)( .*)?|inap.*"
    r"|(do ?n.?t|does not) know.*|(no|invalid) (answer|response|data)|(valid |invalid )?skip(ped)?"
    r"|not (applicable|available|answered|ascertained|asked|reported|recorded|stated|in universe)"
    r"|prefer not to .*|declined?( to .*)?|non-?interview)"
)


def matches(mark: str, cell: str) -> bool:
    """In any letter case, and for a number in any spelling."""
    value = to_number(mark)
    return mark.lower() == cell.lower() or (
        value is not None and value in (to_number(cell, "."), to_number(cell, ","))
    )


def with_codes(marks: Sequence[str], declared: Declaration) -> list[str]:
    """The marks, and the codes of those that are value labels."""
    words = {mark.lower() for mark in marks}
    return [*marks, *(code for code, label in declared.labels.items() if label.lower() in words)]


def warn_of_non_answers(labels: Mapping[str, Mapping[str, str]], remarks: Remarks) -> None:
    """`labels` maps each column in use to the labels of the cells that it still holds."""
    found = {
        name: suspects
        for name, own in labels.items()
        if (suspects := {cell: label for cell, label in own.items() if NO_ANSWER.fullmatch(label)})
    }
    if found:
        words = dict.fromkeys(quoted(label) for suspects in found.values() for label in suspects.values())
        remarks.warnings.append(
            f"{listed(list(words))} in {listed([quoted(name) for name in found])} may mean that there is no "
            f"answer, but counted as one. To read as gaps, pass {na_flags(found)}"
        )


def note_gaps(counts: Iterable[Counter[str]], remarks: Remarks) -> None:
    if marks := sum(counts, Counter[str]()):
        spelt = [f"{quoted(mark) if mark else 'blank'} ({count:,})" for mark, count in marks.most_common()]
        remarks.notes.append(f"Read as gaps: {listed(spelt, 12)}.")


def check_marks(
    shared: Sequence[str],
    flags: Mapping[str, ColumnFlags],
    gaps: Mapping[str, Collection[str]],
    remarks: Remarks,
) -> None:
    """Points out a mark that found nothing. `gaps` has the cells and labels that were gaps in each column."""
    for mark in shared:
        if not any(matches(mark, cell) for cells in gaps.values() for cell in cells):
            if re.match(r"[^=]*\w[^=]*=", mark):  # so it was meant for a column, whose name is mistyped
                find_names([mark.partition("=")[0]], list(flags))
            remarks.warnings.append(f"--na {quoted(mark)} matches no cell of a column in use.")
    for name, cells in gaps.items():
        marks = flags[name].marks
        if marks and not any(matches(mark, cell) for mark in marks for cell in cells):
            remarks.warnings.append(f"--na {quoted(marks[-1])} matches no cell of column {quoted(name)}.")
