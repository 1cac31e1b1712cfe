"""Results in files: Parquet, and the CSV and metrics.json of a run's folder."""

from __future__ import annotations

import json
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from cosim.errors import CosimWarning, InputError
from cosim.files import StrPath, read_text, replacing
from cosim.results.csv_files import arrow_floats, column_parts, read_csv
from cosim.results.result import Result
from cosim.units import Scale, Unit

VERSION = 1
RESULT_FILE, METRICS_FILE = "result.csv", "metrics.json"
_PARQUET_KEY = b"cosim"
_FINGERPRINTED_BYTES = 1 << 16


def load_result(path: StrPath) -> Result:
    """Read a CSV or Parquet file, or the folder that `cosim run` wrote.

    The units and `info` come from the Parquet file, or from the metrics.json beside a CSV.
    """
    file = Path(path) / RESULT_FILE if Path(path).is_dir() else Path(path)
    try:
        with file.open("rb") as stream:
            is_parquet = stream.read(4) == b"PAR1"
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    columns, notes = _read_parquet(file) if is_parquet else (read_csv(file), _notes_beside(file))
    try:
        units = {name: _unit(**fields) for name, fields in notes.get("units", {}).items()}
        info = dict(notes.get("info", {}))
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"the units and settings that go with {file} are damaged") from None
    if info.get("status") in ("failed", "interrupted"):
        warnings.warn(f"{file} is incomplete: {info.get('message')}", CosimWarning, stacklevel=2)
    if columns is None:
        return _read_other_table(file)
    time = columns.pop("time")
    if not (np.diff(time) >= 0).all():
        return _read_other_table(file)
    return Result(time, columns, units, info)


def describe(result: Result) -> dict[str, Any]:
    """What a table of numbers leaves out, as plain data."""
    units = {
        name: vars(unit) | {"definition": unit.definition and vars(unit.definition)}
        for name, unit in result.units.items()
    }
    plain = {name: {key: v for key, v in fields.items() if v} for name, fields in units.items()}
    return {"units": plain, "info": result.info}


def _unit(definition: dict[str, Any] | None = None, **fields: Any) -> Unit:
    scale = None
    if definition:
        scale = Scale(tuple(definition.pop("exponents")), **definition)
    return Unit(**fields, definition=scale)


def to_json(data: Any) -> str:
    """Strict JSON: what is not finite becomes a text such as "inf"."""
    loose = json.dumps(data, default=lambda each: getattr(each, "tolist", each.__str__)())
    strict = json.loads(loose, parse_constant=lambda name: str(float(name)))
    return json.dumps(strict, indent=2) + "\n"


def fingerprint(file: Path) -> str:
    """Tells the CSV that a metrics.json was written for from any that took its place."""
    size = file.stat().st_size
    with file.open("rb") as stream:
        head = stream.read(_FINGERPRINTED_BYTES)
        stream.seek(max(0, size - _FINGERPRINTED_BYTES))
        return f"{size}-{zlib.crc32(head + stream.read()):08x}"


def read_metrics(folder: Path) -> dict[str, Any]:
    """The metrics.json that cosim wrote in a folder, or nothing."""
    try:
        data = json.loads(read_text(folder / METRICS_FILE))
    except (InputError, ValueError):
        return {}
    return data if isinstance(data, dict) and "software" in data else {}


def _notes_beside(file: Path) -> dict[str, Any]:
    notes = read_metrics(file.parent) if file.name == RESULT_FILE else {}
    _refuse_newer(notes, file.with_name(METRICS_FILE))
    return notes if notes.get("fingerprint") == fingerprint(file) else {}


def _refuse_newer(notes: dict[str, Any], file: Path) -> None:
    version = notes.get("version", VERSION)
    if not (isinstance(version, int) and version <= VERSION):
        raise InputError(
            f"{file} has version {version}, which is newer than this cosim reads ({VERSION}). "
            "Upgrade cosim."
        )


def write_parquet(result: Result, path: StrPath) -> None:
    import pyarrow
    import pyarrow.parquet

    def array(values: Any) -> Any:
        if values.dtype == np.float64:
            return arrow_floats(values)
        unsigned = any(isinstance(each, int) and each >= 2**63 for each in values)
        return pyarrow.array(values, pyarrow.uint64() if unsigned else None)

    columns = {name: result[name] for name in ("time", *result)}
    types = {
        name: pyarrow.float64() if column.dtype == np.float64 else array(column).type
        for name, column in columns.items()
    }
    schema = pyarrow.schema(types, {_PARQUET_KEY: to_json({"version": VERSION} | describe(result))})
    with (
        replacing(path) as scratch,
        scratch.open("wb") as file,
        pyarrow.parquet.ParquetWriter(file, schema, use_dictionary=False) as writer,
    ):
        for part in column_parts(columns):
            writer.write_table(pyarrow.Table.from_arrays(list(map(array, part)), schema=schema))


def _read_parquet(file: Path) -> tuple[dict[str, Any] | None, dict[str, Any]]:
    import pyarrow
    import pyarrow.parquet

    try:
        table = pyarrow.parquet.ParquetFile(file).read()
        notes = dict(json.loads((table.schema.metadata or {}).get(_PARQUET_KEY, b"{}")))
    except (pyarrow.ArrowException, OSError, TypeError, ValueError) as error:
        raise InputError(f"{file} is not a whole Parquet file: {error}") from None
    _refuse_newer(notes, file)
    if not notes or "time" not in table.column_names:
        return None, {}
    columns = zip(table.column_names, table.columns, strict=True)
    return {name: np.array(column.to_numpy()) for name, column in columns}, notes


def _read_other_table(file: Path) -> Result:
    """A result that a spreadsheet has saved again, or a table from elsewhere."""
    from cosim.tables.reading import read_table

    table = read_table(file)
    if skipped := [name for name in table.names if not table.has_numbers(name)]:
        warnings.warn(
            f"{file}: columns without numbers were left out: {', '.join(skipped)}",
            CosimWarning,
            stacklevel=3,
        )
    columns = [table.column(name) for name in table.names if name not in skipped]
    units = {each.name: Unit(each.unit) for each in columns if each.unit}
    signals = {each.name: np.where(each.gaps, np.nan, each.values) for each in columns}
    return Result(table.time, signals, units)
