"""Chooses the rows of each figure, and writes the files."""

import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from ..planning.figure_spec import AXES, OVERVIEWS, FigureSpec
from ..planning.grid import Grid
from ..scoring.analysis import prepared
from ..scoring.leaderboard import contests, leaderboard
from ..storage.rows import cell
from .arrows import draw_arrows, with_tiers
from .data_sets import varying_axes, with_data_sets
from .effects import draw_effects, with_studies
from .heatmap import draw_heatmap
from .lines import draw_lines
from .optimisation import draw_optimisation
from .reliability import draw_reliability
from .sections import matching, scored, sections
from .style import SETTINGS, save, words
from .summary import draw_summary
from .trace import trace_path
from .tradeoff import draw_tradeoff

if TYPE_CHECKING:
    from ..planning.spec import Spec


def default_figure(grid: Grid, name: str) -> FigureSpec:
    """SHD against the rate, or against a size or the distortion if the rate does not vary."""
    settings, labels = grid.settings(seed=0), [variant.label for variant in grid.variants]
    where: dict[str, list[Any]] = {}
    for axis in AXES:
        values = dict.fromkeys(getattr(setting, axis) for setting in settings)
        where[axis] = [cell(value) if value is None or axis == "weights" else value for value in values]
    if len(grid.studies) == len(set(grid.graph)):
        return FigureSpec.model_validate(
            {"name": name.replace("shd", "effects"), "kind": "effects", "where": where, "methods": labels}
        )
    x = next(
        (axis for axis in ("rate", "samples", "nodes", "distortion") if len(getattr(grid, axis)) > 1), "rate"
    )
    learners = {variant.name.partition("+")[2] for variant in grid.variants} - {""}
    columns = "mechanism" if len(learners) < 2 and len(grid.mechanism) > 1 else "learner"
    columns = "none" if x == "distortion" and columns == "learner" else columns
    return FigureSpec.model_validate(
        {"name": name, "where": where, "methods": labels, "x": x, "columns": columns}
    )


def _rows_of(runs: pd.DataFrame, figure: FigureSpec, added: list[str]) -> pd.DataFrame:
    runs = matching(runs, figure)
    runs = runs[~runs["method"].isin(figure.without) | (runs["name"] == "empty") & (figure.kind in OVERVIEWS)]
    if figure.methods:
        listed = runs["method"].isin(figure.methods)
        if figure.kind in OVERVIEWS:
            return runs[listed | runs["method"].isin(added) | (runs["name"] == "empty")]
        # A method added on the command line joins every figure but those about other built-in learners.
        elsewhere = set(runs["learner"][~runs["method"].isin(added)]) - set(runs["learner"][listed]) - {""}
        runs = runs[listed | (runs["method"].isin(added) & ~runs["learner"].isin(elsewhere))]
    return runs[runs["status"] != "skipped"]


def _split(runs: pd.DataFrame, figure: FigureSpec) -> Iterator[tuple[str, pd.DataFrame]]:
    """One part for each value of the axes that would otherwise be mixed within a point."""
    known = [axis for axis in (figure.x, figure.rows, figure.columns, *figure.pool) if axis in AXES]
    if not (loose := varying_axes(runs, known)):
        yield figure.name, runs
        return
    for values, part in runs.groupby(loose):
        suffix = [v if axis == "model" else words(axis, v) for axis, v in zip(loose, values, strict=True)]
        yield "-".join([figure.name, re.sub(r"[^a-z0-9.]+", "-", " ".join(suffix).lower())]), part


def _caption(runs: pd.DataFrame, figure: FigureSpec) -> str:
    """What every point of the figure has in common."""
    shown = (figure.x, figure.rows, figure.columns)
    usual = {"standardize": False, "weights": "0.5-2", "fully_observed": 0, "noise": "gaussian"}
    facts = [
        " + ".join(words(axis, value) for value in values if value != "")
        for axis in AXES
        if axis not in shown
        and (len(values := sorted(runs[axis].unique().tolist())) == 1 or axis in figure.pool)
        and values not in ([""], [usual.get(axis)])
    ]
    if "learner" not in shown and len(learners := set(runs["learner"]) - {""}) == 1:
        facts.append(learners.pop())
    seeds = runs["seed"].nunique()
    facts.append(f"mean ± s.e. over {seeds} seeds" if seeds > 1 else "1 seed")
    return "\n".join(filter(None, [figure.title, ", ".join(facts)]))


def _has_only_tiers(runs: pd.DataFrame) -> bool:
    return bool(runs["shd"].isna().all() and runs["forward_arrows"].notna().any())


def _canvases(runs: pd.DataFrame, figure: FigureSpec, results: Path | None) -> Iterator[tuple[str, Figure]]:
    if figure.kind == "effects":
        if len(runs := with_studies(runs, figure.pool)):
            yield figure.name, draw_effects(runs, figure.title or "Effects against the truth")
    elif figure.kind == "optimisation":
        if results is not None and trace_path(results, figure).is_file():
            yield (
                figure.name,
                draw_optimisation(trace_path(results, figure), figure.title or "The course of EM"),
            )
    elif figure.kind == "reliability":
        if len(claiming := runs.dropna(subset=["probabilities"])):
            yield (
                figure.name,
                draw_reliability(claiming, figure.title or "Calibration of edges given over 0.1"),
            )
    elif figure.kind == "arrows" or (figure.metrics == ["shd"] and _has_only_tiers(runs)):
        if len(tiered := with_tiers(runs)):
            yield (
                figure.name,
                draw_arrows(
                    with_data_sets(tiered, figure.pool), figure.title or "Arrows against known tiers"
                ),
            )
    elif figure.kind in OVERVIEWS:
        if len(runs := scored(runs, figure)):
            draw = (
                partial(draw_heatmap, metric=figure.metrics[0]) if figure.kind == "heatmap" else draw_tradeoff
            )
            yield figure.name, draw(leaderboard(runs), figure.title)
    elif len(runs):
        # A plug-in's metric has no column until some row has a graph.
        runs = runs.assign(**{metric: float("nan") for metric in figure.metrics if metric not in runs})
        for name, part in _split(runs, figure):
            yield name, draw_lines(part, figure, _caption(part, figure))


def _summary(
    runs: pd.DataFrame, figure: FigureSpec, others: list[FigureSpec]
) -> Iterator[tuple[str, Figure]]:
    parts = {}
    for heatmap, method, own in sections(runs, figure, others):
        if found := list(contests(own, method)):
            parts[f"{heatmap.title or heatmap.name} ({words('metric', heatmap.metrics[0])})"] = found
    if parts:
        yield (
            figure.name,
            draw_summary(parts, figure.title or " and ".join(dict.fromkeys(figure.sections.values()))),
        )


def draw_figures(spec: "Spec", runs: pd.DataFrame, folder: Path, results: Path | None = None) -> list[Path]:
    """Write each figure as PNG and PDF. `results` is the folder that holds any stored traces."""
    numbers = [f"-{number}" for number in range(1, len(spec.grids) + 1)] if len(spec.grids) > 1 else [""]
    figures = spec.figures or [
        default_figure(grid, f"shd{n}") for grid, n in zip(spec.grids, numbers, strict=True)
    ]
    paths, runs = [], prepared(runs)
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script that the font lacks
        for figure in figures:
            own = _rows_of(runs, figure, spec.added)
            canvases = _summary(own, figure, figures) if figure.sections else _canvases(own, figure, results)
            for name, canvas in canvases:
                paths += save(canvas, folder / name)
    return paths
