"""Find a steady state, and the linear model there.

It prints the operating point, poles, zeros, static gains, dead times, relative gains and a
pairing, and writes step.png and bode.png.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from cosim.cli.console import show
from cosim.cli.options import add_set_option, parse_assignments
from cosim.errors import InputError

# Only for the rank tests: what is printed and plotted has the delays exact.
_PADE = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="an .fmu, a Modelica class or a scenario")
    parser.add_argument("--source", type=Path, metavar="PATH", help="the class's file or package")
    parser.add_argument("--component", metavar="NAME", help="which of a scenario's FMUs")
    add_set_option(parser)
    repeated = {
        "--at": ("NAME=VALUE", 'the value of an input, as in "q1=0.6 m3/h"'),
        "--target": ("NAME=VALUE", 'the wanted value of an output, as in "T=335 K"'),
        "--free": ("NAME", "an input or parameter that moves to reach the targets"),
        "--guess": ("NAME=VALUE", "where the search begins for a state or a free input"),
        "--from": ("NAME", "an input of the linear model; default: all inputs"),
        "--to": ("NAME", "an output of the linear model; default: all outputs"),
    }
    for flag, (metavar, text) in repeated.items():
        parser.add_argument(flag, action="append", metavar=metavar, help=f"{text}; may be repeated")
    parser.add_argument("--no-trim", action="store_true", help="linearise at the start values")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: results/NAME-linear")
    parser.add_argument("--no-plots", action="store_true", help="only print")


def run(arguments: argparse.Namespace) -> int:
    from cosim.cli.models import find_model
    from cosim.design.linear_report import MAX_STATES_FOR_POLES, describe, plot_responses
    from cosim.design.linearization import linearize
    from cosim.design.trimming import OperatingPoint, trim
    from cosim.fmi.fmu import FMU
    from cosim.fmi.selection import Selection

    at, target, guess = (
        parse_assignments(getattr(arguments, key) or []) for key in ("at", "target", "guess")
    )
    fmu, constants = find_model(
        arguments.model, arguments.source, arguments.component, arguments.set
    )
    if arguments.no_trim:
        if target or guess or arguments.free:
            raise InputError("--target, --free and --guess do not go with --no-trim")
        where: FMU | OperatingPoint = FMU(
            fmu.path, fmu.parameters | constants | at, states=fmu.states
        )
    else:
        held = {name: v for name, v in constants.items() if name not in (arguments.free or ())}
        where = trim(fmu, held | at, target, free=arguments.free, guess=guess)
    selection = Selection(fmu, getattr(arguments, "from"), arguments.to)
    system = linearize(where, getattr(arguments, "from"), arguments.to, pade=_PADE)
    show([describe(system, selection)])
    if system.nstates > MAX_STATES_FOR_POLES and not arguments.no_plots:
        show(["", f"Plots: none for more than {MAX_STATES_FOR_POLES} states"])
    elif not arguments.no_plots and system.ninputs:
        name = Path(arguments.model).name.removesuffix(".fmu").removesuffix(".toml")
        out = arguments.out or Path("results") / f"{name}-linear"
        show(["", f"Plots: {' '.join(map(str, plot_responses(system, selection, out)))}"])
    return 0
