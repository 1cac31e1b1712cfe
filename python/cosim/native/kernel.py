"""The kernel's structures as ctypes sees them, and its loader. See c/kernel."""

from __future__ import annotations

import ctypes
import functools
import hashlib
import os
from collections.abc import Callable, Sequence
from ctypes import c_char_p, c_double, c_int, c_int64, c_size_t, c_void_p, py_object
from enum import IntEnum
from typing import Any

from cosim.native.toolchain import C_SOURCES, SOLVER_SOURCES, cached_library, find_compiler

SOURCES = [*SOLVER_SOURCES, *(C_SOURCES / "kernel").glob("*.[ch]")]
MAX_BLOCK_INPUTS = 62
MAX_EVENT_ITERATIONS = 1000
DEFAULT_TOLERANCE = 1e-7
MOST_DENSE_STATES = 12


class Status(IntEnum):
    """The FMI status values, and those that the kernel adds."""

    NOT_FINITE = -2
    OK = 0
    WARNING = 1
    DISCARD = 2
    ERROR = 3
    FATAL = 4
    TERMINATED = 100
    RETURNED_EARLY = 101
    INTERRUPTED = 102
    EVENTS_ENDLESS = 103
    EVENT_NEEDED = 104
    LEFT_TO_PYTHON = 105
    SOLVER_FAILED = 106


class Kind(IntEnum):
    PYTHON = 0
    LINK = 1
    GET = 2
    SET = 3
    STEP = 4
    BLOCK = 5
    RECORD = 6
    PID = 7


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Slave(ctypes.Structure):
    _fields_ = _fields(
        (c_void_p, "instance"),
        (c_int, "fmi3 may_roll_back watched lost"),
        (c_double, "time fixed_step"),
        (c_void_p, "get set do_step set_time set_states get_states get_derivatives"),
        (c_void_p, "get_indicators get_nominals completed_step enter_event_mode update_discrete"),
        (c_void_p, "enter_continuous_mode interrupted changes ode"),
        (c_double, "next_event max_step least_steps"),
        (c_int, "in_event_mode was_interrupted wants_to_end from_openmodelica"),
        (c_void_p, "nominals end_flag stops hints"),
    )


class Hints(ctypes.Structure):
    _fields_ = _fields(
        (c_size_t, "count n_references n_steps n_cells"), (c_void_p, "references code cells")
    )


class OdeStructure(ctypes.Structure):
    _fields_ = _fields(
        (c_int, "n"),
        (ctypes.POINTER(c_int), "starts rows"),
        (c_void_p, "changes"),
        (c_double, "operations"),
    )


class Now(ctypes.Structure):
    _fields_ = _fields(
        (c_int64, "tick next_tick stop_tick until"),
        (c_double, "time next_time stop_time base origin scale divisor"),
        (c_int64, "component spooled rows capacity"),
        (c_void_p, "row_buffer"),
    )

    def time_of(self, tick: int) -> float:
        if tick >= self.stop_tick:
            return float(self.stop_time)
        return float(self.base + (self.origin + float(tick) * self.scale) / self.divisor)


class Pid(ctypes.Structure):
    _fields_ = _fields(
        (c_double, "setpoint measurement feedforward manual manual_output blocked external_reset"),
        (c_double, "dt sign kp ki kd tf b c bias lower upper present unwinding following"),
        (c_double, "integral derivative last_signal u wanted"),
        (c_int, "clamps started"),
    )


class Op(ctypes.Structure):
    _fields_ = _fields(
        (c_int, "kind at_stop"),
        (c_int64, "component period due"),
        (py_object, "callback"),
        (ctypes.POINTER(c_int), "sources targets"),
        (c_size_t, "n_sources n_targets"),
        (c_double, "factor offset"),
        (c_void_p, "slave"),
        (ctypes.POINTER(ctypes.c_uint), "references"),
        (ctypes.POINTER(c_double), "scratch"),
        (ctypes.POINTER(Pid), "pid"),
        (c_int64, "last_call"),
        (py_object, "step dt"),
    )


class Program(ctypes.Structure):
    _fields_ = _fields((ctypes.POINTER(c_void_p), "ops"), (c_size_t, "count"))


class Kernel(ctypes.Structure):
    _fields_ = _fields(
        (c_void_p, "python now values sent"),
        (ctypes.POINTER(c_int64), "periods due"),
        (c_size_t, "n_periods"),
    )


def c_array(kind: Any, items: Sequence[Any]) -> Any:
    return (kind * len(items))(*items)


def address(function: Any) -> int | None:
    """Where a ctypes function is in memory."""
    return ctypes.cast(function, c_void_p).value


@functools.cache
def python_interface() -> Any:
    """The kernel's `Python` structure."""
    names = (
        "PyFloat_FromDouble PyFloat_AsDouble PyObject_Vectorcall Py_DecRef PyTuple_Size "
        "PyTuple_GetItem PyErr_Occurred PyErr_Clear PyErr_CheckSignals"
    )
    return c_array(c_void_p, [address(ctypes.pythonapi[name]) for name in names.split()])


class _MethodDefinition(ctypes.Structure):
    _fields_ = _fields(
        (c_char_p, "name"), (c_void_p, "function"), (c_int, "flags"), (c_char_p, "doc")
    )


_TAKES_NO_ARGUMENTS = 4
_new_builtin = ctypes.PYFUNCTYPE(py_object, c_void_p, py_object, c_void_p)(
    ("PyCFunction_NewEx", ctypes.pythonapi)
)


@functools.cache
def _definition(library: ctypes.PyDLL, name: str) -> _MethodDefinition:
    return _MethodDefinition(name.encode(), address(library[name]), _TAKES_NO_ARGUMENTS)


def builtin(
    library: ctypes.PyDLL, name: str, kernel: Kernel, program: Program
) -> Callable[[], object]:
    """A function of the kernel's, bound to two structures that the caller must keep alive."""
    job = bytes(c_array(c_void_p, [ctypes.addressof(kernel), ctypes.addressof(program)]))
    function: Callable[[], object] = _new_builtin(
        ctypes.addressof(_definition(library, name)), job, None
    )
    return function


@functools.cache
def source_digest() -> str:
    """Changes whenever the layout of the solver's memory may have."""
    return hashlib.sha256(b"".join(each.read_bytes() for each in sorted(SOURCES))).hexdigest()


def load_kernel() -> ctypes.PyDLL | None:
    """The kernel, compiled on first use; None where there is no C compiler."""
    return _load(os.environ.get("CC"), os.environ.get("PATH"), os.environ.get("COSIM_CFLAGS"))


@functools.cache
def _load(*_environment: str | None) -> ctypes.PyDLL | None:
    compiler = find_compiler()
    if compiler is None:
        return None
    # PyDLL keeps the GIL, and raises the exception that a call leaves behind.
    library = ctypes.PyDLL(str(cached_library(compiler, "kernel", SOURCES)))
    signatures: dict[str, tuple[Any, ...]] = {
        "kernel_begin": (None, c_void_p),
        "slave_attach_solver": (c_int, c_void_p, *[c_size_t] * 2, *[c_double] * 2, c_int, c_void_p),
        "slave_free_solver": (None, c_void_p),
        "slave_begin_event": (c_int, c_void_p),
        "slave_settle": (c_int, c_void_p),
        "slave_integrate": (c_int, c_void_p, c_double),
        "slave_memory_size": (c_size_t, c_void_p),
        "slave_save": (None, c_void_p, c_void_p),
        "slave_load": (None, c_void_p, c_void_p),
        "slave_explain": (c_char_p, c_int),
        "points_differences": (
            c_int,
            c_void_p,
            c_double,
            c_void_p,
            c_size_t,
            *[c_double] * 2,
            c_void_p,
        ),
        "points_course": (c_int, c_void_p, *[c_size_t] * 3, c_double, *[c_void_p] * 5),
    }
    for name, (result, *arguments) in signatures.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    library.kernel_begin(address(ctypes.pythonapi.PyBytes_AsString))
    return library
