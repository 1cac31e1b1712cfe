"""A run in progress."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Self

from cosim.errors import CosimError, CosimWarning, FatalError, InputError, SimulationError
from cosim.fmi.instance import Terminated
from cosim.fmi.stepping.cosimulation import Relaunch
from cosim.master.parts.block import Block
from cosim.master.parts.layout import Layout
from cosim.master.parts.settings import Settings
from cosim.master.run.launching import Assembly, Plan
from cosim.master.run.monitor import Header, Monitor
from cosim.master.run.notes import Note, notes_of
from cosim.master.run.own_solver import doubts_of_own_solvers
from cosim.master.run.provenance import describe_firings, describe_run
from cosim.master.stepping.clock import NEVER
from cosim.master.stepping.engines import Program
from cosim.master.stepping.operations import NOBODY, Copy, Get, Op
from cosim.results.result import Result

# The kernel keeps the GIL, so it returns about this often to let other threads run.
_SLICE_SECONDS = 0.05


class Run:
    """From launch to release: the way to the stop time, the rows, and how it ended."""

    def __init__(
        self,
        layout: Layout,
        settings: Settings,
        monitor: Monitor | None = None,
        *,
        quiet: bool = False,
    ) -> None:
        self._assemble(Plan(layout, settings, monitor, quiet=quiet))

    def _assemble(self, plan: Plan) -> None:
        self._plan = plan
        assembly = self._assembly = Assembly(plan)
        self._programs: dict[str, Program] = {}
        self._began, self._warned = time.perf_counter(), set[str]()
        self._doubts: tuple[int, list[Note]] = (0, [])
        self._now = assembly.board.now
        self._resources = ExitStack()
        self._status, self._message = "running", ""
        self._launched = self._closed = False
        # How far the present instant has come: FMUs read, blocks run, row recorded.
        self._read = self._sampled = self._recorded = self._row_is_current = False

    def launch(self) -> Self:
        try:
            self._launch()
        except Relaunch as found:
            self._begin_again(found)
        return self

    def _begin_again(self, found: Relaunch) -> None:
        self._release()
        self._plan.lessons[found.component].add(found.lesson)
        self._assemble(self._plan)
        self.launch()

    def _launch(self) -> None:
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

    def _header(self) -> Header:
        parts, recorder = self._assembly.parts, self._assembly.recorder
        columns = [signal.name for signal in recorder.numeric]
        return Header(list(parts), columns, self._units, self._info, recorder.spool_file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None:
            self.close()
        else:
            self._release()

    def close(self) -> None:
        """Free the FMUs. `result` still works afterwards."""
        try:
            self._complete_row()
            if self._plan.stepwise and self._launched and not self._closed:
                self._notes()  # for its warnings, since nobody may ask for the result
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
        times, columns = assembly.recorder.columns(salvaging=status in ("failed", "interrupted"))
        info = {"status": status, "message": self._message, **self._info}
        info["notes"] = self._notes()
        if firings := describe_firings(assembly):
            info["firings"] = firings
        if assembly.counts:
            info["coupling_steps"] = dict(assembly.counts)
        if assembly.pacer:
            info["realtime"] = assembly.pacer.summary()
        return Result(times, columns, self._units, info)

    def _notes(self) -> list[str]:
        """What the numbers do not show. The grave ones are also warnings, once."""
        if self._plan.quiet or self._status in ("failed", "interrupted"):
            return []
        # A run by hand may be asked after each step, and is checked again when it has doubled.
        checked, doubts = self._doubts
        if self._now.tick > 2 * checked and not any(each.is_grave for each in doubts):
            elapsed = time.perf_counter() - self._began
            self._doubts = self._now.tick, doubts_of_own_solvers(self._assembly, elapsed, _rehearse)
        notes = notes_of(self._assembly) + self._doubts[1]
        for note in notes:
            if note.is_grave and note.text not in self._warned:
                self._warned.add(note.text)
                warnings.warn(note.text, CosimWarning, stacklevel=2)
        return [note.text + note.detail for note in notes]

    def require_inputs(self) -> None:
        if missing := self._assembly.valueless:
            names = ", ".join(sorted(signal.name for signal in missing))
            raise InputError(f"no value for {names}: connect a signal or give a constant")

    def _require_open(self) -> None:
        if self._closed:
            raise InputError("the simulation is closed")

    def _run_to(self, until: int) -> None:
        try:
            self._run_instants(until)
        except Relaunch as found:
            self._begin_again(found)
            self._run_to(until)

    def _run_instants(self, until: int) -> None:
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
            self._advance(min(until, self._next_jump))

    def _advance(self, limit: int) -> None:
        """Run one or more instants, none of them at or after `limit`."""
        self._now.until = limit
        self._cycle()

    def _execute(self, name: str, ops: Callable[[], Sequence[Op]]) -> None:
        """Run a part of an instant's work, which is compiled when it is first needed."""
        if name not in self._programs:
            self._programs[name] = self._assembly.engine.program(ops())
        self._programs[name]()

    def _sample_now(self) -> None:
        if not (self._sampled and self._read):
            self.require_inputs()
            with self._guard():
                self._execute("exchange", lambda: self._assembly.exchange)
            self._sampled = self._read = True

    def _record_now(self) -> None:
        self._sample_now()
        if self._status == "running":
            self._now.rows -= self._recorded
            rows = self._assembly.recorder.count
            self._execute("record", self._assembly.recorder.ops)
            self._recorded = self._row_is_current = self._assembly.recorder.count > rows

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
        except Relaunch:
            raise
        except Exception as error:
            if _is_crash(error):
                raise self._failed(FatalError(f"the process crashed ({error})")) from None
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
        if isinstance(error, FatalError):
            self._abandon(error.component)
        self._status, self._message = "failed", str(error)
        error.result = self._collect() if self._launched else None
        return error

    def _abandon(self, component: str | None) -> None:
        """The fault may have reached every instance of its library."""
        instances = self._assembly.stage.instances
        if culprit := instances.get(component or ""):
            for each in instances.values():
                if each.api.library is culprit.api.library:
                    each.abandon()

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


def _is_crash(error: Exception) -> bool:
    """On Windows, ctypes turns a fault of native code into an OSError."""
    code = getattr(error, "winerror", None) or 0
    return isinstance(error, OSError) and (
        str(error).startswith("exception: ") or not 0 <= code < 0xC0000000
    )


def _rehearse(layout: Layout, settings: Settings, progress: Callable[[float], object]) -> Result:
    with Run(layout, settings, quiet=True).launch() as run:
        return run.run(progress)
