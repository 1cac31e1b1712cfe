"""Cascades: one controller moves the setpoint of another."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cosim.control.arguments import flag, number
from cosim.errors import InputError
from cosim.master.parts.block import Block, Setup
from cosim.master.parts.signals import input_defaults
from cosim.units import Amount, seconds

_MANUAL = ("manual", "manual_output")
_RESET = "external_reset"


class Cascade(Block):
    """inner_setpoint = outer(setpoint, measurement); u = inner(inner_setpoint, inner_measurement)

    While the inner controller is at a limit, the outer one is `blocked` in that direction, so
    neither winds up. If both have a manual mode, so has the cascade: the outer one then tracks
    the inner measurement, and the return to automatic is bumpless.

    Args:
        outer, inner: Blocks whose first inputs are a setpoint and a measurement, and whose first
            output is the command.
        outer_period: A whole multiple of the cascade's period, which is the default.
        dynamic_reset: The inner measurement is the outer PID's `external_reset`, so that it waits
            for an inner loop that is slow or held back for any reason.
    """

    inputs: tuple[str, ...] = ("setpoint", "measurement", "inner_measurement")
    outputs = ("u", "inner_setpoint")
    same_unit: tuple[tuple[str, ...], ...] = (
        ("measurement", "setpoint"),
        ("inner_measurement", "inner_setpoint"),
    )
    _nan_if_unconnected = (_RESET,)

    def __init__(
        self,
        outer: Block,
        inner: Block,
        *,
        outer_period: Amount | None = None,
        dynamic_reset: bool = False,
    ) -> None:
        if outer is inner:
            raise InputError("outer and inner must be two controllers, not one used twice")
        self.outer, self.inner = _controller(outer, "outer"), _controller(inner, "inner")
        self.outer_period = outer_period
        self.port_units = self._declared_units()
        if all(port in block.inputs for block in (outer, inner) for port in _MANUAL):
            self.inputs += _MANUAL
            self.same_unit += (("u", "manual_output"),)
            # The `step` of a subclass may take no more than those.
            if _RESET in inner.inputs and type(self).step in (Cascade.step, SummedCascade.step):
                self.inputs += (_RESET,)
                self.delayed_inputs = (_RESET,)
                self.same_unit += (("u", _RESET),)
        self.dynamic_reset = flag(dynamic_reset, "dynamic_reset")
        if dynamic_reset and _RESET not in outer.inputs:
            raise InputError(f"dynamic_reset needs an outer controller with the input {_RESET}")
        self._blockable = "blocked" in outer.inputs and hasattr(inner, "saturation")
        self._samples_left = 0
        self._blocked = self._inner_setpoint = self._side_setpoint = 0.0

    def _roles(self) -> list[tuple[Block, Mapping[str, str]]]:
        """Each controller, and the cascade's ports that stand for its own."""
        outer = ("setpoint", "measurement", "inner_setpoint")
        inner = ("inner_setpoint", "inner_measurement", "u")
        return [
            (block, dict(zip((*block.inputs[:2], block.outputs[0]), own, strict=True)))
            for block, own in ((self.outer, outer), (self.inner, inner))
        ]

    def _declared_units(self) -> dict[str, str]:
        units: dict[str, str] = {}
        for block, ports in self._roles():
            for port, own in ports.items():
                unit = block.port_units.get(port)
                if unit and units.setdefault(own, unit) != unit:
                    raise InputError(f"outer commands in {units[own]}, but inner expects {unit}")
        if "inner_setpoint" in units:
            units.setdefault("inner_measurement", units["inner_setpoint"])
        return units

    def prepare(self, setup: Setup) -> None:
        given = setup.dt if self.outer_period is None else self.outer_period
        self._outer_dt = seconds(given, "outer_period", positive=True)
        self._ratio = round(self._outer_dt / setup.dt)
        if not math.isclose(self._ratio * setup.dt, self._outer_dt):
            raise InputError(
                f"outer_period, {self._outer_dt:g} s, must be a whole multiple of the cascade's "
                f"period, {setup.dt:g} s"
            )
        for (block, ports), dt in zip(self._roles(), (self._outer_dt, setup.dt), strict=True):
            units = dict.fromkeys((*block.inputs, *block.outputs))
            units.update({port: setup.units[own] for port, own in ports.items()})
            block.prepare(replace(setup, dt=dt, units=units))

    def _inner_controllers(self) -> Mapping[str, Block]:
        return {"outer": self.outer, "inner": self.inner}

    def _samples_per_cycle(self) -> int:
        return self._ratio

    def _smooth_for_analysis(self) -> str:
        self._samples_left = 0
        return ""

    def release(self) -> None:
        try:
            self.inner.release()
        finally:
            self.outer.release()

    def step(
        self,
        t: float,
        dt: float,
        setpoint: float,
        measurement: float,
        inner_measurement: float,
        manual: float = 0.0,
        manual_output: float = math.nan,
        external_reset: float = math.nan,
    ) -> tuple[float, float]:
        outer, inner = self.outer.step, self.inner.step
        if not self._samples_left:
            self._samples_left = self._ratio
            h, r, y = self._outer_dt, setpoint, measurement
            tracked = inner_measurement - self._side_setpoint
            if manual:
                command = outer(t, h, r, y, manual=manual, manual_output=tracked)
            elif self.dynamic_reset:
                command = outer(t, h, r, y, external_reset=tracked)
            elif self._blocked:
                command = outer(t, h, r, y, blocked=self._blocked)
            else:
                command = outer(t, h, r, y)
            self._inner_setpoint = command[0] if isinstance(command, tuple) else command
        self._samples_left -= 1

        r, y = self._inner_setpoint + self._side_setpoint, inner_measurement
        if manual:
            u = inner(t, dt, r, y, manual=manual, manual_output=manual_output)
        elif math.isnan(external_reset):
            u = inner(t, dt, r, y)
        else:
            u = inner(t, dt, r, y, external_reset=external_reset)
        if self._blockable:
            controller: Any = self.inner
            self._blocked = controller.saturation and controller.saturation * controller.direction
        return u[0] if isinstance(u, tuple) else u, self._inner_setpoint


class SummedCascade(Cascade):
    """A cascade whose inner loop controls inner_measurement + weight side_measurement.

    Its setpoint is inner_setpoint + weight side_setpoint. So when a side stream is told to take
    more from the same supply, the inner loop acts before its own measurement has dropped.
    """

    inputs = (*Cascade.inputs, "side_setpoint", "side_measurement")
    same_unit = (*Cascade.same_unit, ("side_measurement", "side_setpoint"))

    def __init__(
        self,
        outer: Block,
        inner: Block,
        weight: float = 1.0,
        *,
        outer_period: Amount | None = None,
        dynamic_reset: bool = False,
    ) -> None:
        super().__init__(outer, inner, outer_period=outer_period, dynamic_reset=dynamic_reset)
        self.weight = number(weight, "weight")

    def step(  # type: ignore[override]
        self,
        t: float,
        dt: float,
        setpoint: float,
        measurement: float,
        inner_measurement: float,
        side_setpoint: float,
        side_measurement: float,
        manual: float = 0.0,
        manual_output: float = math.nan,
        external_reset: float = math.nan,
    ) -> tuple[float, float]:
        self._side_setpoint = self.weight * side_setpoint
        summed = inner_measurement + self.weight * side_measurement
        options = manual, manual_output, external_reset
        return Cascade.step(self, t, dt, setpoint, measurement, summed, *options)


def _controller(block: Any, role: str) -> Block:
    if not isinstance(block, Block):
        raise InputError(f'{role} must be a block, or a table with a type such as "PID": {block!r}')
    optional = input_defaults(block).keys() - {"scheduling"}
    required = [port for port in block.inputs[2:] if port not in optional]
    if len(block.inputs) < 2 or required or not block.outputs:
        raise InputError(
            f"{role} must need just a setpoint and a measurement, and give a command. "
            f"{type(block).__name__} has the inputs ({', '.join(block.inputs)})"
        )
    return block
