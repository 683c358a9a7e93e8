from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from missdag.graphs.claims import (
    EITHER,
    MEANINGS,
    MOST_DRAWN,
    PROVISIONAL,
    ROBUST,
    Claim,
    list_claims,
    list_hidden_causes,
)
from missdag.graphs.export import list_edges
from missdag.graphs.plotting import draw_links


def claim(is_directed, arrow, reverse, causes):
    """Of a sure link from a to b, with the probabilities of its two arrows and its two causes."""
    fit = SimpleNamespace(
        columns_=["a", "b"],
        hidden_causes=True,
        adjacency_=np.array([[False, True], [not is_directed, False]]),
        weights_=np.array([[0, 2.0], [0, 0]]),
        edge_probabilities_=np.array([[0, 1 - reverse], [1 - arrow, 0]]),
        link_probabilities_=1 - np.eye(2),
        cause_probabilities_=np.array([[0, causes[0]], [causes[1], 0]]),
    )
    edges = list_edges(fit.adjacency_, fit.weights_, fit.columns_, reverse_weights=np.full((2, 2), 0.5))
    [found] = list_claims(fit, edges)
    return found


@pytest.mark.parametrize(
    ("fit", "expected"),
    [
        ((True, 1, 0, (0.8, 0)), (0, "->", ROBUST, 2)),
        ((True, 1, 0, (0.79, 0)), (0, "->", PROVISIONAL, 2)),
        ((True, 0.6, 0.4, (0.9, 0)), (0, "?>", None, 2)),
        ((True, 1, 0, (0, 0.4)), (0, "?>", None, 2)),
        ((True, 1, 0, (0, 0.9)), (0, "--", None, 2)),
        ((True, 0.1, 0, (0, 0)), (0, "--", None, 2)),
        ((False, 0, 0, (0, 0.9)), (1, "->", ROBUST, 0.5)),
        ((False, 0.1, 0.4, (0, 0)), (1, "--", None, 0.5)),
        ((False, 0.9, 0, (0, 0)), (0, "?>", None, 2)),
    ],
)
def test_a_claim_is_no_surer_than_its_probabilities(fit, expected):
    found = claim(*fit)
    assert (found.source, found.mark, found.standing, found.weight) == expected


def hidden_causes(lists):
    fit = SimpleNamespace(
        columns_=[*range(15)],
        hidden_causes=True,
        hidden_causes_=lists,
        hidden_cause_probabilities_=[1] * len(lists),
    )
    return list_hidden_causes(fit)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.lists(st.integers(0, 14), min_size=2, max_size=MOST_DRAWN, unique=True), max_size=5))
def test_the_picture_keeps_every_column_and_each_hidden_causes_strongest(lists):
    found = hidden_causes(lists)
    assert {j for each in found for j in each.drawn} == {j for own in lists for j in own}
    assert all(each.drawn[:3] == each.columns[:3] and set(each.drawn) <= set(each.columns) for each in found)


def test_the_picture_tells_three_things_apart():
    links = [Claim(0, 1, "->", 1.0, standing=PROVISIONAL), Claim(1, 2, "->", 1.0, standing=ROBUST)]
    links.append(Claim(0, 2, "--", None, 0.5, standing=EITHER))
    ax = draw_links(links, ["a", "b", "c"], Figure().add_subplot(), hidden=hidden_causes([[0, 2]]))
    assert [text.get_text() for text in ax.texts] == ["a", "b", "c", "hidden cause 1"]
    assert sum(isinstance(patch, Circle) for patch in ax.patches) == 1
    assert set(MEANINGS.values()) <= {text.get_text() for text in ax.get_legend().get_texts()}
