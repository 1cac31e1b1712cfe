"""Compile Modelica models to FMUs.

With no MODEL it builds every plant of ProcessPlants, or with --source every model there that is
not just a part of another.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from cosim.errors import CosimError, InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "models", nargs="*", metavar="MODEL", help="as in ProcessPlants.Plants.ThreeTank"
    )
    parser.add_argument(
        "--source", type=Path, metavar="PATH", help="your .mo file or package, or a folder of such"
    )
    parser.add_argument(
        "--library",
        type=Path,
        action="append",
        default=[],
        metavar="PATH",
        help="a library or a folder of libraries, looked in before MODELICAPATH; may be repeated",
    )
    parser.add_argument(
        "--compiler",
        default="auto",
        metavar="auto|openmodelica|embedded",
        help="auto is COSIM_COMPILER if set, else OpenModelica if it is installed",
    )
    parser.add_argument(
        "--out", type=Path, default=Path("fmus"), metavar="DIR", help="default: fmus"
    )


def run(arguments: argparse.Namespace) -> int:
    from cosim.modelica.building import build, choose_compiler

    choose_compiler(arguments.compiler)  # a wrong name is reported once, not for each model
    models = list(dict.fromkeys(arguments.models)) or _all_models(arguments)
    failed = []
    for model in models:
        try:
            fmu = build(
                model, arguments.source, arguments.compiler, arguments.out, arguments.library
            )
            print(fmu, flush=True)
        except CosimError as error:
            if len(models) == 1:
                raise
            print(f"error: {error}", file=sys.stderr)
            failed.append(model)
    if failed:
        raise InputError(f"{len(failed)} of {len(models)} builds failed: {', '.join(failed)}")
    return 0


def _all_models(arguments: argparse.Namespace) -> list[str]:
    from cosim.modelica.models import standalone_models

    models, parts = standalone_models(arguments.source, arguments.library)
    if parts:
        print(f"left out, as parts of other models: {', '.join(parts)}", file=sys.stderr)
    if not models:
        raise InputError(f"there is no model to build in {arguments.source or 'ProcessPlants'}")
    return models
