"""Tables of the leaderboard. A fit that failed scores as the empty graph."""

from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..data.setting import SETTING
from ..figures.arrows import WAYS, with_tiers
from ..figures.data_sets import with_data_sets
from ..figures.sections import sections
from ..planning.spec import load_spec
from ..scoring.analysis import bootstrap_ratio, ratio_interval, select
from ..scoring.leaderboard import Contest, contests, scores_and_rivals, with_failures
from .results import OURS, markdown, stored

HIDDEN_FORM, ONE_CHAIN = f"{OURS}, hidden causes", f"{OURS}, one chain"
#: The rivals that the table of accuracy and time shows.
LEADING = 3


@cache
def field_runs(root: Path) -> pd.DataFrame:
    return with_data_sets(with_failures(stored(root, "field")))


class _Section(NamedTuple):
    title: str
    method: str
    runs: pd.DataFrame
    contests: list[Contest]


@cache
def _sections(root: Path) -> dict[str, _Section]:
    """By the name of its figure. One on which our method has not run yet is left out."""
    figures = load_spec("field").figures
    (summary,) = (figure for figure in figures if figure.kind == "summary")
    return {
        figure.name: _Section(figure.title, method, runs, list(contests(runs, method)))
        for figure, method, runs in sections(stored(root, "field"), summary, figures)
        if method in set(runs["method"])
    }


def headline(root: Path) -> str:
    """A line for each section. A single rival must have run on all of it."""
    rows = []
    for title, method, runs, found in _sections(root).values():
        scores, rivals = scores_and_rivals(runs, method)
        pairs, verdicts = pd.concat(each.pairs for each in found), Counter(each.verdict for each in found)
        single = [
            f"{ratio_interval(scores[method], scores[rival]).text('.2f')} `{rival}`" for rival in rivals[:1]
        ]
        rows.append(
            [
                title,
                *(single or [""]),
                ratio_interval(pairs["own"], pairs["theirs"]).text(".2f"),
                "/".join(str(verdicts[verdict]) for verdict in ("ahead", "level", "behind")),
            ]
        )
    return markdown(
        ["Data", "Ours ÷ the best single rival", "÷ the best on each", "Ahead/level/behind"], rows
    )


def losses(root: Path) -> str:
    """Every data set on which some rival clearly beats ours."""
    rows = [
        [each.name, each.difference.text(), ", ".join(f"`{rival}`" for rival in each.winners)]
        for section in _sections(root).values()
        for each in section.contests
        if each.winners
    ]
    return markdown(["Data", "Ours − best rival", "Rivals that clearly beat ours"], rows)


def times(root: Path) -> str:
    """Our two forms and the leading rivals, on the distortions of columns on which one chain ran."""
    runs = _sections(root)["columns"].runs
    runs = select(runs, {"data_set": list(set(select(runs, {"method": ONE_CHAIN})["data_set"]) - {"clean"})})
    (scores, rivals), rows = scores_and_rivals(runs, OURS), []
    for method in (OURS, ONE_CHAIN, *rivals[:LEADING]):
        seconds = select(runs, {"method": method, "status": "ok"})["cpu_seconds"].mean()
        ratio = ratio_interval(scores[OURS], scores[method]).text(".2f") if method != OURS else ""
        rows.append([f"`{method}`", f"{scores[method].mean():.1f}", ratio, f"{seconds:.2f}"])
    return markdown(["Method", "SHD", "Ours ÷ theirs", "CPU seconds"], rows)


def arrows(root: Path) -> str:
    """Every method on the tables with tiers, summed over the tables and the seeds."""
    runs, rows = with_tiers(stored(root, "field")), []
    counts = runs.pivot(
        index=list(SETTING), columns="method", values=[*WAYS, "causes_claimed", "causes_false"]
    )
    backward, forward, claimed, false = (counts[name] for name in counts.columns.unique(0))
    for method in (backward - forward).mean().sort_index().sort_values(kind="stable").index:
        share = bootstrap_ratio(
            *(part[method].groupby("seed").sum().to_numpy() for part in (backward, backward + forward))
        )
        causes = f"{false[method].sum():.0f} of {claimed[method].sum():.0f}"
        crossing = f"{backward[method].sum():.0f} of {(backward + forward)[method].sum():.0f}"
        rows.append([f"`{method}`", crossing, share.text(".2f"), causes])
    return markdown(["Method", "Arrows backward", "Share", "Claimed causes backward"], rows)


def failures(root: Path) -> str:
    runs, rows = stored(root, "field").query("status != 'skipped'"), []
    for method, own in runs.groupby("method"):
        counts = [int((own["status"] == status).sum()) for status in ("error", "timeout")]
        rows += [[f"`{method}`", len(own), *counts]] if any(counts) else []
    return markdown(["Method", "Fits", "Errors", "Time-outs"], rows)
