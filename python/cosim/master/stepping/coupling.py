"""The continuous signals that pass from one FMU to another, as the master algorithms see them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from cosim.errors import CosimWarning, InputError
from cosim.master.parts.signals import Link, Signal
from cosim.master.stepping.engines import Engine
from cosim.master.stepping.fixed_point import Vector
from cosim.master.stepping.live_components import Stage
from cosim.master.stepping.schedule import Scheduler, make_tasks, running_feedthrough


def continuous_links(stage: Stage) -> list[Link]:
    """Discrete signals are left out: they change at instants, and are simply held."""

    def continuous(signal: Signal) -> bool:
        variable = signal.variable
        return variable is not None and variable.is_real and variable.variability == "continuous"

    return [
        link
        for link in stage.wiring.links
        if continuous(link.source) and continuous(link.target) and not link.source.is_input
    ]


class Coupling:
    """Vectors here have one entry per link, in the unit of its target."""

    def __init__(
        self, stage: Stage, engine: Engine, links: Sequence[Link], *, extrapolate: bool
    ) -> None:
        self._stage, self.links = stage, links
        self._targets = [link.target for link in links]
        self._slots = np.array([target.slot for target in self._targets], dtype=int)
        self._values: Vector = np.ctypeslib.as_array(stage.board.values)
        self._send = engine.program(stage.sets(self._targets))
        ends = [signal.component for link in links for signal in (link.source, link.target)]
        self.members = sorted(set(ends))
        takes = {n: stage.instances[n].capabilities.input_derivatives for n in self.members}
        self.sloped = np.array([extrapolate and takes[t.component] for t in self._targets], bool)
        """Which targets follow a line through the step, rather than being held."""
        self._ramps: dict[str, list[int]] = {}
        for index in np.flatnonzero(self.sloped):
            self._ramps.setdefault(self._targets[index].component, []).append(int(index))
        if extrapolate and (held := {t.component for t in self._targets} - set(self._ramps)):
            warnings.warn(
                f"the inputs of {', '.join(sorted(held))} are held, not extrapolated: "
                "only Co-Simulation FMUs that declare canInterpolateInputs take input derivatives",
                CosimWarning,
                stacklevel=2,
            )

    def inputs(self) -> Vector:
        return self._values.take(self._slots)

    def apply(self, inputs: Vector, slopes: Vector) -> None:
        self._values[self._slots] = inputs
        self._send()
        for name, indices in self._ramps.items():
            targets = [self._targets[index] for index in indices]
            variables = [target.variable for target in targets if target.variable]
            self._stage.instances[name].set_input_slopes(variables, slopes[indices].tolist())
            for target in targets:  # the FMU moves them during the step
                self._stage.board.forget_sent(target)


class RepeatableCoupling(Coupling):
    """A coupling whose FMUs can take a step again. `master` names the algorithm in errors."""

    def __init__(
        self, stage: Stage, engine: Engine, links: Sequence[Link], master: str, *, extrapolate: bool
    ) -> None:
        super().__init__(stage, engine, links, extrapolate=extrapolate)
        for name in self.members:
            instance = stage.instances[name]
            obstacle = None
            if not instance.capabilities.rolls_back:
                obstacle = "cannot roll back: its FMU does not declare canGetAndSetFMUstate"
            elif instance.archive.interpolates_delay:
                obstacle = "cannot roll back: OpenModelica does not restore the history of a delay"
            elif stage.periods[name]:
                obstacle = "has a period of its own, or cannot vary its step"
            if obstacle:
                raise InputError(
                    f'master "{master}" repeats steps, and {name} {obstacle}. '
                    'Use "gauss-seidel" or "jacobi", and check the step with --verify.'
                )
        self._saved: dict[str, dict[str, Any]] = {}
        self.step = engine.program(stage.advances(self.members))
        tasks = make_tasks(stage, (), links, (), running_feedthrough)
        self._exchange = engine.program(Scheduler(stage, engine).schedule(tasks))

    def exchange(self) -> Vector:
        """Make inputs and outputs consistent now, as at an instant."""
        self._exchange()
        return self.inputs()

    def save(self) -> None:
        for name in self.members:
            self._stage.enter(name)
            self._saved[name] = self._stage.instances[name].save()

    def restore(self) -> None:
        for name in self.members:
            self._stage.enter(name)
            self._stage.instances[name].restore(self._saved[name])
        for target in self._targets:
            self._stage.board.forget_sent(target)
