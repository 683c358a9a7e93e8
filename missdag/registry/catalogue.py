"""Every method of the benchmark, by name: `HANDLER+LEARNER`, or one name for a whole method."""

import pkgutil
import re
from collections.abc import Callable, Collection, Mapping
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from missdag.arguments import choose
from missdag.models.families import MODELS
from missdag.registry.learner import Learner
from missdag.registry.method import Entry, Kind, Method, Part

Target = TypeVar("Target", bound=Callable[..., Any])
Version = int | str | None

#: Each module of these packages, and each of these modules, registers its own methods when it is imported.
BUILT_IN = ("missdag.learners", "missdag.estimators.em.handler")

#: The kinds that are no half of HANDLER+LEARNER.
WHOLE: tuple[Kind, ...] = ("method", "effect")

#: With the methods for effects, those that give way to a plug-in of the same name.
YOUNG = ("pcmci", "var-lingam", "kalman-flop", "flagged-flop", "low-value", "selection-flop")

_entries: dict[str, Entry] = {}


def require_name(name: str) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise ValueError(f"{name!r} is not a valid name. Pass one made of letters, digits, '-', '_' and '.'.")


def _register(
    kind: Kind, name: str, models: Collection[str] | None, **fields: Any
) -> Callable[[Target], Target]:
    require_name(name)
    if models is not None:
        models = tuple(
            choose("model", model, MODELS) for model in ([models] if isinstance(models, str) else models)
        )

    def decorate(function: Target) -> Target:
        if not origin(function)[0].startswith("missdag."):
            _load_built_ins()
        # The same definition may come again, when a module is reloaded or a notebook cell rerun.
        if (
            (held := _entries.get(name))
            and origin(held.function) != origin(function)
            and not _gives_way(held)
        ):
            raise ValueError(f"The name {name!r} is already registered. Choose another.")
        _entries[name] = Entry(name, kind, function, models=models, **fields)
        return function

    return decorate


def _gives_way(entry: Entry) -> bool:
    """Some built-in methods came after plug-ins could take their names, so such a plug-in keeps its name."""
    is_young = entry.kind == "effect" or entry.name in YOUNG
    return is_young and origin(entry.function)[0].startswith("missdag_baselines.")


def origin(function: Callable[..., Any]) -> tuple[str, str]:
    return getattr(function, "__module__", None) or "", getattr(function, "__qualname__", repr(function))


def register_imputer(
    name: str,
    *,
    version: Version = None,
    models: Collection[str] | None = None,
    extra: str | None = None,
    unmasked: bool = False,
    drops_rows: bool = False,
    uses_kinds: bool = False,
    uses_groups: bool = False,
    uses_time: bool = False,
) -> Callable[[Target], Target]:
    """Register `f(X_with_gaps, rng, **parameters)`, which returns the filled table.

    `version` changes whenever the output does. `models` limits the noise models that it applies to. `extra`
    names an optional package that it imports. `unmasked` marks a control that gets the table before masking.
    With `uses_kinds` it is also told each column's kind, as the list `kinds=`. `uses_groups` and `uses_time`
    are as for `register_method`.
    """
    return _register(
        "imputer",
        name,
        models,
        version=version,
        extra=extra,
        unmasked=unmasked,
        drops_rows=drops_rows,
        uses_kinds=uses_kinds,
        uses_groups=uses_groups,
        uses_time=uses_time,
    )


def register_learner(
    name: str, *, version: Version = None, models: Collection[str] | None = None, extra: str | None = None
) -> Callable[[Target], Target]:
    """Register `f(X_complete, rng, **parameters)`, which returns a (d, d) matrix, or a `Learner` class."""
    return _register("learner", name, models, version=version, extra=extra)


def register_method(
    name: str,
    *,
    version: Version | Mapping[str, int | str] = None,
    models: Collection[str] | None = None,
    extra: str | None = None,
    uses_model: bool = False,
    uses_kinds: bool = False,
    uses_groups: bool = False,
    uses_time: bool = False,
) -> Callable[[Target], Target]:
    """Register `f(X_with_gaps, rng, **parameters)`, which returns a (d, d) matrix or an `Estimate`.

    With `uses_model` it is also told the grid's noise model, as `model=`, and with `uses_kinds` each
    column's kind, as the list `kinds=`. `version` may map each model to a version of its own, so that a
    change to one keeps the stored rows of the others.

    With `uses_groups` it is told `groups=`, a whole number for each row or None, and if it takes them
    `interventions=`, which maps a group to the numbers of the columns that were set or acted on there.

    With `uses_time` it is told `time=`, each row's step as a whole number or None. A parameter `lags` that is
    left at None gets the data set's. It may return an array of shape (lags + 1, d, d).
    """
    if isinstance(version, Mapping):
        wanted = [models] if isinstance(models, str) else list(MODELS if models is None else models)
        if set(version) != set(wanted):
            raise ValueError(f"The version of {name!r} needs one key for each of: {', '.join(wanted)}.")
    return _register(
        "method",
        name,
        models,
        version=version,
        extra=extra,
        uses_model=uses_model,
        uses_kinds=uses_kinds,
        uses_groups=uses_groups,
        uses_time=uses_time,
    )


def register_effect(
    name: str,
    *,
    version: Version = None,
    extra: str | None = None,
    lacks: Callable[[], str | None] | None = None,
) -> Callable[[Target], Target]:
    """Register `f(table, rng, cause, outcome, **parameters)`, which returns `(estimate, low, high)`.

    `table` is a DataFrame with gaps, and `cause` and `outcome` name two of its columns. The function is also
    told `tiers=` and `groups=` if it takes them. The interval is at 95%. `lacks()` may say how to install a
    program that is missing, and the fits are then skipped.
    """
    return _register("effect", name, None, version=version, extra=extra, lacks=lacks)


def register_em(name: str, *, version: Version, check: Callable[..., object]) -> Callable[[Target], Target]:
    """Register `f(X_with_gaps, rng, model, learner, **parameters)`, a handler that calls its learner itself.

    `check(learner, **parameters)` raises a ValueError for a bad value, without fitting anything.
    """
    return _register("em", name, None, version=version, uses_model=True, check=check)


@cache
def _load_built_ins() -> None:
    for name in BUILT_IN:
        for module in pkgutil.iter_modules(getattr(import_module(name), "__path__", [])):
            import_module(f"{name}.{module.name}")


def entries() -> list[Entry]:
    """Everything registered so far, by name."""
    _load_built_ins()
    return [_entries[name] for name in sorted(_entries)]


def _find(what: str, name: str, *kinds: Kind) -> Entry:
    return _entries[choose(what, name, [entry.name for entry in entries() if entry.kind in kinds])]


def make_learner(name: str, **parameters: Any) -> Learner:
    """A learner object with these parameters, for `MissDAG(learner=...)`."""
    entry = _find("learner", name, "learner")
    for key in parameters:
        choose(f"parameter of {name}", key, entry.parameters)
    return Part(entry, parameters).learner()


def resolve(name: str, parameters: Mapping[str, Any] | None = None) -> Method:
    """The method of this name. A parameter that both of its parts take is written `part.parameter`."""
    handler, plus, learner = name.partition("+")
    if plus:
        found = [_find("handler", handler, "imputer", "em"), _find("learner", learner, "learner")]
    elif any(entry.name == name and entry.kind not in WHOLE for entry in entries()):
        raise ValueError(f"{name!r} is half a method. Write HANDLER+LEARNER, such as 'missdag+notears'.")
    else:
        found = [_find("method", name, *WHOLE)]

    owners: dict[str, list[tuple[str, str]]] = {}
    for entry in found:
        for key in entry.parameters:
            owners.setdefault(key, []).append((entry.name, key))
            owners[f"{entry.name}.{key}"] = [(entry.name, key)]
    given: dict[str, dict[str, Any]] = {entry.name: {} for entry in found}
    for key, value in (parameters or {}).items():
        if key not in owners:
            choose(f"parameter of {name}", key, [known for known in owners if "." not in known])
        if len(owners[key]) > 1:
            raise ValueError(
                f"Both parts of {name} take {key!r}. Write '{handler}.{key}' or '{learner}.{key}'."
            )
        owner, parameter = owners[key][0]
        given[owner][parameter] = value

    parts = tuple(Part(entry, given[entry.name]) for entry in found)
    if plus:
        # Built here so that a bad value fails now, and not in every fit.
        learner_object = parts[1].learner()
        if found[0].check is not None:
            found[0].check(learner=learner_object, **parts[0].parameters)
    return Method(name, parts)
