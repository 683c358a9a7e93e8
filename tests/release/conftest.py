"""The releases 569b7d9, 070a16c and 905d4fe wrote format-1, -2 and -3. Never edit one or make it again."""

import json
import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest

STORED = Path(__file__).parent / "format-1"


@pytest.fixture
def table():
    return pd.read_csv(STORED / "table.csv")


@pytest.fixture
def release():
    return "format-1"


@pytest.fixture
def folder(release, tmp_path, monkeypatch):
    """A copy of what a user of the release had on disk, as the working directory."""
    shutil.copytree(STORED.with_name(release), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def fit(release, name):
    return pickle.loads((STORED.with_name(release) / "fits" / f"{name}.pickle").read_bytes())


@pytest.fixture
def expected(release, name):
    return json.loads((STORED.with_name(release) / "fits" / "expected.json").read_text())[name]
