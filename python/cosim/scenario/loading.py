"""Reads a scenario from a TOML file, a lone FMU or an SSP package."""

from __future__ import annotations

import math
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.files import StrPath, read_text
from cosim.fmi.archive import open_archive
from cosim.scenario.data import Data, normalized, plain
from cosim.scenario.diagnosis.file_problems import review
from cosim.scenario.overrides import attempted
from cosim.scenario.scenario import Scenario
from cosim.scenario.schema.file import require_known_version
from cosim.scenario.ssp import read_ssp
from cosim.scenario.variants import EXTENDS, extended
from cosim.units import seconds

_DEFAULT_ROWS = 500
_TWICE = "this name is given twice"


def load_scenario(path: StrPath, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a `.toml`, `.fmu` or `.ssp` file. `overrides` are dotted keys, as in a variant.

    A lone FMU becomes the component `plant`, with its own default experiment.
    """
    file = Path(path)
    data, problems = _read(file, ())
    try:
        data, found = attempted(data, overrides or {})
        simulation = data.get("simulation")
        if file.suffix.lower() in _READERS and isinstance(simulation, dict):
            simulation.setdefault("step", _default_step(simulation))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if problems or found:
        review(data, file, known=problems + found)
    return Scenario(data, file)


def _read(file: Path, children: tuple[Path, ...]) -> tuple[Data, list[str]]:
    """The file's data, laid over that of any file that it extends, and the problems with that."""
    if not os.path.isfile(file):
        siblings = [each.name for each in file.parent.glob("*") if each.suffix == file.suffix]
        hint = f" {suggest(file.name, siblings)}" if siblings and not os.path.exists(file) else ""
        raise InputError(f"{file} is not a file.{hint}")
    data = _READERS.get(file.suffix.lower(), _read_toml)(file)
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


def _default_step(simulation: Data) -> float:
    """A round step that gives 500 to 1250 rows."""
    span = seconds(simulation.get("stop", 1), "stop") - seconds(simulation.get("start", 0), "start")
    mantissa, exponent = f"{span / _DEFAULT_ROWS if 1e-300 < span < math.inf else 1:e}".split("e")
    return float(f"{max(n for n in (1, 2, 5) if n <= float(mantissa))}e{exponent}")


_READERS = {".fmu": _read_fmu, ".ssp": read_ssp, ".ssd": read_ssp}
