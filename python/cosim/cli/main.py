"""Parses the command line, and turns errors into messages and exit statuses."""

from __future__ import annotations

import argparse
import gc
import importlib
import io
import logging
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import cosim
from cosim.cli import commands, starting
from cosim.errors import CosimError, CosimWarning, suggest, user_traceback

INTERRUPTED = 130


def make_parser(only: str | None = None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cosim",
        description="Modelica/FMI co-simulation for process control.",
        epilog="Exit status: 0 success, 1 a check failed, 2 bad input, 3 the simulation failed.",
    )
    parser.add_argument("--version", action="version", version=f"cosim {cosim.__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in [only] if only else _command_names():
        module = importlib.import_module(f"{commands.__name__}.{name}")
        text = module.__doc__ or ""
        command = subparsers.add_parser(
            name, help=text.partition("\n")[0], description=text, allow_abbrev=False
        )
        module.add_arguments(command)
        command.add_argument("-v", "--verbose", action="store_true", help="show the FMUs' full log")
        command.set_defaults(run=module.run, parser=command)
    return parser


def _command_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(commands.__path__)]


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = make_parser(words[0] if words and words[0] in _command_names() else None)
    if words and not words[0].startswith("-") and words[0] not in _command_names():
        parser.error(f"unknown command {words[0]!r}. {suggest(words[0], _command_names())}")
    arguments, unknown = parser.parse_known_args(words)
    if unknown:
        flags = arguments.parser._option_string_actions
        hint = f" {suggest(unknown[0].partition('=')[0], flags)}" if unknown[0][:1] == "-" else ""
        arguments.parser.error(f"unknown argument {unknown[0]!r}.{hint}")
    return arguments


def main(words: Sequence[str] | None = None) -> int:
    """Without `words`, it takes the process's own, and the process is taken to end with it."""
    if words is not None:
        return _main(words)
    starting.owns_process = "numpy" not in sys.modules  # or a program has run before this call
    try:
        return _main(sys.argv[1:])
    finally:
        if starting.owns_process:
            gc.freeze()  # or Python's last act is to search all modules for garbage


def _main(words: Sequence[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a pipe on Windows lacks most characters
    arguments = _parse(words)
    logging.basicConfig(format="%(levelname)s %(message)s")
    # An FMU's errors are part of the error that follows them.
    fmu_log = logging.getLogger("cosim.fmu")
    fmu_log.setLevel(logging.DEBUG if arguments.verbose else logging.WARNING)
    fmu_log.filters = [] if arguments.verbose else [lambda line: line.levelno < logging.ERROR]
    with warnings.catch_warnings():
        warnings.simplefilter("default", CosimWarning)
        warnings.showwarning = _show_warning
        try:
            return int(arguments.run(arguments))
        except CosimError as error:
            print(user_traceback(error), end="", file=sys.stderr)
            print(f"error: {error}", file=sys.stderr)
            return error.exit_status
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            return INTERRUPTED


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
