"""One instance in an FMU's library: making and freeing it, its values, and failed calls."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NoReturn, Self

from fmpy.fmi1 import FMICallException

from cosim.errors import FatalError, InputError, SimulationError
from cosim.fmi.archive import LOADING, Archive
from cosim.fmi.binaries import Library
from cosim.fmi.calls.api import APIS
from cosim.fmi.description import Description, Interface
from cosim.fmi.log import LOGGER, Log
from cosim.fmi.separation.unloading import returning_old_key
from cosim.fmi.variables import Variable
from cosim.native.kernel import Slave, Status


class Handle:
    interface: ClassVar[Interface]

    def __init__(self, name: str, archive: Archive, description: Description) -> None:
        self.name, self.archive, self.description = name, archive, description
        self.capabilities = description.interfaces[self.interface]
        self.slave = Slave(next_event=math.inf)
        self._arrays: dict[int, list[Any]] = {}
        self._states: dict[str, Any] = {}
        self._initialized = self._failed = self._fatal = self._closed = False
        with LOADING:
            library = archive.lend(self.interface)
            self.log = Log(name, (description.name, self.capabilities.identifier))
            try:
                self._instantiate(library)
            except BaseException:
                self.log.close()
                archive.take_back(library)
                raise

    def _instantiate(self, library: Library) -> None:
        self.runtime = library.runtime
        api = APIS[self.description.version]
        self.api = api(library, self.interface, self.capabilities, self.log)
        self.api.fill(self.slave)  # finds missing functions before there is anything to free
        keys = returning_old_key(library.dll) if self.runtime else contextlib.nullcontext()
        with keys, contextlib.suppress(Exception):  # FMPy raises a bare one if there is no instance
            self.api.instantiate()
        if not self.api.fmu.component:
            self.fail(Status.ERROR, "the FMU cannot be instantiated")
        self.slave.instance = self.api.fmu.component
        if self.runtime:
            self.runtime.adopt_instance(self.slave)
            self.runtime.log.first_error = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def fail(self, status: int, what: str, time: float | None = None) -> NoReturn:
        self._failed = True
        self._fatal |= status == Status.FATAL
        if self.slave.lost == Status.ERROR and len(self.log.recent) > 1:
            self.log.recent.pop()  # it only complains of the solver's call in its error state
        explanation = (self.runtime and self.runtime.log.explanation()) or self.log.explanation()
        message = f"{what}: {explanation}" if explanation else what
        if not explanation and what.endswith("failed") and not LOGGER.isEnabledFor(logging.DEBUG):
            message += (
                '. The FMU may say why with --verbose, or level DEBUG on the log "cosim.fmu".'
            )
        raise (FatalError if self._fatal else SimulationError)(message, self.name, time) from None

    def abandon(self) -> None:
        """Make no more calls, because the FMU's library has crashed or is corrupt."""
        self._failed = self._fatal = True

    def calling(self) -> _Calling:
        """Turns a failed FMI call into an error that carries the FMU's own message."""
        if self._fatal:
            self.fail(Status.FATAL, "the FMU has had a fatal error")
        return _Calling(self)

    @contextlib.contextmanager
    def trying(self) -> Iterator[None]:
        """What the FMU says to calls that it may refuse is no news to the user."""
        logs = [self.log, self.runtime.log] if self.runtime else [self.log]
        before = [log.muted for log in logs]
        for log in logs:
            log.muted, log.muted_error = True, ""
        try:
            yield
        finally:
            for log, muted in zip(logs, before, strict=True):
                log.muted = muted

    def _time_inside_step(self) -> float | None:
        return self.slave.time if self.interface == "model-exchange" and self._initialized else None

    def _read(self, variables: Sequence[Variable]) -> list[Any]:
        if not variables:
            return []
        found: dict[Variable, Any] = {}
        with self.calling():
            for kind, group in _batches(variables):
                if (size := group[0].array_size) is None:
                    values = self.api.get(kind, [each.reference for each in group], len(group))
                else:
                    whole = self.api.get(kind, [group[0].reference], size)
                    values = [whole[each.element] for each in group]
                found.update(zip(group, values, strict=True))
        return [_signed(each, found[each]) for each in variables]

    def _write(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        if not variables:
            return
        given = {each: _signed(each, value) for each, value in zip(variables, values, strict=True)}
        with self.calling():
            for kind, group in _batches(variables):
                if group[0].array_size is None:
                    references = [each.reference for each in group]
                    self.api.set(kind, references, [given[each] for each in group])
                else:
                    whole = self._whole_array(group)
                    for each in group:
                        whole[each.element] = given[each]
                    self.api.set(kind, [group[0].reference], whole)

    def _whole_array(self, group: Sequence[Variable]) -> list[Any]:
        """An array is set whole. Its other elements are remembered, as a get may be forbidden."""
        first, size = group[0], group[0].array_size or 0
        if first.reference not in self._arrays:
            elements = self.description.variables.values()
            whole = [each.start for each in elements if each.reference == first.reference][:size]
            if len(group) < size and None in whole:
                whole = self.api.get(first.type, [first.reference], size)
            self._arrays[first.reference] = whole
        return self._arrays[first.reference]

    def _keep_state(self, key: str) -> None:
        self.slave.may_roll_back = True
        self.forget(key)
        with self.calling():
            self._states[key] = self.api.get_state()

    def _put_back_state(self, key: str) -> None:
        self.slave.may_roll_back = True
        with self.calling():
            self.api.set_state(self._states[key])
        self._failed = self.slave.in_event_mode = False

    def forget(self, key: str) -> None:
        if key in self._states:
            with self.calling():
                self.api.free_state(self._states.pop(key))

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        with contextlib.suppress(SimulationError, InputError):
            for key in list(self._states):
                self.forget(key)
            if self._initialized and not self._failed:
                with self.calling():
                    self.api.fmu.terminate()
        if not self._fatal:  # FMI forbids any call after a fatal error
            with LOADING:
                self.api.free()
        self.archive.take_back(self.api.library, sound=not self._fatal)
        self.log.close()


class _Calling:
    """Not a generator, which would cost more than most calls do."""

    def __init__(self, handle: Handle) -> None:
        self._handle = handle

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if isinstance(error, FMICallException):
            handle = self._handle
            handle.fail(error.status, f"{error.function} failed", handle._time_inside_step())


def _batches(variables: Sequence[Variable]) -> Iterator[tuple[str, list[Variable]]]:
    """Groups that one FMI call can carry: the scalars of one type, or one array."""
    groups: dict[tuple[str, int | None], list[Variable]] = {}
    for each in variables:
        array = None if each.array_size is None else each.reference
        groups.setdefault((each.type, array), []).append(each)
    return ((kind, group) for (kind, _), group in groups.items())


def _signed(variable: Variable, value: Any) -> Any:
    if not variable.negated:
        return value
    return not value if variable.type == "Boolean" else -value
