"""The folder as a user meets it: a copy of the loader with their own file beside it."""

import importlib
import shutil
import subprocess
import sys

import pytest

import missdag_baselines


@pytest.fixture
def load(tmp_path, monkeypatch):
    def load(files):
        folder = tmp_path / "own_baselines"
        folder.mkdir()
        shutil.copy(missdag_baselines.__file__, folder)
        for name, text in files.items():
            (folder / name).write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module("own_baselines")

    yield load
    for name in [name for name in sys.modules if name.startswith("own_baselines")]:
        del sys.modules[name]


def test_every_file_loads_but_helpers_and_hidden_ones(load):
    package = load({"my-idea.py": "answer = 42", "_draft.py": "1 / 0", ".#lock.py": "1 / 0"})
    assert getattr(package, "my-idea").answer == 42


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\nimport no_such_library", r"mine.py, line 2: ModuleNotFoundError.*no_such_library"),
        ("def f(:", r"mine.py: SyntaxError.*line 1"),
        ("raise SystemExit(3)", r"mine.py, line 1: SystemExit"),
    ],
)
def test_a_broken_file_is_named_with_its_line(load, text, message):
    with pytest.raises(ValueError, match=f"{message}.*Fix the file"):
        load({"mine.py": text})


def test_a_dot_in_the_name_is_explained(load):
    with pytest.raises(ValueError, match=r"mine\.v2\.py.*Rename"):
        load({"mine.v2.py": ""})


def test_loading_pays_for_no_heavy_library():
    heavy = {"sklearn", "causallearn", "matplotlib", "lingam", "jpype", "gies", "tigramite"}
    code = f"import sys, missdag_baselines; print(*{heavy} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
