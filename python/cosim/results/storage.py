"""The files of a result: their names, and what is written beside the numbers."""

from __future__ import annotations

import functools
import hashlib
import json
import platform
import re
import sys
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import cosim
from cosim.errors import CosimError, InputError
from cosim.files import StrPath, cached_folder, read_text, replacing
from cosim.native.toolchain import find_compiler
from cosim.results.csv_files import arrow_floats, column_parts
from cosim.results.recording import Recording

VERSION = 1
RESULT_FILE, METRICS_FILE = "result.csv", "metrics.json"
REPORT_FILE, PLOT_FILE = "report.html", "plot.png"
OWN_FILES = (METRICS_FILE, REPORT_FILE, PLOT_FILE, RESULT_FILE)
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_LONGEST_NAME = 60
PARQUET_KEY = b"cosim"
_FINGERPRINTED_BYTES = 1 << 16


def describe(result: Recording) -> dict[str, Any]:
    """What a table of numbers leaves out, as plain data."""
    units = {
        name: vars(unit) | {"definition": unit.definition and vars(unit.definition)}
        for name, unit in result.units.items()
    }
    plain = {name: {key: v for key, v in fields.items() if v} for name, fields in units.items()}
    displays = {name: v for name in plain if (v := plain[name].pop("display_definitions", None))}
    return {"units": plain, "display_units": displays, "info": result.info}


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


def write_parquet(result: Recording, path: StrPath) -> None:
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
    schema = pyarrow.schema(types, {PARQUET_KEY: to_json({"version": VERSION} | describe(result))})
    with (
        replacing(path) as scratch,
        scratch.open("wb") as file,
        pyarrow.parquet.ParquetWriter(file, schema, use_dictionary=False) as writer,
    ):
        for part in column_parts(columns):
            writer.write_table(pyarrow.Table.from_arrays(list(map(array, part)), schema=schema))


@functools.cache
def versions() -> dict[str, str]:
    return {
        "cosim": cosim.__version__,
        "Python": platform.python_version(),
        "NumPy": np.__version__,
        "FMPy": _fmpy_version(),
        "C compiler": _c_compiler(),
        "platform": f"{platform.system()} {platform.machine()}",
    }


def _fmpy_version() -> str:
    if "fmpy" in sys.modules:
        return str(sys.modules["fmpy"].__version__)
    from importlib.metadata import version

    return version("fmpy")


def _c_compiler() -> str:
    def ask(folder: Path) -> None:
        assert compiler is not None
        (folder / "version").write_bytes(compiler.run(["--version"]).partition("\n")[0].encode())

    with suppress(CosimError, OSError):
        if compiler := find_compiler():
            key = hashlib.sha256(compiler.identity.encode(errors="replace")).hexdigest()[:24]
            return (cached_folder("native", f"version-{key}", ask) / "version").read_text("utf-8")
    return "none"


def file_names(variants: Iterable[str]) -> dict[str, str]:
    """For each variant, a name that is one file or folder on any system, and no other's."""
    variants = list(variants)
    folded = [variant.casefold() for variant in variants]
    names = {}
    for variant in variants:
        name = re.sub(r"[^\w .,+=%()-]", "_", variant).strip(". ")[:_LONGEST_NAME]
        if (
            not name
            or name != variant
            or name.casefold() in OWN_FILES
            or folded.count(variant.casefold()) > 1
            or _RESERVED_ON_WINDOWS.match(name)
        ):
            digest = hashlib.sha256(variant.encode(errors="replace")).hexdigest()[:8]
            name = f"{name.replace('.', '_')}-{digest}".lstrip("-")
        names[variant] = name
    return names
