"""The `missdag-bench` command. Each subcommand imports its own work, so that `--help` is quick."""

import math
import os
import re
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Annotated

import typer

from missdag.command.version import Version

from ..terminal import note, say

SOME_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(
    help="Benchmark causal discovery on tables with gaps.",
    epilog="Exit status: 0 all fits succeeded, 1 some failed, 2 bad input, 130 interrupted.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _options(version: Version = False) -> None:
    pass


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("It must be a finite number above 0.")
    return value


SpecName = Annotated[str, typer.Argument(metavar="SPEC", help="A built-in spec's name, or a TOML file.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder that holds results/ and figures/.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", min=1, help="Fits at a time. Default: one a core.")]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="A Python file that registers methods, data, masks or metrics."),
]
DataDir = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A folder of outside data, searched before the cache.")
]


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
    except BrokenPipeError:  # as in `| head`, which typer ends quietly
        raise
    except ValueError as error:
        note(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except OSError as error:
        cause = f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}"
        note(f"Error: {cause}. Check the path, its permissions and the free space on its disk.")
        raise typer.Exit(BAD_INPUT) from None


def _exit(succeeded: bool) -> None:
    raise typer.Exit(0 if succeeded else SOME_FAILED)


def _shard(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise ValueError(f"--shard {text} is not I/N with I from 1 to N. The first of four shards is 1/4.")
    return int(match[1]), int(match[2])


@app.command()
def run(
    spec: SpecName,
    out: Out = Path(),
    jobs: Jobs = None,
    plugin: Plugins = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Add a method to every grid that it applies to.")
    ] = None,
    drop: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Remove an added method or metric from the results."),
    ] = None,
    data_dir: DataDir = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="S", callback=_positive, help="Seconds a fit. Overrides the spec.")
    ] = None,
    memory: Annotated[
        float | None, typer.Option(metavar="GB", callback=_positive, help="The memory cap of each worker.")
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Run only the first N seeds. Other rows stay.")
    ] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Refit everything, then replace the old rows.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the fits to do and their time.")] = False,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")] = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Run part I of N, counting from 1.")
    ] = None,
) -> None:
    """Do a spec's missing fits, and draw its figures."""
    with _plain_errors():
        from . import run as sweep

        options = sweep.Options(
            out=out,
            jobs=jobs,
            plugins=plugin or (),
            methods=method or (),
            drop=drop or (),
            data_dir=data_dir,
            timeout=timeout,
            memory=memory,
            seeds=seeds,
            fresh=fresh,
            dry_run=dry_run,
            scheduler=scheduler,
            shard=_shard(shard),
        )
        _exit(sweep.run(spec, options))


@app.command()
def fetch(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Outside data sets. Default: all.")
    ] = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Put the files here, and not in the cache.")
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A server in place of raw.githubusercontent.com.")
    ] = None,
) -> None:
    """Download the outside data into a cache, where `run` finds it."""
    with _plain_errors():
        from .fetch import fetch

        _exit(fetch(names or (), data_dir, mirror))


@app.command()
def figures(spec: SpecName, out: Out = Path()) -> None:
    """Draw a spec's figures from its stored results."""
    with _plain_errors():
        from .figures import redraw

        redraw(spec, out)


@app.command()
def compare(
    spec: SpecName,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="A method in the results, or its handler or learner.")
    ],
    form: Annotated[
        str, typer.Option("--format", metavar="F", help="text, markdown, latex or csv.")
    ] = "text",
    metric: Annotated[
        str | None, typer.Option(metavar="NAME", help="The score. Default: shd, or rmse for effects.")
    ] = None,
    out: Out = Path(),
) -> None:
    """Set one method against each rival, on the data sets that both ran."""
    with _plain_errors():
        from .compare import compare

        compare(spec, method, form, metric, out)


@app.command()
def report(out: Out = Path()) -> None:
    """Write one HTML page for all stored results."""
    with _plain_errors():
        from ..report import write_report

        say(f"Report: {write_report(out)}")


@app.command()
def verify(
    spec: SpecName,
    out: Out = Path(),
    sample: Annotated[int, typer.Option(metavar="N", min=1, help="How many rows to refit.")] = 20,
    jobs: Jobs = None,
    plugin: Plugins = None,
    data_dir: DataDir = None,
    any_cpu: Annotated[
        bool,
        typer.Option("--any-cpu", help="Exit with 0 if the differences are what another CPU would give."),
    ] = False,
) -> None:
    """Refit a random sample of stored rows, and compare."""
    with _plain_errors():
        from .verify import verify

        _exit(verify(spec, out, sample, jobs, plugin or (), data_dir, any_cpu))


@app.command()
def merge(
    sources: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The --out folder of each shard.")],
    out: Out = Path(),
) -> None:
    """Join the results of shards, and draw their figures."""
    with _plain_errors():
        from .merge import merge

        _exit(merge(sources, out))


@app.command()
def halves(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="Any file that `missdag fit` reads.")],
    model: Annotated[str, typer.Option(metavar="M", help="The Bayesian model.")] = "mixed",
    splits: Annotated[int, typer.Option(metavar="N", min=1, help="How many random splits.")] = 5,
    rows: Annotated[int | None, typer.Option(metavar="N", min=6, help="Split a sample of N rows.")] = None,
    columns: Annotated[list[str] | None, typer.Option(metavar="A,B", help="Use only these columns.")] = None,
    group: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The column that labels groups of rows.")
    ] = None,
    hidden_causes: Annotated[bool, typer.Option(help="Allow for hidden causes, with mixed.")] = True,
    out: Out = Path(),
) -> None:
    """Check that confident edges in one half of a table hold in the other."""
    with _plain_errors():
        from .halves import halves

        halves(table, model, splits, rows, columns or (), out, group, hidden_causes)


@app.command()
def coverage(
    tables: Annotated[int, typer.Option(metavar="N", min=2, help="Tables for each case.")] = 200,
    case: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Run only this case. Repeats.")
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Run only this method. Repeats.")
    ] = None,
    jobs: Jobs = None,
    out: Out = Path(),
) -> None:
    """Check the intervals of pooled estimates and of total effects."""
    with _plain_errors():
        from .coverage import coverage

        coverage(tables, case or (), method or (), jobs, out)


@app.command()
def draws(
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Use seeds 0 to N - 1.")] = 5,
    table: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this table. Repeats.")] = None,
    method: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only ours, or mice.")] = None,
    data_dir: DataDir = None,
    out: Out = Path(),
) -> None:
    """Compare imputed cells with real ones that were hidden."""
    with _plain_errors():
        from .draws import draws

        draws(seeds, table or (), method or (), data_dir, out)


@app.command()
def tune(
    against: Annotated[
        Path | None, typer.Option(metavar="PYTHON", help="One that has the last release.")
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(metavar="RULE", help="A rule, or all. Repeats.")
    ] = None,
    case: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this case. Repeats.")] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Use N seeds from 100.")] = 4,
    jobs: Jobs = None,
    data_dir: DataDir = None,
    out: Out = Path(),
) -> None:
    """Compare the model mixed with the last release, or with a rule switched off."""
    with _plain_errors():
        from .tune import tune

        tune(against, without or (), case or (), seeds, jobs, data_dir, out)


@app.command()
def oracle(
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Use seeds 0 to N - 1.")] = 10,
    jobs: Jobs = None,
    out: Out = Path(),
) -> None:
    """Measure what the Bayesian chains could gain from knowing the simulator."""
    with _plain_errors():
        from .oracle import oracle

        oracle(seeds, jobs, out)


@app.command("list")
def list_everything(plugin: Plugins = None) -> None:
    """List the built-in specs, and the methods with their parameters."""
    with _plain_errors():
        from .listing import show_listing

        show_listing(plugin or ())


@app.command()
def speed(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Checks to run. Default: all but `scale`.")
    ] = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Data sets for each check.")] = None,
    first_seed: Annotated[int, typer.Option(metavar="N", help="The seed of the first data set.")] = 0,
) -> None:
    """Time our solvers beside the usual ones, on the same data."""
    with _plain_errors():
        from ..speed import run_speed

        _exit(run_speed(names or [], seeds, first_seed))


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def main() -> None:
    if os.name != "posix":
        note("Error: missdag-bench needs Linux or macOS to supervise its workers. On Windows, use WSL.")
        sys.exit(BAD_INPUT)
    # A batch system ends a job with SIGTERM, and a shell starts a background job with SIGINT ignored.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    app(prog_name="missdag-bench")
