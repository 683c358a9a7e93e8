import pytest

from missdag_experiments.evidence import field
from missdag_experiments.figures import draw

SPEC = """
seeds = 2
[[grid]]
model = "mixed"
graph = ["tiers-auto-mpg", "tiers-pima-diabetes"]
rate = 0.2
methods = ["mvpc", "bayes-missdag", "mi-pc"]
"""


def cells(setting, label):
    """mvpc fails half its fits."""
    if label == "mvpc" and setting.seed:
        return {"status": "error"}
    forward, backward = {"bayes-missdag": (6, 2), "mvpc": (4, 2), "mi-pc": (1, 3)}[label]
    return {"forward_arrows": forward, "backward_arrows": backward, "causes_claimed": 3, "causes_false": 1}


@pytest.mark.parametrize(
    ("figure", "bars"),
    [
        ("", [-4, -2, -6, 12, 4, 2]),
        ('[[figure]]\nname = "a"\nkind = "arrows"\nwithout = ["mi-pc"]', [-4, -2, 12, 4]),
    ],
)
def test_the_first_panel_sums_the_tables_and_a_failed_fit_has_no_arrows(made_up, monkeypatch, figure, bars):
    monkeypatch.setattr(draw, "save", lambda canvas, stem: [canvas])
    (canvas,) = draw.draw_figures(*made_up(SPEC + figure, cells), draw.Path())
    assert [ax.get_title() for ax in canvas.axes] == [
        "all 2, summed",
        "tiers-auto-mpg",
        "tiers-pima-diabetes",
    ]
    assert [bar.get_width() for bar in canvas.axes[0].patches] == bars


def test_the_docs_table_sums_the_tables_too(made_up, tmp_path):
    made_up(SPEC, cells, "field")
    assert field.arrows(tmp_path).splitlines()[2:4] == [
        "| `bayes-missdag` | 8 of 32 | 0.25 [0.25, 0.25] | 4 of 12 |",
        "| `mvpc` | 4 of 12 | 0.33 [0.00, 0.33] | 2 of 6 |",
    ]
    assert field.failures(tmp_path).endswith("| `mvpc` | 4 | 2 | 0 |")
