"""The steps of a fit, as a worker process runs them. Each gets its own copy of its input."""

import os
import random
import sys
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from missdag.arrays import Mask, Matrix
from missdag.models.completion import Completion
from missdag.registry import About, extensions, resolve
from missdag.registry.question import Answer, Question

from ..data import Dataset, Setting, stream
from ..data.dataset import draw_sample, with_gaps
from ..data.known import Known
from ..data.sample import Sample
from ..data.studies import Study, study_with_gaps
from ..planning.keys import DATA_VERSION
from ..planning.plugins import Plugin, load_methods
from ..scoring.metrics import relative_error
from ..storage.rows import Row, measured
from ..storage.scores import answer_cells, cause_scores, edge_scores, time_scores

if TYPE_CHECKING:
    from missdag.registry.method import Estimate


def prepare(plugins: Sequence[Plugin], spare_folder: Path) -> tuple[int, Mapping[str, str]]:
    """Register every method, and report the versions that this worker would run."""
    placed = [plugin.placed(spare_folder) for plugin in plugins]
    if files := [plugin for plugin in placed if "." not in plugin.module]:
        # joblib and multiprocessing hand this path on to the processes that they start.
        spare_folder.mkdir(mode=0o700, exist_ok=True)
        (importable := spare_folder / "importable").mkdir()
        sys.path.append(str(importable))
        os.environ.setdefault("JOBLIB_TEMP_FOLDER", str(spare_folder))  # removed even if the worker is killed
        for plugin in files:
            plugin.export(importable)
    return DATA_VERSION, load_methods(placed).versions


def _generator(seed: int, name: str) -> np.random.Generator:
    # A plug-in that draws from the global generators is then repeatable too.
    shared = int(stream(seed, "global", name).integers(2**32))
    random.seed(shared)
    np.random.seed(shared)  # noqa: NPY002
    return stream(seed, "method", name)


def make_data(setting: Setting, sample: Sample | Study | None) -> Dataset | Study:
    _generator(setting.seed, "(data)")
    if isinstance(sample, Study):
        return study_with_gaps(sample, setting)
    return with_gaps(sample or draw_sample(setting), setting)


def impute(
    name: str, parameters: Mapping[str, Any], table: Matrix, seed: int, kinds: Sequence[str], about: About
) -> Completion:
    method = resolve(name, parameters)
    filled = method.impute(table, _generator(seed, method.parts[0].entry.name), kinds, about)
    # Rebuilt, so that no plug-in's subclass leaves the worker.
    return Completion(**{field.name: getattr(filled, field.name) for field in fields(Completion)})


def estimate(
    name: str,
    parameters: Mapping[str, Any],
    table: Matrix | Completion,
    setting: Setting,
    kinds: Sequence[str],
    about: About,
) -> "Estimate":
    rng = _generator(setting.seed, name)
    return resolve(name, parameters).estimate(table, rng, setting.model, kinds, about)


def effect(name: str, parameters: Mapping[str, Any], question: Question, seed: int) -> Answer:
    return resolve(name, parameters).effect(question, _generator(seed, name))


def apply_metric(name: str, truth: Mask, guess: Mask) -> float:
    """NaN, for a blank cell, where the metric has no finite value."""
    _generator(0, name)
    value = extensions("metric")[name].function(truth, guess)
    if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
        raise ValueError(f"The metric returned {type(value).__name__}, not one number.")
    return float(value) if np.isfinite(value) else np.nan


def assess(answer: "Estimate", known: Known, covariance: Matrix | None, model: str) -> Row:
    """The cells that describe an answer."""
    cells = answer_cells(answer)
    if answer.covariance is not None and covariance is not None:
        cells |= measured(covariance_error=relative_error(answer.covariance, covariance))
    cells |= edge_scores(cells, known, model) | cause_scores(cells, known, model)
    return cells | time_scores(cells, known)
