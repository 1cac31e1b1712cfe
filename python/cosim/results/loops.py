"""Finds the control loops in the wiring that a result describes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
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


def manipulated(result: Result, signals: Sequence[str]) -> list[str]:
    """The inputs of the plant that the blocks behind some measured signals act on."""
    components, connections = (result.info.get(key, {}) for key in ("components", "connections"))
    found: list[str] = []
    for signal in signals:
        signal = connections.get(signal, signal)
        plant, visited = owner(result, signal), set()
        targets = [target for target, source in connections.items() if source == signal]
        reached = [(target, False) for target in targets]
        for target, controlled in reached:
            name = owner(result, target)
            if name == plant or components.get(name, {}).get("kind") != "block":
                found += [target] if controlled else []
            elif name not in visited:
                visited.add(name)
                reached += [(t, True) for t, s in connections.items() if owner(result, s) == name]
    return [name for name in dict.fromkeys(found) if name in result]
