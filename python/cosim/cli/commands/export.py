"""Write a scenario's closed loop as a Modelica package, an FMU or an SSP package.

cosim's own blocks and events go along as sampled twins. What has none is named, and nothing is
written. The export is run beside the scenario, and a difference between them gives a warning.
"""

from __future__ import annotations

import argparse
import re
from pathlib import Path

from cosim.cli.options import add_set_option, parse_assignments
from cosim.errors import InputError, unknown_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a scenario")
    parser.add_argument("--modelica", type=Path, metavar="DIR", help="write a package into DIR")
    parser.add_argument("--fmu", type=Path, metavar="OUT.fmu", help="write one FMU")
    parser.add_argument("--ssp", type=Path, metavar="OUT.ssp", help="write an FMU per component")
    parser.add_argument(
        "--component", metavar="NAME", help="export this block alone, by default to NAME.fmu"
    )
    parser.add_argument("--variant", metavar="NAME", help="export this variant, not the base run")
    parser.add_argument(
        "--partial", action="store_true", help="leave out what SSP cannot carry, with a warning"
    )
    add_set_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from cosim.export.loop import write_model
    from cosim.export.ssp import write_ssp
    from cosim.scenario.loading import load_scenario

    folder, fmu, component = arguments.modelica, arguments.fmu, arguments.component
    if component is not None and not (folder or fmu):
        fmu = Path(re.sub(r"[^\w.-]", "_", component) + ".fmu")
    if bool(arguments.ssp) == bool(folder or fmu):
        raise InputError("give either --ssp, or any of --modelica, --fmu and --component")
    if arguments.partial and not arguments.ssp:
        raise InputError("--partial goes with --ssp")
    scenario = load_scenario(arguments.file)
    if arguments.variant is not None:
        variants = scenario.variants()
        if arguments.variant not in variants:
            raise unknown_name("variant", arguments.variant, variants)
        scenario = variants[arguments.variant]
    scenario = scenario.with_overrides(parse_assignments(arguments.set))
    if arguments.ssp:
        write_ssp(scenario, arguments.ssp, partial=arguments.partial)
        print(arguments.ssp)
    else:
        print(*write_model(scenario, folder=folder, fmu=fmu, component=component), sep="\n")
    return 0
