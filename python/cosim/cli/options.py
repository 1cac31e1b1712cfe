"""Options that several commands share."""

from __future__ import annotations

import argparse
import tomllib
from collections.abc import Sequence
from typing import Any

from cosim.errors import InputError


def add_set_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help='change a key, as in components.lc.kp=1e-4, or for short "plant.T0=85 degC"',
    )


def add_watch_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--watch",
        action="store_true",
        help="run again whenever a file that it uses is saved; an open report follows",
    )


def parse_assignments(assignments: Sequence[str]) -> dict[str, Any]:
    """KEY=VALUE words. A value is TOML, or else plain text."""
    parsed = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"{assignment!r} is not of the form KEY=VALUE")
        parsed[key.strip()] = parse_value(text)
    return parsed


def parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)  # TOML has no ".5" or "5."
        except ValueError:
            return text.strip()


def parse_timeout(text: str | None) -> float | None:
    from cosim.units import seconds

    return None if text is None else seconds(text, "timeout", positive=True)
