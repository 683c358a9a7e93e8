"""Scores stored graphs with no refit: by the plug-ins' metrics, and by built-in ones that a row lacks."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from joblib import Parallel, delayed

from ..data import MissingData, Setting
from ..data.dataset import draw_sample
from ..data.known import Known
from ..data.simulation import known_of
from ..planning.fit import Fit
from ..planning.task import WorkerSetup
from ..storage.migration import add_scores, lacks_scores, stored_guess
from ..storage.rows import Row, failure, measured, metric_versions, set_metric
from . import steps
from .pool import WorkerPool
from .process import SETUP_SECONDS

#: A metric that has hung or crashed this often is left for the next run, as each time costs a worker.
MOST_LOST_WORKERS = 3


class Rescorer:
    """`metrics` has the version of each plug-in metric. `failures` counts each metric's causes of failure."""

    def __init__(self, metrics: Mapping[str, str], setup: WorkerSetup, data_dir: Path | None) -> None:
        self._metrics, self._setup, self._data_dir = metrics, setup, data_dir
        self._lost_workers: Counter[str] = Counter()
        self.failures: Counter[tuple[str, str]] = Counter()
        self.tracebacks: dict[tuple[str, str], str] = {}

    def _due(self, row: Row) -> list[str]:
        current = metric_versions(row)
        return [name for name, version in self._metrics.items() if current.get(name) != version]

    def update(self, table: Iterable[tuple[Fit, Row]], jobs: int) -> None:
        """Fill the cells in place. A worker starts only if a plug-in has to run."""
        groups: dict[Setting, list[tuple[Fit, Row]]] = {}
        for fit, row in table:
            if row["status"] == "ok" and not fit.design and (lacks_scores(row) or self._due(row)):
                groups.setdefault(fit.setting, []).append((fit, row))
                for name in self._due(row):
                    set_metric(row, name, "", None)
        pool = WorkerPool(self._setup, jobs)
        try:
            Parallel(n_jobs=jobs if self._metrics else 1, backend="threading")(
                delayed(self._score)(group, pool) for group in groups.values()
            )
        finally:
            pool.shut_down()

    def _known(self, fit: Fit, pool: WorkerPool) -> Known | None:
        if fit.setting.is_simulated:
            return known_of(fit.setting)
        if fit.source is None:
            made = pool.call(steps.make_data, fit.setting, None, limit=SETUP_SECONDS)
            return made.value.known if made.status == "ok" else None
        try:
            return draw_sample(fit.setting, self._data_dir, fit.source).known
        except MissingData:
            return None

    def _score(self, group: Sequence[tuple[Fit, Row]], pool: WorkerPool) -> None:
        known = self._known(group[0][0], pool)
        truth = None if known is None else known.graph
        for fit, row in group:
            if known is not None and lacks_scores(row):
                add_scores(row, known)
            for name in self._due(row):
                if not row["shd"]:  # only tiers are known, so there is no true graph to pass
                    set_metric(row, name, "", self._metrics[name])
                    continue
                if truth is None or (guess := stored_guess(row, truth)) is None:
                    self.failures[name, "Their true graph is not at hand. Outside data needs its files."] += 1
                    continue
                if self._lost_workers[name] >= MOST_LOST_WORKERS:
                    self.failures[
                        name, f"Not tried, after it hung or crashed {MOST_LOST_WORKERS} times."
                    ] += 1
                    continue
                reply = pool.call(steps.apply_metric, name, truth, guess, limit=fit.limit)
                if reply.status == "ok":
                    set_metric(row, name, measured(value=reply.value)["value"], self._metrics[name])
                else:
                    cause = name, failure(reply.status, reply.error)["error"]
                    self.failures[cause] += 1
                    self.tracebacks.setdefault(cause, reply.output)
                    self._lost_workers[name] += reply.cpu_seconds is None
