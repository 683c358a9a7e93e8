"""`missdag-bench coverage`: whether pooled estimates and total effects have honest intervals."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from missdag.arguments import choose
from missdag_baselines.bayes_missdag import VERSIONS

from ..planning.keys import digest
from ..running.intervals import METHODS, OUR_VERSION, OURS, REVISIONS, VERSION, Interval, intervals
from ..scoring.coverage import COVERAGE, coverage_scores
from ..storage.small_table import read_small_table, write_small_table
from ..terminal import progress, say, show_table

COLUMNS = ["case", "method", *Interval._fields, "key"]
# Tables are stored in batches of this many.
BATCH = 10


def _key(case: str, method: str) -> str:
    own = [OUR_VERSION, VERSIONS["mixed"]] if method == OURS else REVISIONS.get((case, method))
    return digest([VERSION, own])[:6]


def _rows(case: str, method: str, seeds: Sequence[int]) -> pd.DataFrame:
    with threadpool_limits(1):
        found = pd.DataFrame(intervals(case, method, seeds)).round(5)
    return found.assign(case=case, method=method, key=_key(case, method))[COLUMNS]


def coverage(tables: int, cases: Sequence[str], methods: Sequence[str], jobs: int | None, root: Path) -> None:
    """Each finished batch is stored, and stays good until the studies' or the sampler's version changes."""
    cases = [choose("case", case, METHODS) for case in cases] or list(METHODS)
    known = {method for case in cases for method in METHODS[case]}
    chosen = {choose("method", method, known) for method in methods} or known
    path, batches = root / COVERAGE, []
    stored = read_small_table(path, COLUMNS, "coverage")
    wanted = [(case, method) for case in cases for method in METHODS[case] if method in chosen]
    for case, method in wanted:
        own = (stored["case"] == case) & (stored["method"] == method)
        is_current = own & (stored["key"] == _key(case, method))
        seeds = sorted(set(range(tables)) - set(stored["seed"][is_current]))
        batches += [(case, method, seeds[first : first + BATCH]) for first in range(0, len(seeds), BATCH)]
        stored = stored[is_current | ~own]
    with progress(len(batches)) as advance:
        for rows in Parallel(jobs or -1, return_as="generator_unordered")(
            delayed(_rows)(*each) for each in batches
        ):
            stored = pd.concat([stored, rows]) if len(stored) else rows
            write_small_table(path, stored.sort_values(["case", "method", "seed"], kind="stable"))
            advance(False)
    scores = coverage_scores(stored[stored["case"].isin(cases) & (stored["seed"] < tables)]).sort_index()
    show_table(
        ["case", "quantity", "method", "intervals", "bias", "RMSE", "coverage", "width"],
        (
            [
                *row.Index,
                row.intervals,
                f"{row.bias:+.3f}",
                f"{row.rmse:.3f}",
                f"{row.coverage:.1%}",
                f"{row.width:.3f}",
            ]
            for row in scores.itertuples()
        ),
        text_columns=3,
    )
    say(f"\nIntervals are at 95%. Results: {path}")
