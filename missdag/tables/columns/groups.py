"""Columns that say whose row it is. They label groups of rows, and are no variables."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from missdag.columns.kinds import MAX_GRADES
from missdag.columns.nesting import full_label
from missdag.columns.roles import IDENTIFIER, PLACE, SUBJECT
from missdag.tables.cells.categories import count_cells, level_of_cells
from missdag.tables.flags import spell_names
from missdag.tables.layout.body import Body
from missdag.tables.options import Remarks
from missdag.tables.spelling import GAPS
from missdag.text import counted, listed, quoted

GROUPS, IDENTIFIERS, BOOKKEEPING = "labels the groups", "identifiers", "REDCap's bookkeeping"
REDCAP = re.compile(r"redcap_(repeat_instrument|repeat_instance|survey_identifier)")
#: REDCap adds these to each form, with the form's name in front.
FORM_STATUS, FORM_TIME = "_complete", "_timestamp"
STATUSES = {"", "0", "1", "2", "Incomplete", "Unverified", "Complete"}


def bookkeeping(body: Body) -> list[str]:
    names = list(body.cells.columns)
    if not any(name.startswith("redcap_") for name in names):
        return []
    forms = [name for name in names if name.endswith(FORM_STATUS) and set(body.cells[name]) <= STATUSES]
    times = {form.removesuffix(FORM_STATUS) + FORM_TIME for form in forms}
    return [name for name in names if REDCAP.fullmatch(name) or name in forms or name in times]


def repeating_identifiers(body: Body, marks: Mapping[str, Sequence[str]]) -> list[str]:
    """Of the columns in `marks`. A few codes under a name such as treatment_id may be a category."""
    found = []
    for name in filter(IDENTIFIER.fullmatch, marks):
        counts = count_cells(body.cells[name], marks[name], body.declaration(name))
        is_numbered = all(re.search(r"\d", cell) for cell in counts)
        is_measured = any(re.fullmatch(r"-[\d.,]+|\d*[.,]\d*[1-9]\d*", cell) for cell in counts)
        least = 2 if SUBJECT.fullmatch(name) and is_numbered else MAX_GRADES
        if least < len(counts) < counts.total() and not is_measured:
            found.append(name)
    return found


def _full_label(body: Body, identifier: str) -> list[str]:
    if not any(map(PLACE.fullmatch, body.cells)):
        return [identifier]
    cells = body.cells.apply(lambda column: column.mask(column.str.lower().isin(GAPS)))
    return [*map(str, full_label(cells, identifier))]


def check_identifiers(
    repeating: Sequence[str], given: Sequence[str], body: Body, remarks: Remarks
) -> list[str]:
    """Warns unless the `given` columns group the rows as the identifiers do. Returns those that would."""
    identifiers = [*filter(IDENTIFIER.fullmatch, given)] if given else repeating
    if not identifiers or len(given) > 1:
        return []
    identifier = next((name for name in identifiers if not PLACE.fullmatch(name)), identifiers[0])
    label = _full_label(body, identifier)
    if places := [quoted(name) for name in label if name != identifier]:
        remarks.warnings.append(
            f"The identifiers in {quoted(identifier)} seem to restart in each {' and '.join(places)}, so "
            "grouping by them alone would merge different subjects. Unless each subject went to several, "
            f"pass {spell_names('--group', label)}"
        )
    elif not given:
        sizes = [f"{quoted(name)} ({body.cells[name].nunique():,} values)" for name in repeating]
        remarks.warnings.append(
            f"Identifiers repeat in {listed(sizes)}. If rows that share one are of the same subject, they "
            "are not independent, and the probabilities are too sure. To allow for that, pass "
            + spell_names("--group", label)
        )
    return label


def read_labels(body: Body, name: str, marks: Sequence[str], role: str, noun: str) -> pd.Series:
    written, declared = body.cells[name], body.declaration(name)
    labels = written.astype(object).map(level_of_cells(count_cells(written, marks, declared), declared))
    if labels.isna().any():
        count, first = counted(int(labels.isna().sum()), "row"), labels.isna().idxmax()
        raise ValueError(
            f"Column {quoted(name)} {role}, but has a gap in {count}, first in row {first}. "
            f"Give each row its {noun}, or delete those rows."
        )
    return labels


def read_groups(
    body: Body, names: Sequence[str], marks: Mapping[str, Sequence[str]], remarks: Remarks
) -> pd.Series:
    """Each row's label as text, by the file's row numbers. A labelled code gives its label.

    Commas join the labels from several columns, and a comma in one of those gets a backslash.
    """
    labels, *others = parts = [read_labels(body, name, marks[name], GROUPS, "label") for name in names]
    if others:
        first, *others = (part.str.replace(r"([\\,])", r"\\\1", regex=True) for part in parts)
        labels = first.str.cat(others, sep=",").rename(",".join(names))
    by = " and ".join(map(quoted, names))
    remarks.notes.append(f"The rows are in {counted(labels.nunique(), 'group')}, by {by}.")
    return labels
