"""The mechanisms at an exact rate, and every mechanism's record of what drove its gaps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression

from missdag.models.families import MODELS
from missdag_experiments.data import Setting, make_dataset
from missdag_experiments.data.masks import MECHANISMS, draw_mask, queues

EXACT = list(queues.RULES)


def masked(mechanism, seed=0, rows=4000, rate=0.3, kept=0):
    table = np.random.default_rng(seed).normal(size=(rows, 6))
    return table, *draw_mask(table, mechanism, rate, kept, np.random.default_rng([seed, 1]))


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.sampled_from(EXACT), st.integers(2, 7), st.integers(0, 2), st.floats(0, 0.8), st.integers(0, 99))
def test_any_table_loses_the_exact_share_and_a_higher_rate_only_adds(mechanism, maskable, kept, rate, seed):
    rng = np.random.default_rng(seed)
    shape = 60, maskable + kept
    table = np.where(rng.random(shape[1]) < 0.5, rng.random(shape) < 0.2, rng.standard_cauchy(shape))
    table[rng.random(shape) < 0.1] = np.nan
    (mask, _), (more, _), (plain, _) = (
        draw_mask(table, name, share, kept, np.random.default_rng(seed))
        for name, share in ((mechanism, rate), (mechanism, 0.99), ("mcar", 0.99))
    )
    open_cells = ~np.isnan(table) & plain.any(axis=0)
    assert mask.sum() == round(rate * open_cells.sum())
    assert not (mask & ~more).any() and not (more & ~open_cells).any()
    assert (np.nanstd(np.where(more, np.nan, table), axis=0) > 0).tolist() == (
        np.nanstd(table, 0) > 0
    ).tolist()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("mechanism", EXACT)
def test_every_model_keeps_its_table(model, mechanism):
    data, plain = (make_dataset(Setting(model, "ER1", 8, 50, name, 0.25)) for name in (mechanism, "mcar"))
    assert np.isnan(data.observed).sum() == 100 and data.gap_causes.shape == (8, 8)
    np.testing.assert_array_equal(data.complete, plain.complete)


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("kept", [0, 2])
def test_the_recorded_causes_are_the_columns_that_predict_the_gaps(mechanism, kept):
    table, mask, causes = masked(mechanism, rows=20_000, kept=kept or int(mechanism == "mar"))
    found = np.zeros_like(causes)
    for column in np.flatnonzero(mask.any(axis=0)):
        for shape in (table, table**2):
            found[:, column] |= np.abs(np.corrcoef(shape.T, mask[:, column])[-1, :-1]) > 0.03
    np.testing.assert_array_equal(causes, found)
    assert causes.any() == (mechanism not in ("mcar", "blocks"))
    assert not masked(mechanism, rate=0.0, kept=1)[2].any()


@pytest.mark.parametrize(("mechanism", "shape"), [("mnar-steep", np.positive), ("mnar-tails", np.abs)])
def test_the_slope_belongs_to_the_table(mechanism, shape):
    slopes = []
    for seed in range(8):
        table, mask, _ = masked(mechanism, seed)
        fits = (LogisticRegression(C=1e6).fit(shape(table[:, [j]]), mask[:, j]) for j in range(3))
        slopes.append([abs(fit.coef_.item()) for fit in fits])
    assert 1.7 < np.min(slopes) < np.max(slopes) < 4.5
    assert np.std(np.mean(slopes, axis=1)) > 2 * np.std(slopes, axis=1).mean()


def test_a_cut_takes_one_end_and_spares_a_rare_category():
    ends = set()
    for seed in range(4):
        table, mask, _ = masked("mnar-cut", seed)
        for column, gone in zip(table.T, mask.T, strict=True):
            ends.add((column[gone].max() < column[~gone].min(), column[gone].min() > column[~gone].max()))
        rare = (table > 1) * np.resize([1.0, -1.0], 6)
        assert not rare[draw_mask(rare, "mnar-cut", 0.3, 0, np.random.default_rng(seed))[0]].any()
    assert ends == {(True, False), (False, True)}


def test_the_other_columns_have_gaps_themselves():
    _, mask, causes = masked("mnar-others", kept=2)
    assert mask.any(axis=0)[causes.any(axis=1)].all() and not causes.diagonal().any()
    with pytest.raises(ValueError, match="two columns that may have gaps"):
        masked("mnar-others", kept=5)


@pytest.mark.parametrize("seed", range(3))
def test_a_row_leaves_for_good_and_a_study_lacks_whole_columns(seed):
    mask = masked("attrition", seed)[1]
    visits = mask[:, np.argsort(mask.sum(axis=0))]
    assert (visits[:, :-1] <= visits[:, 1:]).all() and not visits[:, 0].any()
    mask = masked("blocks", seed)[1]
    assert 3 <= len(np.unique(mask, axis=0)) <= 7 and mask.mean(axis=0).max() < 0.8
