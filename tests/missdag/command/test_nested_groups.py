import json
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from missdag import DataWarning, MissDAG
from missdag.command.cli import app
from missdag.command.groups import with_known_blanks
from missdag.tables.options import ReadOptions
from missdag.tables.read import read_table
from missdag_experiments.commands.cli import app as bench


@pytest.fixture
def visits():
    """Four clinics, each with its own patients 1 to 15, who come three times."""
    rng, patient = np.random.default_rng(0), np.repeat(np.arange(60), 3)
    labels = {"clinic": patient // 15 + 1, "id": patient % 15 + 1}
    age = rng.integers(30, 80, 60)[patient]
    return pd.DataFrame(labels | {"age": age, "dose": rng.normal(size=180), "pain": rng.normal(size=180)})


@pytest.fixture
def read(tmp_path):
    def read(frame, **options):
        frame.to_csv(tmp_path / "visits.csv", index=False)
        return read_table(str(tmp_path / "visits.csv"), ReadOptions(**options))

    return read


@pytest.mark.parametrize("group", [None, "id"])
def test_identifiers_that_restart_are_advised_with_their_place(read, visits, group):
    (warning,) = read(visits, group=group).remarks.warnings
    assert warning.endswith("pass --group clinic,id")
    (warning,) = read(visits[::3], group=group).remarks.warnings
    assert warning.endswith("pass --group clinic")


def test_subjects_who_visit_several_places_or_stay_in_one_need_only_their_identifier(read, visits):
    for frame in visits.assign(age=30 + visits["id"] % 7), visits.assign(id=visits.index // 3):
        (warning,) = read(frame).remarks.warnings
        assert warning.endswith("pass --group id")
        assert not read(frame, group="id").remarks.warnings


def test_the_library_advises_both_columns(visits):
    with pytest.warns(DataWarning) as caught:
        MissDAG("lgm-nv").fit(visits)
    assert {tuple(each.message.group) for each in caught} - {()} == {("clinic", "id")}
    assert any("groups=X[['clinic', 'id']]" in str(each.message) for each in caught)


def test_commas_in_labels_merge_no_groups(read, visits):
    labels = {"clinic": ["a,b", "a"] * 90, "id": ["c", "b,c"] * 90}
    assert read(visits.assign(**labels), group="clinic,id").groups.nunique() == 2


def test_the_command_gives_one_advice_and_takes_it(read, visits, tmp_path):
    def fit(*flags):
        arguments = [
            "fit",
            str(tmp_path / "visits.csv"),
            "--sweeps=20",
            "--no-hidden-causes",
            "--jobs=1",
            "--json",
        ]
        return json.loads(CliRunner().invoke(app, [*arguments, *flags], catch_exceptions=False).stdout)

    read(visits)
    assert {each.split("--group ")[1] for each in fit()["warnings"] if "--group" in each} == {"clinic,id"}
    answer = fit("--group", "clinic,id", "--intervention", "2,7=dose")
    assert answer["groups"] == {"column": "clinic,id", "count": 60, "constant": ["age"]}
    assert answer["columns"] == ["age", "dose", "pain"] and answer["version"] == version("missdag")


def test_only_a_column_that_is_recorded_at_the_start_is_copied_to_a_subjects_other_rows(read, visits):
    visit, measured = visits.index % 3, np.random.default_rng(1).integers(3, size=60).repeat(3)
    once = visits.assign(age=visits["age"].where(visit == 0), pain=visits["pain"].where(visit == measured))
    filled = with_known_blanks(read(once, group="clinic,id")).frame
    assert filled.isna().sum().to_dict() == {"age": 0, "dose": 0, "pain": 120}


@pytest.mark.parametrize("command", [app, bench])
def test_both_commands_give_the_version(command):
    result = CliRunner().invoke(command, ["--version"])
    assert (result.exit_code, result.stdout) == (0, f"missdag {version('missdag')}\n")
