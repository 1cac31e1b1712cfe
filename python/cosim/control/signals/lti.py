"""Any linear time-invariant system as a block."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from cosim.control.arguments import amount, choice, numbered
from cosim.control.state_space import (
    Matrices,
    Matrix,
    Recursion,
    from_fractions,
    from_lists,
    tustin,
    zero_order_hold,
)
from cosim.design.polynomials import finite_array
from cosim.errors import InputError
from cosim.master.parts.block import Block, Setup
from cosim.units import Amount, seconds

_SAMPLERS = {"zoh": zero_order_hold, "tustin": tustin}


class LTI(Block):
    """y = y0 + G (u - u0), with G discretised at the block's period.

    An input that does not act on the outputs at once can close a loop of blocks.

    Args:
        system: G as a python-control `StateSpace` or `TransferFunction`.
        numerator, denominator: G as coefficients, highest power first.
        a, b, c, d: G as matrices.
        sample_time: The coefficients or matrices are discrete already, for this period.
        method: "zoh" is exact for held inputs, as a plant has. "tustin" adds no lag to smooth
            ones, as a filter or a controller has.
        u0, y0: The operating point: one level, or one for each port.
        x0: The initial state, or "steady" for rest under the first input. The default is zeros.
        inputs, outputs: The ports' names. The default is the system's own signal names, or else
            u and y, numbered from 1 if there are several.
        units: The units that G assumes, by port. Connections convert to them.
    """

    def __init__(
        self,
        system: Any = None,
        *,
        numerator: ArrayLike | None = None,
        denominator: ArrayLike | None = None,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        c: ArrayLike | None = None,
        d: ArrayLike | None = None,
        sample_time: Amount | None = None,
        method: Literal["zoh", "tustin"] = "zoh",
        u0: Amount | Sequence[Amount] = 0.0,
        y0: Amount | Sequence[Amount] = 0.0,
        x0: ArrayLike | Literal["steady"] | None = None,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        forms = [(system,), (numerator, denominator), (a, b, c, d)]
        given = [form for form in forms if any(part is not None for part in form)]
        if len(given) != 1 or any(part is None for part in given[0][:3]):
            raise InputError("give an LTI a system, or numerator and denominator, or a, b, c and d")
        if system is not None:
            self._system = _from_python_control(system)
        elif a is not None:
            self._system = from_lists(a, b, c, d)
        else:
            self._system = from_fractions([[numerator]], [[denominator]])
        # As in python-control: 0 or None for continuous time, True for any period.
        self._sample_time = getattr(system, "dt", None)
        if sample_time is not None:
            if system is not None:
                raise InputError("a python-control system has its own sample time, dt")
            self._sample_time = seconds(sample_time, "sample_time", positive=True)
        self.method = choice(method, "method", list(_SAMPLERS))

        rows, columns = self._system.d.shape
        self.inputs = _ports(inputs, getattr(system, "input_labels", None), "u", columns)
        self.outputs = _ports(outputs, getattr(system, "output_labels", None), "y", rows)
        self.port_units = dict(units or {})
        self.u0, self.y0 = _per_port(u0, "u0", self.inputs), _per_port(y0, "y0", self.outputs)
        self._x0 = self._initial_state(x0, is_realized=a is not None or hasattr(system, "A"))
        held = bool(self._sample_time) or method == "zoh"
        self._late = [held and not column.any() for column in self._system.d.T]
        self.delayed_inputs = [p for p, late in zip(self.inputs, self._late, strict=True) if late]

    def _initial_state(self, x0: Any, is_realized: bool) -> Matrix | None:
        """None stands for a steady start."""
        order = len(self._system.a)
        if x0 is None:
            return np.zeros(order)
        if isinstance(x0, str):
            choice(x0, "x0", ["steady"])
            return None
        state = np.atleast_1d(finite_array(x0, "x0"))
        if not is_realized:
            raise InputError('a transfer function has no named states: use y0, or x0 = "steady"')
        if state.shape != (order,):
            raise InputError(f"x0 must list {order} states: {x0!r}")
        return state

    def prepare(self, setup: Setup) -> None:
        self._u0 = [amount(level, "u0", setup, port) for port, level in self.u0.items()]
        self._y0 = [amount(level, "y0", setup, port) for port, level in self.y0.items()]
        system, x0 = self._system, self._x0
        if not self._sample_time:
            system = _SAMPLERS[self.method](system, setup.dt)
        elif self._sample_time is not True and not math.isclose(self._sample_time, setup.dt):
            raise InputError(
                f"the system is sampled every {self._sample_time:g} s, and the block every "
                f"{setup.dt:g} s. Give the block the system's period."
            )
        # Row by row, the first state is `_start` times (1, u - u0).
        self._start = np.zeros((len(system.a), 1 + len(self.inputs)))
        if x0 is None:
            if np.isclose(np.linalg.eigvals(system.a), 1, rtol=0, atol=1e-12).any():
                raise InputError('x0 = "steady" is not possible for a system with an integrator')
            self._start[:, 1:] = np.linalg.solve(np.eye(len(system.a)) - system.a, system.b)
        elif self.method == "tustin" and not self._sample_time:
            # The trapezoidal rule's own state lies half a step behind.
            self._start[:, 0] = x0 - self._system.a @ x0 * setup.dt / 2
        else:
            self._start[:, 0] = x0
        self._first_outputs = system.c @ self._start + np.pad(system.d, ((0, 0), (1, 0)))
        self._start[:, 1:] -= system.b * self._late
        self._recursion = Recursion(system, self._late)
        self._started = False

    def initial_output(self, t: float, *u: float) -> Any:
        deviations = [*map(operator.sub, u, self._u0)]
        return tuple(map(operator.add, self._first_outputs @ [1.0, *deviations], self._y0))

    def step(self, t: float, dt: float, *u: float) -> Any:
        deviations = [*map(operator.sub, u, self._u0)]
        if not self._started:
            self._started = True
            self._recursion.state = (self._start @ [1.0, *deviations]).tolist()
        return tuple(map(operator.add, self._recursion.advance(*deviations), self._y0))


def _from_python_control(system: Any) -> Matrices:
    import control

    if isinstance(system, control.StateSpace):
        return from_lists(system.A, system.B, system.C, system.D)
    if isinstance(system, control.TransferFunction):
        return from_fractions(system.num, system.den)
    raise InputError(
        "system must be a python-control StateSpace or TransferFunction, "
        f"not {type(system).__name__}"
    )


def _ports(names: Any, labels: list[str] | None, stem: str, size: int) -> tuple[str, ...]:
    if names is not None:
        if not isinstance(names, list | tuple) or len(names) != size:
            raise InputError(f"the system needs a list of {size} names in place of {names!r}")
        return tuple(names)
    if labels and labels != [f"{stem}[{k}]" for k in range(size)]:
        return tuple(labels)
    return (stem,) if size == 1 else numbered(stem, size)


def _per_port(levels: Any, name: str, ports: Sequence[str]) -> dict[str, Amount]:
    if isinstance(levels, str) or not hasattr(levels, "__len__"):
        levels = [levels] * len(ports)
    if len(levels) != len(ports):
        raise InputError(f"{name} needs one level for each of {', '.join(ports)}: {levels!r}")
    return dict(zip(ports, levels, strict=True))
