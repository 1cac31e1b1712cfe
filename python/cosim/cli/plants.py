"""The options by which `identify` and `tune` are given a plant, and their ranges."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.cli.options import parse_assignments, parse_value
from cosim.errors import InputError

if TYPE_CHECKING:
    from cosim.fmi.fmu import FMU


def add_plant_options(group: Any) -> None:
    group.add_argument("--fmu", type=Path, metavar="FILE", help="the plant as an FMU")
    group.add_argument("--plant", metavar="CLASS", help="the plant as a Modelica class")
    group.add_argument("--source", type=Path, metavar="PATH", help="that class's file or package")


def chosen_plant(arguments: argparse.Namespace) -> FMU:
    """With the parameters of `--set`."""
    from cosim.fmi.fmu import FMU
    from cosim.modelica.building import build

    if (arguments.fmu is None) == (arguments.plant is None):
        raise InputError("give the plant by either --fmu or --plant")
    if arguments.source and arguments.fmu:
        raise InputError("--source goes with --plant")
    name = arguments.plant
    if name and "." not in name and not arguments.source:
        name = f"ProcessPlants.Plants.{name}"
    given = parse_assignments(arguments.set)
    values = {key.removeprefix("plant."): value for key, value in given.items()}
    return FMU(arguments.fmu or build(name, arguments.source), values)


def parse_range(text: str, flag: str) -> tuple[Any, Any]:
    """LOW:HIGH. An empty side is None, and one value stands for both."""
    sides = text.split(":")
    if len(sides) > 2 or not text.strip():
        raise InputError(f"{flag}: {text!r} is not of the form LOW:HIGH")
    low, high = (parse_value(each) if each.strip() else None for each in (sides[0], sides[-1]))
    return low, high


def refuse_flags(arguments: argparse.Namespace, names: str, reason: str) -> None:
    """An option that would have no effect is a mistake."""
    for name in names.split():
        if getattr(arguments, name) not in (None, []):
            raise InputError(f"--{name.replace('_', '-')} {reason}")
