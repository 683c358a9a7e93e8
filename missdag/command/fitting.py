"""Builds the estimator that the flags ask for, and says what its answer rests on."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import missdag
from missdag.arguments import choose, require_count
from missdag.command.groups import interventions
from missdag.command.needs import check_forms, check_needs, same_ends
from missdag.command.options import DEFAULT_MODELS, MIXED, THE_REST, FitOptions
from missdag.command.questions import check_outcomes
from missdag.models.families import MODELS
from missdag.tables.flags import find_name, find_names, required_assignment
from missdag.tables.options import ReadOptions
from missdag.tables.read import Table
from missdag.text import counted, quoted

if TYPE_CHECKING:
    from missdag.estimators.base import GraphEstimator

RELATIONS = {
    MIXED: "effects that are linear on a latent scale unless the data call for a curve",
    "lgm-nv": "linear effects with Gaussian noise",
    "lgm-ev": "linear effects with Gaussian noise of one size",
    "lingam": "linear effects with non-Gaussian noise",
    "nl-anm": "smooth effects with added Gaussian noise",
}


def assumptions(fit: Any, table: Table) -> str:
    rows = "independent rows" if table.groups is None else "rows that are independent but for their groups"
    cycles, gaps = "no cycles", "gaps that do not depend on the missing values"
    if lags := getattr(fit, "lags", 0):
        rows = f"the same equations at every step, no direct effect after more than {counted(lags, 'step')}"
        cycles += " within a step"
    if getattr(fit, "gaps", "random") != "random":
        gaps += ", but for the columns in which that was allowed for"
    hidden = "" if getattr(fit, "hidden_causes", False) else "no hidden common causes, "
    return f"The graph assumes {RELATIONS[fit.model]}, {rows}, {hidden}{cycles}, and {gaps}."


def settle(options: FitOptions, reading: ReadOptions, saves: bool) -> FitOptions:
    """With the estimator and the model named. It needs no table, so bad flags fail before a long read."""
    default = "bayes" if options.learner is None else "paper"
    estimator = choose("estimator", options.estimator or default, DEFAULT_MODELS)
    model = choose("model", DEFAULT_MODELS[estimator] if options.model is None else options.model, MODELS)
    if estimator == "bayes":
        if options.learner is not None:
            raise ValueError("Only --estimator paper has a learner. Leave out --estimator or --learner.")
        if options.jobs is not None and options.jobs < 1 and options.jobs != -1:
            raise ValueError(f"--jobs takes a count from 1 up, or -1 for every core, not {options.jobs}.")
        if options.sweeps is not None:
            from missdag.estimators.bayes.posterior import LEAST_SWEEPS

            require_count("--sweeps", options.sweeps, LEAST_SWEEPS)
    else:
        for flag, value in (
            ("sweeps", options.sweeps),
            ("jobs", options.jobs),
            ("effect", options.effects or None),
            ("imputations", options.imputations),
        ):
            if value is not None:
                raise ValueError(f"Only --estimator bayes has --{flag}. Leave out --{flag}.")
        if model == MIXED:
            raise ValueError(
                "Only --estimator bayes has the model mixed. Leave out --estimator and --learner."
            )
        if options.learner is not None:
            missdag.make_learner(options.learner)
    settled = replace(options, estimator=estimator, model=model)
    if options.lags:  # which the search for hidden causes does not serve, and the report says so
        settled = replace(settled, no_hidden_causes=True)
    check_forms(settled)
    check_needs(settled, reading, saves)
    return settled


def build_estimator(options: FitOptions, parameters: dict[str, Any]) -> "GraphEstimator":
    """From settled options. This is where the slow imports happen."""
    model = str(options.model)
    if options.estimator == "bayes":
        hidden = model == MIXED and not options.no_hidden_causes
        return missdag.BayesianMissDAG(
            model,
            options.seed,
            sweeps=options.sweeps,
            hidden_causes=hidden,
            n_jobs=options.jobs,
            **parameters,
        )
    learner = None if options.learner is None else missdag.make_learner(options.learner)
    return missdag.MissDAG(model, learner, random_state=options.seed, **parameters)


def notices(model: str, learner: str | None) -> Iterator[str]:
    from missdag.learners.bic import BicSearch

    caution = "depends on the columns' units: rescaling one can change the graph."
    if model not in ("lgm-nv", MIXED):
        yield f"{model} {caution} lgm-nv and mixed do not."
    elif learner is not None and not isinstance(missdag.make_learner(learner), BicSearch):
        yield f"{learner} {caution} astar does not."


def _pair(text: str, names: list[str]) -> tuple[str, str]:
    splits = [(text[: arrow.start()], text[arrow.end() :]) for arrow in re.finditer("->", text)]
    # A name may hold an arrow of its own.
    source, target = max(splits, key=lambda ends: sum(end.strip() in names for end in ends))
    return find_name(source, names), find_name(target, names)


def _tiers(flags: list[str], names: list[str], used: list[str]) -> list[list[str]]:
    named = [None if text == THE_REST and text not in names else find_names([text], names) for text in flags]
    rest = [name for name in used if not any(name in tier for tier in named if tier)]
    return [rest if tier is None else tier for tier in named]


def _check_used(flag: str, lists: Iterable[Sequence[str]], table: Table) -> None:
    for name in (name for names in lists for name in names if name in table.dropped):
        raise ValueError(f"Column {quoted(name)} is left out ({table.dropped[name]}). Take it out of {flag}.")


def _pairs(flag: str, texts: Sequence[str], table: Table, may_loop: bool = False) -> list[tuple[str, str]]:
    pairs = list(dict.fromkeys(_pair(text, list(table.body.cells.columns)) for text in texts))
    _check_used(flag, pairs, table)
    for source in (source for source, target in pairs if source == target and not may_loop):
        raise same_ends(flag, source)
    return pairs


def named_columns(flag: str, texts: Sequence[str], table: Table) -> list[str]:
    names = find_names([text for text in texts if text.strip()], list(table.body.cells.columns))
    _check_used(flag, [names], table)
    return names


def _gaps(flags: Sequence[str], table: Table) -> str | dict[str, str] | None:
    """A bare word is for every column that no other flag names."""
    words, named = [text.lower() for text in flags if "=" not in text], dict[str, str]()
    for text in (text for text in flags if "=" in text):
        columns, word = required_assignment(text, list(table.body.cells.columns))
        named |= dict.fromkeys(columns, word.lower())
    _check_used("--gaps", [list(named)], table)
    if not named or not words:
        return named or (words[-1] if words else None)
    return dict.fromkeys(table.names, words[-1]) | named


def knowledge(options: FitOptions, table: Table) -> dict[str, Any]:
    """What the user knows of the graph, and what the user and the file say of the columns."""
    tiers = _tiers(list(options.tiers), list(table.body.cells.columns), table.names)
    acted_on = interventions(options.interventions, table)
    _check_used("--tier", tiers, table)
    _check_used("--intervention", acted_on.values(), table)
    known = {
        "forbidden": _pairs("--forbid", options.forbid, table),
        "required": _pairs("--require", options.require, table),
        "tiers": tiers,
        "exogenous": named_columns("--exogenous", options.exogenous, table),
        "interventions": acted_on,
        "kinds": table.kinds,
        "limits": table.limits,
        "gaps": _gaps(options.gaps, table),
        "lags": options.lags,
    }
    return {parameter: value for parameter, value in known.items() if value}


def questions(options: FitOptions, table: Table) -> list[tuple[str, str]]:
    """The cause and the outcome of each `--effect`."""
    pairs = _pairs("--effect", options.effects, table, bool(options.lag))
    if options.model == MIXED:
        check_outcomes(pairs, table, options.ratio)
    return pairs
