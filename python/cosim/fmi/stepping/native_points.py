"""The calls of native/c/kernel/points.c, which evaluates a model at many points at once."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from ctypes import c_double, c_size_t, c_void_p
from typing import Any

import numpy as np

from cosim.fmi.bound_calls import Array, Packed
from cosim.native.kernel import Slave


class _Group(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("references", "buffer", "index", "places")),
        *((name, c_size_t) for name in ("n_references", "size", "count")),
    )


class _Points(ctypes.Structure):
    _fields_ = (
        ("slave", c_void_p),
        *((name, _Group) for name in ("states", "inputs", "values")),
        ("width", c_size_t),
        *((name, c_void_p) for name in ("lower", "upper", "least")),
        *((name, c_void_p) for name in ("point", "here", "left", "right")),
        *((name, _Group) for name in ("constants", "given", "given_inputs")),
        ("initialization", c_void_p * 4),
        ("start_time", c_double),
    )


class NativePoints:
    """For one instance on the native solver. Its calls return the FMI status."""

    def __init__(
        self,
        kernel: ctypes.PyDLL,
        slave: Slave,
        order: Any,
        inputs: tuple[Packed, Any],
        values: Packed,
        limits: tuple[Array, Array, Array],
    ) -> None:
        """`order` has the FMU's place of each state, and `inputs` their places in a point. `limits`
        are the lower and upper bounds of a point's entries, and their least sizes."""
        self._kernel, self._kept = kernel, [slave, inputs, values]
        n, rows, width = len(order), len(values.index), len(limits[0])
        self._point, self._here = np.zeros(width), np.zeros(rows)
        bounds = [np.ascontiguousarray(each, float) for each in limits]
        self._structure = _Points(
            ctypes.addressof(slave),
            _Group(
                None, *map(self._keep, (np.zeros(n), order, np.arange(n, dtype=np.intp))), 0, n, n
            ),
            self._group(*inputs),
            self._group(values, values.index),
            width,
            *map(self._keep, (*bounds, self._point, self._here, np.zeros(rows), np.zeros(rows))),
        )
        self._columns = np.zeros(width, np.intp)
        self._columns_at = self._keep(self._columns)
        self._address = ctypes.addressof(self._structure)

    def vary_constants(
        self, api: Any, start: float, constants: tuple[Packed, Any], given: Sequence[Packed]
    ) -> None:
        """Let `differences` initialise an FMU of FMI 2 again. `given` holds the values to set
        before and during that."""
        structure = self._structure
        self._kept += [constants, given]
        structure.constants, structure.start_time = self._group(*constants), start
        structure.given, structure.given_inputs = (self._group(each, each.index) for each in given)
        names = ("Reset", "SetupExperiment", "EnterInitializationMode", "ExitInitializationMode")
        structure.initialization[:] = [api.library.address(api.prefix + name) for name in names]

    def _keep(self, array: Any) -> int:
        self._kept.append(array)
        return int(array.ctypes.data)

    def _group(self, packed: Packed, places: Any) -> _Group:
        arrays = map(self._keep, (packed.buffer, packed.index, places))
        sizes = map(len, (packed.references, packed.buffer, packed.index))
        return _Group(ctypes.addressof(packed.references), *arrays, *sizes)

    def differences(
        self,
        t: float,
        point: Array,
        values: Array,
        columns: Sequence[int],
        steps: tuple[float, float],
    ) -> tuple[int, Array]:
        """The FMU must be at `point`. The steps are the central one, or 0, and the one-sided."""
        self._point[:], self._here[:] = point, values
        self._columns[: len(columns)] = columns
        found = np.empty((len(values), len(columns)))
        status = self._kernel.points_differences(
            self._address, t, self._columns_at, len(columns), *steps, found.ctypes.data
        )
        return status, found

    def course(
        self, points: Array, times: Array, jump: Array, step: float, values: Array, jacobians: Array
    ) -> int:
        """Fills `values` and `jacobians`."""
        given = [np.ascontiguousarray(each, float) for each in (points, times, jump)]
        intervals, stops, _, columns = jacobians.shape
        addresses = (each.ctypes.data for each in (*given, values, jacobians))
        return int(
            self._kernel.points_course(self._address, intervals, stops, columns, step, *addresses)
        )
