"""Model Exchange on the native solver. The work is in native/c/kernel/exchange.c."""

from __future__ import annotations

import ctypes
import functools
import itertools
import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

from cosim.errors import BuildError, CosimWarning
from cosim.fmi.archive import Archive
from cosim.fmi.description import Description
from cosim.fmi.instance import Instance, SolverOptions
from cosim.fmi.openmodelica.conditions import Shapes
from cosim.fmi.openmodelica.time_windows import stops_between
from cosim.fmi.reading.structure import declared_columns
from cosim.native.kernel import (
    DEFAULT_TOLERANCE,
    MOST_DENSE_STATES,
    OdeStructure,
    Status,
    address,
    c_array,
    load_kernel,
)
from cosim.native.toolchain import NO_COMPILER

# Straight lines then follow to 1e-5 any signal that the communication step resolves.
_STEPS_FOR_HIDDEN_SIGNAL = 100
_OWN_STRUCTURE = "cosim_structure_v1"  # see runtime/cosimulation.c of the embedded compiler
_OF_TIME = re.compile(r"\btime [<>].*\btime [<>]")  # see forced_stops


def exchange_tolerance(description: Description, options: SolverOptions) -> float:
    """The user's tolerance, else ours or the FMU's, whichever is tighter."""
    own = description.experiment.tolerance or 0
    return options.tolerance or (
        max(own, 1e-13) if 0 < own < DEFAULT_TOLERANCE else DEFAULT_TOLERANCE
    )


def replace_states(instance: Instance) -> None:
    count = len(instance.description.states)
    vector = (ctypes.c_double * count)()
    with instance.calling():
        instance.api.call("get_states", vector, count)
        for position, value in instance.options.states.items():
            vector[position] = value
        instance.api.call("set_states", vector, count)
    instance._write(list(instance.options.past), list(instance.options.past.values()))


def reserve_history(instance: Instance) -> None:
    if instance.runtime and instance.archive.has_delay:
        with instance.calling():
            instance.runtime.reserve_history(instance.api.call, instance.slave.time)


def forced_stops(instance: Instance) -> list[float]:
    """The times at which a solver's step must end, in order, followed by infinity."""
    bounds, variables = instance.archive.time_bounds, instance.description.variables
    return [*stops_between(bounds, variables, instance.get), math.inf]


@functools.lru_cache(maxsize=8)
def _declared_structure(description: Description) -> OdeStructure:
    columns = declared_columns(description.causes, description.derivatives, description.states)
    if columns is None:
        return OdeStructure()
    starts, rows = [0, *itertools.accumulate(map(len, columns))], [*itertools.chain(*columns)]
    return OdeStructure(len(columns), c_array(ctypes.c_int, starts), c_array(ctypes.c_int, rows))


def watch_windows(instance: Instance, *, takes_hints: bool) -> Shapes:
    """Warns of the windows that the solver may step over."""
    texts = instance.archive.conditions
    shapes = Shapes(texts or (), instance.description.variables, instance.get)
    unseen = [
        text
        for text, hinted in shapes.windows.items()
        if not (hinted and (takes_hints or _OF_TIME.search(text)))
    ]
    if (unseen or texts is None) and instance.options.max_step == math.inf:
        what = f"`{unseen[0]}`" if unseen else "a condition that its missing sources would show"
        warnings.warn(
            f"{instance.name}: OpenModelica gives only the sign of {what}, so the solver can step "
            "over a short time in which it changes. Give a max_step below the shortest such time.",
            CosimWarning,
            stacklevel=2,
        )
    return shapes


class NativeExchange(Instance):
    interface = "model-exchange"

    def __init__(
        self, name: str, archive: Archive, description: Description, options: SolverOptions
    ) -> None:
        kernel = load_kernel()
        if kernel is None:
            raise BuildError(f'{name}: solver "native" cannot be built: {NO_COMPILER}')
        self._kernel = kernel
        super().__init__(name, archive, description, options)
        self._slave = ctypes.addressof(self.slave)
        self.slave.interrupted = address(ctypes.pythonapi.PyErr_CheckSignals)

    def exit_initialization(self) -> None:
        super().exit_initialization()
        description = self.description
        if self.runtime:
            self.slave.from_openmodelica = True
            self._nominals = c_array(ctypes.c_double, self.declared_nominals())
            self.slave.nominals = ctypes.addressof(self._nominals)
        if self.archive.delays_hidden_signal:
            self.slave.least_steps = _STEPS_FOR_HIDDEN_SIGNAL
        self._structure = self._find_structure()
        self._shapes = watch_windows(self, takes_hints=True)
        if hints := self._shapes.for_kernel():
            self._hints, self.slave.hints = hints, ctypes.addressof(hints)
        status = self._kernel.slave_attach_solver(
            self._slave,
            len(description.states),
            description.n_indicators,
            exchange_tolerance(description, self.options),
            self.options.max_step,
            self.archive.interpolates_delay,
            ctypes.byref(self._structure),
        )
        self.check(status or self._kernel.slave_settle(self._slave), "the first event iteration")
        reserve_history(self)
        if self.archive.time_bounds:
            self._stops = c_array(ctypes.c_double, forced_stops(self))
            self.slave.stops = ctypes.addressof(self._stops)
        if self.options.states or self.options.past:
            replace_states(self)
            self.begin_event()  # since conditions may have changed

    def _find_structure(self) -> OdeStructure:
        structure = OdeStructure()
        if len(self.description.states) <= MOST_DENSE_STATES:
            return structure
        if self.description.from_cosim and (
            own := getattr(self.api.library.dll, _OWN_STRUCTURE, None)
        ):
            own(ctypes.byref(structure))
            return structure
        return _declared_structure(self.description)

    def check(self, status: int, action: str) -> None:
        if status >= Status.SOLVER_FAILED:
            self.fail(status, self._kernel.slave_explain(status).decode(), self.slave.time)
        super().check(status, "the solver's step" if self.slave.lost else action)

    def begin_event(self) -> None:
        if self.slave.ode and not self._fatal:
            self.check(self._kernel.slave_begin_event(self._slave), "an event")

    def settle(self) -> None:
        if self.slave.in_event_mode and not self._fatal:
            self.check(self._kernel.slave_settle(self._slave), "an event")

    def _advance(self, t: float, end: float) -> None:
        self.finish_step(self._kernel.slave_integrate(self._slave, end), t, end)

    def _memory(self) -> dict[str, Any]:
        solver = (ctypes.c_double * self._kernel.slave_memory_size(self._slave))()
        self._kernel.slave_save(self._slave, solver)
        return super()._memory() | {"solver": bytes(solver)}

    def _recall(self, memory: Mapping[str, Any]) -> None:
        super()._recall(memory)
        solver = (ctypes.c_double * (len(memory["solver"]) // 8)).from_buffer_copy(memory["solver"])
        self._kernel.slave_load(self._slave, solver)

    def close(self) -> None:
        self._kernel.slave_free_solver(self._slave)
        super().close()
