"""Run a scenario, an FMU or an SSP package."""

from __future__ import annotations

import argparse
from pathlib import Path

from cosim.cli.options import add_set_option, parse_assignments, parse_value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a .toml, .fmu or .ssp file")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: results/NAME")
    add_set_option(parser)
    parser.add_argument("--stop", metavar="T", help='the end time, as in 600 or "2 h"')
    parser.add_argument("--step", metavar="H", help="the communication step")


def run(arguments: argparse.Namespace) -> int:
    from cosim.scenario.loading import load_scenario

    overrides = parse_assignments(arguments.set)
    for key in ("stop", "step"):
        if (text := getattr(arguments, key)) is not None:
            overrides[f"simulation.{key}"] = parse_value(text)
    scenario = load_scenario(arguments.file, overrides)
    out = arguments.out or Path("results") / arguments.file.stem
    for name, variant in scenario.variants().items():
        variant.run().to_csv((out if variant is scenario else out / name) / "result.csv")
    return 0
