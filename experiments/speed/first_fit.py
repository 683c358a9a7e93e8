"""A first `missdag fit`, which must compile, beside the same fit under numba's own way of compiling."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from missdag.command.example import clinical_trial
from missdag.compiled.notice import QUIET, SENTENCE

from ..running.process import ONE_THREAD
from .finding import Finding, duration, speed_up, time_limit

OURS = "from missdag.command.cli import main; main()"
PLAIN = """
import numba, missdag.compiled as compiled
from numba.extending import overload

def dispatch_on(stub, kind, implementation):
    def choose(*arguments):
        if getattr(arguments[0], "instance_class", None) is kind:
            return lambda *arguments: implementation(*arguments)
    overload(stub, jit_options={"_nrt": False}, strict=False)(choose)

compiled.make_kernel = lambda function, options: numba.njit(**options)(function)
compiled.dispatch_on = dispatch_on
from missdag.command.cli import app
app()
"""


def _fit(program: str, table: Path, cache: Path) -> tuple[float, float | None]:
    """The command's CPU seconds, and the wall seconds until it said that it compiles, if it did."""
    environment = os.environ | ONE_THREAD | {"NUMBA_CACHE_DIR": str(cache), QUIET: "0"}
    command = [sys.executable, "-P", "-c", program, "fit", str(table), "--jobs", "1"]
    said, start = None, time.monotonic()
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:
        for line in process.stderr or ():
            said = time.monotonic() - start if line.strip() == SENTENCE else said
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise ValueError("missdag fit failed on the example table. Run it to see why.")
    return usage.ru_utime + usage.ru_stime, said


def cold(seeds: range) -> Iterator[Finding]:
    """The two sides run at once, on a core each. Each seed is only another lap."""
    for _ in seeds:
        with TemporaryDirectory() as name, ThreadPoolExecutor(1) as beside:
            folder, table = Path(name), Path(name, "clinic.csv")
            clinical_trial().to_csv(table, index=False)
            plain = beside.submit(_fit, PLAIN, table, folder / "plain")
            first, said = _fit(OURS, table, folder / "ours")
            second, said_again = _fit(OURS, table, folder / "ours")
            yield speed_up(first, plain.result()[0], 2, "first fit")
        yield Finding("notice", "none", "one", False) if said is None else time_limit(said, 2, "notice, wall")
        yield Finding("second fit", duration(second), "no compiling", said_again is None)
