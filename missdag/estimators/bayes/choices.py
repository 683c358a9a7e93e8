"""The log of what a fit of `mixed` decided for the user, a sentence for each choice."""

from collections.abc import Iterable, Iterator
from typing import Any, cast

import numpy as np

from missdag.columns.kinds import NO_LIMITS, NOMINAL, ORDINAL
from missdag.columns.table import Table
from missdag.estimators.bayes.answer import Answer
from missdag.estimators.bayes.mixed.predictions import on_normal_scores
from missdag.estimators.bayes.summary import curved
from missdag.text import counted, listed

MOST_NAMED = 8


def _named(table: Table, chosen: Iterable[Any]) -> str:
    return listed([repr(name) for name, own in zip(table.names, chosen, strict=True) if own], MOST_NAMED)


def _about_columns(table: Table, answer: Answer) -> Iterator[tuple[Any, str]]:
    """Each sentence with the columns that it is true of."""
    draws: list[Any] = answer.draws
    numbers = [kind.kind if own is None else "" for kind, own in zip(table.types, table.labels, strict=True)]
    yield (kind == ORDINAL for kind in numbers), "The numbers in {} were read as ordered grades."
    yield (kind == NOMINAL for kind in numbers), "The numbers in {} were read as codes with no order."
    yield (
        (kind.limits != NO_LIMITS for kind in table.types),
        "The graph reads a value at the limit of {} as lying there or beyond.",
    )
    yield on_normal_scores(draws), "The graph uses normal scores for {}, which fit better than raw values."
    tabled = np.mean([[column.tabled for column in draw.columns] for draw in draws], axis=0)
    yield tabled, f"{tabled.max():.0%} of the chains used tables of probabilities, and not slopes, for {{}}."
    yield (
        table.wild.any(axis=0),
        f"The graph set aside {counted(int(table.wild.sum()), 'outlier')} in {{}}. "
        "Imputations and effects keep every recorded value.",
    )
    yield table.constant, "Each group was taken to have one value of {}, which no varying column causes."
    yield (
        (draws[0].design.levelling.factors != 1).any(axis=0),
        "The spread of {} differs between groups, so the graph brought the groups to one scale.",
    )
    skipped = {skip.column for skip in table.skips}
    yield (j in skipped for j in range(len(numbers))), "Some blank cells in {} were taken not to apply."


def choices(table: Table, answer: Answer) -> Iterator[str]:
    for chosen, sentence in _about_columns(table, answer):
        if any(own := list(chosen)):
            yield sentence.replace("{}", _named(table, own))
    if bends := int(np.triu(curved(answer.draws) & (answer.graph | answer.graph.T)).sum()):
        yield f"A curve or an interaction was admitted on {counted(bends, 'link')}."
    if waves := cast(Any, answer.draws[0]).design.waves:
        yield f"Every equation allows for trends and seasons, by {counted(len(waves), 'wave')} in time."
    if (worth := cast(Any, answer.draws[-1]).worth) < 1:
        yield f"The rows follow on from one another, so the graph counts each as {worth:.2g} of a row."
    if answer.hidden:
        from missdag.estimators.bayes.hidden.discovery import MOST_MISFIT

        found = answer.hidden
        share = np.mean([len(each.driven) > 0 for each in found.structures])
        yield (
            f"Hidden factors have {share:.0%} of the say in the links."
            if share
            else "No hidden factor was kept."
        )
        if found.misfit > MOST_MISFIT:
            yield (
                f"No sparse model fits well: the best has {found.misfit:.1f} times the error of chance. "
                "So causes are claimed with less confidence."
            )
