"""An FMU described for people."""

from __future__ import annotations

from pathlib import Path

from cosim.fmi.archive import open_archive
from cosim.fmi.binaries import platforms
from cosim.fmi.description import Capabilities
from cosim.fmi.fmu import FMU
from cosim.fmi.variables import Variable

_KINDS = ("input", "output", "parameter", "calculated", "state", "local")


def facts(path: Path) -> list[tuple[str, str]]:
    archive = open_archive(path.absolute())
    description = archive.description
    experiment = [
        f"{key} {value:g}" for key, value in vars(description.experiment).items() if value
    ]
    sources = ["C sources"] if description.fmpy.buildConfigurations else []
    rows = [
        ("Model", description.name),
        ("Description", description.fmpy.description or ""),
        ("FMI version", description.fmpy.fmiVersion),
        ("Made by", description.tool),
        ("Platforms", ", ".join(platforms(archive.folder) + sources) or "none"),
        *((name.capitalize(), _abilities(each)) for name, each in description.interfaces.items()),
        ("Runs through", FMU(path).interface if description.interfaces else "nothing cosim has"),
        ("Size", f"{len(description.states)} states, {description.n_indicators} event indicators"),
        ("Experiment", ", ".join(experiment)),
    ]
    return [row for row in rows if row[1]]


def _abilities(capabilities: Capabilities) -> str:
    named = {
        "variable step": capabilities.variable_step,
        "rollback": capabilities.rolls_back,
        "directional derivatives": capabilities.directional_derivatives,
        "input derivatives": capabilities.input_derivatives,
        "early return": capabilities.returns_early,
        "one instance per process": capabilities.single_instance,
    }
    return ", ".join(name for name, present in named.items() if present) or "fixed step only"


def variable_rows(path: Path) -> list[tuple[str, ...]]:
    """Kind, name, type, start value, unit and description, sorted by kind."""
    variables = open_archive(path.absolute()).description.variables.values()
    return sorted(map(_row, variables), key=lambda row: _KINDS.index(row[0]))


def _row(variable: Variable) -> tuple[str, ...]:
    kind = {"structuralParameter": "parameter", "calculatedParameter": "calculated"}.get(
        variable.causality, variable.causality
    )
    if kind not in _KINDS[:4]:
        kind = "state" if variable.is_state else "local"
    start, unit = variable.start, variable.unit
    display = f" ({unit.display})" if unit and unit.display not in (None, unit.name) else ""
    return (
        kind,
        variable.name,
        variable.type + (", tunable" if variable.is_tunable else ""),
        "" if start is None else f"{start:g}" if isinstance(start, float) else str(start),
        unit.name + display if unit else "",
        variable.description,
    )
