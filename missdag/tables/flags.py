"""The flags that name columns, matched to a table's names."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from missdag.arguments import choose
from missdag.columns.kinds import KINDS, ORDINAL, Limits
from missdag.tables.formats.delimited import named_separator
from missdag.tables.formats.encodings import check_encoding
from missdag.tables.options import ReadOptions
from missdag.tables.spelling import clean_name, decimal_mark, is_number, to_number
from missdag.text import quoted


@dataclass
class ColumnFlags:
    """What the user says of one column. `order` lists an ordinal column's levels, lowest first."""

    marks: list[str] = field(default_factory=list)
    kind: str | None = None
    order: list[str] = field(default_factory=list)
    limits: Limits | None = None


def find_name(text: str, names: Sequence[str]) -> str:
    """The column that a user means. Letter case matters only if it tells two apart."""
    text = clean_name(text)
    alike = [name for name in names if name.casefold() == text.casefold()]
    return alike[0] if len(alike) == 1 else choose("column", text, names)


def find_names(flags: Sequence[str], names: Sequence[str]) -> list[str]:
    """The names in lists such as "a,b". A name may itself hold commas, so the longest match wins."""
    found = []
    for flag in flags:
        parts = flag.split(",")
        while parts:
            ends = range(len(parts), 1, -1)
            end = next((end for end in ends if clean_name(",".join(parts[:end])) in names), 1)
            found.append(find_name(",".join(parts[:end]), names))
            parts = parts[end:]
    return found


def _assignment(text: str, names: Sequence[str]) -> tuple[list[str], str] | None:
    """The columns and the value in "a,b=value", if it starts with columns. A name may hold an equals sign."""
    for sign in reversed(list(re.finditer("=", text))):
        with suppress(ValueError):
            return find_names([text[: sign.start()]], names), text[sign.end() :].strip()
    return None


def required_assignment(text: str, names: Sequence[str]) -> tuple[list[str], str]:
    return _assignment(text, names) or (find_names([text.rpartition("=")[0]], names), "")


def _marks(value: str) -> list[str]:
    """Those in a list. Words may hold commas, as "No, never" does, so they also count as one mark."""
    parts = [part.strip() for part in value.split(",")]
    return [*parts, value] if len(parts) > 1 and not any(map(is_number, parts)) else parts


def possible_marks(flags: Sequence[str]) -> list[str]:
    """Every mark that `--na` could mean, for use before the columns' names are known."""
    return [mark.strip() for text in flags for mark in (text, *_marks(text.partition("=")[2]))]


def _limits(value: str, flag: str) -> Limits:
    ends = [end.strip() for end in value.split(":")]
    if len(ends) > 2 or not all(to_number(end) is not None for end in ends if end) or not value:
        raise ValueError(f"--limit takes COLUMN=LOW, COLUMN=LOW:HIGH or COLUMN=:HIGH, not {quoted(flag)}.")
    low, high = (to_number(end) for end in [*ends, ""][:2])
    if low is not None and high is not None and low >= high:
        raise ValueError(f"In --limit {quoted(flag)}, the low limit must be below the high one.")
    return low, high


def _kind(value: str, flag: str) -> tuple[str, list[str]]:
    word, _, order = value.partition(":")
    kind = choose("kind", word.strip().lower(), KINDS)
    if order and kind != ORDINAL:
        raise ValueError(f"Only an ordinal column has an order. Cut --kind {quoted(flag)} at the colon.")
    return kind, order.split(",") if order else []


def check_flags(options: ReadOptions) -> None:
    """Refuses what no table could make right, so that it need not wait for a long read."""
    decimal_mark(options.decimal)
    check_encoding(options.encoding or "utf-8")
    if options.sep is not None:
        named_separator(options.sep)
    for flag, form, texts, parse in (
        ("--kind", "KIND", options.kinds, _kind),
        ("--limit", "LOW[:HIGH]", options.limits, _limits),
    ):
        for text in texts:
            if "=" not in text:
                raise ValueError(f"{flag} takes COLUMN={form}, not {quoted(text)}.")
            if text.count("=") == 1:  # or else only the columns' names tell where the value starts
                parse(text.partition("=")[2].strip(), text)


def match_flags(options: ReadOptions, names: Sequence[str]) -> tuple[dict[str, ColumnFlags], list[str]]:
    """Each column's own flags, and the marks for gaps that cover every column."""
    flags, shared_marks = {name: ColumnFlags() for name in names}, []
    for text in options.na:
        if assignment := _assignment(text, names):
            for name in assignment[0]:
                flags[name].marks += _marks(assignment[1])
        else:
            shared_marks.append(text.strip())
    for text in options.kinds:
        columns, value = required_assignment(text, names)
        for name in columns:
            flags[name].kind, flags[name].order = _kind(value, text)
    for text in options.limits:
        columns, value = required_assignment(text, names)
        for name in columns:
            flags[name].limits = _limits(value, text)
    return flags, shared_marks


def spell_flag(flag: str, name: str, value: str) -> str:
    """Ready to paste into a shell."""
    return f"{flag} {shlex.quote(f'{name}={value}')}"


def spell_names(flag: str, names: Iterable[object]) -> str:
    return f"{flag} {shlex.quote(','.join(map(str, names)))}"


def na_flags(marks: Mapping[str, Iterable[str]]) -> str:
    return " ".join(spell_flag("--na", name, ",".join(values)) for name, values in marks.items())
