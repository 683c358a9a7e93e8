"""Turns a column of words or labelled codes into a pandas categorical, or says why it is not one."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from itertools import combinations

import pandas as pd

from missdag.columns.kinds import CONTINUOUS, MAX_LEVELS, NOMINAL, ORDINAL
from missdag.tables.cells.levels import natural_order
from missdag.tables.cells.marks import matches
from missdag.tables.flags import ColumnFlags, spell_flag
from missdag.tables.grid import Declaration
from missdag.tables.options import Remarks
from missdag.tables.spelling import GAPS
from missdag.text import listed, one_line, quoted

FREE_TEXT_NAME = re.compile(r"(?i)(.*[\W_])?(comments?|notes?|remarks?|text)")
SENTENCE = re.compile(r"\S+( \S+){2,}[.!?]")
MEASUREMENT = re.compile(r"-?[\d.,]+(?: [^\d\s]{1,8}|[a-zµμ°/]{1,5})")
BOOLEANS = {"true", "false", "yes", "no"}
TOO_MANY = "too many categories"
# A level may be a slip of the pen if it is this rare, beside one that is this much commoner and this alike.
SLIPS, USES_PER_SLIP, LIKENESS = 2, 4, 0.82


def count_cells(written: pd.Series, marks: Sequence[str], declared: Declaration) -> Counter[str]:
    """How often each cell occurs that is not a gap."""
    counts = Counter(written.value_counts(sort=False).to_dict())
    words = {cell.lower() for cell in counts} - GAPS
    # Beside "mild" and "severe", "None" is an answer. Beside "True" and "False", it is Python's gap.
    gaps = GAPS if words <= BOOLEANS else GAPS - {"none"}
    for cell in list(counts):
        is_gap = cell.lower() in gaps and cell not in declared.labels
        if is_gap or any(matches(mark, cell) for mark in marks):
            del counts[cell]
    return counts


def why_not_a_category(name: str, counts: Counter[str], rows: int, insisted: bool) -> str | None:
    """`insisted` is whether the user named the column, which overrules a guess."""
    if len(counts) < 2:
        return "constant" if counts else "empty"
    if len(counts) > MAX_LEVELS and all(MEASUREMENT.fullmatch(cell) for cell in counts):
        return f"numbers with a unit, such as {quoted(next(iter(counts)))}: remove it to use them"
    if not insisted:
        sentences = sum(bool(SENTENCE.fullmatch(cell)) for cell in counts) > len(counts) / 2
        occasional = min(counts.values()) == 1 or counts.total() < rows / 2
        if (sentences and occasional) or (FREE_TEXT_NAME.fullmatch(name) and occasional):
            return "free text"
        if len(counts) > max(counts.total() / 2, 2):
            return "identifiers or free text"
    return None


def _one_spelling(counts: Counter[str]) -> dict[str, str]:
    """Maps cells that differ only in spacing, Unicode form or letter case to the commonest of them."""
    plain = {cell: " ".join(unicodedata.normalize("NFKC", cell).split()) for cell in counts}
    # Case has a meaning in short codes, and in genotypes such as AaBb.
    are_words = max(map(len, plain.values())) > 2 and all(
        word[1:] in (word[1:].lower(), word[1:].upper()) for text in plain.values() for word in text.split()
    )
    keys = {cell: text.casefold() if are_words else text for cell, text in plain.items()}
    commonest = {keys[cell]: cell for cell, _ in reversed(counts.most_common())}
    return {cell: commonest[key] for cell, key in keys.items()}


def _is_slip(rare: str, common: str, counts: Counter[str]) -> bool:
    if rare.casefold() == common.casefold():
        return True
    if counts[rare] > SLIPS or counts[common] < USES_PER_SLIP * counts[rare]:
        return False
    first, second = (re.sub(r"<.*?>|&\w+;|\x1b\[.*?m|[\W_]", "", text.casefold()) for text in (rare, common))
    is_alike = min(len(first), len(second)) > 3 and SequenceMatcher(None, first, second).ratio() > LIKENESS
    return first == second or (is_alike and re.findall(r"\d", first) == re.findall(r"\d", second))


def _note_merged(name: str, labels: Mapping[str, str], remarks: Remarks) -> None:
    if merged := [f"{quoted(cell)} as {quoted(level)}" for cell, level in labels.items() if cell != level]:
        remarks.notes.append(f"In column {quoted(name)}, read {listed(merged, 3)}.")


def _warn_of_doubtful_levels(
    name: str, counts: Counter[str], levels: Sequence[str], remarks: Remarks
) -> None:
    levels = sorted(levels, key=counts.__getitem__)
    slips = [" and ".join(map(quoted, pair)) for pair in combinations(levels, 2) if _is_slip(*pair, counts)]
    if slips:
        remarks.warnings.append(
            f"Column {quoted(name)} has {listed(slips, 3)}, which were kept apart. "
            "If they are one category, spell them alike."
        )
    for cell in (cell for cell in levels if cell.lower() == "none"):
        remarks.warnings.append(
            f"{quoted(cell)} in column {quoted(name)} counted as a category. "
            f"If it marks a gap, pass {spell_flag('--na', name, cell)}"
        )


def _labels(counts: Counter[str], declared: Declaration) -> dict[str, str]:
    """In the file's order. Codes that share a label stay apart."""
    labels = {cell: label or cell for cell, label in declared.labels.items() if cell in counts}
    labels |= {cell: cell for cell in sorted(counts) if cell not in labels}
    uses = Counter(labels.values())
    return {cell: label if uses[label] == 1 else f"{label} ({cell})" for cell, label in labels.items()}


def level_of_cells(counts: Counter[str], declared: Declaration) -> dict[str, str]:
    if not counts:
        return {}
    return _labels(counts, declared) if declared.labels else _one_spelling(counts)


def given_order(flag: str, name: str, parts: Sequence[str], levels: Sequence[str]) -> list[str]:
    """The levels in the order of a list that was split at every comma, even those inside a level."""
    known = {level.casefold(): level for level in levels} | {level: level for level in levels}
    order = []
    while parts:
        runs = ((end, ",".join(parts[:end]).strip()) for end in range(len(parts), 0, -1))
        end, text = next(((end, text) for end, text in runs if {text, text.casefold()} & {*known}), (1, ""))
        order += [known.get(text) or known[text.casefold()]] if text else []
        parts = parts[end:]
    if lacking := [quoted(level) for level in levels if level not in order]:
        raise ValueError(f"The order in {flag} leaves out {listed(lacking)} of column {quoted(name)}.")
    return list(dict.fromkeys(order))


def _order(name: str, levels: list[str], declared: Declaration, flags: ColumnFlags) -> list[str] | None:
    if flags.kind == CONTINUOUS:
        raise ValueError(
            f"Column {quoted(name)} holds words, such as {quoted(levels[0])}, so it is not continuous."
        )
    if flags.order:
        return given_order("--kind", name, flags.order, levels)
    if flags.kind == NOMINAL:
        return None
    order = levels if declared.is_ordered else natural_order(levels)
    if order is None and flags.kind == ORDINAL:
        if not declared.labels and len(levels) > 2:
            example = spell_flag("--kind", name, f"ordinal:{','.join(levels)}")
            raise ValueError(
                f"The order of column {quoted(name)} is not known. List its levels, lowest first, as in "
                f"{one_line(example)}"
            )
        return levels
    return order


def read_category(
    name: str,
    written: pd.Series,
    counts: Counter[str],
    declared: Declaration,
    flags: ColumnFlags,
    remarks: Remarks,
) -> pd.Series | str:
    """The column with its cells in `counts` as levels, and gaps elsewhere, or why it cannot be fitted."""
    labels = level_of_cells(counts, declared)
    levels = list(dict.fromkeys(labels.values()))
    if not declared.labels:
        levels.sort(key=lambda level: (level.casefold(), level))
    if len(levels) < 2:
        return "constant"
    order = _order(name, levels, declared, flags)
    if len(levels) > MAX_LEVELS:
        return f"{TOO_MANY}: {len(levels):,}, over the limit of {MAX_LEVELS}"
    if not declared.labels:
        _note_merged(name, labels, remarks)
        if order is None:  # or else every level is a known one
            _warn_of_doubtful_levels(name, counts, levels, remarks)
    dtype = pd.CategoricalDtype(order or levels, ordered=order is not None)
    return written.astype(object).map(labels).astype(dtype)
