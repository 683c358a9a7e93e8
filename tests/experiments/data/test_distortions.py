"""The distortions beyond those of `all`: each does what its name says, alone and combined."""

import hashlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from missdag.graphs import is_dag
from missdag_experiments.data import Setting, make_dataset
from missdag_experiments.data.mixed import distortion_place
from missdag_experiments.data.mixed.names import GROUPINGS, TIMELESS
from missdag_experiments.data.simulation import true_graph, whole_graph


def mixed(distortion, seed=0, graph="ER2", **keys):
    return make_dataset(Setting("mixed", graph, distortion=distortion, seed=seed, **keys))


def residual(column, *terms):
    design = np.column_stack([np.ones(len(column)), *terms])
    return column - design @ np.linalg.lstsq(design, column, rcond=None)[0]


def equations(data, least=1):
    for child in np.flatnonzero(data.truth.sum(axis=0) >= least):
        yield data.complete[:, child], data.complete[:, data.truth[:, child]]


def between_groups(column, groups):
    return 1 - residual(column, np.eye(groups.max() + 1)[groups]).var() / column.var()


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.sets(st.sampled_from([name for name in TIMELESS if name not in GROUPINGS]), min_size=1, max_size=4),
    st.sampled_from(["clean", *GROUPINGS]),
    st.integers(0, 9999),
    st.sampled_from([(2, 3), (3, 7), (9, 200)]),
)
def test_any_combination_gives_a_finite_table_of_its_graph(names, grouping, seed, size):
    setting = Setting("mixed", "SF1", *size, seed=seed, distortion="+".join([*sorted(names), grouping]))
    data, nodes = make_dataset(setting), size[0]
    assert np.isfinite(data.complete).all() and is_dag(data.whole_dag)
    np.testing.assert_array_equal(data.truth, true_graph(setting))
    np.testing.assert_array_equal(data.truth, data.whole_dag[:nodes, :nodes])
    assert (len(data.whole_dag) > nodes) == bool(names & {"hidden", "factors"})
    assert (data.groups is None) == (grouping == "clean")
    assert all(label in data.groups for label in data.interventions)


def test_a_combination_has_one_spelling_and_keeps_what_its_parts_drew():
    spellings = ["all+hidden", "hidden + all", "wild+hidden+all+clean"]
    assert {Setting("mixed", "ER2", distortion=name).distortion for name in spellings} == {"hidden+all"}
    both = mixed("hidden+all")
    assert both.kinds == mixed("all").kinds
    np.testing.assert_array_equal(both.whole_dag, mixed("hidden").whole_dag)
    assert set(mixed("nominal+rare").kinds) == {"continuous", "nominal", "binary"}
    order = ["clean", "all", "hidden", "hidden+all", "factors", ""]
    assert sorted(set(order), key=distortion_place) == order
    with pytest.raises(ValueError, match="batches and subjects cannot be combined"):
        mixed("subjects+batches")
    with pytest.raises(ValueError, match="Did you mean 'hidden'"):
        mixed("all+hiden")


@pytest.mark.parametrize(("names", "digest"), [(["all"], "86cda08351c2"), (TIMELESS, "15b87359d711")])
def test_the_tables_are_those_that_stored_rows_were_fitted_to(names, digest):
    cells = np.round([mixed(name, samples=50).complete for name in names], 4) + 0.0
    assert hashlib.sha256(cells.tobytes()).hexdigest()[:12] == digest


@pytest.mark.parametrize(
    ("name", "bent", "turning"), [("clean", 0, 0), ("curved", 0.5, 0), ("u-shaped", 0.5, 0.5)]
)
def test_about_half_the_effects_bend_and_only_a_u_turns_back(name, bent, turning):
    found = []
    for seed in range(8):
        for child, parents in equations(mixed(name, seed, "ER1", samples=4000)):
            if parents.shape[1] == 1:
                fifths = np.eye(5)[(stats.rankdata(parents[:, 0]).astype(int) - 1) // 800]
                steps = np.diff(child @ fifths / 800)
                gain = 1 - residual(child, parents, fifths).var() / residual(child, parents).var()
                found.append((gain > 0.005, steps.min() < -0.15 and steps.max() > 0.15))
    assert np.mean(found, axis=0) == pytest.approx((bent, turning), rel=0.35, abs=0.03)


def test_two_parents_act_through_their_product():
    for name, expected in (("clean", False), ("interacting", True)):
        for child, parents in equations(mixed(name, samples=3000), least=2):
            first, second = np.triu_indices(parents.shape[1], k=1)
            rest = residual(child, parents, parents[:, first] * parents[:, second])
            assert (rest.var() < 0.98 * residual(child, parents).var()) == expected


def test_noise_fans_out_with_the_mean_or_is_not_gaussian():
    for child, parents in equations(mixed("fanning", samples=3000)):
        noise = residual(child, parents)
        assert stats.spearmanr(child - noise, np.abs(noise)).statistic > 0.05
    noises = np.array([residual(*pair) for pair in equations(mixed("lopsided", samples=3000))])
    assert stats.normaltest(noises, axis=1).pvalue.max() < 1e-4
    assert stats.kurtosis(noises, axis=1).min() < -0.5 and np.abs(stats.skew(noises, axis=1)).max() > 1


def test_counts_are_whole_and_events_are_rare():
    table = mixed("counts").complete
    whole = table[:, (table == np.round(table)).all(axis=0)]
    assert 6 <= whole.shape[1] <= 14 and whole.min() == 0 and np.ptp(whole.mean(axis=0)) > 5
    data = mixed("rare")
    shares = data.complete[:, np.array(data.kinds) == "binary"].mean(axis=0)
    assert 6 <= len(shares) <= 14 and shares.min() >= 0.019 and shares.max() <= 0.101


@pytest.mark.parametrize(
    ("name", "causes", "children"), [("hidden", 4, {2, 3}), ("factors", 2, {*range(8, 13)})]
)
def test_hidden_causes_tie_the_noises_of_their_children_alone(name, causes, children):
    data = mixed(name, samples=20_000)
    whole = whole_graph(Setting("mixed", "ER2", distortion=name))
    assert data.truth.sum() == 27 and len(whole) == 20 + causes and not whole[:, 20:].any()
    assert set(whole[20:].sum(axis=1)) <= children
    table, confounded = data.complete, whole[20:, :20].any(axis=0)
    noise = [residual(table[:, j], table[:, data.truth[:, j]]) for j in range(20)]
    tied = np.abs(np.corrcoef(noise) - np.eye(20))
    assert tied[np.ix_(~confounded, ~confounded)].max() < 0.03
    assert all(tied[np.ix_(own, own)].max() > 0.1 for own in whole[20:, :20])


def test_batches_shift_every_column_and_sometimes_rescale():
    rescaled = []
    for seed in range(8):
        data, clean = mixed("batches", seed), mixed("clean", seed).complete
        assert set(data.groups) == set(range(8)) and not data.interventions
        assert min(between_groups(column, data.groups) for column in (data.complete - clean).T) > 0.1
        rescaled.append((data.complete - clean)[data.groups == 0].std(axis=0).max() > 1e-9)
    assert 0 < sum(rescaled) < 8


@pytest.mark.parametrize("name", ["subjects", "subjects+all", "subjects+counts", "subjects+hidden"])
def test_two_columns_are_fixed_for_each_subject_and_cause_others(name):
    data = mixed(name)
    assert np.bincount(data.groups).tolist() == [10] * 100
    fixed = (np.ptp(data.complete[np.argsort(data.groups)].reshape(100, 10, 20), axis=1) == 0).all(axis=0)
    assert fixed.sum() == 2 and data.truth[fixed].any(axis=1).all()
    assert data.whole_dag[:, :20][:, fixed].sum() == data.truth[np.ix_(fixed, fixed)].sum()
    assert np.median([between_groups(column, data.groups) for column in data.complete.T[~fixed]]) > 0.25


def test_an_experiment_cuts_its_targets_from_their_parents():
    data = mixed("experiments", samples=20_000)
    assert set(data.groups) == set(range(6)) and set(data.interventions) == set(range(1, 6))
    assert len({column for own in data.interventions.values() for column in own}) == 10
    for label in range(6):
        table = data.complete[data.groups == label]
        for child in np.flatnonzero(data.truth.any(axis=0)):
            left = residual(table[:, child], table[:, data.truth[:, child]]).var() / table[:, child].var()
            assert (left > 0.99) == (child in data.interventions.get(label, []))
