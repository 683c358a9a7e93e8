"""`missdag-bench verify`: refit a random sample of stored rows, and compare."""

import math
import random
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, stdev

from joblib import cpu_count

from missdag.text import counted

from ..planning.plan import Planner
from ..planning.plugins import load_methods, read_plugins
from ..planning.row_index import RowIndex
from ..planning.stored import stored_spec
from ..running.local import run_locally
from ..running.task import Outcome
from ..scoring.repetition import errors, unexplained
from ..storage.rows import FAILED, Row, describe, slot
from ..terminal import progress, say

COMPARED = ("status", "edges", "lag_edges", "shd", "effect_estimate", "effect_low", "effect_high")


def verify(
    name_or_path: str,
    root: Path,
    sample: int,
    jobs: int | None,
    plugins: Sequence[Path],
    data_dir: Path | None,
    any_cpu: bool = False,
) -> bool:
    """Whether every refit gave the stored answer and score. Nothing is written.

    With `any_cpu`, the differences that another CPU would give pass too.
    """
    spec, store = stored_spec(name_or_path, root, data_dir)
    planner = Planner(load_methods(read_plugins(plugins)), data_dir)
    stored = {slot(row): row for row in store.table() if row["status"] == "ok"}
    index = RowIndex(stored.values())
    current = [
        fit
        for fit in planner.fits(spec)
        if not fit.skip_reason and index.find(fit) and slot(fit.row({})) in stored
    ]
    if not current:
        raise ValueError(
            f"No row of {store.table_path} can be refitted here: each has failed, is stale, or needs "
            "--plugin, --data-dir or an extra. `missdag-bench run` brings stale rows up to date."
        )
    chosen = random.sample(current, min(sample, len(current)))
    pairs: list[tuple[Row, Row]] = []
    with progress(len(chosen)) as advance:

        def save(outcome: Outcome) -> None:
            pairs.append((stored[slot(outcome.row)], outcome.row))
            advance(outcome.row["status"] in FAILED)

        run_locally(planner.tasks(chosen), planner.setup(chosen, None), save, jobs or cpu_count())

    if left_out := len(stored) - len(current):
        say(f"Left out {counted(left_out, 'row')}: stale, or in need of --plugin, --data-dir or an extra.")
    if _compare(pairs):
        say("Verdict: reproduced exactly.")
        return True
    if reason := unexplained(pairs):
        say(f"Verdict: not reproduced, and rounding on another CPU does not explain it: {reason}.")
        return False
    hint = "" if any_cpu else " With --any-cpu, this exits with 0."
    say(f"Verdict: reproduced. The differences are what another CPU would give.{hint}")
    return any_cpu


def _compare(pairs: Sequence[tuple[Row, Row]]) -> bool:
    different = [(old, new) for old, new in pairs if any(old[c] != new[c] for c in COMPARED)]
    for old, new in different:
        score = "SHD" if old["shd"] else "error" if old["true_effect"] else "backward arrows"
        now = (
            f"{score} {errors(old):g} stored, {errors(new):g} now" if new["status"] == "ok" else new["error"]
        )
        say(f"Differs: {describe(old)}: {now}")
    say(f"{len(pairs) - len(different)} of {counted(len(pairs), 'refitted row')} identical.")
    if changes := [float(new["shd"]) - float(old["shd"]) for old, new in pairs if new["shd"]]:
        spread = (
            f", standard error {stdev(changes) / math.sqrt(len(changes)):.2f}" if len(changes) > 1 else ""
        )
        say(f"Paired SHD difference, refit minus stored: mean {fmean(changes):+.2f}{spread}.")
    return not different
