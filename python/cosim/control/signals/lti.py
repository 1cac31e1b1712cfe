"""Any linear time-invariant system as a block."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from cosim.control.arguments import amount, choice, duration
from cosim.control.signals.arithmetic import DelayLine
from cosim.control.state_space import Recursion, tustin
from cosim.design.linear.matrices import Matrices, Matrix, from_fractions, from_lists
from cosim.design.linear.model import LinearModel
from cosim.design.linear.sampling import NO_DELAY, Lags
from cosim.design.linear.sources import matrices_of, signal_names
from cosim.design.polynomials import finite_array
from cosim.errors import InputError
from cosim.master.parts.block import Block, Setup
from cosim.units import Amount, seconds


class LTI(Block):
    """y = y0 + G (u - u0), with G discretised at the block's period.

    An input that does not act on the outputs at once can close a loop of blocks.

    Args:
        system: G as a python-control `StateSpace` or `TransferFunction`.
        numerator, denominator: G as coefficients, highest power first.
        a, b, c, d: G as matrices.
        delay: A dead time in front of G: one, or one for each input. With "zoh" it is exact to
            the fraction of a sample, and "tustin" interpolates between samples.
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
        delay: Amount | Sequence[Amount] = 0.0,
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
            self._system = matrices_of(system)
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
        self.method = choice(method, "method", ["zoh", "tustin"])

        # The matrices of a linearisation have Pade forms for its delays, which a hold can spare.
        exact = getattr(system, "exact", None) if method == "zoh" else None
        self._model = exact if isinstance(exact, LinearModel) else LinearModel(*self._system)

        rows, columns = self._model.shape
        self.inputs = _ports(inputs, getattr(system, "input_labels", None), "u", columns)
        self.outputs = _ports(outputs, getattr(system, "output_labels", None), "y", rows)
        self.port_units = dict(units or {})
        self.u0, self.y0 = _per_port(u0, "u0", self.inputs), _per_port(y0, "y0", self.outputs)
        self._x0 = self._initial_state(x0, is_realized=a is not None or hasattr(system, "A"))
        held = bool(self._sample_time) or method == "zoh"
        delays = _per_port(delay, "delay", self.inputs, "time").values()
        self.delay = [duration(each, "delay") for each in delays]
        direct = [column.any() for column in self._model.d[:rows, :columns].T]
        self._late = [
            held and (time > 0 or not acts) for time, acts in zip(self.delay, direct, strict=True)
        ]
        self.delayed_inputs = [p for p, late in zip(self.inputs, self._late, strict=True) if late]

    def _initial_state(self, x0: Any, is_realized: bool) -> Matrix | None:
        """None stands for a steady start."""
        order = len(self._model.a)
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
        (system, self._waits), x0 = self._sampled(setup.dt), self._x0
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
            self._start[: len(x0), 0] = x0
        self._first_outputs = system.c @ self._start + np.pad(system.d, ((0, 0), (1, 0)))
        self._start[:, 1:] -= system.b * self._late
        self._recursion = Recursion(system, self._late)
        self._lines: list[tuple[int, DelayLine]] | None = None

    def _sampled(self, dt: float) -> tuple[Matrices, list[float]]:
        """The system, and the samples that each input must wait in front of it."""
        samples = [time / dt for time in self.delay]
        if not self._sample_time and self.method == "tustin":
            return tustin(self._system, dt), samples
        if any(0 < each < 2 * NO_DELAY for each in samples):
            raise InputError(f"delay is too short to be told from zero at a period of {dt:g} s")
        # Up to one sample stays in the matrices, so that a delayed input has no feedthrough.
        waits = [max(math.ceil(each - 2 * NO_DELAY) - 1.0, 0.0) for each in samples]
        rests = np.subtract(samples, waits)
        if not self._sample_time:
            return self._model.after(rests * dt).sampled(dt), waits
        if self._sample_time is not True and not math.isclose(self._sample_time, dt):
            raise InputError(
                f"the system is sampled every {self._sample_time:g} s, and the block every "
                f"{dt:g} s. Give the block the system's period."
            )
        if not np.allclose(rests, rests.round(), rtol=0, atol=1e-6):
            raise InputError(f"the delay of a discrete system must be a multiple of {dt:g} s")
        whole, late = np.block([[*self._system[:2]], [*self._system[2:]]]), rests > 0
        late = np.append(np.zeros(len(self._system.a), bool), late)
        return Lags(np.array([whole * ~late, whole * late]), len(self._system.a)).realized(), waits

    def _first(self, u: Sequence[float]) -> list[float]:
        """The deviations that reach G at the start. A dead time is empty, unless it is steady."""
        rows = zip(u, self._u0, self.delay, strict=True)
        return [0.0 if time and self._x0 is not None else now - rest for now, rest, time in rows]

    def initial_output(self, t: float, *u: float) -> Any:
        return tuple(map(operator.add, self._first_outputs @ [1.0, *self._first(u)], self._y0))

    def step(self, t: float, dt: float, *u: float) -> Any:
        deviations = [*map(operator.sub, u, self._u0)]
        if self._lines is None:
            first = self._first(u)
            self._recursion.state = (self._start @ [1.0, *first]).tolist()
            self._lines = [(k, DelayLine(n, first[k])) for k, n in enumerate(self._waits) if n]
            deviations = np.where(self._late, first, deviations).tolist()
        for k, line in self._lines:
            deviations[k] = line.shift(deviations[k])
        return tuple(map(operator.add, self._recursion.advance(*deviations), self._y0))


def _ports(names: Any, labels: list[str] | None, stem: str, size: int) -> tuple[str, ...]:
    if names is not None:
        if not isinstance(names, list | tuple) or len(names) != size:
            raise InputError(f"the system needs a list of {size} names in place of {names!r}")
        return tuple(names)
    return signal_names(labels, stem, size)


def _per_port(
    levels: Any, name: str, ports: Sequence[str], what: str = "level"
) -> dict[str, Amount]:
    if isinstance(levels, str) or not hasattr(levels, "__len__"):
        levels = [levels] * len(ports)
    if len(levels) != len(ports):
        raise InputError(f"{name} needs one {what} for each of {', '.join(ports)}: {levels!r}")
    return dict(zip(ports, levels, strict=True))
