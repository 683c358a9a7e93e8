import io
import shlex
from datetime import date

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from missdag.tables.cells.dates import read_dates
from missdag.tables.cells.visits import visit_order
from missdag.tables.likely_times import time_warning

DAYS = pd.date_range("2023-12-20", periods=24)
MOMENTS = pd.date_range("2023-12-31 21:30", periods=24, freq="90min")
MONTHS = pd.date_range("2019-07", periods=24, freq="MS")


def table(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(**dict(zip("ab", np.random.default_rng(0).normal(size=(2, len(frame))), strict=True)))


def text(**columns):
    return table(**columns).to_csv(index=False)


@pytest.mark.parametrize(
    ("times", "spelling"),
    [
        *((DAYS, own) for own in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d", "%d%b%Y")),
        *((DAYS, own) for own in ("%d-%b-%y", "%A, %B %d, %Y", "%Y/%m/%d 00:00:00+01:00")),
        *((MOMENTS, own) for own in ("%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p", "%d%b%Y:%H:%M:%S.000")),
        *((MONTHS, own) for own in ("%Y-%m", "%b %Y", "%m/%Y", "%Y%m", "%Ym%m", "%d.%m.%Y")),
    ],
)
def test_dates_are_read_as_they_were_written(read, times, spelling):
    found = read(text(when=times.strftime(spelling)), time="when")
    assert found.times.tolist() == times.tolist() and found.names == ["a", "b"]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.dates(date(1970, 1, 1), date(2060, 1, 1)), min_size=1, max_size=4),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%m-%d-%y", "%d %b %y", "%Y-%m-%d"]),
)
def test_the_true_reading_is_always_among_those_found(days, spelling):
    cells = [day.strftime(spelling) for day in days]
    assert days in [[own[cell].date() for cell in cells] for own in read_dates(cells).values()]


def test_zones_quarters_and_dates_in_parts(read):
    zoned = pd.date_range("2024-03-30 20:00", periods=24, freq="h", tz="Europe/Paris")
    assert (read(text(when=zoned), time="when").times.diff().dropna() == pd.Timedelta("1h")).all()
    quarters = pd.period_range("2019Q3", periods=24, freq="Q")
    assert read(text(when=quarters), time="when").times.tolist() == quarters.start_time.tolist()
    parts = text(Day=DAYS.day, Month=DAYS.strftime("%b"), Year=DAYS.year)
    assert read(parts, time="Day,Month,Year").times.tolist() == DAYS.tolist()
    parts = text(day=MOMENTS.strftime("%d/%m/%Y"), clock=MOMENTS.strftime("%H:%M"))
    assert read(parts, time="day,clock").times.tolist() == MOMENTS.tolist()


def test_an_ambiguous_date_is_refused_with_the_flags_that_settle_it(read):
    contents = text(when=MONTHS.strftime("%d/%m/%Y"))
    with pytest.raises(
        ValueError, match=r"row 2 could be 1 July 2019 or 7 January 2019.* --time when=dmy or"
    ):
        read(contents, time="when")
    assert read(contents, time="when=dmy").times.tolist() == MONTHS.tolist()


def test_each_format_gives_its_own_dates(read, tmp_path):
    frame = table(when=DAYS)
    pyreadstat.write_xport(frame, tmp_path / "sas")
    pyreadstat.write_sav(frame, tmp_path / "spss")
    files = [(tmp_path / name).read_bytes() for name in ("sas", "spss")]
    for write in (
        frame.to_parquet,
        frame.to_excel,
        lambda file: frame.to_stata(file, convert_dates={"when": "td"}),
    ):
        write(file := io.BytesIO())
        files.append(file.getvalue())
    assert all(read(file, time="when").times.tolist() == DAYS.tolist() for file in files)


@pytest.mark.parametrize(
    "labels",
    [
        "screening,baseline,week 2,week 10,end of study",
        "Day -7,Baseline,Day 0,Day 3,Week 1,3 months,1 year follow-up",
        "baseline_arm_1,week_2_arm_1,week_10_arm_1",
        "V1,V2,V10",
        "pre,mid,post,follow-up",
        "baseline,4,12",
        "cycle 1 day 8,cycle 1 day 15,cycle 2 day 1",
        "8:00,9:30,10:00",
    ],
)
def test_labels_of_visits_are_put_in_order(labels):
    assert visit_order(sorted(labels.split(","))) == labels.split(",")


@pytest.mark.parametrize(
    "labels", ["post,week 2,week 10", "week 2,unscheduled", "Nov,Dec,Jan", "day 7,week 1"]
)
def test_an_order_in_doubt_is_not_guessed(read, labels):
    contents = text(id=np.arange(24) // 3, visit=np.resize(labels.split(","), 24))
    with pytest.raises(ValueError, match="is not known") as error:
        read(contents, time="visit")
    flag = shlex.split(str(error.value).split("as in ")[1])[1]
    assert read(contents, time=flag).times.cat.categories.tolist() == labels.split(",")


def test_labelled_codes_keep_the_order_of_the_codes(read):
    frame = table(visit=np.resize([10, 2, 9], 24))
    frame.to_stata(file := io.BytesIO(), value_labels={"visit": {2: "spring", 9: "summer", 10: "autumn"}})
    assert read(file.getvalue(), time="visit").times.cat.categories.tolist() == ["spring", "summer", "autumn"]


def test_numbers_rows_and_runs(read):
    steps = np.arange(24) / 8
    assert read(table(t=steps).to_csv(sep=";", decimal=","), time="t").times.tolist() == steps.tolist()
    assert read(text(id=[1, 2] * 12), time="rows", group="id").times.tolist() == [*np.arange(24) // 2 + 1]
    lines = text(t=[*range(12)] * 2).splitlines()
    runs = read("\n".join([*lines[:13], "", *lines[13:]]), time="t")
    assert runs.groups.tolist() == ["1"] * 12 + ["2"] * 12


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("", "has a gap in 1 row, first in row 5"),
        ("31/02/2024", "'31/02/2024' in row 5 is no date"),
        ("12/23/2023", "more than one order"),
        ("soon", "'soon' in row 5 is no date"),
    ],
)
def test_a_bad_time_is_named(read, cell, message):
    cells = DAYS.strftime("%d/%m/%Y").tolist()
    with pytest.raises(ValueError, match=message):
        read(text(when=[*cells[:3], cell, *cells[4:]]), time="when")


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"when": DAYS}, "--time when"),
        ({"t": range(24)}, "--time t"),
        ({"Month": DAYS.month, "Day": DAYS.day}, "--time Month,Day"),
        (
            {"patient": np.arange(24) // 3, "seen": DAYS, "visit": [1, 2, 3] * 8},
            "--group patient --time visit",
        ),
        ({"id": np.arange(24) // 2, "at": ["baseline", "week 2"] * 12}, "--group id --time at"),
        ({"firm": np.repeat([*"xyz"], 8), "year": [*range(2001, 2009)] * 3}, "--group firm --time year"),
        ({"wave": [1, 2] * 12}, "--group COLUMN --time wave"),
        ({"time": np.random.default_rng(0).exponential(300, 24).round(), "visits": [1, 2, 3] * 8}, None),
        ({"year": [1970, 1971] * 12, "arm": ["group 1", "group 2", "group 3"] * 8}, None),
    ],
)
def test_a_likely_time_is_never_passed_over(read, columns, flags):
    warning = time_warning(read(text(**columns)), True)
    assert (warning and warning.split("pass ")[1]) == flags
    if flags and "COLUMN" not in flags and "seen" not in columns:
        words = shlex.split(flags.replace("--", ""))
        assert (
            time_warning(read(text(**columns), **dict(zip(words[::2], words[1::2], strict=True))), True)
            is None
        )
