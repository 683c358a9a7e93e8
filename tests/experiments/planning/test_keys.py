import pytest

from missdag import register_method
from missdag.registry.method import Entry, Method, Part
from missdag_experiments.planning.keys import method_key
from missdag_experiments.planning.spec import load_spec


def key(version, model, text=""):
    entry = Entry("mine", "method", lambda X, rng: X, version=version)
    return method_key(Method("mine", (Part(entry, {}),)), {"mine": f"{version}{text}"}, model)


def test_a_version_for_each_model_makes_only_that_models_rows_stale():
    versions = {"lingam": 2, "nl-anm": 1}
    assert key(versions, "nl-anm") == key(1, "nl-anm")
    assert key(versions, "lingam") == key(2, "lingam") != key(1, "lingam")
    assert key(versions, "nl-anm", ":edited") == key(1, "nl-anm", ":edited") != key(1, "nl-anm")
    with pytest.raises(ValueError, match="one key for each of: lingam, mixed"):
        register_method("mine", version=versions, models=["lingam", "mixed"])


def test_a_grid_without_methods_takes_the_files(tmp_path):
    grid = '[[grid]]\nmodel = "lgm-ev"\ngraph = "ER1"\nrate = 0.1\n'
    (tmp_path / "shared.toml").write_text(f'methods = ["td-pc", "empty"]\n{grid}{grid}methods = "mvpc"\n')
    labels = [
        [variant.label for variant in grid.variants] for grid in load_spec(tmp_path / "shared.toml").grids
    ]
    assert labels == [["td-pc", "empty"], ["mvpc"]]
