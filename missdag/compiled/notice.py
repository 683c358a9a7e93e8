"""Tells the user, on standard error, why a first fit is slow. MISSDAG_QUIET=1 turns this off."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from numba import njit
from numba.core import event

QUIET = "MISSDAG_QUIET"
SENTENCE = "Compiling missdag for this machine. This happens once, and may take a minute."
PLAIN = "numba {} has changed parts that missdag uses, so it compiles with plain njit, which is slower."
SECONDS_A_REDRAW = 0.2


def _write(text: str) -> None:
    with suppress(AttributeError, OSError, ValueError):  # a fit must go on without standard error
        sys.stderr.write(text)
        sys.stderr.flush()


def _can_redraw() -> bool:
    """A terminal or a notebook can, unless a progress bar has taken the line over."""
    if hasattr(sys.stderr, "rich_proxied_file"):
        return False
    with suppress(AttributeError, ValueError):
        return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    return False


class _Counter(event.Listener):
    """Only the thread that holds numba's compiler lock calls this."""

    def __init__(self) -> None:
        self.announced_at: float | None = None
        self._functions, self._drawn_at, self._line = 0, 0.0, ""

    def on_start(self, _: object) -> None:
        self._functions += 1
        now = time.monotonic()
        if self.announced_at is not None and now > self._drawn_at + SECONDS_A_REDRAW and _can_redraw():
            self._line = f"Compiling function {self._functions} ({now - self.announced_at:.0f} s)"
            self._drawn_at = now
            _write(f"\r{self._line}")

    def on_end(self, _: object) -> None:
        pass

    def erase(self) -> None:
        if self._line:
            _write(f"\r{' ' * len(self._line)}\r")
        self._drawn_at, self._line = 0.0, ""


_counter = _Counter()


def say(sentence: str) -> bool:
    """Whether it was said, as it is unless the user asked for quiet."""
    if is_wanted := os.environ.get(QUIET, "0") in ("", "0"):
        _write(f"{sentence}\n")
    return is_wanted


def _announce() -> None:
    if _counter.announced_at is None and say(SENTENCE):
        _counter.announced_at = time.monotonic()


def announce_if_fresh() -> bool:
    """Whether no kernel was ever compiled for this install. If so, say it now, ahead of slow imports."""
    with suppress(RuntimeError, OSError, AttributeError):  # there is no folder for a cache, or no compiling
        folder = Path(str(njit(cache=True)(announce_if_fresh).stats.cache_path))
        # Caches lie beside each source file, or else side by side in one folder.
        if any((folder.parents[1] if folder.name == "__pycache__" else folder.parent).rglob("*.nbi")):
            return False
    _announce()
    return True


@contextmanager
def compiling() -> Iterator[None]:
    _announce()
    try:
        with event.install_listener("numba:compile", _counter):
            _counter.on_start(None)
            yield
    finally:
        _counter.erase()
