"""The answers to `--effect`, for the terminal, the page and JSON."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from itertools import product
from math import isfinite
from typing import TYPE_CHECKING, Any

import numpy as np

from missdag.command.messages import with_flags
from missdag.command.options import THE_REST
from missdag.inference.effects.words import Dialect
from missdag.tables.columns.times import spell_time
from missdag.tables.flags import spell_names
from missdag.text import counted, quoted

if TYPE_CHECKING:
    from missdag.inference.effects.effect import Effect


def _tiers(earlier: Sequence[Hashable], cause: Hashable) -> str:
    flags = [spell_names("--tier", tier) for tier in (earlier, [cause], [THE_REST]) if tier]
    return f"pass {' '.join(flags)}"


FLAGS = Dialect(_tiers, "In Python, effect() gives it between two values.")


def estimate_effects(
    fit: Any,
    questions: Sequence[tuple[str, str]],
    whens: Sequence[Mapping[str, Any]] = ({},),
    **qualifiers: Any,
) -> list["Effect"]:
    """Each of `whens` has a visit or a lag to ask at.

    A question that only the fit could refuse costs a warning, and not the fit's other results.
    """
    found = []
    for (cause, outcome), when in product(questions, whens):
        try:
            found += fit.effects(cause, outcome, **when, **qualifiers)
        except ValueError as error:
            warnings.warn(f"--effect {quoted(f'{cause}->{outcome}')} has no answer. {error}", stacklevel=2)
    return found


def title(effect: "Effect") -> str:
    between = "" if effect.values is None else " ({} to {})".format(*effect.values)
    at = "" if effect.at is None else f" at {spell_time(effect.at)}"
    later = f", {counted(lag, 'step')} later" if (lag := getattr(effect, "lag", 0)) else ""
    return f"{effect.cause}{between} -> {effect.outcome}{at}{later}"


def in_words(effect: "Effect") -> list[str]:
    return [*map(with_flags, effect.sentences(FLAGS))]


def for_json(value: Any) -> Any:
    """JSON has no infinity, so the ends of an unbounded interval are null. A date becomes text."""
    if isinstance(value, dict):
        return {for_json(key): for_json(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(own) for own in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, datetime):
        return spell_time(value)
    return None if isinstance(value, float) and not isfinite(value) else value


def as_object(effect: "Effect") -> dict[str, Any]:
    return dict(for_json(asdict(effect)), words=" ".join(in_words(effect)))
