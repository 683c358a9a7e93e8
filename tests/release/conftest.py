"""The releases 569b7d9, 070a16c and 905d4fe wrote format-1, -2 and -3. Never edit one or make it again."""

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
