"""A run in progress."""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import TracebackType
from typing import Any, Self

from cosim.errors import CosimError, InputError, SimulationError
from cosim.fmi.instance import Terminated
from cosim.master.assembly import Assembly
from cosim.master.block import Block
from cosim.master.clock import NEVER
from cosim.master.engine import Program
from cosim.master.layout import Layout, locate, locate_target
from cosim.master.monitor import Header, Monitor
from cosim.master.ops import NOBODY, Copy, Get
from cosim.master.provenance import describe_run
from cosim.master.schedule import sampled_tasks
from cosim.master.settings import Settings
from cosim.master.wiring import Signal
from cosim.results.result import Result

# The kernel keeps the GIL, so it returns about this often to let other threads run.
_SLICE_SECONDS = 0.05


class Simulation:
    """Made by `System.start`, and used as a context manager.

    `sim[name]` reads any signal at `sim.time`, and assigns an unconnected input or a tunable
    parameter. The blocks sample once per instant, as late as they can: when the run steps on,
    or when a signal that depends on them is read. A value assigned before that counts at once.
    """

    def __init__(
        self,
        layout: Layout,
        settings: Settings,
        monitor: Monitor | None = None,
        *,
        stepwise: bool = False,
    ) -> None:
        assembly = self._assembly = Assembly(layout, settings, monitor, stepwise)
        self._now, self._stepwise = assembly.board.now, stepwise
        self._resources = ExitStack()
        self._status, self._message = "running", ""
        self._launched = self._closed = False
        self._held_back: dict[Signal, Any] = {}
        """Values assigned to delayed inputs, which apply after their block's next sample."""
        # How far the present instant has come: FMUs read, blocks run, row recorded.
        self._read = self._sampled = self._recorded = self._row_is_current = False

    def launch(self) -> Self:
        assembly = self._assembly
        try:
            with self._guard():
                assembly.launch(self._resources)
                self._launched = True
                self._info = describe_run(assembly)
                self._units = {each.name: each.unit for each in assembly.recorded if each.unit}
                if assembly.monitor:
                    assembly.monitor.publish(self._header())
                ops = assembly.exchange + assembly.recorder.ops() + assembly.latches
                self._cycle = assembly.engine.cycle(ops + assembly.advance)
                self._jumps = assembly.jump_ticks()
                self._next_jump = 0
            if not self._launched:
                raise SimulationError(f"initialisation did not finish: {self._message}")
        except BaseException:
            self._release()
            raise
        return self

    def _header(self) -> Header:
        parts, recorder = self._assembly.parts, self._assembly.recorder
        columns = [signal.name for signal in recorder.numeric]
        return Header(list(parts), columns, self._units, self._info, recorder.spool_file)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if error is None:
            self.close()
        else:
            self._release()

    def close(self) -> None:
        """Free the FMUs. `result` still works afterwards."""
        try:
            self._complete_row()
        finally:
            self._release()

    def _release(self) -> None:
        self._closed = True
        self._resources.close()

    def _complete_row(self) -> None:
        running = self._status == "running" and not self._closed
        if running and not (self._assembly.valueless or self._row_is_current):
            self._record_now()

    @property
    def time(self) -> float:
        return float(self._now.time)

    @property
    def finished(self) -> bool:
        """The stop time is reached, or a model has ended the run."""
        return self._status != "running" or self._now.tick >= self._now.stop_tick

    def step(self) -> None:
        """Advance by one `step`, or to the stop time if that is nearer."""
        self._require_open()
        if self.finished:
            raise InputError(self._message or f"the run has reached its stop time, {self.time:g} s")
        self.require_inputs()
        with self._guard():
            self._run_to(self._now.tick + self._assembly.clock.step_ticks)

    def run(self, progress: Callable[[float], object] | None = None) -> Result:
        """Go on to the stop time. `progress` is called with the time now and then."""
        self._require_open()
        if self._now.stop_tick == NEVER:
            raise InputError("a run without a stop time can only be stepped")
        self.require_inputs()
        steps, step_ticks = 64, self._assembly.clock.step_ticks
        with self._guard():
            while not self.finished:
                began = time.perf_counter()
                self._run_to(self._now.tick + steps * step_ticks)
                elapsed = time.perf_counter() - began
                steps = max(1, min(32 * steps, int(steps * _SLICE_SECONDS / (elapsed + 1e-9))))
                if progress:
                    self._now.component = NOBODY
                    progress(self.time)
        return self.result()

    def result(self) -> Result:
        """The rows up to and including the present time."""
        self._complete_row()
        return self._collect()

    def _collect(self) -> Result:
        assembly = self._assembly
        status = "finished" if self._status == "running" else self._status
        times, columns = assembly.recorder.columns(
            salvaging=status in ("failed", "interrupted"), open_ended=self._stepwise
        )
        info = {"status": status, "message": self._message, **self._info}
        if assembly.counts:
            info["coupling_steps"] = dict(assembly.counts)
        if assembly.pacer:
            info["realtime"] = assembly.pacer.summary()
        return Result(times, columns, self._units, info)

    def require_inputs(self) -> None:
        if missing := self._assembly.valueless:
            names = ", ".join(sorted(signal.name for signal in missing))
            raise InputError(f"no value for {names}: connect a signal or give a constant")

    def _require_open(self) -> None:
        if self._closed:
            raise InputError("the simulation is closed")

    def _run_to(self, until: int) -> None:
        now, periods = self._now, self._assembly.periods
        until = min(until, now.stop_tick)
        if self._recorded:
            now.rows -= 1  # the cycle records this instant again, with any values assigned since
        self._read = self._sampled = self._recorded = self._row_is_current = False
        while now.tick < until:
            # Jumps that fall on a regular instant need no stop of their own.
            while self._next_jump < until and (
                self._next_jump <= now.tick or any(self._next_jump % p == 0 for p in periods)
            ):
                self._next_jump = next(self._jumps, NEVER)
            if self._held_back:
                self._run_one_instant(min(until, self._next_jump))
            else:
                self._cycle(min(until, self._next_jump))

    def _run_one_instant(self, limit: int) -> None:
        assembly, tick = self._assembly, self._now.tick
        self._cycle(min(limit, *(tick + each - tick % each for each in assembly.periods)))
        for signal in list(self._held_back):
            if tick % (assembly.stage.periods[signal.component] or 1) == 0:
                assembly.board.write(signal, self._held_back.pop(signal))

    @functools.cached_property
    def _exchange(self) -> Program:
        return self._assembly.engine.program(self._assembly.exchange)

    @functools.cached_property
    def _refresh(self) -> Program:
        """Reads the FMUs and passes on their outputs, without sampling any block."""
        return self._assembly.engine.program(self._assembly.passive_exchange())

    @functools.cached_property
    def _record(self) -> Program:
        return self._assembly.engine.program(self._assembly.recorder.ops())

    @functools.cached_property
    def _sampled_signals(self) -> set[str]:
        assembly = self._assembly
        outputs = (s for name in assembly.stage.samples for s in assembly.wiring.ports[name])
        waiting = {s.name for task in sampled_tasks(assembly.tasks) for s in task.signals}
        return waiting | {signal.name for signal in outputs if not signal.is_input}

    def _sample_now(self) -> None:
        if not (self._sampled and self._read):
            self.require_inputs()
            with self._guard():
                self._exchange()
            self._sampled = self._read = True

    def _record_now(self) -> None:
        self._sample_now()
        if self._status == "running":
            self._now.rows -= self._recorded
            rows = self._assembly.recorder.count
            self._record()
            self._recorded = self._row_is_current = self._assembly.recorder.count > rows

    def __getitem__(self, name: str) -> Any:
        self._require_open()
        assembly = self._assembly
        signal = assembly.wiring.signals.get(name)
        address = signal or locate(assembly.parts, name)
        tracked = signal is not None and signal in assembly.tracked
        if self._status == "running":
            follows = name in self._sampled_signals or not (tracked or _is_plain_state(address))
            if follows and (tracked or not assembly.valueless):
                self._sample_now()
            elif not self._read:
                with self._guard():
                    self._refresh()
                self._read = True
        if signal and tracked:
            return assembly.board.read(signal)
        assert address.variable is not None
        self._require_present(address.component)
        return assembly.stage.instances[address.component].get([address.variable])[0]

    def __setitem__(self, name: str, value: Any) -> None:
        self._require_open()
        assembly = self._assembly
        signal = assembly.wiring.signals.get(name)
        address = locate_target(assembly.parts, name, tunable=True)
        if signal and signal.link:
            raise InputError(f"{name} is connected or has events, so it cannot be assigned")
        if signal:
            value = signal.parse(value)
        elif address.variable:
            value = address.variable.parse(value)
        if address.variable:
            self._require_present(address.component)
            assembly.stage.instances[address.component].set([address.variable], [value])
        if signal:
            if signal.port in getattr(assembly.parts[signal.component], "delayed_inputs", ()):
                self._held_back[signal] = value
            else:
                assembly.board.write(signal, value)
            assembly.valueless.discard(signal)
        self._info["assigned_by_hand"] = True
        self._read = self._row_is_current = False

    def _require_present(self, component: str) -> None:
        period, now = self._assembly.stage.periods[component], self._now
        if period and now.tick % period and now.tick != now.stop_tick:
            raise InputError(f"{component} is between two of its samples at t = {self.time:g} s")

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """Gives every failure its component, its time and the rows so far."""
        try:
            yield
        except Terminated as ending:
            self._status, self._message = "terminated", str(ending)
            self._record_ending(ending)
        except SimulationError as error:
            raise self._failed(error) from error.__cause__
        except KeyboardInterrupt as interrupt:
            self._status, self._message = "interrupted", f"interrupted at t = {self.time:.12g} s"
            interrupt.result = self._collect() if self._launched else None  # type: ignore[attr-defined]
            raise
        except Exception as error:
            if not isinstance(self._assembly.parts.get(self._component() or ""), Block) or (
                isinstance(error, CosimError) and not self._launched
            ):
                self._status = "failed"
                raise
            raise self._failed(SimulationError(f"{type(error).__name__}: {error}")) from error

    def _component(self) -> str | None:
        number = self._now.component
        return None if number == NOBODY else list(self._assembly.parts)[number]

    def _failed(self, error: SimulationError) -> SimulationError:
        error.component = error.component or self._component()
        error.time = self.time if error.time is None else error.time
        self._status, self._message = "failed", str(error)
        error.result = self._collect() if self._launched else None
        return error

    def _record_ending(self, ending: Terminated) -> None:
        """A lone FMU gets a last row at its end. Others would not be at that time."""
        assembly, now = self._assembly, self._now
        if not self._launched or len(assembly.stage.instances) > 1:
            return
        last = assembly.recorder.last_time
        if ending.time > (-math.inf if last is None else last):
            now.time = ending.time
            with suppress(CosimError):
                for op in assembly.exchange:
                    if isinstance(op, Get | Copy):
                        op.run()
                for op in assembly.recorder.ops():
                    op.run()


def _is_plain_state(address: Any) -> bool:
    """Whether a variable is sure not to follow any input at once."""
    variable = address.variable
    return variable is not None and (variable.is_state or variable.causality == "parameter")
