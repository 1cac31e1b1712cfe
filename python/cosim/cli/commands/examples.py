"""List the example scenarios, or copy them."""

from __future__ import annotations

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--copy", type=Path, metavar="DIR", help="copy all of them into DIR")


def run(arguments: argparse.Namespace) -> int:
    import tomllib

    from cosim.cli.console import show
    from cosim.cli.templates import files_in, write_new
    from cosim.display.text import table
    from cosim.files import shipped

    files = files_in(shipped("scenarios"))
    if arguments.copy:
        write_new(arguments.copy, files)
    rows = [
        (str(Path(arguments.copy or "", name)), tomllib.loads(data.decode()).get("title", ""))
        for name, data in files.items()
        if name.endswith(".toml")
    ]
    show(table(rows))
    if not arguments.copy:
        show(["", "cosim examples --copy DIR copies them."])
    return 0
