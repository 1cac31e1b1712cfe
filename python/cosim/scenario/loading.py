"""Reads a scenario from a TOML file, a lone FMU or an SSP package."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.files import StrPath, read_text
from cosim.fmi.archive import open_archive
from cosim.scenario.overrides import Data, normalized, overridden
from cosim.scenario.scenario import Scenario
from cosim.scenario.ssp import read_ssp
from cosim.units import seconds

_DEFAULT_ROWS = 500


def load_scenario(path: StrPath, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a `.toml`, `.fmu` or `.ssp` file. `overrides` are dotted keys, as in a variant.

    A lone FMU becomes the component `plant`, with its own default experiment.
    """
    file = Path(path)
    if not file.is_file():
        siblings = [each.name for each in file.parent.glob(f"*{file.suffix}") if each.is_file()]
        hint = f" {suggest(file.name, siblings)}" if siblings and not file.exists() else ""
        raise InputError(f"{file} is not a file.{hint}")
    reader = _READERS.get(file.suffix.lower(), _read_toml)
    data = reader(file)
    try:
        data = overridden(normalized(data), overrides or {})
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    if reader is not _read_toml and "step" not in data["simulation"]:
        data["simulation"]["step"] = _default_step(data["simulation"])
    return Scenario(data, file)


def _read_toml(file: Path) -> Data:
    try:
        return tomllib.loads(read_text(file))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}") from None


def _read_fmu(file: Path) -> Data:
    experiment = open_archive(file.absolute()).description.experiment
    start = experiment.start or 0.0
    simulation = {"start": start, "stop": start + 1 if experiment.stop is None else experiment.stop}
    if experiment.step:
        simulation["step"] = experiment.step
    return {"simulation": simulation, "components": {"plant": {"fmu": file.name}}}


def _default_step(simulation: Data) -> float:
    """A round step that gives 500 to 1250 rows."""
    span = seconds(simulation["stop"], "stop") - seconds(simulation.get("start", 0), "start")
    mantissa, exponent = f"{span / _DEFAULT_ROWS if span > 0 else 1:e}".split("e")
    return float(f"{max(n for n in (1, 2, 5) if n <= float(mantissa))}e{exponent}")


_READERS = {".fmu": _read_fmu, ".ssp": read_ssp}
