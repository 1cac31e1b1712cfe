"""Exports in which tags have times of their own, flags of quality, or stamps that are cut short."""

import datetime as dt
import warnings

import numpy as np
import pytest

import cosim
from cosim import CosimWarning, InputError
from cosim.control import Table
from cosim.design import identify

pytestmark = pytest.mark.filterwarnings("error")
START = dt.datetime(2024, 3, 14, 23, 59, 40)
FLOW, HEAT = {0: 40, 10: 50, 20: 45, 30: 41}, {1: 80, 11: 82, 21: 86, 31: 85}


def at(seconds, form="%Y-%m-%d %H:%M:%S"):
    return (START + dt.timedelta(seconds=float(seconds))).strftime(form)


def rows(header, pattern, *, by_time=True, form="%Y-%m-%d %H:%M:%S"):
    samples = [(t, "FIC-101", v, "t/h") for t, v in FLOW.items()]
    samples += [(t, "TI-205", v, "degC") for t, v in HEAT.items()]
    samples = sorted(samples) if by_time else samples
    return header + "".join(pattern.format(at(t, form), *rest) + "\n" for t, *rest in samples)


def columns(header, pattern="{},{},{},{}", form="%Y-%m-%d %H:%M:%S"):
    pairs = zip(FLOW.items(), HEAT.items(), strict=True)
    return header + "".join(
        pattern.format(at(a, form), u, at(b, form), y) + "\n" for (a, u), (b, y) in pairs
    )


LAYOUTS = {
    "a row each": rows("Tag,Time,Value\n", "{1},{0},{2}"),
    "tag by tag": rows("DateTime,TagName,Value,Quality\n", "{},{},{},192", by_time=False),
    "past midnight": rows("Time,Tag,Value\n", "{},{},{}", by_time=False, form="%H:%M:%S"),
    "one after the other": rows("Time,Name,Reading\n", "{},{},{}", by_time=False),
    "other names": rows("Zeit;Messstelle;Ist\n", "{};{};{}"),
    "no names": rows("", "{1},{0},{2},Good"),
    "date and time": rows(
        "Date,Time,Tagname,Value,Status\n", "{},{},{},", form="%m/%d/%Y,%H:%M:%S"
    ),
    "wincc": rows(
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\n',
        '"{1}";"{0}";{2};1;45365999768,5',
    )
    + f'"$RT_OFF$";"{at(99)}";0;2;45366000000,5\n',
    "a column each": columns("Time,FIC-101,Time,TI-205\n"),
    "renamed times": columns("Time,FIC-101,Time.1,TI-205\n"),
    "named times": columns("FIC-101 Time,FIC-101 ValueY,TI-205 Time,TI-205 ValueY\n"),
    "tags above": columns("FIC-101,,TI-205,\nTimestamp,Value,Timestamp,Value\n"),
    "tags above times": columns("FIC-101,Value,TI-205,Value\n"),
    "tags alone": columns("FIC-101,,TI-205,\n"),
    "times after": columns("FIC-101,Time,TI-205,Time\n", "{1},{0},{3},{2}"),
    "qualities each": columns(
        "Time,FIC-101,Quality,Time,TI-205,Quality\n", "{},{},Good,{},{},Good"
    ),
    "dates each": columns("Date,Time,FIC-101,Date,Time,TI-205\n", form="%d.%m.%Y,%H:%M:%S"),
    "java": columns("t_stamp,FIC-101,t_stamp,TI-205\n", form="%a %b %d %H:%M:%S PDT %Y"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_tag_keeps_its_own_times(read, layout):
    table = read(LAYOUTS[layout])
    assert table.time.tolist() == [0, 1, 10, 11, 20, 21, 30, 31]
    np.testing.assert_array_equal(table.samples("FIC-101")[::2], [*FLOW.values()])
    assert np.isnan(table.samples("FIC-101")[1::2]).all()
    np.testing.assert_allclose(table["TI-205"], np.interp(table.time, [*HEAT], [*HEAT.values()]))
    flow = table.column("FIC-101", hold=True)
    assert flow.values.tolist() == [40, 40, 50, 50, 45, 45, 41, 41]
    assert not flow.gaps.any()


def test_units_and_jumps_in_rows(read):
    table = read("time,tag,value,unit\n0,a,1,t/h\n5,a,1,\n5,a,2,t/h\n0,b,7,DEG C\n5,b,8,DEG C\n")
    assert (table.time.tolist(), table["a"].tolist()) == ([0, 5, 5], [1, 1, 2])
    assert (table.unit("a"), table.unit("b")) == ("t/h", "degC")
    with pytest.raises(InputError, match=r"line 3.*'kg/h' is not 't/h'"):
        read("time,tag,value,unit\n0,a,1,t/h\n5,a,1,kg/h\n0,b,7,K\n")


def test_a_tag_has_the_column_of_its_type_and_milliseconds(read):
    lines = ["10:00:00,250,a,1,", "10:00:00,750,b,,2.5", "10:00:01,0,a,3,", "10:00:01,0,b,,4.5"]
    table = read("Time,Millitm,Tagname,intvalue,floatvalue\n" + "\n".join(lines))
    assert table.time.tolist() == [0, 0.5, 0.75]
    np.testing.assert_array_equal(table.samples("b"), [np.nan, 2.5, 4.5])


def test_measurements_that_sound_like_times_or_flags(read):
    table = read(
        "Time,Steam,Steam quality,Batch time,Batch,Water quality\n0,1,0.9,7,1,200\n1,2,0.8,9,1,50\n"
    )
    assert (table.time.tolist(), table["Steam"].tolist()) == ([0, 1], [1, 2])
    assert table["Batch"].tolist() == [1, 1]


def test_a_result_can_be_loaded_from_rows(tmp_path):
    (tmp_path / "log.csv").write_text("time,signal,u\n0,a,1\n0,b,9\n1,a,2\n1,b,8\n2,a,3\n2,b,7\n")
    assert cosim.load_result(tmp_path / "log.csv")["b"].tolist() == [9, 8, 7]


@pytest.mark.parametrize(
    "words", ["AUTO AUTO MAN MAN AUTO AUTO", "B-101 B-101 B-101 B-102 B-102 B-102"]
)
def test_a_mode_or_a_batch_is_no_tag(read, words):
    lines = (f"{time},{word},{time}\n" for time, word in enumerate(words.split()))
    assert read("time,state,value\n" + "".join(lines))["value"].tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad - Comm Failure"), (192, 0), (216, 24)])
@pytest.mark.parametrize(
    "content",
    [
        "time,tag,value,quality\n0,a,1,{0}\n1,a,0,{1}\n2,a,3,{0}\n0,b,5,{0}\n1,b,6,{0}\n2,b,7,{0}",
        "time,a,a.Quality,b,b.Quality\n0,1,{0},5,{0}\n1,0,{1},6,{0}\n2,3,{0},7,{0}",
    ],
)
def test_a_bad_sample_is_a_gap_of_its_tag_alone(read, content, good, bad):
    table = read(content.format(good, bad))
    with pytest.warns(CosimWarning, match="1 of 3 values of a .* line 3, of bad quality"):
        assert table["a"].tolist() == [1, 2, 3]
    assert table["b"].tolist() == [5, 6, 7]


@pytest.mark.parametrize(("good", "other"), [("Good", "Uncertain"), (192, 68), (0, 1)])
def test_another_quality_is_doubted(read, good, other):
    table = read(f"time,tag,value,quality\n0,a,1,{good}\n1,a,0,{other}\n2,a,3,{good}\n")
    with pytest.warns(CosimWarning, match=f"quality is {other} in 1 rows, from line 3"):
        assert table["a"].tolist() == [1, 0, 3]


def test_a_tag_that_begins_late_is_doubted(read):
    table = read("time,tag,value\n0,a,1\n5,a,2\n9,a,3\n8,b,7\n9,b,8\n")
    with pytest.warns(CosimWarning, match="b is logged from 8 s to 9 s only"):
        table["b"]


TIME = np.arange(0, 1500, 10.0)
MOVES = {0: 40, 200: 45, 500: 50, 800: 55}


def response(time):
    moves = [np.maximum(time - start - 40, 0) for start in (200, 500, 800)]
    return 80 + 2.5 * sum(1 - np.exp(-each / 100) for each in moves)


def valve(time):
    return MOVES[max(start for start in MOVES if start <= time)]


@pytest.mark.parametrize(
    "content",
    [
        "Tag,Time,Value\n"
        + "".join(f"u,{at(t)},{u}\n" for t, u in MOVES.items())
        + "".join(f"y,{at(t + 3)},{response(t + 3)}\n" for t in TIME),
        "Time,u,y\n" + "".join(f"{at(t)},{MOVES.get(t, '')},{response(t)}\n" for t in TIME),
        "Time,u,y\n"
        + "".join(f"{at(t, '%m/%d/%Y %H:%M')},{valve(t)},{response(t)}\n" for t in TIME),
    ],
    ids=["rows on change", "cells on change", "minutes"],
)
def test_the_plant_is_found(read, content):
    with warnings.catch_warnings(action="ignore"):
        found = identify(read(content), "u", "y", "fopdt").inputs["u"]
    assert (found.gain, found.time_constant, found.delay) == pytest.approx((0.5, 100, 40), rel=1e-3)


def test_what_is_logged_on_change_holds_from_before_a_window(read):
    table = read("time,u,y\n" + "".join(f"{t},{MOVES.get(t, '')},1\n" for t in TIME))
    with pytest.warns(CosimWarning, match="20 of 21 values"):
        assert table.between(400, 600).column("u", hold=True).values[[0, -1]].tolist() == [45, 50]
    with pytest.warns(CosimWarning) as caught:
        table["u"]
    assert "logged on change, it must be held" in str(caught[-1].message)


@pytest.mark.parametrize("step", [10, 30])
def test_stamps_cut_to_the_minute_are_spread(read, step):
    time = np.arange(0, 600, step) + 20
    content = "Time,u\n" + "".join(f"{at(t + 30, '%Y-%m-%d %H:%M')},{t}\n" for t in time)
    with pytest.warns(CosimWarning, match=f"only every 60 s.*about {step} s apart.*--sample-time"):
        assert read(content).time.tolist() == (time - 20).tolist()
    assert read(content, sample_time=step).time.tolist() == (time - 20).tolist()


@pytest.mark.parametrize("start", [0, 1.7e9])
@pytest.mark.parametrize(
    "times",
    [
        [1.7e9, 1.7e9 + 10, 1.7e9 + 20],
        [1.7e12, 1.7e12 + 1e4, 1.7e12 + 2e4],
        [f"2023-11-14T23:13:{second}+01:00" for second in (20, 30, 40)],
    ],
)
def test_a_run_may_be_on_the_unix_clock(times, start):
    system = cosim.System()
    system.add("log", Table(data={"time": times, "u": [0, 1, 2]}, interpolation="linear"))
    result = system.simulate(start=start, stop=start + 20, step=5)
    assert result["log.u"].tolist() == [0, 0.5, 1, 1.5, 2]


def test_tags_in_rows_take_a_sample_time(read):
    lines = (f"{tag},{at(t, '%Y-%m-%d %H:%M')},{t}\n" for t in range(0, 300, 10) for tag in "ab")
    table = read("Tag,Time,Value\n" + "".join(lines), sample_time=10)
    assert table.time.tolist() == table["b"].tolist() == list(range(0, 300, 10))


def test_a_table_that_ends_before_the_run_gets_a_warning():
    system = cosim.System()
    system.add("log", Table(data={"time": [at(0), at(9)], "u": [0, 1]}, interpolation="hold"))
    with pytest.warns(CosimWarning, match="ends at 9 s, before the run begins at 1700000000 s"):
        system.simulate(start=1.7e9, stop=1.7e9 + 5, step=5)
