"""The two interpreters of operations: the native kernel, and plain Python on FMPy."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence

from cosim.errors import BuildError
from cosim.master.parts.settings import EngineName
from cosim.master.stepping.operations import Board, Op
from cosim.native import kernel
from cosim.native.kernel import c_array
from cosim.native.toolchain import NO_COMPILER

Program = Callable[[], object]


class Engine:
    """Runs operations in Python. `periods` are those whose multiples are the run's instants."""

    name = "fmpy"

    def __init__(self, board: Board, periods: Sequence[int]) -> None:
        self._now, self._periods = board.now, periods

    def program(self, ops: Sequence[Op]) -> Program:
        """A function that runs those of `ops` that are due now."""
        now = self._now

        def execute() -> None:
            tick = now.tick
            for op in ops:
                if not op.period or not tick % op.period or (op.at_stop and tick == now.stop_tick):
                    now.component = op.component
                    op.run()

        return execute

    def cycle(self, ops: Sequence[Op]) -> Program:
        """A function that runs `ops` at every instant from now to just before `now.until`."""
        now, periods, execute = self._now, self._periods, self.program(ops)

        def run() -> None:
            until = now.until
            while (tick := now.tick) < until:
                now.next_tick = min(until, *(tick + each - tick % each for each in periods))
                now.next_time = now.time_of(now.next_tick)
                execute()
                now.tick, now.time = now.next_tick, now.next_time

        return run

    def follow_clock(self) -> None:
        """Call when the clock has been set, forwards or back."""

    def close(self) -> None:
        """Drop the references that the garbage collector would be slow to find."""


class NativeEngine(Engine):
    name = "native"

    def __init__(self, board: Board, periods: Sequence[int], library: ctypes.PyDLL) -> None:
        super().__init__(board, periods)
        self._library = library
        self._ops: dict[Op, kernel.Op] = {}
        self._programs: list[kernel.Program] = []
        shared = (kernel.python_interface(), board.now, board.values, board.sent)
        self._kernel = kernel.Kernel(
            *map(ctypes.addressof, shared),
            c_array(ctypes.c_int64, periods),
            (ctypes.c_int64 * len(periods))(),
            len(periods),
        )

    def _compile(self, ops: Sequence[Op], function: str) -> Program:
        for op in ops:
            if op not in self._ops:
                self._ops[op] = op.native()
        addresses = [ctypes.addressof(self._ops[op]) for op in ops]
        self._programs.append(kernel.Program(c_array(ctypes.c_void_p, addresses), len(ops)))
        return kernel.builtin(self._library, function, self._kernel, self._programs[-1])

    def program(self, ops: Sequence[Op]) -> Program:
        return self._compile(ops, "kernel_execute")

    def cycle(self, ops: Sequence[Op]) -> Program:
        return self._compile(ops, "kernel_run")

    def follow_clock(self) -> None:
        tick = self._now.tick
        for op in self._ops.values():
            op.due = tick - tick % (op.period or 1)
        for index, period in enumerate(self._periods):
            self._kernel.due[index] = tick - tick % period

    def close(self) -> None:
        for program in self._programs:
            program.count = 0
        self._ops.clear()


def make_engine(name: EngineName, board: Board, periods: Sequence[int]) -> Engine:
    library = None if name == "fmpy" else kernel.load_kernel()
    if library:
        return NativeEngine(board, periods, library)
    if name == "native":
        raise BuildError(f'engine "native" cannot be built: {NO_COMPILER}')
    return Engine(board, periods)
