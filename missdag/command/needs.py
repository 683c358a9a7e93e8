"""Refuses flags that are misspelt, or that need another flag or model. It takes no table, so it is quick."""

import re

from missdag.command.options import MIXED, THE_REST, FitOptions
from missdag.tables.options import ReadOptions
from missdag.text import quoted


def check_forms(options: FitOptions) -> None:
    for flag, texts in (
        ("--forbid", options.forbid),
        ("--require", options.require),
        ("--effect", options.effects),
    ):
        for text in texts:
            source, _, target = (end.strip() for end in text.partition("->"))
            if not target or not text.rpartition("->")[0].strip():
                raise ValueError(f"{flag} takes 'SOURCE->TARGET', with the quotes, not {quoted(text)}.")
            if source == target and not (flag == "--effect" and options.lag):
                raise same_ends(flag, source)
    if len(options.tiers) == 1:
        raise ValueError(
            f"One --tier rules nothing out. Give two or more, earliest first. '{THE_REST}' is the rest."
        )
    for text in (text for text in options.interventions if not re.search(r"\S\s*=\s*\S", text)):
        raise ValueError(f"--intervention takes LABEL=COLUMN,COLUMN, not {quoted(text)}.")
    for text in options.gaps:
        if not re.fullmatch(r"(?is)learn|random|.*\S\s*=\s*(own|learn|random)\s*", text):
            raise ValueError(f"--gaps takes COLUMN=own, learn or random, not {quoted(text)}.")
    for text in (text for text in options.among if not re.search(r"\S\s*=\s*\S", text)):
        raise ValueError(f"--among takes COLUMN=VALUE, not {quoted(text)}.")


def same_ends(flag: str, name: str) -> ValueError:
    return ValueError(f"{flag} has {quoted(name)} at both ends. Name two columns.")


def check_needs(options: FitOptions, reading: ReadOptions, saves: bool) -> None:
    """Of the flags that need another flag, or a certain model."""
    for flag, is_given in (
        ("--kind", reading.kinds),
        ("--limit", reading.limits),
        ("--group", reading.group is not None),
        ("--intervention", options.interventions),
        ("--exogenous", options.exogenous),
        ("--time", reading.time is not None),
        ("--lags", options.lags),
        ("--gaps", options.gaps),
    ):
        if is_given and options.model != MIXED:
            raise ValueError(
                f"Only --model mixed, the default, has {flag}. Use it in place of {options.model}, "
                f"or leave out {flag}."
            )
    if options.interventions and reading.group is None:
        raise ValueError("--intervention names a group. Pass --group with the column that labels the groups.")
    if options.imputations is not None and not saves:
        raise ValueError("--imputations saves a file. Pass --out with a folder for it.")
    if options.lag and not options.lags:
        raise ValueError(
            "--lag asks for an effect some steps later, and --lags lets the graph look back. Pass --lags too."
        )
    for flag in (flag for flag in ("lags", "at") if getattr(options, flag) and reading.time is None):
        raise ValueError(
            f"--{flag} needs to know when each row was taken. Pass --time with that column, "
            "or --time rows if each row is one step after the last."
        )
    for flag in ("adjust", "among", "weights", "ratio", "at", "lag"):
        if getattr(options, flag) and not options.effects:
            raise ValueError(
                f"--{flag} changes only effects, and not the graph. Pass --effect, or leave it out."
            )
    if options.effects:
        from missdag.estimators.bayes.families import refusal

        if refusal(str(options.model), "effect"):
            raise ValueError(f"{options.model} has no --effect. Use --model mixed, which serves curves too.")
