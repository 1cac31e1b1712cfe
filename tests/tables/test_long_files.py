"""A long file gives the values and the messages that the general reader gives."""

import warnings

import numpy as np
import pytest

from cosim import InputError
from cosim.tables.columns import Numbers
from cosim.tables.formats import long_text

COUNT = 700
U = np.random.default_rng(0).normal(50, 20, COUNT)
LINES = [f"{row / 2},{u!r},{row % 7}" for row, u in enumerate(U.tolist())]
STAMPED = [
    f"2024-03-01 {row // 240:02}:{row // 4 % 60:02}:{row % 4 * 15:02}.5,{row},1"
    for row in range(COUNT)
]


def file(lines=LINES, header="time,u,y", **changed):
    rows = [changed.get(f"row{row}", line) for row, line in enumerate(lines)]
    return "\n".join([header, *rows]) + "\n"


PLAIN = {
    "numbers": file(),
    "titles and units": file(header='Line 2\n\n"time","u","y"\nmin,t/h,-').replace("\n", "\r\n"),
    "decimal commas": file().replace(",", ";").replace(".", ","),
    "trailing separators": file().replace("\n", ",\n"),
    "stamps": file(STAMPED),
    "a gap": file(row500="250,,1"),
    "a word": file(row500="250,Bad,1"),
    "nan": file(row500="250,nan,1"),
    "inf": file(row500="250,inf,1"),
    "a damaged number": file(row500="250,about 2,1"),
    "no time": file(row500=",1,1"),
    "a wrong date": file(STAMPED, row500="2024-02-30 02:05:00.5,1,1"),
}
MESSY = {
    "a short row": file(row500="250,1"),
    "a long row": file(row500="250,1,5,1"),
    "a blank line": file(row400="", row500="250,,1"),
    "a total": file(STAMPED, row699="Total,1,1"),
    "repeated names": file(row500="time,u,y"),
    "a stray quote": file(row500='250,"1,1'),
    "doubtful marks": file([f"{row}\t1,{row:03}\t1" for row in range(COUNT)], "time\tu\ty"),
}


def outcome(read, content):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            table = read(content)
            found = table.time.tolist(), table["u"].tolist(), table["y"].tolist(), table.unit("u")
        except InputError as error:
            found = str(error)
    return found, [str(each.message) for each in caught]


@pytest.mark.parametrize("form", PLAIN | MESSY)
def test_both_ways_agree(read, monkeypatch, form):
    content = (PLAIN | MESSY)[form]
    expected = outcome(read, content)
    monkeypatch.setattr(long_text, "_LONG", 0)
    assert outcome(read, content) == expected
    if form in PLAIN:
        sheet = long_text.long_sheet(content.replace("\r", ""), {})
        assert isinstance(sheet.columns[2].cells, Numbers)


def test_stamps_of_one_length_are_read_in_runs(read, monkeypatch):
    monkeypatch.setattr(long_text, "_LONG", 0)
    assert read(file(STAMPED)).time.tolist() == [15.0 * row for row in range(COUNT)]
