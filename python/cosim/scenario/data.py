"""A scenario as plain data, in one spelling whichever way TOML or Python gave it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.scenario.schema.file import ConnectionSection
from cosim.scenario.schema.sections import keys_of

Data = dict[str, Any]

MAX_DEPTH = 50
# Their keys are overrides, which are read against the scenario that they change.
_KEPT_AS_WRITTEN = (("variants",), ("sweep",))


def plain(value: Any, key: str = "", depth: int = 0) -> Any:
    """A copy in TOML's types: NumPy values, tuples and paths become numbers, lists and texts."""
    if type(value) is float:
        return value
    if depth > MAX_DEPTH:
        raise InputError(f"tables and lists are nested more than {MAX_DEPTH} deep")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {
            plain(str(name), key): plain(item, str(name), depth + 1) for name, item in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [plain(item, key, depth + 1) for item in value]
    if isinstance(value, str) and "\0" in value:
        raise InputError(f"{value!r} has a null character in it")
    if isinstance(value, int) and value.bit_length() > 1000:
        raise InputError(f"the number given for {key} is too large")
    return value


def is_flat(path: Sequence[Any]) -> bool:
    """Whether the keys of the table at `path` are names of variables, which may have dots."""
    if len(path) == 1:
        return bool(path[0] == "connections")
    in_component = len(path) > 2 and path[0] == "components"
    is_trim = len(path) > 3 and path[-2] == "trim" and path[-1] != "free"
    return in_component and (path[-1] == "parameters" or is_trim)


def normalized(table: Data, path: tuple[Any, ...] = ()) -> Data:
    """TOML reads an unquoted `tank1.area` as nested tables; make it the one key that it means."""
    if path in _KEPT_AS_WRITTEN:
        return table
    if not is_flat(path):
        return {
            key: normalized(value, (*path, key)) if isinstance(value, dict) else value
            for key, value in table.items()
        }
    flat: Data = {}
    for key, value in _leaves("", table, path == ("connections",)):
        if key in flat:
            raise InputError(f"{'.'.join(map(str, path))}: {key} is given twice")
        flat[key] = value
    return flat


def _leaves(prefix: str, table: Data, of_connections: bool) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if (
            isinstance(value, dict)
            and value
            and not (of_connections and _is_feed(prefix, key, value))
        ):
            yield from _leaves(f"{prefix}{key}.", value, of_connections)
        else:
            yield prefix + key, value


def _is_feed(prefix: str, key: str, table: Data) -> bool:
    """`plant.q1 = { source = ... }` is a feed, but `plant.valve.offset = 1` is a constant."""
    if "." in key:
        return bool(table.keys() & keys_of(ConnectionSection).keys())
    return bool(prefix) and "source" in table
