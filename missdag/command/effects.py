"""The answers to `--effect`, for the terminal, the page and JSON."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import asdict
from math import isfinite
from typing import TYPE_CHECKING, Any

import numpy as np

from missdag.command.options import THE_REST
from missdag.inference.effects.words import Dialect
from missdag.tables.flags import spell_names
from missdag.text import quoted

if TYPE_CHECKING:
    from missdag.inference.effects.effect import Effect


def _tiers(earlier: Sequence[Hashable], cause: Hashable) -> str:
    flags = [spell_names("--tier", tier) for tier in (earlier, [cause], [THE_REST]) if tier]
    return f"pass {' '.join(flags)}"


FLAGS = Dialect(_tiers, "In Python, effect() gives it between two values.")


def estimate_effects(fit: Any, questions: Sequence[tuple[str, str]], **qualifiers: Any) -> list["Effect"]:
    """A question that only the fit could refuse costs a warning, and not the fit's other results."""
    found = []
    for cause, outcome in questions:
        try:
            found += fit.effects(cause, outcome, **qualifiers)
        except ValueError as error:
            warnings.warn(f"--effect {quoted(f'{cause}->{outcome}')} has no answer. {error}", stacklevel=2)
    return found


def title(effect: "Effect") -> str:
    between = "" if effect.values is None else " ({} to {})".format(*effect.values)
    return f"{effect.cause}{between} -> {effect.outcome}"


def in_words(effect: "Effect") -> list[str]:
    return effect.sentences(FLAGS)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not isfinite(value) else value


def as_object(effect: "Effect") -> dict[str, Any]:
    """For JSON, which has no infinity. So the ends of an unbounded interval are null."""
    fields = asdict(effect, dict_factory=lambda pairs: {name: _plain(value) for name, value in pairs})
    return fields | {"words": " ".join(in_words(effect))}
