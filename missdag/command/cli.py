"""The `missdag` command. It imports its work only when run, so that `--help` is quick."""

import gc
import io
import sys
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from missdag.command.options import FitOptions
from missdag.command.version import Version
from missdag.tables.options import ReadOptions
from missdag.text import one_line

BAD_INPUT, INTERRUPTED = 2, 130
#: Imports make many objects that last, and Python would search them for cycles after every 700.
OBJECTS_A_COLLECTION = 200_000
TABLE_HELP = "Text, a workbook, Parquet, Stata, SPSS, SAS, R or ARFF, packed or not, or - for standard input."

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


@app.callback()
def missdag(version: Version = False) -> None:
    """Causal graphs from tables with gaps."""


def _option(metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, **limits)


def _refuse(message: str) -> NoReturn:
    print(one_line(f"Error: {message}"), file=sys.stderr)
    raise typer.Exit(BAD_INPUT)


@app.command(epilog="Exit status: 0 success, 2 bad input, 130 interrupted.")
def fit(
    table: Annotated[str, typer.Argument(metavar="TABLE", help=TABLE_HELP)],
    out: Annotated[
        Path | None, _option("DIR", "Save a report, pictures, edges and the filled table.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, not the report.")] = False,
    effect: Annotated[
        list[str] | None, _option("'A->B'", "Give A's total effect on B, with its interval. Repeatable.")
    ] = None,
    adjust: Annotated[
        list[str] | None, _option("A,B", "Adjust effects for just these columns. '' means for none.")
    ] = None,
    among: Annotated[
        list[str] | None, _option("COLUMN=VALUE", "Give effects for the rows with this value. Repeatable.")
    ] = None,
    weights: Annotated[str | None, _option("COLUMN", "The sampling weights, for effects.")] = None,
    ratio: Annotated[bool, typer.Option("--ratio", help="Give effects as ratios of means or risks.")] = False,
    at: Annotated[
        list[str] | None, _option("VALUE", "With --time, give effects at this visit. Repeatable.")
    ] = None,
    lag: Annotated[
        list[int] | None,
        _option("K", "With --lags, give effects K steps after the cause. Repeatable.", min=0),
    ] = None,
    imputations: Annotated[
        int | None, _option("M", "With --out, save M imputed tables in mice's long form.", min=1)
    ] = None,
    group: Annotated[
        str | None,
        _option("COLUMN", "What labels each row's subject, site, batch or experiment. SITE,ID joins two."),
    ] = None,
    time: Annotated[
        str | None,
        _option(
            "COLUMN",
            "When each row was taken: numbers, dates or labels. COLUMN=FIRST,...,LAST orders labels, "
            "COLUMN=dmy reads dates day first, and 'rows' takes the rows in their order.",
        ),
    ] = None,
    lags: Annotated[
        int | None, _option("N", "With --time, let each column depend on the last N steps.", min=0)
    ] = None,
    gaps: Annotated[
        list[str] | None,
        _option("COLUMN=own", "Its gaps depend on its own value. Repeatable. 'learn' lets the data choose."),
    ] = None,
    intervention: Annotated[
        list[str] | None,
        _option("LABEL=A,B", "The columns that were set or acted on in one of the groups. Repeatable."),
    ] = None,
    no_hidden_causes: Annotated[
        bool, typer.Option("--no-hidden-causes", help="Assume that the table has every common cause.")
    ] = False,
    model: Annotated[
        str | None, _option("M", "mixed, the default, or for numbers only: lgm-nv, lgm-ev, lingam or nl-anm.")
    ] = None,
    estimator: Annotated[
        str | None, _option("NAME", "bayes, the default, or paper: MissDAG, without probabilities.")
    ] = None,
    learner: Annotated[str | None, _option("NAME", "MissDAG's learner. Implies --estimator paper.")] = None,
    forbid: Annotated[list[str] | None, _option("'A->B'", "Rule out an edge. Repeat for more.")] = None,
    require: Annotated[list[str] | None, _option("'A->B'", "Insist on an edge. Repeat for more.")] = None,
    tier: Annotated[
        list[str] | None,
        _option("A,B", "Repeat, earliest first. No column causes one in an earlier tier. '*' is the rest."),
    ] = None,
    exogenous: Annotated[
        list[str] | None, _option("A,B", "Nothing causes these, such as a randomised arm, sex or age.")
    ] = None,
    sweeps: Annotated[int | None, _option("N", "The length of each of the default's chains.")] = None,
    jobs: Annotated[int | None, _option("N", "How many chains run at once, or -1 for one a core.")] = None,
    seed: Annotated[int, _option("N", "The random seed.", min=0)] = 0,
    columns: Annotated[list[str] | None, _option("A,B", "Use only these columns.")] = None,
    drop: Annotated[list[str] | None, _option("A,B", "Leave these columns out.")] = None,
    na: Annotated[
        list[str] | None,
        _option("MARK", "A word or number that marks a gap, or COLUMN=MARK,MARK. Repeatable."),
    ] = None,
    kind: Annotated[
        list[str] | None,
        _option("COLUMN=KIND", "continuous, binary, nominal, ordinal or ordinal:LOW,...,HIGH. Repeatable."),
    ] = None,
    limit: Annotated[
        list[str] | None,
        _option("COLUMN=LOW[:HIGH]", "Limits of detection. COLUMN=: means none. Repeatable."),
    ] = None,
    header: Annotated[int | None, _option("ROW", "The row of column names, or 0 for none.", min=0)] = None,
    sep: Annotated[str | None, _option("CHAR", "The separator: a character, tab or space.")] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The text encoding, such as cp1251.")] = None,
    sheet: Annotated[
        str | None, _option("NAME", "A sheet, an R object or a file in a zip, by name or number.")
    ] = None,
    transpose: Annotated[bool, typer.Option("--transpose", help="The variables are in the rows.")] = False,
) -> None:
    """Learn a causal graph from a table with gaps. The file's format and layout are detected."""
    reading = ReadOptions(
        na or (),
        columns or (),
        drop or (),
        header,
        sep,
        decimal,
        encoding,
        sheet,
        kind or (),
        limit or (),
        transpose=transpose,
        group=group,
        time=time,
    )
    fitting = FitOptions(
        model,
        estimator,
        learner,
        forbid or (),
        tier or (),
        sweeps,
        seed,
        require or (),
        jobs,
        no_hidden_causes=no_hidden_causes,
        interventions=intervention or (),
        effects=effect or (),
        imputations=imputations,
        exogenous=exogenous or (),
        adjust=adjust or (),
        among=among or (),
        weights=weights,
        ratio=ratio,
        gaps=gaps or (),
        lags=lags,
        at=at or (),
        lag=lag or (),
    )
    try:
        from missdag.command.run import run

        run(table, reading, fitting, out, as_json)
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
    except BrokenPipeError:  # typer ends quietly when the reader has gone
        raise
    except ValueError as error:
        _refuse(" ".join(str(error).splitlines()))
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        _refuse(f"{where}{error.strerror or error}. Check the path, its permissions and the disk's space.")
    except MemoryError:
        _refuse("The table does not fit in memory. Pass fewer rows, or choose columns with --columns.")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show must not end the run
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(OBJECTS_A_COLLECTION)
    try:
        app(prog_name="missdag")
    finally:
        gc.freeze()  # or Python would end by searching numba's objects for cycles
