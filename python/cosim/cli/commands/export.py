"""Write a scenario's FMUs, parameters and connections as an SSP 1.0 package.

SSP cannot carry Python blocks or events. They are named, and nothing is written unless --partial
is given.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from cosim.cli.options import add_set_option, parse_assignments
from cosim.errors import unknown_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a scenario")
    parser.add_argument("--ssp", type=Path, required=True, metavar="OUT.ssp", help="what to write")
    parser.add_argument("--variant", metavar="NAME", help="export this variant, not the base run")
    parser.add_argument(
        "--partial", action="store_true", help="leave out what SSP cannot carry, with a warning"
    )
    add_set_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from cosim.export.ssp import write_ssp
    from cosim.scenario.loading import load_scenario

    scenario = load_scenario(arguments.file)
    if arguments.variant is not None:
        variants = scenario.variants()
        if arguments.variant not in variants:
            raise unknown_name("variant", arguments.variant, variants)
        scenario = variants[arguments.variant]
    scenario = scenario.with_overrides(parse_assignments(arguments.set))
    write_ssp(scenario, arguments.ssp, partial=arguments.partial)
    print(arguments.ssp)
    return 0
