"""`missdag-bench compare`: one method against each rival, as a table for a paper."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from missdag.arguments import choose
from missdag.text import counted

from ..figures.style import words
from ..planning.figure_spec import METRICS
from ..planning.spec import spec_name
from ..planning.stored import load_results
from ..scoring.analysis import CLASS_ONLY, prepared
from ..scoring.comparison import MORE_IS_BETTER, RMSE, Duel, Scores, holm
from ..storage.rows import plugin_metrics
from ..storage.store import Store
from ..terminal import say
from .formats import FORMATS, Table

HEADER = [
    "rival",
    "data sets",
    "own mean",
    "rival's mean",
    "difference [95% interval]",
    "Holm p",
    "record won/tied/lost",
]
HEADER += ["mean rank", "seconds own/rival"]
FALLBACKS = dict.fromkeys(("shd", "lag_errors"), "the empty graph, where that was run")
FALLBACKS[RMSE] = "no adjustment, where that was run"


@dataclass(frozen=True)
class _Comparison:
    """`ranks` are over `ranked` data sets, and `corrected` has each duel's p after Holm's correction."""

    method: str
    model: str
    metric: str
    duels: list[Duel]
    corrected: list[float]
    ranks: pd.Series
    ranked: int


def _labels(runs: pd.DataFrame, name: str) -> list[str]:
    """A label, or else all the methods of which the name is a half."""
    choose("method", name, {*runs["method"], *runs["handler"], *runs["learner"]} - {""})
    named = runs[["name", "handler", "learner"]].eq(name).any(axis=1)
    return [name] if name in set(runs["method"]) else sorted(set(runs["method"][named]))


def _comparisons(runs: pd.DataFrame, name: str, metric: str | None) -> Iterator[_Comparison]:
    labels = _labels(runs, name)
    for (model, is_study), own in runs.groupby(["model", runs["true_effect"].notna()]):
        scores = Scores(own, metric or (RMSE if is_study else "shd"))
        for label in labels:
            if duels := scores.duels(label):
                corrected = holm([duel.p for duel in duels])
                yield _Comparison(label, model, scores.metric, duels, corrected, *scores.ranks(label))


def _number(value: float, form: str) -> str:
    return "n/a" if np.isnan(value) else f"{value:{form}}".replace("-", "−")


def _note(found: _Comparison) -> str:
    better, rivals = (
        "Higher" if found.metric in MORE_IS_BETTER else "Lower",
        counted(len(found.duels), "rival"),
    )
    sentences = [
        f"Each line is over the data sets that both ran. {better} is better, and a difference is its own "
        f"mean less the rival's. Intervals and p are from paired t tests, and p has Holm's correction "
        f"for {rivals}. Seconds are of CPU, where both finished."
    ]
    if found.method in found.ranks:
        sentences.append(
            f"Its own mean rank is {found.ranks[found.method]:.1f}, among the "
            f"{counted(len(found.ranks), 'method')} that share {counted(found.ranked, 'data set')}."
        )
    if any(any(duel.failed) for duel in found.duels):
        fallback = f"scores as {FALLBACKS[found.metric]}, and otherwise " if found.metric in FALLBACKS else ""
        fate = (
            "counts as a miss" if found.metric == "effect_covered" else f"{fallback}is left out on both sides"
        )
        sentences.append(f"A failed fit {fate}.")
    return " ".join(sentences)


def _table(found: _Comparison) -> Table:
    form, lines = ".1f" if found.metric.startswith(("shd", "lag_")) else ".3f", []
    has_failures = any(any(duel.failed) for duel in found.duels)
    for duel, p in zip(found.duels, found.corrected, strict=True):
        value, low, high = (_number(end, f"+{form}") for end in vars(duel.difference).values())
        lines.append(
            [
                duel.rival,
                f"{duel.tables:,}",
                *(_number(mean, form) for mean in (duel.own, duel.theirs)),
                f"{value} [{low}, {high}]",
                "<0.001" if p < 0.001 else _number(p, ".3f"),
                "/".join(map(str, duel.record)),
                _number(found.ranks.get(duel.rival, np.nan), ".1f"),
                "/".join(_number(seconds, ".2f") for seconds in duel.seconds),
                *["/".join(map(str, duel.failed))] * has_failures,
            ]
        )
    score = words("metric", found.metric) + " between CPDAGs" * (
        found.metric == "shd" and found.model in CLASS_ONLY
    )
    title = f"{found.method} against each rival on {words('model', found.model)}, by {score}."
    return Table(title, HEADER + ["failed own/rival"] * has_failures, lines, _note(found))


def _records(found: _Comparison) -> Iterator[dict[str, object]]:
    for duel, p in zip(found.duels, found.corrected, strict=True):
        yield {
            **{"model": found.model, "metric": found.metric, "method": found.method, "rival": duel.rival},
            **{"data_sets": duel.tables, "mean": duel.own, "rival_mean": duel.theirs},
            **dict(zip(("difference", "low", "high"), vars(duel.difference).values(), strict=True)),
            **{"p": duel.p, "p_holm": p, **dict(zip(("wins", "ties", "losses"), duel.record, strict=True))},
            **{"rank": found.ranks.get(found.method), "rival_rank": found.ranks.get(duel.rival)},
            **dict(zip(("cpu_seconds", "rival_cpu_seconds"), duel.seconds, strict=True)),
            **dict(zip(("failed", "rival_failed"), duel.failed, strict=True)),
        }


def compare(name_or_path: str, method: str, form: str, metric: str | None, root: Path) -> None:
    """It reads the stored rows alone, and so needs no plug-in and no data."""
    choose("format", form, [*FORMATS, "csv"])
    stored = load_results(Store.of(root, spec_name(name_or_path)).folder)[1]
    if metric is not None:
        choose("metric", metric, {*METRICS, RMSE, *plugin_metrics(stored)} - {"effect_error"})
    if not (found := list(_comparisons(prepared(stored), method, metric))):
        raise ValueError(
            f"No data set has the score {metric or 'SHD or RMSE'} for both {method} and a rival. "
            "Run the spec with both, or choose another --metric."
        )
    if form == "csv":
        records = pd.DataFrame(record for each in found for record in _records(each))
        say(records.to_csv(index=False, float_format="%.6g", lineterminator="\n").rstrip("\n"))
    else:
        say("\n\n".join(FORMATS[form](_table(each)) for each in found))
