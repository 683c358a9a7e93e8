import numpy as np
import pytest
from causallearn.search.ScoreBased.GES import ges

from missdag.graphs import cpdag
from missdag.solvers.equivalence_search import search_classes


@pytest.mark.parametrize("seed", range(16))
def test_the_class_is_causal_learns(simulate, seed):
    correlation = np.corrcoef(simulate(seed, nodes=7, rows=200, density=0.3 + seed / 30)[0].T)
    penalty = (0.5, 1, 2)[seed % 3]
    theirs = ges(cov=correlation, n=200, lambda_value=penalty / 2)["G"].graph == -1
    np.testing.assert_array_equal(cpdag(search_classes(correlation, 200, penalty)), theirs)


def test_a_graph_with_too_many_cliques_is_refused(monkeypatch):
    monkeypatch.setattr("missdag.solvers.equivalence_search.cpdag", lambda dag: ~np.eye(len(dag), dtype=bool))
    with pytest.raises(ValueError, match=r"too dense.*'flop'"):
        search_classes(0.5 + 0.5 * np.eye(30), 1000, 1)
