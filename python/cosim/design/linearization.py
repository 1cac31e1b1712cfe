"""`linearize`: a model near a point, as a python-control state-space system."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import control
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from cosim.design.trimming import OperatingPoint, operating_point
from cosim.errors import CosimWarning, InputError
from cosim.files import StrPath
from cosim.fmi.bound_calls import Array
from cosim.fmi.differences import CENTRAL_STEP
from cosim.fmi.dynamics import Dynamics
from cosim.fmi.fmu import FMU
from cosim.fmi.selection import Names, Selection, as_fmu

_RANK_TOLERANCE = 1e-8
_SLOPE_TOLERANCE = 1e-3
# A pole this much slower than the fastest cannot be told from an integrator.
_NEGLIGIBLE = 1e-11


class Linearization(control.StateSpace):  # type: ignore[misc]
    """A `control.StateSpace` in deviations from `point`, in the model's units and seconds.

    python-control allows no dot in the name of an input or output, so `tank.h` is `tank_h`.
    """

    point: OperatingPoint
    steady: bool
    """Whether the derivatives are zero at the point."""

    @property
    def uncontrollable_poles(self) -> NDArray[np.complex128]:
        return _unreachable_poles(self.A, self.B)

    @property
    def unobservable_poles(self) -> NDArray[np.complex128]:
        return _unreachable_poles(self.A.T, self.C.T)

    @property
    def controllable(self) -> bool:
        return not len(self.uncontrollable_poles)

    @property
    def observable(self) -> bool:
        return not len(self.unobservable_poles)

    def dcgain(self, warn_infinite: bool = False) -> Any:
        """Channel by channel. With any integrator, python-control has no finite gain, or raises."""
        if clean_poles(self).all():
            return super().dcgain(warn_infinite)
        gains = static_gains(self)
        return gains[0, 0] if self.issiso() else gains


def clean_poles(system: Linearization) -> Any:
    """The slowest or most unstable first, and rounding dust removed."""
    poles = np.sort_complex(np.linalg.eigvals(system.A))[::-1]
    dust = _NEGLIGIBLE * abs(poles).max(initial=0)
    return poles.real * (abs(poles.real) > dust) + 1j * poles.imag * (abs(poles.imag) > dust)


def pole_rates(system: Linearization) -> Array:
    rates: Array = abs(clean_poles(system))
    return rates[rates > 0] if rates.any() else np.ones(1)


def static_gains(system: Linearization) -> Array:
    """Infinite where an output integrates an input."""

    def at(s: float) -> Array:
        inverse = np.linalg.solve(s * np.eye(system.nstates) - system.A, system.B)
        gains: Array = system.C @ inverse + system.D
        return gains

    if clean_poles(system).all():
        return at(0.0)
    # With an integrator somewhere, the limit for s -> 0 may still exist for a channel.
    s = 1e-7 * pole_rates(system).min()
    near, nearer = at(2 * s), at(s)
    return np.where(abs(nearer) > 1.5 * abs(near), np.copysign(np.inf, nearer), 2 * nearer - near)


def linearize(
    model: OperatingPoint | FMU | StrPath,
    inputs: Names | None = None,
    outputs: Names | None = None,
    *,
    states: Names | None = None,
) -> Linearization:
    """Linearise at a point that `trim` found, or at the start values of an FMU.

    Args:
        model: The result of `trim`, or an FMU with Model Exchange, or its file.
        inputs: Inputs and parameters. The default is all continuous inputs.
        outputs: Any variables. The default is all outputs, or the states if there are none.
        states: All the states in the order wanted, by their names or those of equal outputs.
    """
    fmu = model.fmu if isinstance(model, OperatingPoint) else as_fmu(model)
    selection = Selection(fmu, inputs, outputs, states)
    selection.refuse_delay("linearised")
    name = selection.model.description.name
    if not selection.outputs:
        raise InputError(f"{name} has no outputs and no states. Name a variable as the output.")
    with Dynamics(selection, name) as dynamics:
        point, n = dynamics.start, dynamics.n
        values, jacobian = dynamics.linearize(point)
        sizes = dynamics.sizes(point)
        _warn_unless_smooth(dynamics, values, jacobian, sizes)
    # python-control's constructor mistakes a 1 x 0 matrix, so no inputs are at first one.
    padded = jacobian[:, n:] if selection.inputs else np.zeros((len(values), 1))
    system = Linearization(
        jacobian[:n, :n],
        padded[:n],
        jacobian[n:, :n],
        padded[n:],
        states=[each.name for each in selection.states],
        inputs=_labels([each.name for each in selection.inputs]) or None,
        outputs=_labels([each.name for each in selection.outputs]),
        name=name.replace(".", "_"),
        remove_useless_states=False,
    )
    if not selection.inputs:
        system.B, system.D = jacobian[:n, n:], jacobian[n:, n:]
        system.set_inputs(0)
    system.point = operating_point(dynamics, point, values)
    if isinstance(model, OperatingPoint):
        system.point = replace(system.point, inputs=model.inputs | system.point.inputs)
    system.steady = bool((abs(values[:n]) <= 1e-8 * (abs(jacobian[:n]) @ sizes)).all())
    return system


def _labels(names: list[str]) -> list[str]:
    labels: list[str] = []
    for name in names:
        label = name.replace(".", "_")
        while label in labels or (label != name and label in names):
            label += "_"
        labels.append(label)
    return labels


def _warn_unless_smooth(dynamics: Dynamics, values: Array, jacobian: Array, sizes: Array) -> None:
    """A slope that depends on the step is not one."""
    columns = range(len(sizes))
    other = dynamics.differences(dynamics.start, values, columns, 10 * CENTRAL_STEP)
    terms = abs(jacobian) @ sizes + abs(values)
    noise = np.outer(1e-7 * terms, 1 / sizes)
    differ = abs(other - jacobian) > _SLOPE_TOLERANCE * abs(jacobian) + noise + 1e-12
    if names := [dynamics.knowns[i].name for i in columns if differ[:, i].any()]:
        warnings.warn(
            f"{dynamics.selection.model.description.name} has no clear slope by "
            f"{', '.join(names)} at this point, so the linear model holds poorly or not at all",
            CosimWarning,
            stacklevel=3,
        )


def _unreachable_poles(a: Array, b: Array) -> NDArray[np.complex128]:
    """By the staircase form, since the rank of [B, AB, ...] is lost in rounding.

    States are first scaled by how strongly the inputs reach them, so that units do not matter.
    """
    if not len(a):
        return np.zeros(0, complex)
    rate = abs(np.linalg.eigvals(a)).max() or 1.0
    b = b / np.maximum(abs(b).max(axis=0, initial=0), np.finfo(float).tiny)
    reach = abs(b).max(axis=1, initial=0)
    for _ in a:
        reach = np.where(reach > 0, reach, (abs(a) * reach).max(axis=1) / rate)
    reached = reach > 0
    cut_off = np.linalg.eigvals(a[np.ix_(~reached, ~reached)])
    reach = reach[reached]
    a = a[np.ix_(reached, reached)] * reach / reach[:, None] / rate
    b = b[reached] / reach[:, None]
    while len(a):
        basis, singular, _ = scipy.linalg.svd(b)
        if not (rank := int((singular > _RANK_TOLERANCE).sum())):
            break
        a = basis.T @ a @ basis
        a, b = a[rank:, rank:], a[rank:, :rank]
    return np.concatenate([cut_off, rate * np.linalg.eigvals(a)]).astype(complex)
