"""List an FMU's variables, units, capabilities and platforms."""

from __future__ import annotations

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fmu", type=Path, metavar="FMU", help="an .fmu file, or an unpacked one")
    parser.add_argument("--all", action="store_true", help="list internal variables too")


def run(arguments: argparse.Namespace) -> int:
    from cosim.cli.console import show
    from cosim.display.text import table
    from cosim.fmi.summary import facts, variable_rows

    show(table(facts(arguments.fmu)))
    rows = variable_rows(arguments.fmu)
    listed = [row for row in rows if arguments.all or row[0] in ("input", "output", "parameter")]
    show(["", *table([("Kind", "Name", "Type", "Start", "Unit", "Description"), *listed])])
    if len(listed) < len(rows):
        show(["", f"--all lists {len(rows) - len(listed)} more."])
    return 0
