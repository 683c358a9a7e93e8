from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg

from missdag_experiments.figures.data_sets import with_data_sets
from missdag_experiments.figures.draw import draw_figures
from missdag_experiments.figures.heatmap import SCALE, draw_heatmap
from missdag_experiments.figures.lines import draw_lines
from missdag_experiments.figures.sections import scored, sections
from missdag_experiments.figures.tradeoff import draw_tradeoff, spread
from missdag_experiments.scoring.analysis import prepared
from missdag_experiments.scoring.leaderboard import contests, leaderboard, with_failures

GRID = '[[grid]]\nmodel = "mixed"\nmethods = ["td-pc", "mvpc", "mi-pc", "empty"]\n'
SPEC = "seeds = 2\n" + "".join(
    f"{GRID}{axes}\n"
    for axes in (
        'graph = "ER2"\ndistortion = ["all", "clean"]\nrate = 0.2',
        'graph = "ER2"\nmechanism = "mar"\nrate = 0.2',
        'graph = "ER2"\nsamples = 200\nrate = 0.2',
        'graph = ["dream4-1", "dream4-2"]\nrate = 0.2',
    )
)
FIGURES = '[[figure]]\nname = "a"\nkind = "heatmap"\n[[figure]]\nname = "b"\nkind = "tradeoff"\n'


def cells(setting, label):
    """mvpc is perfect when it finishes, which is half the time, and mi-pc never does."""
    if label == "mi-pc" or (label == "mvpc" and setting.seed):
        return {"status": "timeout", "cpu_seconds": 600}
    return {"shd_cpdag": {"td-pc": 10, "mvpc": 0, "empty": 40}[label], "cpu_seconds": 2}


@pytest.fixture
def board(made_up):
    return leaderboard(with_data_sets(with_failures(prepared(made_up(SPEC, cells)[1]))))


def test_data_sets_are_named_by_what_sets_them_apart(board):
    names = ["clean", "all", "all, MAR", "all, 200 rows", "dream4"]
    assert sorted(board["data_set"].cat.categories) == sorted(names)
    assert [board["data_set"].cat.categories[place] for place in (0, 1, -1)] == ["clean", "all", "dream4"]


def test_a_combined_distortion_follows_its_first_part(made_up):
    text = GRID + 'graph = "ER2"\ndistortion = ["factors", "hidden+all", "hidden"]\nrate = 0.2'
    names = with_data_sets(prepared(made_up(text, cells)[1]))["data_set"].cat.categories
    assert list(names) == ["hidden", "hidden+all", "factors"]


def test_pooled_axes_share_a_name(made_up):
    runs = prepared(made_up(SPEC, cells)[1])
    assert set(with_data_sets(runs, ["samples", "mechanism"])["data_set"]) == {"clean", "all", "dream4"}


def test_a_failure_scores_as_the_empty_graph_and_has_no_time(board):
    own = board[board["data_set"] == "clean"].set_index("method")
    assert own["relative"].to_dict() == {"empty": 1, "mi-pc": 1, "mvpc": 0.5, "td-pc": 0.25}
    assert own.loc["mvpc", ["failed", "seconds"]].tolist() == [1, 2] and np.isnan(own.loc["mi-pc", "seconds"])


def test_the_heatmap_ranks_the_methods_and_shows_each_failure(board):
    ax = draw_heatmap(board[board["data_set"] == "clean"], "").axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["td-pc", "mvpc", "mi-pc", "empty"]
    texts = sorted(ax.texts, key=lambda text: (round(text.get_position()[1]), text.get_position()[0]))
    assert [text.get_text() for text in texts] == ["10.0", "20.0", "1", "timed\nout", "40.0"]
    assert [patch.get_facecolor() for patch in ax.patches if patch.get_fill()][-1] == SCALE.to_rgba(0.25)
    assert [round(patch.get_center()[1]) for patch in ax.patches if not patch.get_fill()] == [0]


def test_every_point_is_named_legibly_even_where_points_coincide(board):
    canvas = draw_tradeoff(board.assign(relative=0.5), "")
    FigureCanvasAgg(canvas).draw()
    names = canvas.axes[0].texts[1:]
    assert {text.get_text() for text in names} == {"td-pc", "mvpc (4 of 8 failed)", "mi-pc (8 of 8 failed)"}
    assert not any(a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(names, 2))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=20))
def test_names_keep_their_order_and_their_distance(wanted):
    places = spread(np.sort(wanted), 0.05)
    assert places.min() >= 0 and places.max() <= 1 + 1e-9 and (np.diff(places) > 0.05 - 1e-9).all()


def test_a_spec_draws_both_kinds_and_needs_the_empty_graph(made_up, tmp_path):
    paths = draw_figures(*made_up(SPEC + FIGURES, cells), tmp_path)
    assert [path.name for path in paths] == ["a.png", "a.pdf", "b.png", "b.pdf"]
    with pytest.raises(ValueError, match="figure 1: A heatmap compares with the empty graph"):
        made_up(SPEC.replace(', "empty"', "") + FIGURES, cells)


def test_skipping_a_hard_data_set_does_not_raise_a_method_in_the_heatmap(board):
    """td-pc is ahead of mvpc wherever both ran, but only it ran on a data set that defeats every method."""
    board = board[board["data_set"].isin(["clean", "all"]) & board["method"].isin(["td-pc", "mvpc"])]
    hard = board["data_set"] == "all"
    board = board.assign(relative=board["relative"].mask(hard, 2))[~hard | (board["method"] == "td-pc")]
    assert [label.get_text() for label in draw_heatmap(board, "").axes[0].get_yticklabels()] == [
        "td-pc",
        "mvpc",
    ]


SUMMARY = '[[figure]]\nname = "s"\nkind = "summary"\nsections = {a = "td-pc"}\n'


def test_a_summary_finds_the_best_rival_even_if_its_heatmap_hides_it(made_up, tmp_path):
    def steady(setting, label):
        best = 5 if setting.distortion == "clean" else 15
        return {"shd_cpdag": {"td-pc": 10, "mvpc": best, "mi-pc": 30, "empty": 40}[label]}

    spec, runs = made_up(
        SPEC + '[[figure]]\nname = "a"\nkind = "heatmap"\nwithout = ["mvpc"]\n' + SUMMARY, steady
    )
    ((_, method, own),) = sections(prepared(runs), spec.figures[1], spec.figures)
    found = {each.name: (each.rival, each.theirs, each.verdict) for each in contests(own, method)}
    assert (found["clean"], found["dream4"]) == (("mvpc", 5, "behind"), ("mvpc", 15, "ahead"))
    assert tmp_path / "s.png" in draw_figures(spec, runs, tmp_path)


def test_a_heatmap_can_compare_pags(made_up):
    text = SPEC + '[[figure]]\nname = "a"\nkind = "heatmap"\nmetrics = "shd_pag"\n'
    spec, runs = made_up(
        text, lambda setting, label: {"shd_cpdag": 1, "shd_pag": 20 if label == "empty" else 5}
    )
    assert set(leaderboard(scored(prepared(runs), spec.figures[0]))["relative"]) == {0.25, 1}


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        (SUMMARY, "'a' = 'td-pc' is no section"),
        (FIGURES + SUMMARY.replace("td-pc", "pc"), "'a' = 'pc' is no section"),
        (SUMMARY.replace("summary", "lines"), "go together"),
    ],
)
def test_a_summary_needs_its_heatmaps_and_methods(made_up, figures, message):
    with pytest.raises(ValueError, match=message):
        made_up(SPEC + figures, cells)


def test_a_twin_that_lacks_the_hard_tables_is_level_in_every_figure(made_up):
    def twins(setting, label):
        is_hard = setting.seed == 1 or setting.graph == "dream4-2" or setting.distortion == "clean"
        if is_hard and label == "mvpc":
            return {"status": "skipped"}
        return {"shd_cpdag": 40 if label == "empty" else 30 if is_hard else 10, "cpu_seconds": 1}

    lines = '[[figure]]\nname = "c"\nrows = "none"\npool = ["graph", "distortion", "samples", "mechanism"]'
    spec, runs = made_up(SPEC + FIGURES + lines, twins)
    board = leaderboard(scored(runs := prepared(runs), spec.figures[0]))
    assert set(board.query("data_set == 'dream4' and method != 'empty'")["shd"]) == {10}
    for ax in draw_tradeoff(board, "").axes:
        assert [line.get_ydata()[0] for line in ax.lines[1:]] == [0.25] * 3
    drawn = draw_lines(runs[runs["status"] == "ok"], spec.figures[2], "").axes[0].lines
    assert {line.get_ydata()[0] for line in drawn} == {10, 40}
