"""Finds the control loops in the wiring that a result describes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from cosim.results.result import Result
from cosim.units import Amount


class Loop(NamedTuple):
    title: str
    signal: str
    setpoint: Amount | None
    window: tuple[Amount, ...] | None = None


def owner(result: Result, signal: str) -> str:
    """The component of a signal. Both may have dots in their names."""
    components = result.info.get("components", {})
    return next((str(name) for name in components if signal.startswith(f"{name}.")), "")


def find_loops(result: Result) -> Iterator[Loop]:
    """A loop for each input of a block that is called a setpoint, and what it is compared with."""
    connections = result.info.get("connections", {})
    seen = set()
    for name, part in result.info.get("components", {}).items():
        fed = [port for port in part["inputs"] if f"{name}.{port}" in result]
        for port in (each for each in fed if "setpoint" in each):
            partners = [port.replace("setpoint", "measurement")]
            partners.append(port.replace("setpoint", "").strip("_."))
            partners += [each for each in fed if each != port and len(fed) == 2]
            measured = next((f"{name}.{each}" for each in partners if each in fed), "")
            if measured in connections:
                signal = connections[measured] if connections[measured] in result else measured
                # A factor on the connection would put the two on different scales.
                if signal != measured and not _same(result, signal, measured):
                    signal = measured
                if signal not in seen:
                    seen.add(signal)
                    yield Loop(signal, signal, f"{name}.{port}")


def _same(result: Result, first: str, second: str) -> bool:
    """Whether two connected signals have the same values, judging by some rows."""
    rows = slice(None, None, max(1, len(result.time) // 16))
    return bool((result[first][rows] == result[second][rows]).all())


def manipulated(result: Result, signal: str) -> list[str]:
    """The FMU inputs that a measured signal acts on through blocks.

    Where the plant is a block too, they are the outputs of the blocks that read the signal.
    """
    components, connections = (result.info.get(key, {}) for key in ("components", "connections"))
    blocks = {name for name, part in components.items() if part["kind"] == "block"}
    links = [(owner(result, s), s, owner(result, t), t) for t, s in connections.items()]
    signal = connections.get(signal, signal)
    readers = [name for _, source, name, _ in links if source == signal and name in blocks]
    found, reached = [], list(readers)
    for block in reached:
        for name, target in ((name, t) for origin, _, name, t in links if origin == block):
            if name not in blocks:
                found.append(target)
            elif name not in reached:
                reached.append(name)
    controllers = [name for name in readers if len(components[name]["inputs"]) > 1] or readers
    found = found or [source for origin, source, _, _ in links if origin in controllers]
    return [name for name in dict.fromkeys(found) if name in result and name != signal]
