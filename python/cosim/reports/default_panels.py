"""What a plot shows where nobody has chosen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cosim.checks.outcomes import Panel
from cosim.results.control_loops import Loop, find_loops, manipulated
from cosim.results.recording import is_numeric
from cosim.results.result import Result
from cosim.units import Amount

# Signals that no check names are added to the default plot until it has so many panels.
_ENOUGH_PANELS = 8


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
