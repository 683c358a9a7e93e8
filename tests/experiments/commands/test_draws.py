import numpy as np
import pandas as pd
import pytest

from missdag_experiments.commands import draws as command
from missdag_experiments.data.outside.table import KnownTable
from missdag_experiments.running.draws import draw_scores, hide


@pytest.fixture
def table():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1), columns=list("abc"))
    return KnownTable.of(frame, np.zeros((3, 3), bool))


@pytest.mark.parametrize("mechanism", ["mcar", "mar"])
def test_the_hidden_cells_themselves_score_nothing_and_a_shift_scores_its_size(table, mechanism):
    complete, observed = hide(table, mechanism, 0)
    gaps = np.isnan(observed)
    assert gaps.mean() == pytest.approx(0.25, abs=0.05)
    assert max(draw_scores(complete, gaps, complete[None]).values()) < 1e-12
    shifted = draw_scores(complete, gaps, (complete + 10 * gaps * complete.std(axis=0))[None])
    assert (shifted["mean"], shifted["spread"], shifted["ks"]) == pytest.approx((10, 0, 1))


def test_rows_are_reused_until_the_version_changes(bench, monkeypatch, table):
    asked, scored = [], command.scored
    monkeypatch.setattr(command, "complete_table", lambda *_: table)
    monkeypatch.setattr(command, "scored", lambda *job: asked.append(job[2:]) or scored(*job))
    for version in (1, 1, 2):
        monkeypatch.setattr(command, "OUR_VERSION", version)
        assert "worst_ks" in bench("draws --table sachs --method ours --seeds 1")
    assert asked == [("mcar", 0), ("mar", 0)] * 2 and len(pd.read_csv("results/draws.csv")) == 2
    assert "Did you mean 'sachs'" in bench("draws --table sach", status=2)
