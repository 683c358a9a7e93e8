"""Fits one of the suite's tables under several versions of `mixed`, each in a process of its own."""

import os
import pickle
import subprocess
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from missdag.graphs.links import CONFIDENT

from ..data import Dataset
from ..scoring.causes import judge_causes
from ..scoring.metrics import score
from . import worker

#: The errors between CPDAGs; the confident links and causes, each with its false ones; and the CPU time.
SCORES = ["shd", "links", "false_links", "causes", "false_causes", "seconds"]
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


class Fitter(AbstractContextManager["Fitter"]):
    """The `mixed` that this Python has installed, with some `changes` as `worker` takes them."""

    def __init__(self, python: str | Path, changes: Sequence[str] = ()) -> None:
        self._folder, self._python = TemporaryDirectory(), python
        command = [python, "-P", worker.__file__, *changes]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=os.environ | ONE_THREAD
        )

    def __exit__(self, *raised: Any) -> None:
        self._process.kill()
        self._process.communicate()
        self._folder.cleanup()

    def scores(self, data: Dataset, seed: int, hidden_causes: bool) -> dict[str, float]:
        options = {"hidden_causes": hidden_causes, "interventions": data.interventions or None}
        file = Path(self._folder.name, "table.pickle")
        file.write_bytes(
            pickle.dumps({"X": data.observed, "groups": data.groups, "seed": seed, "options": options})
        )
        print(file, file=self._process.stdin, flush=True)
        if not (self._process.stdout and self._process.stdout.readline()):
            raise ValueError(f"{self._python} could not fit the table. It needs missdag 0.2 or later.")
        found = pickle.loads(file.read_bytes())
        graph, links = found["graph"], np.triu(found["links"] >= CONFIDENT)
        errors = score(truth=data.truth, guess=graph, targets=list(data.interventions.values())).shd_cpdag
        causes = judge_causes(data.known, graph & (found["causes"] >= CONFIDENT))
        counts = errors, links.sum(), (links & ~data.truth & ~data.truth.T).sum(), *causes
        return dict(zip(SCORES, [*map(int, counts), round(found["seconds"], 2)], strict=True))
