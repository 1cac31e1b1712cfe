import csv
import json

import numpy as np
import pyarrow.parquet
import pytest

import cosim
from cosim.results import csv_files
from cosim.results.storage import file_names
from cosim.units import Scale, Unit

EDGES = [0.1, -0.0, 5e-324, 1.7976931348623157e308, np.inf, -np.inf, np.nan, 1 / 3, 2.0**53, 1e22]
TEXTS = [
    "=1+1",
    "+x",
    "-x",
    "@SUM(A1)",
    " =2",
    "\t=3",
    "'quoted",
    "12",
    "nan",
    "",
    'a,"b"\r\nc',
    "é;=1",
]


def awkward_floats(rows):
    bits = np.random.default_rng(1).integers(0, 2**64, rows, dtype=np.uint64).view(float)
    values = np.concatenate([EDGES, bits[np.isfinite(bits)]])
    return cosim.Result(np.arange(len(values)) * 0.1, {"a.x": values, "a.y": values[::-1]})


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("few_values", [10, 10**9])
def test_floats_come_back_bit_for_bit(tmp_path, monkeypatch, suffix, few_values):
    monkeypatch.setattr(csv_files, "_FEW_VALUES", few_values)
    monkeypatch.setattr(csv_files, "_VALUES_PER_PART", 1000)
    result, file = awkward_floats(2000), tmp_path / f"r.{suffix}"
    getattr(result, f"to_{suffix}")(file)
    loaded = cosim.load_result(file)
    assert list(loaded) == list(result)
    for name in ("time", *result):
        assert loaded[name].tobytes() == result[name].tobytes()


def test_ordinary_floats_come_back_too(tmp_path):
    values = np.random.default_rng(2).normal(size=(2, 500)) * [[1e-7], [300]]
    cosim.Result(np.arange(500) / 7, {"x": values[0], "y": values[1]}).to_csv(tmp_path / "r.csv")
    loaded = cosim.load_result(tmp_path / "r.csv")
    assert np.array_equal([loaded["x"], loaded["y"]], values)


def test_no_name_or_text_is_a_formula_and_all_come_back(tmp_path):
    time = np.arange(len(TEXTS), dtype=float)
    signals = {name: np.array(TEXTS, dtype=object) for name in TEXTS}
    cosim.Result(time, signals).to_csv(tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(encoding="utf-8", newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
    loaded = cosim.load_result(tmp_path / "r.csv")
    assert list(loaded) == TEXTS
    assert all(loaded[name].tolist() == TEXTS for name in TEXTS)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_large_integers_keep_every_digit(tmp_path, suffix):
    signals = {"signed": [-(2**63), 2**53 + 1], "unsigned": [1, 2**64 - 1]}
    columns = {name: np.array(values, dtype=object) for name, values in signals.items()}
    getattr(cosim.Result(np.arange(2.0), columns), f"to_{suffix}")(tmp_path / "r")
    loaded = cosim.load_result(tmp_path / "r")
    assert {name: loaded[name].tolist() for name in loaded} == signals


def test_parquet_keeps_units_and_info_and_refuses_a_newer_version(tmp_path):
    units = {"T": Unit("K", True, "degC", Scale((0, 0, 0, 0, 1, 0, 0, 0), 2.0))}
    result = cosim.Result(np.arange(2.0), {"T": np.ones(2)}, units, {"status": "finished"})
    file = tmp_path / "r.parquet"
    result.to_parquet(file)
    loaded = cosim.load_result(file)
    assert (loaded.units, loaded.info) == (units, result.info)
    table = pyarrow.parquet.read_table(file)
    newer = table.replace_schema_metadata({"cosim": json.dumps({"version": 2})})
    pyarrow.parquet.write_table(newer, file)
    with pytest.raises(cosim.InputError, match="version 2, which is newer"):
        cosim.load_result(file)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_result_without_rows_comes_back(tmp_path, suffix):
    getattr(cosim.Result(np.empty(0), {"x": np.empty(0)}), f"to_{suffix}")(tmp_path / "r")
    assert cosim.load_result(tmp_path / "r")["x"].shape == (0,)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time;plant.h\r\n0;0,05\r\n0,5;0,0625\r\n", "utf-16"),
        ("time,plant.h\r\n0,0.05\r\n0.5,0.0625\r\n", "utf-8"),
        ("time, plant.h\n0, 0.05\n0.5, 0.0625\n", "utf-8"),
        ("time,plant.h [m],\n0,0.05,\n0.5,0.0625,\n", "utf-8"),
    ],
)
def test_a_result_saved_again_by_a_spreadsheet_is_read(tmp_path, text, encoding):
    (tmp_path / "r.csv").write_bytes(text.encode(encoding))
    loaded = cosim.load_result(tmp_path / "r.csv")
    assert list(loaded) == ["plant.h"]
    assert (loaded.time.tolist(), loaded["plant.h"].tolist()) == ([0, 0.5], [0.05, 0.0625])


@pytest.mark.parametrize("content", [None, b"", b"PAR1 cut short", b"time,x\n0,1\n2,2\n1,3\n"])
def test_what_is_no_result_is_refused(tmp_path, content):
    if content is not None:
        (tmp_path / "r.csv").write_bytes(content)
    with pytest.raises(cosim.InputError, match=r"r\.csv"):
        cosim.load_result(tmp_path / "r.csv")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "r.csv").write_text("earlier")
    with pytest.raises(ValueError, match="shorter"):
        cosim.Result(np.arange(3.0), {"x": np.ones(2)}).to_csv(tmp_path / "r.csv")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_to_pandas_is_indexed_by_time():
    frame = cosim.Result(np.array([0.0, 0.5]), {"a.x": np.array([1.0, 2.0])}).to_pandas()
    assert frame.loc[0.5, "a.x"] == 2


def test_variant_names_become_distinct_plain_file_names():
    plain = ["slow", "kp 0.5", "Ünï", "+2 K"]
    odd = [
        "..",
        ".",
        "../up",
        "/abs",
        "a\\b",
        "a/b",
        "a_b.",
        "",
        "NUL",
        "X",
        "x",
        "result.csv",
        "n" * 300,
    ]
    names = file_names(plain + odd)
    assert [names[each] for each in plain] == plain
    assert len({name.casefold() for name in names.values()}) == len(names)
    for name in (names[each] for each in odd):
        assert name.replace("_", "").replace("-", "").isalnum()
        assert len(name) < 100
