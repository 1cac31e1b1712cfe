"""Changing a scenario's data by dotted keys, for variants, `--set` and sweeps."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from typing import Any

from cosim.errors import InputError, unknown_name
from cosim.scenario.component_schema import FmuSection
from cosim.scenario.schema import ConnectionSection, ScenarioFile

Data = dict[str, Any]
REMOVE = "remove"
# Tables whose keys are names of variables, and so may contain dots.
_FLAT = ("parameters", "connections")


def normalized(data: Data) -> Data:
    """TOML reads an unquoted `tank1.area` as nested tables; make it the one key that it means."""
    result = {}
    for key, value in data.items():
        if isinstance(value, dict) and key != "variants":
            value = _flat(value, key) if key in _FLAT else normalized(value)
        result[key] = value
    return result


def _flat(table: Data, section: str) -> Data:
    def walk(prefix: str, node: Data) -> Iterator[tuple[str, Any]]:
        for key, value in node.items():
            whole = (
                section == "connections"
                and isinstance(value, dict)
                and _is_feed(prefix + key, value)
            )
            if isinstance(value, dict) and not whole:
                yield from walk(f"{prefix}{key}.", value)
            else:
                yield prefix + key, value

    flat: Data = {}
    for key, value in walk("", table):
        if key in flat:
            raise InputError(f"{section}: {key} is given twice")
        flat[key] = value
    return flat


def _is_feed(key: str, value: Data) -> bool:
    return "." in key and bool(value.keys() & ConnectionSection.model_fields.keys())


def overridden(data: Data, overrides: Mapping[str, Any]) -> Data:
    """A copy with the keys under `remove` deleted, and then the other keys set.

    A table is merged into the one that is there, unless it names another `type`.
    """
    data = copy.deepcopy(data)
    removed = overrides.get(REMOVE, [])
    if not (isinstance(removed, list) and all(isinstance(key, str) for key in removed)):
        raise InputError(f'{REMOVE} must be a list of keys, such as ["components.lc"]')
    for key in removed:
        _remove(data, key)
    for key, value in overrides.items():
        if key != REMOVE:
            holder, last = _walk(data, full_key(data, key))
            _merge(holder, last, copy.deepcopy(value))
    return data


def value_at(data: Data, key: str) -> Any:
    """The value of a key, or None if it has none."""
    holder, last = _walk(copy.deepcopy(data), full_key(data, key))
    return holder[last] if isinstance(holder, list) else holder.get(last)


def full_key(data: Data, key: str) -> str:
    """Expand the short forms `lc.kp`, `plant.tank1.area`, and `k` for a lone component."""
    components = data.get("components")
    if key.partition(".")[0] in ScenarioFile.model_fields or not isinstance(components, dict):
        return key
    name, rest = _split(components, key)
    if name not in components and len(components) == 1:
        (name,), rest = components, key
    if not isinstance(components.get(name), dict):
        raise unknown_name("key", name, [*ScenarioFile.model_fields, *components])
    if (
        rest
        and "type" not in components[name]
        and rest.split(".")[0] not in FmuSection.model_fields
    ):
        rest = f"parameters.{rest}"
    return f"components.{name}.{rest}".removesuffix(".")


def _split(table: Data, key: str) -> tuple[str, str]:
    """The first name in a dotted key, which is the longest that the table has."""
    known = [name for name in table if f"{key}.".startswith(f"{name}.")]
    first = max(known, key=len) if known else key.partition(".")[0]
    return first, key[len(first) + 1 :]


def _walk(data: Data, key: str) -> tuple[Any, Any]:
    """The table or list that holds `key`, and the key's last part. Missing tables are made."""
    node: Any = data
    rest = key
    first: Any = None
    while True:
        if isinstance(node, list):
            index, _, rest = rest.partition(".")
            if not index.isdecimal() or int(index) >= len(node):
                raise InputError(f"{key}: {index!r} is not a position from 0 to {len(node) - 1}")
            first = int(index)
        elif not isinstance(node, dict):
            raise InputError(f"{key}: {first} is a value, not a table")
        elif first in _FLAT and not isinstance(node.get(_split(node, rest)[0]), dict | list):
            return node, rest
        else:
            first, rest = _split(node, rest)
        if not rest:
            return node, first
        node = node[first] if isinstance(node, list) else node.setdefault(first, {})


def _merge(holder: Any, key: Any, value: Any) -> None:
    old = holder[key] if isinstance(holder, list) else holder.get(key)
    if not isinstance(value, dict):
        holder[key] = value
        return
    if not isinstance(old, dict) or value.get("type", old.get("type")) != old.get("type"):
        holder[key] = old = {}
    if key in _FLAT:
        old.update(_flat(value, key))
        return
    for name, item in value.items():
        _merge(old, name, item)


def _remove(data: Data, key: str) -> None:
    holder, last = _walk(data, full_key(data, key))
    if isinstance(holder, dict) and last not in holder:
        raise unknown_name("key to remove:", last, holder)
    del holder[last]
    if holder is data.get("components"):
        # Connections to it go too. Those from it must be replaced, or they are reported.
        connections = data.get("connections", {})
        for target in [each for each in connections if each.startswith(f"{last}.")]:
            del connections[target]
