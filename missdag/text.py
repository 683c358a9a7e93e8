"""Keeps users' text as text wherever it is shown or saved."""

import re
from collections.abc import Sequence

# Control codes, the marks that reorder a line, and what XML cannot hold. Joiners stay, for some scripts.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def one_line(text: object) -> str:
    """The text with its control codes spelt out."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def shortened(text: str, length: int) -> str:
    """Cuts from the middle, since long names often differ only at one end."""
    tail = length // 3
    return text if len(text) <= length else f"{text[: length - tail - 1]}…{text[-tail:]}"


def quoted(text: str) -> str:
    return f"'{shortened(one_line(text), 60)}'"


def spelt(value: object) -> str:
    """A column's name, a level or a time, as a sentence has it."""
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, float):
        return f"{value:.15g}" if value.is_integer() else f"{value:g}"
    return one_line(value).removesuffix(" 00:00:00")


def listed(items: Sequence[str], most: int = 6, separator: str = ", ") -> str:
    return separator.join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
