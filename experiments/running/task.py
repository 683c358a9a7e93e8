"""Runs the unit of work: one data set, and the fits still to do on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from missdag.models.completion import Completion
from missdag.registry import Estimate

from ..data import Dataset
from ..data.studies import Study
from ..planning.fit import Fit
from ..planning.task import Task
from ..scoring.effects import effect_scores
from ..scoring.gaps import account_scores, mean_error
from ..scoring.metrics import decode_edges, shd
from ..storage.rows import Row, cell, failure, measured
from . import steps
from .pool import WorkerPool
from .process import SETUP_SECONDS, Reply

NO_IMPUTATION = Reply(None, "ok", "", 0.0, 0.0)


@dataclass(frozen=True)
class Outcome:
    """A finished row, and what its fit printed. `transposed_shd` is what the reverse of its graph scores."""

    row: Row
    output: str = ""
    transposed_shd: int | None = None


def run_task(task: Task, pool: WorkerPool) -> Iterator[Outcome]:
    made = pool.call(steps.make_data, task.setting, task.sample, limit=SETUP_SECONDS)
    if made.status != "ok":
        cells = failure("error", f"The data set could not be made. {made.error}")
        yield from (Outcome(fit.row(cells), made.output) for fit in task.fits)
        return
    if isinstance(dataset := made.value, Study):
        yield from (_answer(fit, dataset, pool) for fit in task.fits)
        return

    imputations: dict[str, Reply] = {}
    for fit in task.fits:
        if fit.imputation and fit.imputation not in imputations:
            table = dataset.complete if fit.unmasked else dataset.observed
            limit = max(other.limit for other in task.fits if other.imputation == fit.imputation)
            arguments = fit.variant.name, fit.variant.parameters, table, task.setting.seed, dataset.kinds
            imputations[fit.imputation] = pool.call(steps.impute, *arguments, dataset.about, limit=limit)
        yield _finish(fit, dataset, imputations.get(fit.imputation, NO_IMPUTATION), pool)


def _how_it_ended(fit: Fit, replies: Sequence[Reply]) -> Row:
    """The status of the last step, and the time of them all."""
    last, cells = replies[-1], measured(seconds=round(sum(reply.seconds for reply in replies), 4))
    if last.cpu_seconds is not None:
        cells |= measured(cpu_seconds=round(sum(reply.cpu_seconds or 0.0 for reply in replies), 4))
    if last.status == "timeout":
        cause = f"Stopped at the time limit of {fit.limit:g} s."
        return cells | failure("timeout", cause) | {"timeout": cell(fit.limit)}
    return cells | (failure("error", last.error) if last.status == "error" else {"status": "ok"})


def _answer(fit: Fit, study: Study, pool: WorkerPool) -> Outcome:
    """Estimate the effect and score it."""
    arguments = fit.variant.name, fit.variant.parameters, study.question, fit.setting.seed
    reply = pool.call(steps.effect, *arguments, limit=fit.limit)
    cells = _how_it_ended(fit, [reply]) | measured(true_effect=study.truth)
    if reply.status == "ok":
        cells |= measured(**{f"effect_{name}": value for name, value in reply.value._asdict().items()})
        cells |= measured(**effect_scores(reply.value, study))
    return Outcome(fit.row(cells), reply.output)


def _gap_cells(answer: Estimate, filled: Completion | None, dataset: Dataset) -> Row:
    """An imputer's table gives the means only if it keeps the recorded cells, which normal scores do not."""
    means, seen = answer.means, ~np.isnan(dataset.observed)
    if filled is not None and filled.rows.shape == seen.shape:
        means = filled.mean if np.allclose(filled.rows[seen], dataset.observed[seen]) else None
    account = {} if answer.gap_probabilities is None else account_scores(dataset, answer.gap_probabilities)
    return measured(gap_mean_error=None if means is None else mean_error(dataset, means), **account)


def _finish(fit: Fit, dataset: Dataset, imputed: Reply, pool: WorkerPool) -> Outcome:
    """Learn the graph and score it. A shared imputation counts in full towards each fit's time and limit."""
    replies = [imputed]
    if imputed.status == "ok":
        table = imputed.value if fit.imputation else dataset.observed
        arguments = fit.variant.name, fit.variant.parameters, table, fit.setting, dataset.kinds
        replies.append(
            pool.call(steps.estimate, *arguments, dataset.about, limit=fit.limit - imputed.seconds)
        )
    cells, transposed = measured(varsortability=dataset.varsortability) | _how_it_ended(fit, replies), None
    if fit.imputation:
        cells |= measured(impute_seconds=round(imputed.seconds, 4))
    if cells["status"] == "ok":
        answer, known = replies[-1].value, (dataset.known, dataset.covariance, fit.setting.model)
        replies.append(scored := pool.call(steps.assess, answer, *known, limit=SETUP_SECONDS))
        cells |= _gap_cells(answer, imputed.value if fit.setting.model == "mixed" else None, dataset)
        if scored.status != "ok":
            cells |= failure("error", f"The answer could not be scored. {scored.error}")
        elif (cells := cells | scored.value).get("shd"):
            transposed = shd(truth=dataset.truth, guess=decode_edges(cells["edges"], len(dataset.truth)).T)
    return Outcome(fit.row(cells), "".join(reply.output for reply in replies), transposed)
