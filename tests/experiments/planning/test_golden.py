"""A built-in method whose output changes must change its version, or stored rows would pass for current.

To record some or all outputs again: python tests/experiments/planning/test_golden.py [NAME]...

Another CPU rounds differently, and some methods magnify that. So recording also runs each method on tables
disturbed in their last digits, and allows each output a multiple of how far it then moves.
"""

import json
import sys
import warnings
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest

import missdag_baselines  # noqa: F401
from missdag.models.completion import Completion
from missdag.models.families import PAPER_MODELS
from missdag.registry import About, entries, resolve
from missdag.registry.method import Method, Part
from missdag_experiments.data import Setting, make_dataset
from missdag_experiments.data.studies import make_study
from missdag_experiments.planning.keys import DATA_VERSION
from missdag_experiments.scoring.metrics import score

GOLDEN = Path(__file__).with_name("golden.json")
DATA = "(data and metrics)"
ROUNDING, DISTURBED_RUNS, MARGIN, LEAST_TOLERANCE = 1e-12, 3, 10, 1e-3
BUILT_IN = {entry.name: entry for entry in entries() if entry.version is not None}
#: Each distortion reaches a part of `mixed` that the others do not. The numbers are nodes and rows.
MIXED_TABLES = {
    "all": (8, 200),
    "nominal": (5, 200),
    "counts+rare": (5, 300),
    "curved+interacting": (7, 400),
    "u-shaped+fanning": (5, 300),
    "batches": (5, 200),
    "subjects+all": (6, 200),
    "experiments": (5, 300),
    "hidden": (8, 400),
    "factors": (10, 400),
}
#: For the methods that use time.
TIMED_TABLES = {"series+trend": (4, 150), "panel+ordinal": (4, 300)}
OURS, WITH_HIDDEN_CAUSES = "bayes-missdag", ("hidden", "factors", "experiments")
#: A method that sees only numbers runs on the paper's models, and these on mixed tables too.
FOR_MIXED = [name for name, own in BUILT_IN.items() if (own.uses_kinds or own.uses_groups) and not own.extra]


def data_outputs():
    cases = [{"model": model, "graph": graph} for model in PAPER_MODELS for graph in ("ER1", "SF2")]
    base = {"model": "lingam", "graph": "ER2"}
    cases += [base | {"noise": noise} for noise in ("exponential", "laplace", "uniform")]
    cases += [base | {"mechanism": mechanism, "standardize": True} for mechanism in ("mar", "mnar")]
    cases += [base | {"model": "nl-anm", "function": function} for function in ("mim", "gp-add")]
    for case in cases:
        data = make_dataset(Setting(nodes=6, samples=20, rate=0.3, **case))
        scores = astuple(score(truth=data.truth, guess=np.eye(6, k=1) + np.eye(6, k=-2) > 0))
        yield " ".join(map(str, case.values())), [*np.nansum(data.observed, axis=0), *scores]
    for distortion in MIXED_TABLES:
        data = mixed_dataset(distortion)
        yield f"mixed {distortion}", [*np.nanmean(data.observed, axis=0), *data.whole_dag.sum(axis=0)]


def mixed_dataset(distortion):
    return make_dataset(
        Setting(
            "mixed",
            "ER1",
            *(MIXED_TABLES | TIMED_TABLES)[distortion],
            rate=0.1,
            seed=100,
            distortion=distortion,
        )
    )


def categories():
    """Four levels a column, with arbitrary chances for each combination of the parents' levels."""
    rng = np.random.default_rng(100)
    table = rng.integers(4, size=(400, 5))
    for child, (first, second) in {2: (0, 1), 3: (2, 2), 4: (0, 3)}.items():
        chances = rng.dirichlet(np.full(4, 0.2), size=(4, 4))[table[:, first], table[:, second]]
        table[:, child] = rng.multinomial(1, chances).argmax(axis=1)
    return np.where(rng.random(table.shape) < 0.1, np.nan, table)


def mixed_outputs(name, disturbance):
    tables = {"tables": (categories(), ["nominal"] * 5, About())}
    distortions = MIXED_TABLES if name == OURS else ("all", "subjects+all", "experiments")
    if BUILT_IN[name].uses_time:
        tables, distortions = (tables, [*distortions, *TIMED_TABLES]) if name == OURS else ({}, TIMED_TABLES)
    for distortion in distortions:
        data = mixed_dataset(distortion)
        tables[distortion] = data.observed, data.kinds, data.about
    for case, (table, kinds, about) in tables.items():
        if disturbance:  # by column, so that ties stay ties, and counts stay whole
            errors = ROUNDING * np.random.default_rng(disturbance).normal(size=len(kinds))
            table = table * (1 + errors * (table % 1 > 0).any(axis=0))
        method = resolve(name, {"hidden_causes": True} if name == OURS and case in WITH_HIDDEN_CAUSES else {})
        answer = vars(method.estimate(table, np.random.default_rng(0), "mixed", kinds, about))
        yield from ((f"mixed {case} {field}", value) for field, value in answer.items() if value is not None)


def outputs(name, disturbance=0):
    """Real numbers where a method has them, since a graph alone hides most changes."""
    if name == DATA:
        yield from data_outputs()
        return
    if name in FOR_MIXED:
        yield from mixed_outputs(name, disturbance)
    entry = BUILT_IN[name]
    part = Part(entry, {})
    if entry.kind == "effect":
        question = make_study("sim-plain", 100, samples=150).question
        np.random.seed(0)  # noqa: NPY002 (DoubleML draws its folds from it)
        question.table["age"] *= 1 + ROUNDING * disturbance
        yield "effect", resolve(name).effect(question, np.random.default_rng(0))
        return
    for model in (entry.models or PAPER_MODELS) if entry.uses_model else ["lingam"]:
        data, rng = make_dataset(Setting(model, "ER1", 4, 60, rate=0.2, seed=100)), np.random.default_rng(0)
        table = data.complete if entry.kind == "learner" or entry.unmasked else data.observed
        if disturbance:
            table = table * (1 + ROUNDING * np.random.default_rng(disturbance).normal(size=table.shape))
        if entry.kind == "imputer":
            filled = Method(name, (part,)).impute(table, rng)
            yield "moments", [filled.mean, *filled.covariance]
        elif entry.kind == "learner":
            equations = part.learner().fit(Completion.of(table), rng)
            yield "weights", equations.weights
            yield "graph", part.learner().graph(equations)
        else:
            method = resolve(f"{name}+{PAPER_MODELS[model].default_learner}" if entry.kind == "em" else name)
            answer = vars(method.estimate(table, rng, model))
            yield from ((f"{model} {field}", value) for field, value in answer.items() if value is not None)


def measure(name, disturbance=0):
    with warnings.catch_warnings(action="ignore"):
        return {what: np.ravel(values).astype(float) for what, values in outputs(name, disturbance)}


def declared(name):
    if name == DATA:
        return {"version": DATA_VERSION}
    return {"version": BUILT_IN[name].version, "defaults": repr(BUILT_IN[name].parameters)}


def missing_extra(name):
    return name != DATA and Method(name, (Part(BUILT_IN[name], {}),)).missing_extra()


def marked(name):
    return pytest.param(name, marks=[pytest.mark.extras] if name != DATA and BUILT_IN[name].extra else [])


@pytest.mark.parametrize("name", [marked(name) for name in (DATA, *BUILT_IN)])
def test_output_changes_only_with_the_version(name):
    if reason := missing_extra(name):
        pytest.skip(reason)
    recorded = json.loads(GOLDEN.read_text()).get(name, {})
    again = f"Record it: python {Path(*Path(__file__).parts[-4:])}"
    assert recorded.get("version") == declared(name)["version"], f"{name} has a new version. {again}"
    advice = f"{name} has changed. Raise its version (DATA_VERSION for the data). {again}"
    assert recorded.get("defaults") == declared(name).get("defaults"), advice
    measured = measure(name)
    assert measured.keys() == recorded["outputs"].keys(), advice
    for what, (tolerance, values) in recorded["outputs"].items():
        np.testing.assert_allclose(
            measured[what], values, rtol=0, atol=tolerance, err_msg=f"{what}: {advice}"
        )


def record(names):
    golden = json.loads(GOLDEN.read_text()) if GOLDEN.exists() else {}
    for name in names or (DATA, *BUILT_IN):
        if missing_extra(name):
            continue
        plain, *disturbed = (measure(name, run) for run in range(DISTURBED_RUNS + 1))
        golden[name] = declared(name) | {"outputs": {}}
        for what, values in plain.items():
            drift = max(np.abs(run[what] - values).max() for run in disturbed)
            tolerance = float(f"{max(LEAST_TOLERANCE, MARGIN * drift):.1g}")
            golden[name]["outputs"][what] = [tolerance, values.round(5).tolist()]
    lines = [
        f"{json.dumps(name)}: {json.dumps(golden[name])}" for name in (DATA, *BUILT_IN) if name in golden
    ]
    GOLDEN.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(sys.argv[1:])
