import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from missdag import BayesianMissDAG
from missdag.graphs.pags import ARROWHEAD


def fit(table, hidden_causes=True, **options):
    options = {"chains": 2, "sweeps": 100} | options
    return BayesianMissDAG("mixed", 0, hidden_causes=hidden_causes, **options).fit(table)


def with_gaps(table, rng):
    table = pd.DataFrame(table)
    return table.mask(rng.random(table.shape) < 0.1)


def named(result, matrix):
    return {(result.columns_[i], result.columns_[j]) for i, j in np.argwhere(matrix)}


@pytest.fixture(scope="module")
def pair():
    """a, b -> x <-> y <- c, and x -> z."""
    rng = np.random.default_rng(0)
    a, b, c, hidden, *noises = rng.normal(size=(7, 2000))
    x, y = a + b + hidden + noises[0], c + hidden + noises[1]
    return with_gaps({"a": a, "b": b, "c": c, "x": x, "y": np.exp(y / 2), "z": x + noises[2] > 0}, rng)


def test_a_hidden_cause_takes_the_place_of_false_arrows(pair):
    result = fit(pair)
    assert result.hidden_causes_ == [["x", "y"]]
    assert result.pag_[3, 4] == result.pag_[4, 3] == ARROWHEAD
    assert named(result, np.triu(result.adjacency_ | result.adjacency_.T)) == {
        *(("a", "x"), ("b", "x"), ("c", "y"), ("x", "z"))
    }
    assert named(result, result.cause_probabilities_ >= 0.8) == {("x", "z")}
    assert named(result, result.provisional_) == {("a", "x"), ("b", "x")}


def test_the_plot_has_a_node_for_the_hidden_cause(pair):
    ax = fit(pair).plot(Figure().add_subplot())
    assert "hidden cause 1" in [text.get_text() for text in ax.texts]


def test_the_answer_is_the_same_on_two_threads(pair):
    one, two = (fit(pair[:300], sweeps=40, n_jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(one.cause_probabilities_, two.cause_probabilities_)
    np.testing.assert_array_equal(one.pag_, two.pag_)


def test_without_one_the_links_are_those_of_a_plain_fit(simulate):
    table = simulate(1, nodes=8, rows=600, rate=0.1, density=0.3)[0]
    result, plain = fit(table), fit(table, hidden_causes=False)
    assert result.hidden_causes_ == []
    np.testing.assert_array_equal(result.adjacency_, plain.adjacency_)
    np.testing.assert_array_equal(result.edge_probabilities_, plain.edge_probabilities_)


def test_tiers_alone_make_no_cause_but_start_one(rng):
    first, *noises = rng.normal(size=(3, 500))
    result = fit(
        np.column_stack([first, first + noises[0], first + noises[0] + noises[1]]), tiers=[[0], [1, 2]]
    )
    assert named(result, result.provisional_) == {(0, 1)}
    assert named(result, result.cause_probabilities_ >= 0.8) == {(1, 2)}


def test_a_factor_behind_every_kind_of_column(rng):
    size, *noises = rng.normal(size=(11, 1500))
    table = {f"m{k}": size + noises[k] for k in range(5)}
    table["grade"] = np.digitize(size + noises[5], [-1, 0, 1])
    table["type"] = np.array(list("uvw"))[
        (np.outer([1, 0, -1], size) + rng.normal(size=(3, 1500))).argmax(axis=0)
    ]
    table["target"] = size - 0.5 * table["m0"] + noises[6]
    table["effect"], table["apart"] = table["target"] + noises[7], noises[8]
    result = fit(with_gaps(table, rng))
    assert [set(columns) for columns in result.hidden_causes_] == [set(table) - {"effect", "apart"}]
    assert named(result, np.triu(result.adjacency_ | result.adjacency_.T)) == {
        ("m0", "target"),
        ("target", "effect"),
    }
    assert result.cause_probabilities_[7, 8] >= 0.8
    assert result.weights_[0, 7] + result.weights_[7, 0] == pytest.approx(
        -0.5, abs=0.1
    )  # least squares gives 0


def test_a_survey_that_no_sparse_model_fits_is_sure_of_no_link_within_a_trait(rng):
    """Two items share their wording, and every pair is slightly off what the traits imply."""
    traits, wording = rng.normal(size=(2, 3000, 1)), rng.normal(size=(3000, 1))
    items = np.hstack([traits[0].repeat(6, axis=1), traits[1].repeat(6, axis=1)])
    items += rng.normal(size=(3000, 12)) @ (np.eye(12) + 0.025 * rng.normal(size=(12, 12)))
    items[:, :2] += wording
    result = fit(pd.DataFrame(items))
    assert [sorted(own) for own in result.hidden_causes_[:2]] in (
        [list(range(6)), list(range(6, 12))],
        [list(range(6, 12)), list(range(6))],
    )
    assert result.adjacency_[0, 1] and result.link_probabilities_.max() < 0.8
