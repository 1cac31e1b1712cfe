"""The operations that a run is made of, and the values that they work on.

Each runs in Python through FMPy. Most also describe themselves to the native kernel, which then
calls back only when something unusual happens.
"""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any

from cosim.errors import InputError, SimulationError
from cosim.fmi.instance import Instance
from cosim.ledger import Ledger
from cosim.master.parts.block import Block
from cosim.master.parts.signals import Link, Signal
from cosim.master.stepping.tape import Tape
from cosim.native import kernel
from cosim.native.kernel import Kind, Now, Status, c_array

EVERY_INSTANT = 0
NOBODY = -1


class Board:
    """The values of all signals, in memory that Python and the kernel share."""

    def __init__(self, slots: int, now: Now) -> None:
        self.now = now
        self.values = (ctypes.c_double * slots)()
        self.sent = c_array(ctypes.c_double, [math.nan] * slots)
        """What each FMU input was last given, so that an unchanged value is not sent again."""
        self._boxed: dict[int, Any] = {}
        self._boxed_sent: dict[int, Any] = {}

    def read(self, signal: Signal) -> Any:
        return self._boxed.get(signal.slot) if signal.boxed else self.values[signal.slot]

    def write(self, signal: Signal, value: Any) -> None:
        (self._boxed if signal.boxed else self.values)[signal.slot] = value

    def mark_sent(self, signal: Signal) -> bool:
        """Note that the present value goes to the FMU, and say whether it is a new one."""
        value = self.read(signal)
        old = self._boxed_sent.get(signal.slot) if signal.boxed else self.sent[signal.slot]
        (self._boxed_sent if signal.boxed else self.sent)[signal.slot] = value
        return bool(value != old)

    def forget_sent(self, signal: Signal) -> None:
        self.sent[signal.slot] = math.nan
        self._boxed_sent.pop(signal.slot, None)

    def memory(self) -> tuple[Any, ...]:
        return self.values[:], self.sent[:], dict(self._boxed), dict(self._boxed_sent)

    def recall(self, memory: Sequence[Any], tick: int) -> None:
        self.values[:], self.sent[:], self._boxed, self._boxed_sent = memory
        self.now.tick, self.now.time = tick, self.now.time_of(tick)


class Op:
    """`component` is the number of the component at work. `period` is in ticks."""

    at_stop = False
    """It is also due at a stop time that falls between its samples."""

    def __init__(self, component: int = NOBODY, period: int = EVERY_INSTANT) -> None:
        self.component, self.period = component, period

    def run(self) -> None:
        raise NotImplementedError

    def native(self) -> kernel.Op:
        return self._native(Kind.PYTHON, self.run)

    def _native(
        self,
        kind: Kind,
        callback: Callable[..., None],
        sources: Sequence[Signal] = (),
        targets: Sequence[Signal] = (),
    ) -> kernel.Op:
        op = kernel.Op(kind, self.at_stop, self.component, self.period, 0, callback)
        if sources:
            op.sources = c_array(ctypes.c_int, [signal.slot for signal in sources])
        if targets:
            op.targets = c_array(ctypes.c_int, [signal.slot for signal in targets])
        op.n_sources, op.n_targets = len(sources), len(targets)
        return op


class Call(Op):
    """Any Python function."""

    def __init__(
        self, function: Callable[[], None], component: int = NOBODY, period: int = 0
    ) -> None:
        super().__init__(component, period)
        self._function = function

    def run(self) -> None:
        self._function()


class Copy(Op):
    """Carries a value along a link, converting its unit."""

    def __init__(self, board: Board, link: Link, period: int = EVERY_INSTANT) -> None:
        super().__init__(NOBODY, period)
        self._board, self.link = board, link

    def run(self) -> None:
        link = self.link
        value = self._board.read(link.source)
        if not link.source.boxed or (link.factor, link.offset) != (1, 0):
            value = link.factor * value + link.offset
        self._board.write(link.target, value)

    def native(self) -> kernel.Op:
        link = self.link
        if link.source.boxed or link.target.boxed:
            return super().native()
        op = self._native(Kind.LINK, self.run, [link.source], [link.target])
        op.factor, op.offset = link.factor, link.offset
        return op


class _Transfer(Op):
    """Moves values between the board and an FMU."""

    kind: Kind

    def __init__(
        self,
        board: Board,
        instance: Instance,
        signals: Sequence[Signal],
        component: int,
        period: int,
    ) -> None:
        super().__init__(component, period)
        self._board, self._instance, self.signals = board, instance, signals
        self._variables = [signal.variable for signal in signals if signal.variable]

    def _on_status(self, status: float) -> None:
        if status == Status.NOT_FINITE:
            require_finite(self.signals, [self._board.read(each) for each in self.signals])
        names = ", ".join(each.name for each in self._variables[:3])
        action = "reading" if self.kind == Kind.GET else "setting"
        self._instance.check(int(status), f"{action} {names}")

    def native(self) -> kernel.Op:
        if not (self._instance.runs_in_kernel and all(v.is_plain_double for v in self._variables)):
            return super().native()
        sides = ((), self.signals) if self.kind == Kind.GET else (self.signals, ())
        op = self._native(self.kind, self._on_status, *sides)
        op.slave = ctypes.addressof(self._instance.slave)
        op.references = c_array(ctypes.c_uint, [each.reference for each in self._variables])
        op.scratch = (ctypes.c_double * len(self.signals))()
        return op


class Get(_Transfer):
    kind = Kind.GET
    at_stop = True

    def run(self) -> None:
        values = self._instance.get(self._variables)
        require_finite(self.signals, values)
        for signal, value in zip(self.signals, values, strict=True):
            self._board.write(signal, value)


class Set(_Transfer):
    kind = Kind.SET

    def run(self) -> None:
        board = self._board
        changed = [board.mark_sent(signal) for signal in self.signals]
        if any(changed):
            self._send()

    def _on_status(self, status: float) -> None:
        if status == Status.LEFT_TO_PYTHON:
            self._send()
        else:
            super()._on_status(status)

    def _send(self) -> None:
        board, values = self._board, []
        for signal, variable in zip(self.signals, self._variables, strict=True):
            try:
                values.append(variable.coerce(board.read(signal)))
            except InputError as error:
                raise SimulationError(f"{signal.name}: {error}", signal.component) from None
        self._instance.set(self._variables, values)


class Advance(Op):
    """Steps an FMU to its next sample, or to the next instant if it has no period."""

    def __init__(self, board: Board, instance: Instance, component: int, period: int) -> None:
        super().__init__(component, period)
        self._now, self._instance = board.now, instance

    def _span(self) -> tuple[float, float]:
        now = self._now
        return now.time, now.time_of(now.tick + self.period) if self.period else now.next_time

    def run(self) -> None:
        self._instance.step(*self._span())

    def _on_status(self, status: float) -> None:
        self._instance.finish_step(int(status), *self._span())

    def native(self) -> kernel.Op:
        if not self._instance.runs_in_kernel:
            return super().native()
        op = self._native(Kind.STEP, self._on_status)
        op.slave = ctypes.addressof(self._instance.slave)
        return op


class Sample(Op):
    """Calls a block, at most once per tick however often its program runs."""

    def __init__(
        self,
        board: Board,
        block: Block,
        ports: Sequence[Signal],
        dt: float,
        component: int,
        period: int,
    ) -> None:
        super().__init__(component, period)
        self._board, self._block, self._dt = board, block, dt
        self._inputs = [port for port in ports if port.is_input]
        self._outputs = [port for port in ports if not port.is_input]
        self._step = block.step
        self.tape: Tape | None = None
        # The kernel's form of this operation takes its place, if there is one.
        self._twin = kernel.Op(last_call=-1)

    @property
    def last_call(self) -> int:
        return int(self._twin.last_call)

    @last_call.setter
    def last_call(self, tick: int) -> None:
        self._twin.last_call = tick

    def use_tape(self, played: Ledger | None) -> None:
        self.tape = Tape(self._step, len(self._outputs) or 1, self._numbers, played)
        self._step = self.tape.step

    def update_block(self) -> None:
        """Give the block the state that the kernel has kept in its place."""
        if self._twin.pid:
            self._block._follow_kernel(self._twin.pid.contents)

    def follow_block(self) -> None:
        if self._twin.pid:
            self._twin.pid[0] = self._block._kernel_pid(self._dt)

    def run(self) -> None:
        now = self._board.now
        if self._twin.last_call != now.tick:
            self._twin.last_call = now.tick
            self._store(self._step(now.time, self._dt, *map(self._board.read, self._inputs)))

    def initialize(self) -> None:
        """Give the outputs their values for the initialisation of the FMUs."""
        if self._block.initial_output is None:
            self.run()
        else:
            inputs = map(self._board.read, self._inputs)
            self._store(self._block.initial_output(self._board.now.time, *inputs))

    def _store(self, result: Any) -> None:
        for output, value in zip(self._outputs, self._numbers(result), strict=True):
            self._board.write(output, value)

    def _numbers(self, result: Any) -> list[float]:
        if not self._outputs:
            return []
        try:
            many = isinstance(result, tuple | list) or getattr(result, "ndim", 0) > 0
            values = [_number(value) for value in (result if many else [result])]
        except (TypeError, ValueError, OverflowError):
            values = []
        if len(values) != len(self._outputs):
            names = ", ".join(output.port for output in self._outputs)
            raise SimulationError(
                f"step must return one number for each of {names}, not {result!r}"
            )
        require_finite(self._outputs, values)
        return values

    def native(self) -> kernel.Op:
        if len(self._inputs) > kernel.MAX_BLOCK_INPUTS or any(each.boxed for each in self._inputs):
            return super().native()
        op = self._native(Kind.BLOCK, self._store, self._inputs, self._outputs)
        op.step, op.dt, op.last_call = self._step, self._dt, self.last_call
        self._twin = op
        if pid := self._block._kernel_pid(self._dt):
            op.kind, op.pid = Kind.PID, ctypes.pointer(pid)
        return op


def _number(value: Any) -> float:
    if isinstance(value, str | bytes):
        raise TypeError
    return float(value.item() if hasattr(value, "item") else value)


def require_finite(signals: Sequence[Signal], values: Sequence[Any]) -> None:
    for signal, value in zip(signals, values, strict=True):
        if isinstance(value, float) and not math.isfinite(value):
            raise SimulationError(f"{signal.name} is not finite ({value})", signal.component)
