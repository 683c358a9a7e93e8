"""The library's warnings and errors, with the command's flags in place of Python's parameters."""

import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout

from missdag.columns.warning import DataWarning
from missdag.tables.flags import na_flags, spell_flag, spell_names

#: Patterns in the library's words, and what the command says in their place.
REWORDINGS: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"Raise sweeps (\(now \d+\)).*": r"Raise --sweeps \1.",
    r"Choose which to pass\.": "Choose them with --columns, or use --estimator paper.",
    r"\bX has\b": "the table has",
    r"Drop it from X\.": "Leave it out with --drop.",
    r"Leave out the groups, or use labels": "Leave out --group, or name a column with labels",
    r" \(n_(samples|features)=\d+\)": "",
    r"(?<=[Uu]se )(the )?(model|learner)[ =]'([\w-]+)'": r"--\2 \3",
    r"Raise max_iter.*": "Try --estimator bayes.",
    r"Raise (alpha|lambda1|penalty), or (\w)": lambda match: match[2].upper(),
    r"Raise alpha\.|Use sampler='mcmc'.*": "Try --estimator bayes.",
    r"replace them with NaN": "pass them to --na",
    r"Call it ordinal or nominal": "Give it the --kind ordinal or nominal",
    r"Drop one or the other": "Leave out its --kind or its limits",
    r"^interventions (?=cannot)": "--intervention ",
    r"Give time= each(.*)": r"Give --time a column with each\1 If no visit is skipped, --time rows will do.",
    r"\b[Dd]rop (?=it\b|one\b|such a column|columns|redundant)": "--drop ",
}


def with_flags(text: str) -> str:
    """With each parameter that has a flag of its own, as in "pass at=" or "lags=2", spelt as that flag."""
    parameters = r"(?<= )(groups|time|lags?|at|gaps)=(\d+\b|(?=[ .,]|$))"
    return re.sub(
        parameters, lambda own: f"--{own[1].replace('groups', 'group')} {own[2]}".rstrip(), f" {text}"
    )[1:]


def in_flags(message: str) -> str:
    message = " ".join(message.split())
    for pattern, replacement in REWORDINGS.items():
        message = re.sub(pattern, replacement, message)
    return with_flags(message)


def _reworded(warning: Warning | str, likely_groups: Sequence[str]) -> str:
    if not isinstance(warning, DataWarning):
        return in_flags(str(warning))
    flags = [spell_names("--drop", warning.drop)] if warning.drop else []
    if warning.group:
        # The reader saw the identifiers that it left out, so its label wins if it is the finer.
        named = [name for name in warning.group if name is not None]
        label = likely_groups if likely_groups and set(named) <= set(likely_groups) else named or ["COLUMN"]
        flags.append(spell_names("--group", label))
    flags += [spell_names("--time", warning.time)] if warning.time else []
    flags += [spell_flag("--gaps", name, "own") for name in getattr(warning, "own", ())]
    if flags:
        return f"{warning.cause} {in_flags(warning.advice)} pass {' '.join(flags)}"
    if warning.codes:
        marks = {str(name): [f"{code:.15g}" for code in codes] for name, codes in warning.codes.items()}
        return f"{warning.cause} If they mark gaps, pass {na_flags(marks)}"
    return in_flags(str(warning))


@contextmanager
def plain_messages(
    warn: Callable[[str], None], likely_groups: Sequence[str] = (), has_said_time: bool = False
) -> Iterator[None]:
    """Passes each warning on at once, before a long fit ends. What a plug-in prints goes beside them."""

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if not (has_said_time and getattr(message, "time", None)):
            warn(_reworded(message, likely_groups))

    with warnings.catch_warnings(), redirect_stdout(sys.stderr):
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)  # some libraries make theirs UserWarnings too
        warnings.showwarning = show
        try:
            yield
        except ValueError as error:
            raise ValueError(in_flags(str(error))) from None
