"""A system of FMUs and blocks, and the ways to run it."""

from __future__ import annotations

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from cosim.errors import InputError, unknown_name
from cosim.fmi.fmu import FMU
from cosim.master.isolation import run_layout
from cosim.master.parts.block import Block
from cosim.master.parts.events import check_event
from cosim.master.parts.layout import (
    Connection,
    Event,
    Layout,
    Parts,
    locate,
    locate_target,
    names_of_target,
)
from cosim.master.parts.settings import EngineName, Master, checked_settings, make_settings
from cosim.master.run.provenance import describe_layout
from cosim.master.run.simulation import Simulation
from cosim.results.result import Result
from cosim.units import Amount, seconds


class System:
    """Components and their connections. It holds no running state: each run starts afresh.

    A signal is named `component.variable`.
    """

    def __init__(self) -> None:
        self._layout = Layout()
        self._parts: Parts = {}

    def __getstate__(self) -> Layout:
        return self._layout

    def __setstate__(self, layout: Layout) -> None:
        self._layout = layout
        self._parts = {
            name: part if isinstance(part, Block) else part.resolve()
            for name, part in layout.components.items()
        }

    def __repr__(self) -> str:
        names = ", ".join(self._parts) or "no components"
        return f"<System: {names}; {len(self._layout.connections)} connections>"

    def _repr_html_(self) -> str | None:
        from cosim.reports.notebook import block_diagram

        return block_diagram(describe_layout(self._layout, self._parts)) if self._parts else None

    @property
    def components(self) -> Mapping[str, FMU | Block]:
        return MappingProxyType(self._layout.components)

    def add(self, name: str, component: FMU | Block, period: Amount | None = None) -> None:
        """Add a component. A block's `period` defaults to the step; an FMU's to every instant."""
        if not isinstance(name, str) or not name.strip(". ") or not name.isprintable():
            raise InputError(f"{name!r} cannot be the name of a component")
        for other in self._parts:
            if f"{name}.".startswith(f"{other}.") or other.startswith(f"{name}."):
                clash = (
                    "is taken" if name == other else f"cannot be told from a signal of {other!r}"
                )
                raise InputError(f"the component name {name!r} {clash}")
        if isinstance(component, Block):
            _check_block(name, component)
        elif not isinstance(component, FMU):
            raise InputError(
                f"{name} must be a cosim.FMU or an instance of a cosim.Block, not {component!r}"
            )
        if period is not None:
            self._layout.periods[name] = seconds(period, f"the period of {name}", positive=True)
        self._parts[name] = component if isinstance(component, Block) else component.resolve()
        self._layout.components[name] = component

    def connect(
        self,
        source: str | float,
        target: str,
        *,
        factor: float = 1.0,
        offset: float = 0.0,
        convert: bool = True,
    ) -> None:
        """Feed the input `target` from `source`, which is a signal or a constant number.

        The value is converted to the target's unit unless `convert` is false, and then becomes
        `factor * value + offset`.
        """
        if not all(
            isinstance(each, numbers.Real) and math.isfinite(each) for each in (factor, offset)
        ):
            raise InputError(f"the factor and the offset for {target} must be finite numbers")
        if isinstance(source, numbers.Real):
            self.set(target, factor * source + offset)
            return
        assert not isinstance(source, float)
        origin = locate(self._parts, source)
        if origin.is_input:
            raise InputError(f"{source} is an input, so it cannot be the source for {target}")
        self._claim(target)
        if target in self._layout.events:
            raise InputError(f"{target} has events, so it cannot be connected too")
        self._layout.connections[target] = Connection(source, factor, offset, convert)

    def set(self, target: str, value: Any) -> None:
        """Give the input `target` a constant: a number, or a text such as "85 degC"."""
        locate_target(self._parts, target)
        self._claim(target)
        self._layout.constants[target] = value

    def _claim(self, target: str) -> None:
        locate_target(self._parts, target, tunable=True)
        self._require_one_name(target)
        if target in self._layout.connections:
            source = self._layout.connections[target].source
            raise InputError(f"{target} already has a source, {source}")
        if target in self._layout.constants:
            raise InputError(f"{target} already has a constant, {self._layout.constants[target]!r}")

    def _require_one_name(self, target: str) -> None:
        layout = self._layout
        for name in names_of_target(self._parts, target):
            tables = (layout.connections, layout.constants, layout.events)
            if name != target and any(name in each for each in tables):
                raise InputError(f"{target} is another name of {name}, which already has a value")

    def schedule(
        self,
        target: str,
        value: Any,
        *,
        at: Amount | None = None,
        duration: Amount = 0.0,
        when: str | None = None,
        after: str | None = None,
        delay: Amount = 0.0,
        repeat: bool = False,
        name: str | None = None,
    ) -> None:
        """Change an input or a tunable parameter, at a time or on a condition.

        Args:
            at: The time. With `when` or `after`, the earliest time.
            duration: Ramp to the value over this time.
            when: A condition such as "plant.T > 85 degC", which is tested at every instant.
            after: The `name` of an earlier event, which must have fired and ended its ramp.
            delay: Wait this long once `when` and `after` are met.
            repeat: Fire each time that the condition turns true, or that `after` fires.
        """
        locate_target(self._parts, target, tunable=True)
        self._require_one_name(target)
        if target in self._layout.connections:
            raise InputError(f"{target} is connected, so an event cannot change it")
        time = -math.inf if at is None else seconds(at, "at")
        ramp, wait = seconds(duration, "duration"), seconds(delay, "delay")
        event = Event(time, value, ramp, when, after, wait, bool(repeat), name)
        check_event(event, target, self._layout, self._parts)
        self._layout.events.setdefault(target, []).append(event)

    def simulate(
        self,
        stop: Amount,
        step: Amount,
        *,
        start: Amount = 0.0,
        master: Master = "jacobi",
        tolerance: float | None = None,
        record: Sequence[str] | None = None,
        record_every: int | str = 1,
        extrapolate: bool = False,
        realtime: float | None = None,
        engine: EngineName = "auto",
        isolate: bool = False,
        timeout: Amount | None = None,
        progress: Callable[[float], object] | None = None,
    ) -> Result:
        """Run from `start` to `stop`.

        Args:
            stop: The end time. Times are seconds, or texts such as "2 h".
            step: The communication step, which is also the distance between rows.
            start: The start time.
            master: "jacobi", "gauss-seidel", "iterative" or "adaptive".
            tolerance: The relative tolerance of the solvers, or of the coupling for the last two.
            record: Signals and patterns such as "plant.tank?.h". The word "default" stands for
                what is recorded otherwise: all inputs, outputs and connected variables.
            record_every: Keep one row in so many steps, or one per time such as "10 s".
            extrapolate: Let inputs from other FMUs follow a line through each step.
            realtime: Pace the run at so many simulated seconds per second.
            engine: "native" for the C kernel, "fmpy" for plain FMPy calls.
            isolate: Run in another process, so that an FMU that crashes is only an error.
            timeout: Give up after so many real seconds. It implies `isolate`.
            progress: Called now and then with the simulated time.

        Raises:
            SimulationError: The run failed. Its `result` holds the rows recorded until then.
        """
        if stop is None:
            raise InputError("simulate needs a stop time")
        settings = make_settings(
            stop=stop, step=step, start=start, master=master, tolerance=tolerance, record=record,
            record_every=record_every, extrapolate=extrapolate, realtime=realtime, engine=engine,
        )  # fmt: skip
        return run_layout(self._layout, settings, isolate, timeout, progress)

    def start(self, step: Amount, **settings: Any) -> Simulation:
        """Begin a run to be taken step by step. The settings are those of `simulate`."""
        return Simulation(self._layout, checked_settings(settings | {"step": step})).launch()


def layout_of(system: System) -> Layout:
    """What a system is made of, for the parts of cosim that export, draw or rerun it."""
    return system._layout


def _check_block(name: str, block: Block) -> None:
    kind = type(block).__name__
    for side in ("inputs", "outputs", "delayed_inputs"):
        ports = getattr(block, side)
        if isinstance(ports, str) or not all(isinstance(port, str) for port in ports):
            raise InputError(f'{name}: {kind}.{side} must be a tuple of names, such as ("level",)')
    ports = [*block.inputs, *block.outputs]
    if len(set(ports)) < len(ports):
        raise InputError(f"{name}: {kind} has two ports of one name among {', '.join(ports)}")
    for port in (*block.delayed_inputs, *block.port_units, *block.differences):
        if port not in ports:
            raise unknown_name(f"port of {kind}:", port, ports)
    step = getattr(block, "step", None)
    function = getattr(step, "__func__", step)
    if not _takes(function, len(block.inputs) + 2 + (function is not step)):
        wanted = ", ".join(["self", "t", "dt", *block.inputs])
        raise InputError(f"{name}: {kind} needs a method step({wanted})")


@functools.lru_cache(maxsize=256)
def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    return True
