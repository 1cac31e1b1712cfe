"""Co-Simulation of an FMU that holds to the rule: no get after a set without a step between."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from cosim.fmi.description import Capabilities
from cosim.fmi.stepping.cosimulation import CoSimulation
from cosim.fmi.variables import Variable

# The share of the communication step that a look ahead takes.
_GLIMPSE = 1e-10


def can_look_ahead(capabilities: Capabilities) -> bool:
    return capabilities.rolls_back and capabilities.variable_step and not capabilities.internal_step


class Deferring(CoSimulation):
    """New inputs wait here for the next step.

    What follows them at once is read after a very short step, which is then taken back. If the
    FMU cannot do that, it is read as it was under the old inputs.
    """

    runs_in_kernel = False
    _waiting: Mapping[str, Any] = {}

    def _overshoots(self) -> bool:
        return can_look_ahead(self.capabilities) or super()._overshoots()

    def _deliver(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        if self._initialized:
            names = [each.original.name for each in variables]
            self._waiting = {**self._waiting, **dict(zip(names, values, strict=True))}
        else:
            super()._deliver(variables, values)

    def _send(self) -> None:
        variables = [self.description.variables[name] for name in self._waiting]
        self._write(variables, list(self._waiting.values()))
        self._waiting = {}

    def get(self, variables: Sequence[Variable]) -> list[Any]:
        values = dict(zip(variables, super().get(variables), strict=True))
        stale = [each for each in variables if self._follows_waiting(each)]
        if stale and can_look_ahead(self.capabilities):
            values.update(zip(stale, self._look_ahead(stale), strict=True))
        return [self._waiting.get(each.original.name, values[each]) for each in variables]

    def _follows_waiting(self, variable: Variable) -> bool:
        causes, known = variable.feedthrough, self.description.variables
        return any(
            causes is None or name in causes or (known[name].is_tunable and not variable.is_state)
            for name in self._waiting
        )

    def _look_ahead(self, variables: Sequence[Variable]) -> list[Any]:
        t = self.slave.time
        end = t + max(_GLIMPSE * (self.options.step or 1), 16 * math.ulp(t))
        memory = self.save("glimpse")
        try:
            self._advance(t, end)
            return self._read(variables)
        finally:
            self.restore(memory, "glimpse")

    def _advance(self, t: float, end: float) -> None:
        self._send()
        super()._advance(t, end)

    def set_input_slopes(self, variables: Sequence[Variable], slopes: Sequence[float]) -> None:
        self._send()  # a step comes next, and a later set might clear the slopes
        super().set_input_slopes(variables, slopes)

    def _memory(self) -> dict[str, Any]:
        return super()._memory() | {"waiting": dict(self._waiting)}

    def _recall(self, memory: Mapping[str, Any]) -> None:
        super()._recall(memory)
        self._waiting = memory["waiting"]
