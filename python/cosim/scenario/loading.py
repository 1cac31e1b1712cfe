"""Reads a scenario from a TOML file, a lone FMU or an SSP package."""

from __future__ import annotations

import math
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cosim.archives import parse_xml
from cosim.errors import InputError, suggest
from cosim.files import StrPath, depends_on, read_text
from cosim.fmi.archive import DESCRIPTION_FILE, is_fmu, open_archive
from cosim.scenario.data import Data, normalized, plain
from cosim.scenario.diagnosis.file_problems import review
from cosim.scenario.overrides import attempted
from cosim.scenario.scenario import Scenario
from cosim.scenario.schema.file import require_known_version
from cosim.scenario.variants import EXTENDS, extended
from cosim.units import seconds

_DEFAULT_SSD = "SystemStructure.ssd"
_DEFAULT_ROWS = 500
_TWICE = "this name is given twice"


def load_scenario(path: StrPath, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a `.toml`, `.fmu` or `.ssp` file, or the folder of an unpacked FMU or package.

    `overrides` are dotted keys, as in a variant. A lone FMU becomes the component `plant`, with
    its own default experiment.
    """
    file = _meant(Path(path))
    data, problems = _read(file, ())
    try:
        data, found = attempted(data, overrides or {})
        simulation = data.get("simulation")
        if _reader(file) is not _read_toml and isinstance(simulation, dict):
            simulation.setdefault("step", _default_step(simulation))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if problems or found:
        review(data, file, known=problems + found)
    return Scenario(data, file)


def _meant(path: Path) -> Path:
    if path.name == DESCRIPTION_FILE and os.path.isfile(path):
        path = path.parent
    if is_fmu(path):
        return path.resolve() if path.name in ("", "..") else path
    inside = (path / name for name in (_DEFAULT_SSD, "OspSystemStructure.xml"))
    return next(filter(os.path.isfile, inside), path)


def _reader(file: Path) -> Callable[[Path], Data]:
    return _read_fmu if is_fmu(file) else _READERS.get(file.suffix.lower(), _read_toml)


def _read(file: Path, children: tuple[Path, ...]) -> tuple[Data, list[str]]:
    """The file's data, laid over that of any file that it extends, and the problems with that."""
    depends_on(file)
    if os.path.isdir(file) and not is_fmu(file):
        raise InputError(
            f"{file} is not a file, and holds no {DESCRIPTION_FILE} or {_DEFAULT_SSD}."
        )
    if not os.path.exists(file):
        siblings = [each.name for each in file.parent.glob("*") if each.suffix == file.suffix]
        hint = f" {suggest(file.name, siblings)}" if siblings else ""
        raise InputError(f"{file} is not a file.{hint}")
    data = _reader(file)(file)
    try:
        require_known_version(data)
        data = normalized(plain(data))
        if EXTENDS not in data:
            return data, []
        name = data[EXTENDS]
        if not isinstance(name, str) or re.search(r"[/\\]", name.removeprefix("./")):
            raise InputError(f"{EXTENDS}: should be the name of a file in the same folder")
        if file in children:
            raise InputError(f"{EXTENDS}: the file comes to extend itself")
        parent, problems = _read(file.parent / name, (*children, file))
        data, found = extended(parent, data)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return data, problems + found


def _read_toml(file: Path) -> Data:
    text = read_text(file)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{file}: tables and lists are nested too deeply") from None
    except ValueError as error:
        what = re.sub(
            r"^Cannot (overwrite|declare|redefine|mutate).*(?= \(at )", _TWICE, str(error)
        )
        number = re.search(r"\(at line (\d+),", what)
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().split("\n")[-1]
        raise InputError(f"{file} is not valid TOML: {what}: {line.strip()[:200]!r}") from None


def _read_fmu(file: Path) -> Data:
    experiment = open_archive(file.absolute()).description.experiment
    start = experiment.start or 0.0
    simulation = {"start": start, "stop": start + 1 if experiment.stop is None else experiment.stop}
    if experiment.step:
        simulation["step"] = experiment.step
    return {"simulation": simulation, "components": {"plant": {"fmu": file.name}}}


def _read_ssp(file: Path) -> Data:
    from cosim.scenario.ssp import read_ssp

    return read_ssp(file)


def _refuse_xml(file: Path) -> Data:
    from cosim.scenario.ssp.documents import refuse_osp

    root = parse_xml(file, str(file))
    refuse_osp(root, str(file))
    raise InputError(f"{file} is XML, but cosim runs .toml, .fmu, .ssp and .ssd files")


def _default_step(simulation: Data) -> float:
    """A round step that gives 500 to 1250 rows."""
    span = seconds(simulation.get("stop", 1), "stop") - seconds(simulation.get("start", 0), "start")
    mantissa, exponent = f"{span / _DEFAULT_ROWS if 1e-300 < span < math.inf else 1:e}".split("e")
    return float(f"{max(n for n in (1, 2, 5) if n <= float(mantissa))}e{exponent}")


_READERS = {".ssp": _read_ssp, ".ssd": _read_ssp, ".xml": _refuse_xml}
