"""`missdag-bench run`: work out which fits are missing, do them, and store the table."""

import shlex
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from joblib import cpu_count

from missdag.arguments import choose
from missdag.registry.answers import MARKS_READ
from missdag.text import counted

from ..planning.additions import add_methods, keep_additions
from ..planning.fit import Fit
from ..planning.names import check_metric_names
from ..planning.plan import Planner
from ..planning.plugins import load_methods, read_plugins
from ..planning.row_index import RowIndex
from ..planning.spec import Spec
from ..planning.stored import current_spec, recorded_spec
from ..running.cluster import run_on_cluster
from ..running.local import run_locally
from ..running.rescoring import Rescorer
from ..running.task import Outcome
from ..storage.provenance import provenance
from ..storage.rows import FAILED, Row, describe, failure, plugin_metrics, set_metric
from ..storage.store import Store
from ..terminal import duration, note, progress, say
from .figures import draw, update_traces
from .forecast import show_forecast
from .summary import CAUSES_SHOWN, show_summary
from .transposed import Transposes


@dataclass(frozen=True)
class Options:
    """The flags of `run`. `shard` is (I, N), with I from 1."""

    out: Path = Path()
    jobs: int | None = None
    plugins: Sequence[Path] = ()
    methods: Sequence[str] = ()
    drop: Sequence[str] = ()
    data_dir: Path | None = None
    timeout: float | None = None
    memory: float | None = None
    seeds: int | None = None
    fresh: bool = False
    dry_run: bool = False
    scheduler: str | None = None
    shard: tuple[int, int] | None = None


def run(name_or_path: str, options: Options) -> bool:
    """Bring an experiment's results up to date, and return whether every fit succeeded."""
    asked, store = current_spec(name_or_path, options.out, options.data_dir)
    catalogue = load_methods(read_plugins(options.plugins))
    asked = add_methods(asked, options.methods)
    if options.timeout is not None:
        asked = asked.with_grids(
            [grid.model_copy(update={"timeout": options.timeout}) for grid in asked.grids]
        )
    planner = Planner(catalogue, options.data_dir)
    # The last checks of the input, so they come before anything is written.
    fits = planner.fits(asked)
    check_metric_names(asked, {*planner.metrics, *store.plugin_metrics()} - {*options.drop})
    used = planner.metrics or planner.setup(fits, None).versions.keys() & planner.plugins
    if options.plugins and not used:
        note(
            "Nothing in this run comes from a plug-in. Name yours in the spec, or add it with --method NAME."
        )
    for remark in planner.notes:
        note(remark)

    with nullcontext() if options.dry_run else store.locked():
        sweep = Sweep(asked, fits, planner, store, options)
        if options.dry_run:
            show_forecast(sweep.wanted, sweep.to_do, [*store.rows(), *store.rows_of_siblings()], sweep.jobs)
            return True
        sweep.run()
        return sweep.conclude()


class Sweep:
    """`fits` are all that the table holds, `wanted` those that this command covers, `to_do` those to run."""

    def __init__(
        self, asked: Spec, fits: list[Fit], planner: Planner, store: Store, options: Options
    ) -> None:
        self.planner, self.store, self.options = planner, store, options
        self.with_marks: set[str] = set()
        self.transposes = Transposes(planner.plugins)
        self.jobs = options.jobs or cpu_count()
        self.journal = store.fresh_journal if options.fresh else store.journal

        stored, earlier = store.rows(), (recorded_spec(store) or asked).added
        for label in options.drop:
            choose("added method or metric", label, [*earlier, *store.plugin_metrics()])
        self.spec = keep_additions(asked, [label for label in earlier if label not in options.drop], stored)
        self.kept = [label for label in self.spec.added if label not in asked.added]
        self.fits = fits if self.spec == asked else planner.fits(self.spec)
        self.wanted = self._share(fits)

        self.index, redone = RowIndex(stored), store.fresh_journal.read()
        if not all(map(self.index.settles, self.fits)):
            for row in (*redone, *store.rows_of_siblings()):
                if row["status"] in ("ok", "timeout"):
                    self.index.offer(row)
        trusted = self.index
        if options.fresh:
            trusted = RowIndex(redone)
            for row in redone:
                self.index.record(row)
        # Two labels for one method and its parameters are one fit.
        missing = {fit.key: fit for fit in self.wanted if not fit.skip_reason and not trusted.settles(fit)}
        self.to_do = list(missing.values())

    def _share(self, fits: list[Fit]) -> list[Fit]:
        index, count = self.options.shard or (1, 1)
        settings = list(dict.fromkeys(fit.setting for fit in fits))
        mine = {s for s in settings[index - 1 :: count] if s.seed < (self.options.seeds or s.seed + 1)}
        return [fit for fit in fits if fit.setting in mine]

    def run(self) -> None:
        blocked = sum(bool(fit.skip_reason) and self.index.find(fit) is None for fit in self.wanted)
        say(
            f"{self.spec.name}: {counted(len(self.wanted), 'fit')}, {len(self.to_do):,} to do, "
            f"{len(self.wanted) - len(self.to_do) - blocked:,} reused, {blocked:,} skipped."
        )
        made_by = [provenance()] if self.to_do or not self.store.manifest() else []
        if not (self.options.fresh and self.store.manifest()):
            self.store.write_manifest(self.spec.as_json(), made_by)  # puts the journal's format on record
        try:
            if self.to_do:
                self._dispatch()
        except BaseException as reason:
            if not self.options.fresh:
                with suppress(OSError), _undisturbed():  # on a full disk the journal still has the rows
                    self.store.write_table(row for _, row in self._table())
            if isinstance(reason, KeyboardInterrupt | OSError):
                command = shlex.join(["missdag-bench", *sys.argv[1:]])
                note(f"\nStopped. The finished rows are kept. To resume, run the same command:\n  {command}")
            raise
        with _undisturbed():
            self.store.write_manifest(self.spec.as_json(), made_by)
            table = list(self._table())
            self.store.write_table(row for _, row in table)
            if self.options.fresh:
                if made_by and {row["key"] for _, row in table} <= {fit.key for fit in self.to_do}:
                    self.store.write_manifest(self.spec.as_json(), made_by, anew=True)
                self.journal.path.unlink(missing_ok=True)
        self._rescore(table)

    def _rescore(self, table: list[tuple[Fit, Row]]) -> None:
        """After the fits are safe on disk. The cells that are done stay if it is interrupted."""
        metrics = {
            name: version for name, version in self.planner.metrics.items() if name not in self.options.drop
        }
        rescorer = Rescorer(metrics, self.planner.setup([], self.options.memory), self.options.data_dir)
        before = [dict(row) for _, row in table]
        try:
            rescorer.update(table, self.jobs)
        finally:
            if (rows := [dict(row) for _, row in table]) != before:
                with _undisturbed():
                    self.store.write_table(rows)
        for (name, cause), output in rescorer.tracebacks.items():
            self.store.log(f"=== {time.strftime('%F %T')} the metric {name}: {cause}\n{output}\n")
        for (name, cause), count in rescorer.failures.most_common(CAUSES_SHOWN):
            say(f"The metric {name} failed on {counted(count, 'row')}, whose cells stay blank: {cause}")

    def _dispatch(self) -> None:
        tasks, setup = self.planner.tasks(self.to_do), self.planner.setup(self.to_do, self.options.memory)
        started = time.monotonic()
        with progress(len(self.to_do)) as advance:
            save = self._saver(advance)
            if self.options.scheduler is None:
                run_locally(tasks, setup, save, min(self.jobs, len({fit.setting for fit in self.to_do})))
            else:
                run_on_cluster(tasks, setup, save, self.options.scheduler)
        say(f"Did {counted(len(self.to_do), 'fit')} in {duration(time.monotonic() - started)}.")

    def _saver(self, advance: Callable[[bool], None]) -> Callable[[Outcome], None]:
        def save(outcome: Outcome) -> None:
            row = outcome.row
            self.index.record(row)
            self.journal.append([row])
            self.transposes.record(outcome)
            if MARKS_READ in outcome.output:
                self.with_marks.add(row["method"])
            if outcome.output or row["status"] != "ok":
                heading = f"{time.strftime('%F %T')} {describe(row)}: {row['status']} {row['error']}"
                self.store.log(f"=== {heading}\n{outcome.output}\n")
            advance(row["status"] in FAILED)

        return save

    def _row(self, fit: Fit) -> Row | None:
        row = self.index.find(fit)
        return None if row is None else fit.row(row)

    def _table(self) -> Iterator[tuple[Fit, Row]]:
        for fit in self.fits:
            if row := self._row(fit):
                for name in set(self.options.drop).intersection(plugin_metrics(row)):
                    set_metric(row, name, None, None)
                yield fit, row
            elif fit.skip_reason and fit.key:
                yield fit, fit.row(failure("skipped", fit.skip_reason))

    def conclude(self) -> bool:
        rows = [self._row(fit) or fit.row(failure("skipped", fit.skip_reason)) for fit in self.wanted]
        show_summary(rows, self.store.log_path)
        if self.with_marks:
            say(f"{', '.join(sorted(self.with_marks))}: {MARKS_READ}")
        for remark in self.transposes.notes():
            say(remark)
        if self.kept:
            say(f"Kept {', '.join(self.kept)} from earlier. --method updates a method; --drop removes it.")
        say(f"Results: {self.store.table_path}")
        if self.options.shard is None:
            refitted = any(fit.variant.label not in self.spec.added for fit in self.to_do)
            update_traces(self.spec, self.store.folder, stale=refitted)
            draw(self.spec, self.options.out)
        return not any(row["status"] in FAILED for row in rows)


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Let the table be written, though an impatient user presses Ctrl-C again."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if on_main_thread else None
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
