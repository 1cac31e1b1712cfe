"""The options that settle what a file leaves open, as keys and as command-line flags."""

from __future__ import annotations

import argparse
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict, cast

from cosim.errors import InputError, unknown_name

Interpolation = Literal["hold", "linear"]


class TableOptions(TypedDict, total=False):
    time_column: str
    time_unit: str
    sample_time: float | str
    date_order: Literal["dmy", "mdy", "ymd"]
    timezone: str
    decimal: Literal["point", "comma"]
    separator: str
    encoding: str
    sheet: str
    header_row: int
    missing: Sequence[float]
    units: Mapping[str, str]


_CHOICES = {"date_order": ("dmy", "mdy", "ymd"), "decimal": ("point", "comma")}
_TYPES: dict[str, Any] = {
    "header_row": int, "missing": list | tuple, "units": Mapping, "sample_time": numbers.Real | str,
}  # fmt: skip
_FLAGS: dict[str, dict[str, Any]] = {
    "time_column": {"metavar": "COL", "help": "the column of times, by name or number"},
    "time_unit": {"metavar": "UNIT", "help": "the unit of times that are numbers; default: s"},
    "sample_time": {"metavar": "TIME", "help": "the time from row to row, if no column has it"},
    "date_order": {"metavar": "dmy|mdy|ymd", "help": "the order of day, month and year"},
    "timezone": {"metavar": "ZONE", "help": "the zone of local times, as in Europe/Berlin"},
    "decimal": {"metavar": "point|comma", "help": "the decimal mark"},
    "separator": {"metavar": "CHAR", "help": "what is between the cells; also tab or space"},
    "encoding": {"metavar": "NAME", "help": "the text encoding, as in cp1251"},
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook"},
    "header_row": {"metavar": "N", "type": int, "help": "the line of the names; 0 for none"},
    "missing": {
        "metavar": "NUMBER", "type": float, "action": "append", "help": "a number that marks a gap",
    },
    "units": {
        "metavar": "COL=UNIT", "action": "append", "help": "a column's unit; COL= means none",
    },
}  # fmt: skip


def checked(options: Mapping[str, Any], other_keys: Sequence[str] = ()) -> TableOptions:
    """`options` without those that are None. A misspelt one may have meant one of `other_keys`."""
    given = {key: value for key, value in options.items() if value is not None}
    if given.get("decimal") in (".", ","):
        given["decimal"] = "point" if given["decimal"] == "." else "comma"
    if type(given.get("time_column")) is int:
        given["time_column"] = str(given["time_column"])
    for key, value in given.items():
        if key not in _FLAGS:
            raise unknown_name("key", key, [*_FLAGS, *other_keys])
        if not isinstance(value, _TYPES.get(key, str)) or (
            key == "missing" and not all(isinstance(each, int | float) for each in value)
        ):
            raise InputError(f"{key} cannot be {value!r}: it is {_FLAGS[key]['help']}")
        if value not in _CHOICES.get(key, [value]):
            raise unknown_name(key, value, _CHOICES[key])
    return cast(TableOptions, given)


def option(key: str) -> str:
    """An option as messages name it."""
    return f"{key} (--{key.replace('_', '-')} {_FLAGS[key]['metavar']})"


def add_table_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the table (only where the file leaves it open)")
    for key, settings in _FLAGS.items():
        group.add_argument(f"--{key.replace('_', '-')}", **settings)


def table_options(arguments: argparse.Namespace) -> TableOptions:
    """What the flags of `add_table_options` were given."""
    given = {key: getattr(arguments, key) for key in _FLAGS}
    if pairs := given["units"]:
        if bad := [pair for pair in pairs if "=" not in pair]:
            raise InputError(f"--units {bad[0]!r} is not of the form COL=UNIT")
        given["units"] = dict(pair.rsplit("=", 1) for pair in pairs)
    return checked(given)
