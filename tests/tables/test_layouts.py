"""Files without names or times, with several header rows, and from LabVIEW."""

import pytest

import cosim
from cosim import CosimWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")
ROWS = "0,40,80.5\n5,50,80.5\n10,50,81.25\n"
U, Y = [40, 50, 50], [80.5, 80.5, 81.25]


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        "Heater test\nSamples,3\n" + ROWS,
        ROWS.replace(",", "\t  ").replace("\n", "\t\n"),
        ROWS.replace(",", " ").replace(".", ","),
        "#1\ndouble heater(3,3)\n" + ROWS.replace(",", " "),
        "# heater\n" + ROWS.replace(",", "  "),
    ],
)
def test_without_a_header_columns_go_by_number(read, content):
    with pytest.warns(CosimWarning, match="column 1 is taken as the time.*--sample-time"):
        read(content)
    table = read(content, time_column=1)
    assert (table.time.tolist(), table.names) == ([0, 5, 10], ["2", "3"])
    assert (table["2"].tolist(), table[3].tolist()) == (U, Y)
    with pytest.raises(InputError, match="columns go by number"):
        table["u"]
    with pytest.raises(InputError, match=r"Column 1 is the time.*--sample-time"):
        table["1"]


def test_a_remark_among_rows_is_no_header(read):
    table = read(
        ROWS + "pump on,valve shut,wait\n" + "15,1,2\n20,1,2\n25,1,2\n30,1,2\n", time_column=1
    )
    assert table.time.tolist() == [0, 5, 10, 15, 20, 25, 30]


def test_names_that_are_numbers(read):
    with pytest.warns(CosimWarning, match="line 1 is read as data.*--header-row"):
        read("0,1,2\n" + ROWS, time_column=1)
    assert read("0,1,2\n" + ROWS, header_row=1, time_column="0")["1"].tolist() == U
    assert read("a b c\n0 40\n5 50\n", header_row=0, time_column=1)["2"].tolist() == U[:2]


def test_a_column_with_a_name_has_a_number_too(read):
    assert read("time,u,u\n" + ROWS)["3"].tolist() == Y


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("y;u\n80,5;40\n80,5;50\n81,25;50\n", "y"),
        ("y\n80.5\n80.5\n81.25\n", "y"),
        ("80.5\n80.5\n81.25\n", "1"),
        (ROWS, "3"),
    ],
)
def test_a_sample_time_stands_in_for_a_column(read, content, name):
    table = read(content, sample_time="0.1 min")
    assert (table.time.tolist(), table[name].tolist()) == ([0, 6, 12], Y)


def test_a_lost_sample_keeps_its_place_in_the_count(read):
    table = read("y,u\n1,1\nBad,Bad\n3,3\n4,4\n", sample_time=0.1)
    assert table.time.tolist() == [0, 0.1, 0.2, 0.3]
    assert read("y,u\n80.5,1\ny,u\n80.5,2\n", sample_time=6).time.tolist() == [0, 6]
    with pytest.warns(CosimWarning, match="not counted as samples, from line 3"):
        read("y\n1\n\n3\n4\n", sample_time=1)
    with pytest.warns(CosimWarning, match="cover 2 s, and by time 10 s"):
        read("time,u,y\n" + ROWS, sample_time=1)


@pytest.mark.parametrize(
    "header",
    [
        "Time,FIC-101,TI-205\n,FIC-101,TI-205\n,STEAM FLOW,OUTLET TEMP\n,t/h,degC",
        "Time,Steam,Outlet\n,FIC-101,TI-205\ns,t/h,degC",
        "Time,FIC-101,TI-205\n,Steam,Outlet\n,t/h,DEG C\n,Average,Average",
        ",FIC-101,TI-205\nTime,t/h,degC",
        "s,t/h,degC\nTime,FIC-101,TI-205",
        "Tag,FIC-101,TI-205\nDescription,Steam flow,Outlet temperature\nUnits,t/h,degC",
        "Tag,FIC-101,TI-205\nUnit,t/h,degC\nTime,Value,Value",
        "Time,FIC-101,TI-205\nMin,0,0\nMax,100,150\nEU,t/h,degC",
        "Time,Steam (FIC-101),Outlet [TI-205]\n,t/h,degC",
    ],
)
def test_tags_and_units_are_found_in_any_header_row(read, header):
    table = read(f"{header}\n{ROWS}", time_column=1)
    assert (table["FIC-101"].tolist(), table["TI-205"].tolist()) == (U, Y)
    assert (table.unit("FIC-101"), table.unit("TI-205")) == ("t/h", "degC")


@pytest.mark.parametrize(
    "tags",
    ["FIC-101,TI-205", "FT1,TT2", "10FC001.OP,10TI002.PV", "fic_101,ti_205", "Heater.OP,Tank.PV"],
)
def test_a_tag_is_never_a_unit(read, tags):
    first, second = tags.split(",")
    for header in (f"time,u,y\ns,{tags}", f"time,u [{first}],y ({second})"):
        table = read(f"{header}\n{ROWS}")
        assert (table.unit("u"), table.unit("y"), table[second].tolist()) == (None, None, Y)


def test_units_in_capitals_are_no_tags(read):
    table = read("time,a,b,c,d [M3],e (bar (g))\n,MMH2O,NM3,Stk,,\n0,1,2,3,4,5\n")
    assert [*map(table.unit, table.names)] == ["MMH2O", "NM3", "Stk", "M3", "bar (g)"]


def test_no_unit_is_lost_to_its_neighbours(read):
    for row, units in {
        "s,rpm,degC": ["rpm", "degC"],
        ",TI-205,degC": [None, "degC"],
        ",raw,degC": ["raw", "degC"],
        ",FT3,TT3": [None, None],
    }.items():
        table = read(f"time,rpm,T\n{row}\n{ROWS}")
        assert [table.unit("rpm"), table.unit("T")] == units


def test_a_tag_spans_its_columns(read):
    table = read(",FIC-101,,TIC-205,\nTime,PV,OP,PV,OP\n0,1,2,3,4\n")
    assert table.names == ["FIC-101.PV", "FIC-101.OP", "TIC-205.PV", "TIC-205.OP"]


def lvm(*segments, separator="\t"):
    text = "LabVIEW Measurement|\nSeparator|Tab\n***End_of_Header***|\n"
    for details, rows in segments:
        text += f"|\nChannels|2|\n{details}\n***End_of_Header***|\n{rows}\n"
    return text.replace("|", separator)


UNITS, NAMES = "Y_Unit_Label||Deg C|", "X_Value|u|y|Comment\n"
STEPS = "X0|0|0|\nDelta_X|5|5|\n"


@pytest.mark.parametrize(
    "content",
    [
        lvm((UNITS, NAMES + "0|40|80.5|start 1\n5|50|80.5\n10|50|81.25")),
        lvm((UNITS, NAMES + "0|40|80.5\n5|50|80.5\n10|50|81.25"), separator=","),
        lvm((STEPS + UNITS, NAMES + "|40,000|80,500\n|50,000|80,500\n|50,000|81,250")),
        lvm(
            (
                "Y_Unit_Label|||Deg C",
                "X_Value|u|X_Value|y\n0|40|0|80.5\n5|50|5|80.5\n10|50|10|81.25",
            )
        ),
        lvm(
            (
                f"Date|2024/03/14|2024/03/14\nTime|23:59:55|23:59:55\n{UNITS}",
                NAMES + "0|40|80.5\n5|50|80.5",
            ),
            (f"Date|2024/03/15|2024/03/15\nTime|00:00:05|00:00:05\n{UNITS}", NAMES + "0|50|81.25"),
        ),
    ],
)
def test_labview(tmp_path, content):
    (tmp_path / "RUN.LVM").write_text(content)
    result = cosim.load_result(tmp_path / "RUN.LVM")
    assert (result.time.tolist(), result["u"].tolist(), result["y"].tolist()) == ([0, 5, 10], U, Y)
    assert {name: unit.name for name, unit in result.units.items()} == {"y": "degC"}


def test_labview_does_not_know_the_step_of_single_samples(read):
    content = lvm(("Samples|1|1\nDelta_X|1.0|1.0", NAMES + "|40|80.5\n|50|80.5"))
    with pytest.raises(InputError, match="--sample-time"):
        read(content)
    assert read(content, sample_time=5).time.tolist() == [0, 5]
