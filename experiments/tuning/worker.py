"""Fits pickled tables, one after another. It is run as a script, so that any release's Python can run it.

Each line of standard input is the path of a table, which is replaced by its answer. The arguments, as
MODULE:NAME=EXPRESSION, switch a rule off.
"""

import pickle
import sys
import time
import warnings
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from missdag import BayesianMissDAG


def switch_off(change: str) -> None:
    place, _, expression = change.partition("=")
    module_name, _, path = place.partition(":")
    module, (*owners, name) = import_module(f"missdag.estimators.bayes.{module_name}"), path.split(".")
    owner = reduce(getattr, owners, module)
    getattr(owner, name)  # a rule that has gone must not pass for one that gains nothing
    setattr(owner, name, eval(expression, vars(module)))


def fit(X: Any, groups: Any, seed: int, options: dict[str, Any]) -> dict[str, Any]:
    varies = np.nanmin(X, axis=0) < np.nanmax(X, axis=0)  # a sample may lack a rare level
    start, estimator = time.process_time(), BayesianMissDAG("mixed", seed, progress=False, **options)
    estimator.fit(X[:, varies], groups=groups)
    seconds, (graph, links, causes) = time.process_time() - start, np.zeros((3, len(varies), len(varies)))
    cells = np.ix_(varies, varies)
    graph[cells], links[cells] = estimator.adjacency_, estimator.link_probabilities_
    causes[cells] = estimator.cause_probabilities_
    return {"graph": graph > 0, "links": links, "causes": causes, "seconds": seconds}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for each in sys.argv[1:]:
        switch_off(each)
    short = np.random.default_rng(0).normal(size=(60, 6)).cumsum(axis=1)
    short[:, :2], short[::7, 2:] = short[:, :2] > 0, np.nan
    fit(short, None, 0, {"chains": 1, "sweeps": 20, "hidden_causes": True})  # so that no compiling is timed
    for line in sys.stdin:
        task = pickle.loads((file := Path(line.rstrip("\n"))).read_bytes())
        file.write_bytes(pickle.dumps(fit(**task)))
        print(flush=True)
