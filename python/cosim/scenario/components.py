"""Makes FMUs and blocks from their sections."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import cosim.design
from cosim.errors import InputError, SimulationError
from cosim.fmi.fmu import FMU
from cosim.master.block import Block
from cosim.modelica.building import build
from cosim.scenario.component_schema import BlockSection, FmuSection
from cosim.scenario.user_code import block_class
from cosim.scenario.validation import validate


def make_component(section: FmuSection | BlockSection, folder: Path) -> FMU | Block:
    if isinstance(section, FmuSection):
        return make_fmu(section, folder)
    return make_block(section, folder)


def fmu_file(section: FmuSection, folder: Path) -> Path:
    if section.model is None:
        return folder / str(section.fmu)
    source = None if section.source is None else folder / section.source
    libraries = [folder / each for each in section.libraries]
    return build(section.model, source=source, compiler=section.compiler, libraries=libraries)


def make_fmu(section: FmuSection, folder: Path) -> FMU:
    fmu = FMU(
        fmu_file(section, folder),
        section.parameters,
        interface=section.interface,
        solver=section.solver,
        max_step=section.max_step,
    )
    if section.trim is None:
        return fmu
    try:
        return cosim.design.trim(fmu, **dict(section.trim)).fmu
    except (InputError, SimulationError) as error:
        raise InputError(f"trim: {error}") from None


def make_block(section: BlockSection, folder: Path) -> Block:
    kind, given = block_class(section.type, folder), section.model_extra or {}
    arguments = {key: _argument(key, value, folder) for key, value in given.items()}
    try:
        return kind(**arguments)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{section.type}: {error}") from error


def _argument(key: str, value: Any, folder: Path) -> Any:
    """A table with `type` is a block, one with `model` or `fmu` is an FMU, and `file` is a path."""
    try:
        if isinstance(value, dict) and "type" in value:
            return make_block(validate(BlockSection, value), folder)
        if isinstance(value, dict) and value.keys() & {"model", "fmu"}:
            if "period" in value:
                raise InputError("period belongs to a component, not to the model in one")
            return make_fmu(validate(FmuSection, value), folder)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return folder / value if key == "file" and isinstance(value, str) else value
