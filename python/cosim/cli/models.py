"""Finds the plant that a command names: an FMU file, a Modelica class or part of a scenario."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cosim.cli.options import parse_assignments
from cosim.errors import InputError, unknown_name
from cosim.fmi.archive import is_fmu
from cosim.fmi.fmu import FMU
from cosim.master.system import layout_of
from cosim.modelica.building import build
from cosim.scenario.loading import load_scenario


def find_model(
    model: str, source: Path | None, component: str | None, assignments: Sequence[str]
) -> tuple[FMU, dict[str, Any]]:
    """The model, and the constants that a scenario connects to its inputs."""
    overrides, file = parse_assignments(assignments), Path(model)
    if file.suffix.lower() == ".mo":
        raise InputError(f"give the name of the class, and --source {file}")
    if not (file.is_file() or is_fmu(file) or file.suffix.lower() in (".toml", ".ssp")):
        file = build(model, source)
    elif source:
        raise InputError("--source goes with the name of a class, not with a file")
    layout = layout_of(load_scenario(file, overrides).system())
    fmus = {name: part for name, part in layout.components.items() if isinstance(part, FMU)}
    name = component or (next(iter(fmus)) if len(fmus) == 1 else "plant")
    if name not in fmus:
        if component:
            raise unknown_name("FMU component", name, fmus)
        raise InputError(f"choose an FMU with --component: {', '.join(fmus) or 'there is none'}")
    constants = {
        target.removeprefix(f"{name}."): value
        for target, value in layout.constants.items()
        if target.startswith(f"{name}.")
    }
    # Any value that the trim cannot move, such as that of a Boolean input, acts as a start value.
    fmu = fmus[name]
    real = fmu.resolve().description.variables
    others = {key: constants.pop(key) for key in list(constants) if not real[key].is_real}
    return FMU(fmu.path, fmu.parameters | others, states=fmu.states), constants
