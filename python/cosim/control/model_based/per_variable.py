"""Arguments that have an entry for each of some variables of a model.

Each is one value for all, a list in the variables' order, or a table by name.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from cosim.control.arguments import bounds, number
from cosim.errors import InputError, unknown_name
from cosim.fmi.bound_calls import Array
from cosim.fmi.selection import Choice
from cosim.fmi.variables import Variable
from cosim.master.parts.block import Setup
from cosim.units import Unit, conversion, derived, to_number

PerVariable = Any
_REQUIRED = object()


@contextmanager
def _about(what: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _spread(value: Any, variables: Sequence[Variable], default: Any = _REQUIRED) -> list[Any]:
    names = [each.name for each in variables]
    if isinstance(value, Mapping):
        for key in value.keys() - set(names):
            raise unknown_name("variable", key, names)
        if default is _REQUIRED and (missing := [name for name in names if name not in value]):
            raise InputError(f"{', '.join(missing)} must have a value too")
        return [value.get(name, default) for name in names]
    if not _is_list(value):
        return [value] * len(names)
    if len(value) != len(names):
        raise InputError(f"give {len(names)} values, for {', '.join(names)}, not {len(value)}")
    return list(value)


def amounts(value: PerVariable, variables: Sequence[Variable], what: str, unit: str) -> Array:
    """Numbers in `unit`, none of them negative."""
    with _about(what):
        given = [to_number(each, Unit(unit)) for each in _spread(value, variables)]
        return np.array([number(each, "each value", least=0) for each in given])


def limit_pairs(
    value: PerVariable, variables: Sequence[Variable], what: str
) -> tuple[Array, Array]:
    """The lower and the upper limits, from (lower, upper) pairs."""
    with _about(what):
        if _is_list(value) and not any(map(_is_list, value)):
            value = [value] * len(variables)
        setup = Setup("", 0.0, 0.0, {each.name: each.unit for each in variables})
        pairs = zip(_spread(value, variables, None), variables, strict=True)
        found = np.array([bounds(pair, setup, each.name) for pair, each in pairs]).reshape(-1, 2)
    return found[:, 0], found[:, 1]


def rates(value: PerVariable, variables: Sequence[Variable], what: str) -> Array:
    """Positive changes per second, such as "2 K/min". None is no limit."""
    found = []
    with _about(what):
        for given, each in zip(_spread(value, variables, None), variables, strict=True):
            own = each.unit
            unit = derived(own, f"({own.name})/s", seconds=-1) if own else Unit("1/s")
            found.append(math.inf if given is None else to_number(given, unit))
            if not found[-1] > 0:
                raise InputError(f"the rate of {each.name} must be positive: {given!r}")
    return np.array(found)


class Tuning:
    """Reads weights and covariances, which are stated in `units` where that names a variable."""

    def __init__(self, selection: Choice, units: Mapping[str, str] | None) -> None:
        self._factors: dict[Variable, float] = {}
        with _about("tuning_units"):
            if not isinstance(units, Mapping | None):
                raise InputError(f'give a table such as {{ q = "m3/h" }}, not {units!r}')
            for name, unit in (units or {}).items():
                (variable,) = selection.find(name, "variable")
                if variable.unit is None:
                    raise InputError(f"{name} has no unit to convert to")
                self._factors[variable] = conversion(Unit(str(unit), True), variable.unit)[0]

    def factors(self, variables: Sequence[Variable]) -> Array:
        """The model's units in each of the stated ones."""
        return np.array([self._factors.get(each, 1.0) for each in variables])

    def _scales(self, variables: Sequence[Variable]) -> Array:
        factors = self.factors(variables)
        return np.outer(factors, factors)

    def weights(self, value: PerVariable, variables: Sequence[Variable], what: str) -> Array:
        return _matrix(value, variables, what) / self._scales(variables)

    def covariance(self, value: PerVariable, variables: Sequence[Variable], what: str) -> Array:
        return _matrix(value, variables, what) * self._scales(variables)


def _matrix(value: PerVariable, variables: Sequence[Variable], what: str) -> Array:
    """A diagonal, on which a table leaves zeros, or a whole matrix."""
    with _about(what):
        rows = _spread(value, variables, 0.0)
        if not any(map(_is_list, rows)):
            return np.diag([number(each, "each value", least=0) for each in rows])
        matrix = np.array([[number(x, "each value") for x in _spread(r, variables)] for r in rows])
        unit = _unit_diagonal(matrix)[0]
        if not np.allclose(unit, unit.T) or np.linalg.eigvalsh(unit)[0] < -1e-9:
            raise InputError("the matrix must be symmetric and positive semidefinite")
        return matrix


def _unit_diagonal(matrix: Array) -> tuple[Array, Array]:
    """Takes the units out, so that rounding treats all variables alike."""
    sizes = np.sqrt(abs(matrix.diagonal()))
    sizes[sizes == 0] = 1
    return matrix / np.outer(sizes, sizes), sizes


def require_definite(matrix: Array, what: str) -> Array:
    if np.linalg.eigvalsh(_unit_diagonal(matrix)[0])[0] < 1e-12:
        raise InputError(f"{what} must be positive for each variable")
    return matrix


def square_root(matrix: Array) -> Array:
    """W with W'W = matrix, and without rows of zeros."""
    unit, sizes = _unit_diagonal(matrix)
    values, vectors = np.linalg.eigh(unit)
    kept = values > 1e-12
    root: Array = (vectors[:, kept] * np.sqrt(values[kept])).T * sizes
    return root
