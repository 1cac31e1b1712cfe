"""`trim`: the steady state of a model, for given inputs or for wanted outputs."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.design.linear.sparse import Jacobians
from cosim.design.steady_state import NoSteadyState, SteadyState
from cosim.errors import InputError, SimulationError, unknown_name
from cosim.files import StrPath
from cosim.fmi.bound_calls import Array
from cosim.fmi.dynamics import Dynamics
from cosim.fmi.fmu import FMU, flatten
from cosim.fmi.hidden_memory import warn_of_hidden_memory
from cosim.fmi.log import quiet_trials
from cosim.fmi.selection import Names, Selection, as_fmu, listed
from cosim.fmi.variables import Variable
from cosim.units import Amount

# Simulated spans after which Newton's method tries again, in the fastest time constant.
_SETTLING_SPANS = (1.0, 1e1, 1e2, 1e3, 1e4, 1e6)
_ROUNDING_DUST = 1e-25


@dataclass(frozen=True)
class OperatingPoint:
    """Values by name, in the model's units."""

    states: dict[str, float]
    inputs: dict[str, float]
    """All continuous inputs, and the parameters that were free."""
    outputs: dict[str, float]
    fmu: FMU
    """The model, set to start at this point."""


def trim(
    model: FMU | StrPath,
    inputs: Mapping[str, Amount] | None = None,
    outputs: Mapping[str, Amount] | None = None,
    *,
    free: Names | None = None,
    guess: Mapping[str, Amount] | None = None,
) -> OperatingPoint:
    """Find a steady state, stable or not, near the model's start values.

    Args:
        model: An FMU with Model Exchange, or its file.
        inputs: Values of inputs. The others keep their start values, unless they are free.
        outputs: Wanted values of outputs, states or any other variables.
        free: The inputs or parameters that move to reach `outputs`. The default is the inputs
            that `inputs` does not name.
        guess: Where the search begins, for states and what is free. It chooses among several
            steady states.

    Raises:
        SimulationError: No steady state was found.
    """
    fmu = as_fmu(model)
    held, wanted = _table(inputs, "inputs"), _table(outputs, "outputs")
    default = Selection(fmu)
    warn_of_hidden_memory(default)
    free = _free_names(default, held, wanted, free)
    selection = Selection(
        fmu,
        list(dict.fromkeys([*(each.name for each in default.inputs), *held, *free])),
        list(dict.fromkeys([*wanted, *(each.name for each in default.outputs)])),
    )
    aims = selection.outputs[: len(wanted)]
    targets = np.array([_parse(each, wanted[each.name]) for each in aims])
    with Dynamics(selection, default.model.description.name) as dynamics, quiet_trials():
        names = [each.name for each in dynamics.knowns]
        start = dynamics.start.copy()
        movable = [*names[: dynamics.n], *free]
        given = {name: value for name, value in wanted.items() if name in movable}
        for name, value in _table(guess, "guess").items():
            given[name if name in movable else _equal_state(fmu, name, movable)] = value
        for name, value in (given | held).items():
            start[names.index(name)] = _parse(dynamics.knowns[names.index(name)], value)
        guessed = [names.index(name) for name in given if name not in free]
        if 0 < len(guessed) < dynamics.n:
            # Let the other states fit the guess, or they may drag it to another steady state.
            with contextlib.suppress(SimulationError):
                start = SteadyState(dynamics, [], guessed).solve(start, np.zeros(0))
        point = _solve(dynamics, start, [names.index(name) for name in free], targets)
        point[abs(point) < _ROUNDING_DUST * dynamics.typical] = 0
        values = dynamics.evaluate(point)
    return operating_point(dynamics, point, values)


def operating_point(dynamics: Dynamics, point: Array, values: Array) -> OperatingPoint:
    selection, n = dynamics.selection, dynamics.n
    states, inputs = _named(selection.states, point[:n]), _named(selection.inputs, point[n:])
    past = _named([each.past for each in selection.delays], point[n + len(inputs) :])
    fmu = selection.fmu
    started = FMU(
        fmu.path,
        {each.name: value for each, value in selection.model.values.items()} | inputs,
        interface="model-exchange",
        solver=fmu.solver,
        max_step=fmu.max_step,
        states=_named(dynamics.own_states, point[:n]) | past,
    )
    return OperatingPoint(states, inputs, _named(selection.outputs, values[n:]), started)


def _named(variables: Sequence[Variable], values: Array) -> dict[str, float]:
    return {each.name: float(value) for each, value in zip(variables, values, strict=False)}


def _table(values: Mapping[str, Any] | None, what: str) -> dict[str, Any]:
    if not isinstance(values, Mapping | None):
        raise InputError(f"{what} must be a table of names and values: {values!r}")
    return dict(flatten("", values or {}))


def _parse(variable: Variable, value: Any) -> float:
    try:
        number = float(variable.parse(value))
    except InputError as error:
        raise InputError(f"{variable.name}: {error}") from None
    if not np.isfinite(number):
        raise InputError(f"{variable.name}: {number} is not a finite number")
    return number


def _free_names(
    default: Selection, held: Mapping[str, Any], wanted: Mapping[str, Any], free: Names | None
) -> list[str]:
    default.find(list(held), "input or parameter", ("input", "parameter"))
    default.find(list(wanted), "variable")
    others = [each.name for each in default.inputs if each.name not in held]
    names = listed(free) if free is not None else others if wanted else []
    if both := [name for name in names if name in held]:
        raise InputError(f"{both[0]} cannot be both given and free. Give it as a guess.")
    if len(names) > len(wanted):
        raise InputError(
            f"{len(wanted)} wanted output(s) cannot fix {len(names)} free inputs "
            f"({', '.join(names)}). Name as many in `free` as there are outputs."
        )
    return names


def _equal_state(fmu: FMU, name: str, movable: Sequence[str]) -> str:
    """The state of which the variable `name` is a copy. Compilers differ in the name they keep."""
    if name in fmu.resolve().description.variables:
        with Dynamics(Selection(fmu, [], [name])) as dynamics:
            values, jacobian = Jacobians(dynamics).at(dynamics.start)
        n = dynamics.n
        slopes = jacobian[[n], :n].toarray()[0]
        for at in np.flatnonzero(np.isclose(slopes, 1)):
            if values[n] == dynamics.start[at] and np.allclose(np.delete(slopes, at), 0):
                return movable[int(at)]
    raise unknown_name("state or free input", name, movable)


def _solve(dynamics: Dynamics, start: Array, free: list[int], targets: Array) -> Array:
    steady = SteadyState(dynamics, free)
    try:
        return steady.solve(start, targets)
    except NoSteadyState as error:
        row = error.row
    for settled in _settling(dynamics, start):
        with contextlib.suppress(SimulationError):
            return steady.solve(settled, targets)
    selection, n = dynamics.selection, dynamics.n
    fault = (
        f"{dynamics.knowns[row].name} does not come to rest"
        if row < n
        else f"{selection.outputs[row - n].name} does not reach {targets[row - n]:g}"
    )
    if len(free) < len(targets):
        fault += ", and fewer inputs are free than outputs are wanted"
    raise SimulationError(
        f"no steady state of {selection.model.description.name} was found: {fault}. There may be "
        "none within the bounds of its variables; if there is, give a nearer guess."
    )


def _settling(dynamics: Dynamics, start: Array) -> Iterator[Array]:
    """Points along the model's own path, which leads to any stable steady state."""
    n, point = dynamics.n, start.copy()
    with contextlib.suppress(SimulationError), Dynamics(dynamics.selection) as run:
        rate = _fastest_rate(run, start) or 1.0
        for span in _SETTLING_SPANS:
            point[:n] = run.advance(point, float(span / rate))
            if delays := len(run.selection.delays):
                point[-delays:] = run.evaluate(point)[-delays:]
            yield point


def _fastest_rate(dynamics: Dynamics, point: Array) -> float:
    """For a large model, Gershgorin's bound on it."""
    n, sizes = dynamics.n, dynamics.sizes(point)[: dynamics.n]
    jacobian = Jacobians(dynamics).at(point)[1][:n, :n]
    if dynamics.is_large:
        return float((abs(jacobian) @ sizes / sizes).max())
    return float(abs(np.linalg.eigvals(jacobian.toarray())).max(initial=0))
