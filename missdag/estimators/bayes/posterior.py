"""Runs a model's chains and pools them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from threading import Event

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from missdag.arguments import require_count
from missdag.arrays import Mask
from missdag.columns.table import Table
from missdag.convergence import warn_unconverged
from missdag.estimators.bayes.chain import ChainSampler, Draw
from missdag.estimators.bayes.summary import Report, Summary, agreeing, summarise
from missdag.graphs import cpdag
from missdag.graphs.knowledge import Knowledge
from missdag.models.families import MODELS

LEAST_SWEEPS = 20
# One chain in four that is wholly at odds with the rest gives 0.25.
LARGEST_ERROR = 0.2
# Six chains hardly reach that error. So a bagged fit, and one that used its reserve, warn at this share of
# contested links.
MOST_CONTESTED = 0.5
# A bagged graph comes from the draws on all the rows, which keep weak links. From this many rows, or with
# lags, such links are more often false than true, so it comes from every draw.
MANY_ROWS = 5000
# Progress shows, on a terminal, once a fit has taken this long.
PATIENCE = 3.0


@dataclass(frozen=True)
class Effort:
    """The estimator's parameters of these names. None suits `chains` and `sweeps` to the table."""

    chains: int | None = None
    sweeps: int | None = None
    progress: bool | None = False
    n_jobs: int | None = None


@dataclass(frozen=True)
class Posterior:
    draws: list[Draw]
    summary: Summary


def _sampler(model: str) -> ChainSampler:
    """Each is imported on demand, since its kernels take time to load."""
    if model == "mixed":
        from missdag.estimators.bayes.mixed.chain import SAMPLER
    elif MODELS[model].linear:
        from missdag.estimators.bayes.linear.chain import SAMPLERS

        return SAMPLERS[model]
    else:
        from missdag.estimators.bayes.nonlinear.chain import SAMPLER
    return SAMPLER


def _class_of(dag: Mask, allowed: Mask, separated: Mask) -> Mask:
    return cpdag(dag, allowed & ~(separated & dag.T))


def report_for(model: str, knowledge: Knowledge, separated: Mask | None = None) -> Report:
    """An edge keeps its direction where experiments have `separated` its ends."""
    if MODELS[model].identifiable:
        return np.copy
    separated = np.zeros_like(knowledge.allowed) if separated is None else separated
    return partial(_class_of, allowed=knowledge.allowed, separated=separated)


@contextmanager
def _ticker(total: int, show: bool | None) -> Iterator[Callable[[], None]]:
    """A callback for each sweep, which draws a bar on standard error."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    hidden = not (console.is_terminal or console.is_jupyter) if show is None else not show
    bar = Progress(console=console, transient=show is None, disable=hidden, redirect_stdout=False)
    task = bar.add_task("Sampling", total=total)

    def tick() -> None:
        if not hidden:
            bar.advance(task)
            if show or (bar.tasks[0].elapsed or 0) > PATIENCE:
                bar.start()

    try:
        yield tick
    finally:
        if bar.live.is_started:
            bar.stop()


def _run_chains(
    run: Callable[[float, np.random.Generator, Callable[[], None]], list[Draw]],
    chains: int,
    rng: np.random.Generator,
    tick: Callable[[], None],
    n_jobs: int | None,
) -> list[list[Draw]]:
    """In threads, which the kernels allow. A chain's seed and arithmetic do not depend on their number."""
    abandoned = Event()

    def tick_or_stop() -> None:
        if abandoned.is_set():  # an interrupt reaches the main thread only
            raise InterruptedError
        tick()

    generators = [np.random.default_rng(seed) for seed in rng.integers(2**63, size=chains)]
    try:
        with threadpool_limits(1, user_api="blas"):
            return Parallel(n_jobs, backend="threading")(
                delayed(run)((k + 0.5) / chains, each, tick_or_stop) for k, each in enumerate(generators)
            )
    finally:
        abandoned.set()


def check_size(model: str, rows: int, columns: int) -> None:
    sampler = _sampler(model)
    if not 2 <= columns <= sampler.max_columns:
        raise ValueError(
            f"BayesianMissDAG takes 2 to {sampler.max_columns} columns for {model}, "
            f"not {columns} (n_features={columns}). Choose which to pass."
        )
    if rows > sampler.max_rows:
        raise ValueError(
            f"BayesianMissDAG takes at most {sampler.max_rows:,} rows for {model}, not {rows:,}. "
            "Pass a sample of them."
        )


def sample_posterior(
    table: Table, knowledge: Knowledge, model: str, rng: np.random.Generator, effort: Effort
) -> Posterior:
    """Warns if the chains disagree."""
    sampler, (rows, columns), n_jobs = _sampler(model), table.values.shape, effort.n_jobs
    batches = [sampler.chains, sampler.reserve] if effort.chains is None else [effort.chains]
    sweeps = sampler.sweeps(rows, columns) if effort.sweeps is None else effort.sweeps
    require_count("chains", batches[0])
    require_count("sweeps", sweeps, least=LEAST_SWEEPS)
    if n_jobs is not None and (
        isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or not n_jobs
    ):
        raise ValueError(
            f"n_jobs must be a number of chains to run at once, or -1 for all cores, not {n_jobs!r}."
        )

    report = report_for(model, knowledge, table.separated if table.acted.any() else None)
    with threadpool_limits(1, user_api="blas"):
        chain = partial(sampler.prepare(table, knowledge, rng), sweeps)
    runs: list[list[Draw]] = []
    for batch in filter(None, batches):
        with _ticker(batch * sweeps, effort.progress) as tick:
            runs += _run_chains(chain, batch, rng, tick, n_jobs)
        if other := sampler.stand_in(table.values, [draw for run in runs for draw in run]):
            return sample_posterior(table, knowledge, other, rng, effort)
        summary = summarise([[draw.dag for draw in run] for run in runs], knowledge, report)
        if summary.error <= LARGEST_ERROR:
            break
    remedy = f"Raise sweeps (now {sweeps}) or chains (now {len(runs)})."
    if sampler.bagged and len(table) < MANY_ROWS and len(knowledge.allowed) == len(table.names):
        central = summarise([[draw.central_dag for draw in run] for run in runs], knowledge, report)
        summary = replace(summary, dag=central.dag, graph=central.graph)
    if summary.error > LARGEST_ERROR:
        warn_unconverged(
            f"The chains disagree: an edge probability has a standard error of {summary.error:.2f}. {remedy}"
        )
    elif (len(runs) > batches[0] or sampler.bagged) and summary.contested > MOST_CONTESTED:
        warn_unconverged(f"The chains disagree on {summary.contested:.0%} of the likely links. {remedy}")
    return Posterior([draw for run in runs for draw in run], agreeing(summary, knowledge))
