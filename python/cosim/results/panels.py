"""What a plot shows: its panels, and the marks that checks put on them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from cosim.results.loops import Loop, find_loops, manipulated
from cosim.results.result import Result, is_numeric
from cosim.results.trace import Floats
from cosim.units import Amount

# Signals that no check names are added to the default plot until it has so many panels.
_ENOUGH_PANELS = 8


@dataclass
class Panel:
    signals: Sequence[str]
    setpoints: Mapping[str, Amount] = field(default_factory=dict)
    """By variant."""
    title: str | None = None
    unit: str | None = None
    variants: Sequence[str] | None = None
    window: tuple[float, float] = (-math.inf, math.inf)
    role: str = ""


class Mark(NamedTuple):
    """A band or a limit runs along `time`. A target and a failure are at one time."""

    kind: Literal["band", "limit", "target", "failure"]
    signal: str
    label: str
    time: Sequence[float] | Floats = ()
    lower: Sequence[float] | Floats = ()
    upper: Sequence[float] | Floats = ()


def default_panels(
    results: Mapping[str, Result], checked: Mapping[str, Sequence[Loop]]
) -> list[Panel]:
    """Controlled variables with their setpoints, other checked signals, then what is manipulated.

    `checked` has the signals and setpoints of each variant's checks.
    """
    setpoints: dict[str, dict[str, Amount]] = {}
    for variant, result in results.items():
        for loop in (*checked.get(variant, ()), *find_loops(result)):
            if loop.setpoint is not None:
                setpoints.setdefault(loop.signal, {}).setdefault(variant, loop.setpoint)
    named = list(dict.fromkeys(loop.signal for loops in checked.values() for loop in loops))
    controlled = [signal for signal in named if signal in setpoints]
    unchecked = [signal for signal in setpoints if signal not in named]
    controlled += unchecked[: max(0, _ENOUGH_PANELS // 2 - len(controlled))]
    measured = controlled or named or _ports(results, "outputs")
    # A controller's output that is checked stands for the input that it drives.
    moved = [
        source if (source := result.info["connections"].get(name, name)) in named else name
        for signal in measured[:_ENOUGH_PANELS]
        for result in results.values()
        for name in manipulated(result, signal)
    ]

    wanted = [*controlled, *named]
    optional = moved if controlled else [*moved, *_ports(results, "outputs")]
    if not (controlled or moved):
        optional += _ports(results, "inputs")
    optional = [name for name in dict.fromkeys(optional) if name not in wanted]
    wanted += optional[: max(_ENOUGH_PANELS - len(set(wanted)), len(controlled))]
    signals = [name for name in dict.fromkeys(wanted) if _is_numeric(results, name)]
    roles = dict.fromkeys(moved, "manipulated") | dict.fromkeys(controlled, "controlled")
    signals.sort(key=lambda name: roles.get(name) == "manipulated")
    return [Panel([name], setpoints.get(name, {}), role=roles.get(name, "")) for name in signals]


def _ports(results: Mapping[str, Result], side: str) -> list[str]:
    """The outputs or the fed inputs of the FMUs; or, where there are none, whatever there is."""
    found = []
    for result in results.values():
        parts = result.info.get("components", {})
        fmus = {name: part for name, part in parts.items() if part["kind"] == "fmu"}
        if side == "outputs":
            names = [f"{n}.{port}" for n, part in (fmus or parts).items() for port in part[side]]
            found += [name for name in names if name in result] or list(result)
        else:
            events = [event["target"] for event in result.info.get("events", ())]
            names = [f"{name}.{port}" for name, part in fmus.items() for port in part[side]]
            found += [n for n in names if n in events or n in result.info["connections"]]
    return found


def _is_numeric(results: Mapping[str, Result], name: str) -> bool:
    return any(is_numeric(each, name) for each in results.values())
