"""Linearises an FMU of a run, on an instance of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from cosim.design.linear.matrices import Matrices
from cosim.design.linear.model import LinearModel
from cosim.design.loops.piece import Piece
from cosim.errors import InputError, SimulationError
from cosim.fmi.dynamics import Dynamics
from cosim.fmi.fmu import FMU
from cosim.fmi.hidden_memory import warn_of_hidden_memory
from cosim.fmi.instance import Instance
from cosim.fmi.selection import Selection
from cosim.master.parts.signals import Signal
from cosim.spool import Floats

_SHARE_TO_BOUND = 0.9
_TIMES = (1e-3, 1e-1, 1e1, 1e3, 1e5)


class FmuPiece(Piece):
    """Its states are those of the FMU, and then the results of its delays."""

    def __init__(
        self,
        name: str,
        fmu: FMU,
        held: Mapping[str, Any],
        ports: tuple[Sequence[Signal], Sequence[Signal]],
    ) -> None:
        """`held` has the values of the inputs that are not among the `ports`."""
        super().__init__(name, *ports)
        own = FMU(fmu.path, fmu.parameters | dict(held), states=fmu.states)
        self._selection = Selection(own, *([each.port for each in side] for side in ports))
        warn_of_hidden_memory(self._selection)
        variables = self._selection.model.description.variables.values()
        discrete = [
            each.name
            for each in variables
            if each.type in ("Real", "Float64") and each.variability == "discrete"
            if each.causality != "input"
        ]
        if discrete and (sampled := _sampled(Selection(own, [s.port for s in ports[0]], discrete))):
            raise InputError(
                f"its discrete variable {sampled} samples a signal, which a linear model of its "
                "derivatives would leave out. Move that part into a block."
            )

    def open(
        self, resources: ExitStack, running: Instance, inputs: Floats, times: tuple[float, float]
    ) -> None:
        """Begin where the `running` instance is. `times` are the run's start and the present."""
        dynamics = resources.enter_context(Dynamics(self._selection, self.name, times[0]))
        self._dynamics, dynamics.time = dynamics, times[1]
        n, m, p, k = dynamics.n, len(inputs), len(self.outputs), len(self._selection.delays)
        self._columns = np.r_[:n, n + m : n + m + k, n : n + m]
        self._rows = np.r_[:n, n + p : n + p + k, n : n + p]
        self._delays = np.arange(n, n + k)
        self.point = dynamics.start[self._columns]
        self.point[:n], self.point[n + k :] = running.get(dynamics.own_states), inputs
        for _ in range(k if times[1] > times[0] else 0):
            self.point[self._delays] += self.evaluate(self.point)[self._delays]

    def compare(self, running: Instance) -> None:
        """Its own instance has the states and the inputs of the run, but no other memory."""
        if len(self._delays):
            return
        try:
            self.move(self.point)
        except SimulationError:  # the search for rest will meet that too
            return
        theirs = running.get([each.variable for each in self.outputs if each.variable])
        terms = (abs(self.jacobian) @ self.sizes + abs(self.values))[self.order :]
        if (differ := abs(self.values[self.order :] - theirs) > 1e-4 * terms + 1e-12).any():
            self.doubts.append(
                f"{self.outputs[differ.argmax()].name} is not what it is in the run, as when a "
                "model remembers a mode. The analysis may be of another mode."
            )

    def _own(self, point: Floats) -> Floats:
        return point[np.argsort(self._columns)]

    def _from_own(self, values: Floats, point: Floats) -> Floats:
        values = values[self._rows]
        values[self._delays] -= point[self._delays]
        return values

    def evaluate(self, point: Floats) -> Floats:
        return self._from_own(self._dynamics.evaluate(self._own(point)), point)

    def move(self, point: Floats) -> None:
        values, self._whole = self._dynamics.linearize(self._own(point))
        self.point, self.values = point, self._from_own(values, point)
        self.sizes = self._dynamics.sizes(self._own(point))[self._columns]
        self.jacobian = self._whole[np.ix_(self._rows, self._columns)]
        self.jacobian[self._delays, self._delays] -= 1

    def within_bounds(self, point: Floats) -> Floats:
        """States stop short of their bounds, where models are often singular."""
        dynamics, n = self._dynamics, self._dynamics.n
        inside = point.copy()
        inside[:n] = np.clip(point[:n], dynamics.lower[:n], dynamics.upper[:n])
        return np.where(
            inside == point, point, self.point + _SHARE_TO_BOUND * (inside - self.point)
        )

    def model(self) -> LinearModel:
        n, whole = self._dynamics.n, self._whole
        times = self._dynamics.delay_times(self._own(self.point))
        return LinearModel(whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:], times)

    def sampled(self, period: float) -> list[Matrices]:
        return [self.model().trimmed().sampled(period)]


def _sampled(selection: Selection) -> str:
    """An output that comes to differ, as time passes at two points that are close together."""
    seen: list[list[Floats]] = [[], []]
    for values, nudge in zip(seen, (0, 1e-6), strict=True):
        with suppress(SimulationError), Dynamics(selection) as dynamics:
            point = dynamics.start + nudge * np.maximum(abs(dynamics.start), dynamics.typical)
            for time in _TIMES:
                dynamics.time = time
                values.append(dynamics.evaluate(point)[dynamics.n :][: len(selection.outputs)])
    for first, second in zip(*seen, strict=False):
        if (first != second).any():
            return selection.outputs[int((first != second).argmax())].name
    return ""
