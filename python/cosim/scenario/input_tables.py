"""Feeds the inputs of a scenario from the columns of a table."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any, NamedTuple, Unpack

from cosim.errors import CosimWarning, InputError, suggest
from cosim.files import StrPath
from cosim.master.parts.block import Block
from cosim.scenario.building import make_component
from cosim.scenario.overrides import REMOVE
from cosim.scenario.scenario import Scenario
from cosim.tables.headings import folded
from cosim.tables.options import Interpolation, TableOptions
from cosim.tables.reading import parameter_names, read_table

_MOST_LISTED = 8


class _Input(NamedTuple):
    is_continuous: bool
    is_input: bool = True
    """Else it is a tunable parameter."""


def input_overrides(
    scenario: Scenario,
    path: StrPath,
    interpolation: Interpolation,
    **options: Unpack[TableOptions],
) -> dict[str, Any]:
    """The overrides that add a `Table`, and connect each of its columns to the input it names.

    A column is called `plant.u`, or `u` if only one component has such an input. It takes the
    place of any source that the input has. Inputs that are not continuous are held.
    """
    table = read_table(path, **options)
    inputs = _inputs(scenario)
    columns: dict[str, str] = {}
    unused, constants = [], parameter_names(table)
    for column in table.names:
        target = _target(column, inputs, path)
        if column in constants and not (target and inputs[target].is_input):
            continue  # the parameters of another run do not replace the scenario's
        if target in columns:
            raise InputError(f"{path}: both {columns[target]} and {column} would feed {target}")
        if target:
            columns[target] = column
        else:
            unused.append(column)
    if not (columns or unused):
        raise InputError(f"{path} has no column beside the time")
    if unused:
        more = f" or {len(unused) - _MOST_LISTED} more" * (len(unused) > _MOST_LISTED)
        listed = " or ".join(unused[:_MOST_LISTED]) + more
        text = f"{path}: no input is called {listed}. {suggest(unused[0], inputs)}"
        if not columns:
            raise InputError(text)
        warnings.warn(f"{text} The other columns are used.", CosimWarning, stacklevel=2)

    name = "input"
    while name in scenario.spec.components:
        name += "_"
    section = {
        "type": "Table",
        "file": str(Path(path).absolute()),
        "interpolation": interpolation,
        "columns": {_output(target, columns): column for target, column in columns.items()},
        "hold": [
            _output(target, columns) for target in columns if not inputs[target].is_continuous
        ],
    }
    return {
        REMOVE: [f"connections.{each}" for each in columns if each in scenario.spec.connections],
        f"components.{name}": section | options,
        **{f"connections.{each}": f"{name}.{_output(each, columns)}" for each in columns},
    }


def _inputs(scenario: Scenario) -> dict[str, _Input]:
    """Every input and tunable parameter."""
    inputs = {}
    for name, section in scenario.spec.components.items():
        with scenario.reporting():
            part = make_component(section, scenario.folder)
        if isinstance(part, Block):
            inputs.update({f"{name}.{port}": _Input(port != "manual") for port in part.inputs})
            continue
        for variable in part.resolve().description.variables.values():
            if variable.causality == "input" or variable.is_tunable:
                continuous = variable.is_real and variable.variability != "discrete"
                inputs[f"{name}.{variable.name}"] = _Input(
                    continuous, variable.causality == "input"
                )
    return inputs


def _target(column: str, inputs: dict[str, _Input], path: StrPath) -> str | None:
    for spell in (str, folded):
        whole = [name for name in inputs if spell(name) == spell(column)]
        found = whole or [name for name in inputs if spell(_port(name)) == spell(column)]
        if len(found) > 1:
            raise InputError(f"{path}: {column} may be {' or '.join(found)}. Use the full name.")
        if found:
            return found[0]
    return None


def _port(signal: str) -> str:
    return signal.partition(".")[2]


def _output(target: str, targets: dict[str, str]) -> str:
    """The name of the table's output: that of the port, unless two ports share it."""
    shared = sum(_port(each) == _port(target) for each in targets) > 1
    return target if shared else _port(target)
