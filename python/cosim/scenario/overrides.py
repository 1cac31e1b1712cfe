"""Changing a scenario's data by dotted keys, for variants, `--set` and sweeps."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

from cosim.errors import InputError, suggest, unknown_name
from cosim.scenario.data import Data, is_flat, normalized, plain
from cosim.scenario.schema.components import FmuSection
from cosim.scenario.schema.file import ConnectionSection, ScenarioFile, has_origin
from cosim.scenario.schema.sections import keys_of, meant

REMOVE = "remove"
KeyPath = tuple[Any, ...]

_PART = re.compile(r'"([^"]+)"|([^."]+)')
_KEY = re.compile(rf"(?:{_PART.pattern})(?:\.(?:{_PART.pattern}))*")
_TOP_KEYS, _FMU_KEYS = tuple(keys_of(ScenarioFile)), tuple(keys_of(FmuSection))
# They have no keys below them, so `plant.source.level` can only be a parameter.
_FMU_VALUES = ("model", "source", "fmu", "compiler", "period", "interface", "solver", "max_step")
_OUSTED_BY = {"fmu": ("model", "source", "libraries", "compiler"), "model": ("fmu",)}


def overridden(data: Data, overrides: Mapping[str, Any]) -> Data:
    """New data with the keys under `remove` deleted, and then the other keys set.

    A table is merged into the one that is there, unless it names another `type`. `data` stays
    as it is, and shares with the result whatever has not changed.
    """
    result, problems = attempted(data, overrides)
    if problems:
        raise InputError("\n".join(problems))
    return result


def attempted(data: Data, overrides: Mapping[str, Any]) -> tuple[Data, list[str]]:
    """The data with those overrides that can be applied, and what is wrong with the others."""
    if not isinstance(overrides, Mapping):
        return data, [f"overrides should be a table of keys and values, not {overrides!r}"]
    result, problems = _without(data, overrides.get(REMOVE, []))
    for key, value in overrides.items():
        if key != REMOVE:
            try:
                result = _set(result, _parts(key), plain(value, key))
            except InputError as error:
                problems.append(f"{key}: {error}")
    for name, problem in list(_misspelt_components(data, result)):
        problems.append(problem)
        result = _deleted(result, ("components", name))
    return result, problems


def path_of(data: Data, key: str) -> KeyPath:
    """The names and positions that a key stands for, whether or not it has a value yet."""
    return _resolve(data, _parts(key))


def value_at(data: Data, key: str) -> Any:
    """The value of a key, or None if it has none."""
    return _get(data, path_of(data, key))


def _parts(key: Any) -> list[str]:
    if not (isinstance(key, str) and _KEY.fullmatch(key)):
        raise InputError(f"{key!r} is not a key such as components.lc.kp")
    return [quoted or bare for quoted, bare in _PART.findall(key)]


def _known(table: Any, parts: Sequence[str]) -> int:
    """How many parts make up the longest name that the table has."""
    counts = range(len(parts), 0, -1) if isinstance(table, dict) else ()
    return next((count for count in counts if ".".join(parts[:count]) in table), 0)


def _expanded(data: Data, parts: list[str]) -> list[str]:
    """Spell out the short forms `lc.kp`, `plant.tank1.area`, and `k` for a lone component."""
    components = data.get("components")
    if parts[0] in _TOP_KEYS or not isinstance(components, dict):
        return parts
    count = _known(components, parts)
    if not count and len(components) != 1:
        raise unknown_name("key or component", parts[0], [*_TOP_KEYS, *components])
    name, rest = ".".join(parts[:count]) or next(iter(components)), parts[count:]
    section, signal = components[name], ".".join([name, *rest])
    if not (rest and isinstance(section, dict)):
        return ["components", name, *rest]
    # A start value would be overwritten by what the input is connected to.
    if rest[0] not in section and _known(data.get("connections"), [signal]):
        return ["connections", signal]
    is_key = rest[0] in _FMU_KEYS and (len(rest) == 1 or rest[0] not in _FMU_VALUES)
    if "type" not in section and not is_key:
        rest = ["parameters", *rest]
    return ["components", name, *rest]


def _resolve(data: Data, parts: list[str]) -> KeyPath:
    parts = _expanded(data, parts)
    path: list[Any] = []
    node: Any = data
    while parts:
        if isinstance(node, list):
            if not (parts[0].isdecimal() and len(parts[0]) < 10 and int(parts[0]) < len(node)):
                raise InputError(f"{parts[0]!r} is no position in a list of {len(node)}, from 0")
            path.append(int(parts[0]))
            node, parts = node[path[-1]], parts[1:]
            continue
        if node is not None and not isinstance(node, dict):
            if not (_is_feed_key(path, parts) or (path[-1] == "trim" and node is True)):
                raise InputError(f"{path[-1]} is a value, not a table")
            node = None
        count = _known(node, parts)
        if not count:
            has_dotted = path != ["components"] and any("." in name for name in node or ())
            count = len(parts) if has_dotted or is_flat(path) else 1
        path.append(".".join(parts[:count]))
        node, parts = (node or {}).get(path[-1]), parts[count:]
    return tuple(path)


def _is_feed_key(path: Sequence[Any], rest: Sequence[str]) -> bool:
    is_feed = len(path) == 2 and path[0] == "connections"
    return is_feed and len(rest) == 1 and rest[0] in keys_of(ConnectionSection)


def _get(node: Any, path: KeyPath) -> Any:
    for name in path:
        if isinstance(node, list):
            node = node[name]
        else:
            node = node.get(name) if isinstance(node, dict) else None
    return node


def _set(data: Data, parts: list[str], value: Any) -> Data:
    path = _resolve(data, parts)
    if not isinstance(value, dict):
        return _put(data, path, value)
    old = _get(data, path)
    if is_flat(path) or is_flat(path[:-1]):
        return _set_flat(data, parts, path, value)
    if not value or not _is_merged(old, value):
        return _put(data, path, normalized(value, path))
    for name, item in value.items():
        inner = _parts(name) if _KEY.fullmatch(name) else [name]
        is_path = isinstance(old, list) or _known(old, inner) or inner[0] == "parameters"
        data = _set(data, [*parts, *(inner if is_path else [name])], item)
    return data


def _is_merged(old: Any, value: Data) -> bool:
    if isinstance(old, list):
        return all(name.partition(".")[0].isdecimal() for name in value)
    return isinstance(old, dict) and value.get("type", old.get("type")) == old.get("type")


def _set_flat(data: Data, parts: list[str], path: KeyPath, value: Data) -> Data:
    """Under `parameters` and `connections`, a table is the rest of a dotted name, or a feed."""
    is_feed = path[0] == "connections" and len(path) == 2 and "." in path[1]
    if is_feed and "source" in value and not isinstance(_get(data, path), dict):
        return _put(data, path, value)
    for name, item in value.items():
        data = _set(data, [*parts, *name.split(".")], item)
    return data


def _put(data: Data, path: KeyPath, value: Any) -> Data:
    return cast(Data, _replaced(data, path, value))


def _replaced(node: Any, path: KeyPath, value: Any) -> Any:
    """A copy of `node` with the value in place. Only the tables on the way are copied."""
    if not path:
        return value
    name = path[0]
    if isinstance(node, list):
        return [*node[:name], _replaced(node[name], path[1:], value), *node[name + 1 :]]
    # The only values that a path goes on through are a connection's source and `trim = true`.
    table = (
        dict(node) if isinstance(node, dict) else {"source": node} if isinstance(node, str) else {}
    )
    if len(path) == 1 and isinstance(value, str) and "type" not in table:
        for other in _OUSTED_BY.get(name, ()):
            table.pop(other, None)
    table[name] = _replaced(table.get(name), path[1:], value)
    return table


def _deleted(data: Data, path: KeyPath) -> Data:
    holder = _get(data, path[:-1]).copy()
    del holder[path[-1]]
    return _put(data, path[:-1], holder)


def _without(data: Data, keys: Any) -> tuple[Data, list[str]]:
    if not isinstance(keys, list | tuple | str):
        return data, [f'{REMOVE}: should be a list of keys, such as ["components.lc"]']
    paths: set[KeyPath] = set()
    problems = []
    for key in [keys] if isinstance(keys, str) else keys:
        try:
            paths.update(_paths_to_remove(data, key))
        except InputError as error:
            problems.append(f"{REMOVE}: {key}: {error}")
    # From the back, so that positions in a list mean what they did before.
    for path in sorted(paths, reverse=True):
        data = _deleted(data, path)
    return data, problems


def _paths_to_remove(data: Data, key: str) -> Iterator[KeyPath]:
    path = path_of(data, key)
    for depth, name in enumerate(path):
        holder = _get(data, path[:depth])
        if not isinstance(holder, list) and not _known(holder, [name]):
            raise unknown_name("key", name, holder if isinstance(holder, dict) else ())
    yield path
    if len(path) == 2 and path[0] == "components":
        # What feeds it goes too. What it feeds must get another source, or that is reported.
        prefix, connections, events = f"{path[1]}.", data.get("connections"), data.get("events")
        for target in connections if isinstance(connections, dict) else ():
            if target.startswith(prefix):
                yield "connections", target
        for position, event in enumerate(events if isinstance(events, list) else ()):
            if isinstance(event, dict) and str(event.get("target")).startswith(prefix):
                yield "events", position


def _misspelt_components(before: Data, after: Data) -> Iterator[tuple[str, str]]:
    """New components that are not whole, or that nothing uses and that look like another."""
    old, new = before.get("components"), after.get("components")
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return
    kept = [name for name in old if name in new]
    for name in (each for each in new if each not in old):
        uses = {key: after[key] for key in after if key not in ("components", "variants", "sweep")}
        is_used = json.dumps(f"{name}.")[:-1] in json.dumps(uses, default=str)
        if not has_origin(new[name]):
            yield name, f"unknown component {name!r}. {suggest(name, kept)}"
        elif not is_used and (nearest := meant(name, kept)):
            yield name, f"nothing uses the new component {name!r}. Did you mean {nearest!r}?"
