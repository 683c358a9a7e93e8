"""The worker process: calls each function that its supervisor sends, and answers with the result."""

import faulthandler
import os
import pickle
import signal
import sys
import traceback
import warnings
from contextlib import redirect_stderr, redirect_stdout, suppress
from multiprocessing.connection import Connection

import numpy as np
import psutil

from .clock import Clock
from .process import IDLE_SECONDS, Reply


def _childrens_seconds() -> float:
    """The CPU time of the processes that this one has started, whether they have ended or still run."""
    seconds = os.times().children_user + os.times().children_system
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            seconds += sum(child.cpu_times()[:4])  # its own, and that of the children that it has waited for
    return seconds


def answer(request: bytes, clock: Clock) -> Reply:
    children = _childrens_seconds()
    wall, cpu = clock.read()
    value, error = None, ""
    # What a method does to the streams, the warning filters and numpy's error mode ends with its fit.
    with redirect_stdout(sys.stdout), redirect_stderr(sys.stderr), warnings.catch_warnings(), np.errstate():
        try:
            function, arguments = pickle.loads(request)
            wall, cpu = clock.read()
            value = function(*arguments)
        except BaseException as raised:  # sys.exit() in a method is its failure too
            traceback.print_exc(file=sys.__stderr__)
            error = f"{type(raised).__name__}: {raised}".removesuffix(": ")
    wall_after, cpu_after = clock.read()
    cpu_after += max(_childrens_seconds() - children, 0)
    return Reply(value, "error" if error else "ok", error, wall_after - wall, cpu_after - cpu)


def serve(connection: Connection) -> None:
    faulthandler.enable()
    faulthandler.register(signal.SIGUSR1)  # the supervisor asks where a fit hangs before it kills it
    clock, worker = Clock(announce=connection.send), os.getpid()
    clock.install()
    with suppress(EOFError, ConnectionError):
        while connection.poll(IDLE_SECONDS):
            reply = answer(connection.recv_bytes(), clock)
            if os.getpid() != worker:  # a method forked, and the copy came back here
                return
            connection.send(reply)


if __name__ == "__main__":
    os.set_inheritable(int(sys.argv[1]), False)
    serve(Connection(int(sys.argv[1])))
    os._exit(0)  # without waiting for threads that a method left running
