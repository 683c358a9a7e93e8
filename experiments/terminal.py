"""Messages, tables and the progress bar. Users' text is never read as markup or control codes."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial

PLAIN_PROGRESS_SECONDS = 30


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def note(text: str) -> None:
    with suppress(OSError):  # a closed terminal must not end a sweep
        print(printable(text), file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def table_text(header: Sequence[str], lines: Iterable[Sequence[object]], text_columns: int = 2) -> str:
    """Aligned columns, never cut to the terminal's width. Those after `text_columns` hold numbers."""
    cells = [list(header), *([str(value) for value in line] for line in lines)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    pads = [str.ljust if index < text_columns else str.rjust for index in range(len(widths))]
    padded = (
        (pad(text, width) for pad, text, width in zip(pads, line, widths, strict=True)) for line in cells
    )
    return "\n".join("  ".join(line).rstrip() for line in padded)


def show_table(header: Sequence[str], lines: Iterable[Sequence[object]], text_columns: int = 2) -> None:
    say(table_text(header, lines, text_columns))


@contextmanager
def progress(total: int) -> Iterator[Callable[[bool], None]]:
    """Yields a function to call after each fit, with whether it failed. A log file gets plain lines."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console, done, failed = Console(stderr=True), 0, 0
    started = printed = time.monotonic()
    columns = BarColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, refresh_per_second=2, disable=not console.is_terminal) as bar:
        line = bar.add_task(f"0/{total} fits", total=total)

        def advance(has_failed: bool) -> None:
            nonlocal done, failed, printed
            done, failed, now = done + 1, failed + has_failed, time.monotonic()
            # Every seed holds the same mix of cheap and dear fits, so the mean so far is a fair guide.
            left = (now - started) / done * (total - done)
            text = f"{done}/{total} fits, {failed} failed, about {duration(left)} remaining"
            bar.update(line, completed=done, description=text)
            if not console.is_terminal and now - printed > PLAIN_PROGRESS_SECONDS:
                printed = now
                note(text)

        yield advance


class _ByteBar:
    """The few calls that pooch makes on a progress bar."""

    total = 0

    def __init__(self, show: Callable[..., None]) -> None:
        self._show, self._done = show, 0

    def update(self, size: int) -> None:
        self._done += size
        self._show(completed=min(self._done, self.total or self._done), total=self.total or None)

    def reset(self) -> None:
        self._done = 0

    close = reset


@contextmanager
def byte_progress(name: str) -> Iterator[_ByteBar]:
    """A bar for one download, which a terminal shows until it ends."""
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

    console = Console(stderr=True)
    columns = TextColumn("  {task.description}", markup=False), BarColumn(), DownloadColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        yield _ByteBar(partial(bar.update, bar.add_task(name, total=None)))
