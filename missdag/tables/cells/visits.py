"""The order of labels for visits, such as "baseline", "week 2" and "week 10"."""

import re
from collections.abc import Sequence
from math import inf

from missdag.tables.spelling import MONTHS, ascii_digits

#: In days, by the words for each unit.
UNITS = {
    "min(ute)?s?": 1 / 1440,
    "h(ou)?rs?|h": 1 / 24,
    "days?|d": 1,
    "w(ee)?ks?|w": 7,
    "mo(nth)?s?|m(th)?s?": 30.44,
    "y(ea)?rs?|y": 365.25,
}
#: Where a word stands among numbered visits, and then among the words. Baseline is just before any visit 0.
#: None is for a word that has a place among other words only.
WORDS: dict[str, float | None] = {
    "screening|screen": -inf,
    "enrol+ment|run in": -inf,
    "baseline|base|bl|pre|pre ?(test|treatment|op|dose)|before|start|initial": 0,
    "randomi[sz]ation": 0,
    "mid|mid ?(point|line|test|treatment|term)|middle|during|interim": None,
    "post|post ?(test|treatment|op|dose)|after|eot|end of treatment|discharge": None,
    "follow ?up|fu": None,
    "end|end ?line|end of study|eos|final|last|exit": inf,
}
NUMBER = r"(?:(?<![\w.])-)?\d+(?:\.\d+)?"
#: What a label may have besides: REDCap's arm, and words that only say that it is a visit.
PADDING = re.compile(r" arm \d+$|\bvisit\b(?! ?\d)|(?<=[a-z] )follow ?up$|^follow ?up (?=.*\d)")


def _plain(label: str) -> str:
    words = re.sub(r"(?<=\w)-|[_()]", " ", ascii_digits(label).lower())
    return " ".join(PADDING.sub("", words).split())


def _in_days(label: str) -> float | None:
    match = re.fullmatch(rf"([a-z]+) ?({NUMBER})|({NUMBER}) ?([a-z]+)", label)
    word, number = (match.group(1, 2) if match[1] else match.group(4, 3)) if match else ("", "")
    return next((float(number) * days for unit, days in UNITS.items() if re.fullmatch(unit, word)), None)


def _numbers(labels: Sequence[str]) -> list[tuple[float, ...]] | None:
    """What sorts labels that are spans of time, or that differ only in their numbers."""
    spans = [span for span in map(_in_days, labels) if span is not None]
    if len(spans) == len(labels):
        return [(span,) for span in spans]
    if len({re.sub(rf" ?{NUMBER}(st|nd|rd|th)? ?", "#", label) for label in labels}) > 1:
        return None
    found = [tuple(map(float, re.findall(NUMBER, label))) for label in labels]
    # "3/1" or "term 1 2020" need not have its larger unit first.
    is_plain = len(found[0]) == 1 or not any(re.search(r"\d[/ ]\d", label) for label in labels)
    return found if found[0] and is_plain else None


def visit_order(labels: Sequence[str]) -> list[str] | None:
    """Earliest first, if their words and numbers leave no doubt. They come as the file first has them."""
    plain = {label: _plain(label) for label in labels}
    if all(text in MONTHS for text in plain.values()):
        months = sorted(labels, key=lambda label: MONTHS[plain[label]])
        return months if months == list(labels) else None  # or else they may run past the new year
    worded = {
        label: (place, step)
        for label, text in plain.items()
        for step, (pattern, place) in enumerate(WORDS.items())
        if re.fullmatch(pattern, text)
    }
    keys: dict[str, tuple[float, ...]] = {label: (step,) for label, (_, step) in worded.items()}
    if numbered := [label for label in labels if label not in worded]:
        numbers = _numbers([plain[label] for label in numbered])
        keys = {label: (place, 0, step) for label, (place, step) in worded.items() if place is not None}
        keys |= {label: (own[0], 1, *own[1:]) for label, own in zip(numbered, numbers or (), strict=False)}
    return sorted(labels, key=keys.__getitem__) if len(set(keys.values())) == len(labels) else None
