"""Finds out at the start of a run what an FMU's description does not say."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence

from cosim.errors import FatalError, SimulationError
from cosim.fmi.stepping.cosimulation import CoSimulation, Lesson, Relaunch
from cosim.fmi.stepping.get_after_set import Deferring, can_look_ahead
from cosim.fmi.variables import Variable
from cosim.master.parts.signals import Signal
from cosim.master.stepping.live_components import Stage
from cosim.master.stepping.schedule import Task

Lessons = Mapping[str, Container[Lesson]]


def read_idle_inputs(
    stage: Stage, shown: Iterable[Signal], constants: Container[str], lessons: Lessons
) -> None:
    """Show what an input without a source really is, or else its declared start value."""
    idle: dict[str, list[Signal]] = {}
    for signal in shown:
        if signal.is_input and signal.variable:
            own = stage.wiring.signals[f"{signal.component}.{signal.variable.original.name}"]
            if not (own.link or own.name in constants):
                idle.setdefault(own.component, []).append(own)
    for name, signals in idle.items():
        if "hides its inputs" in lessons[name]:
            continue
        stage.enter(name)
        instance = stage.instances[name]
        try:
            with instance.trying():
                values = instance.get([each.variable for each in signals if each.variable])
        except FatalError:
            raise
        except SimulationError:
            raise Relaunch(name, "hides its inputs") from None
        for signal, value in zip(signals, values, strict=True):
            stage.board.write(signal, value)


def try_get_after_set(
    stage: Stage, tasks: Sequence[Task], lessons: Lessons, *, by_hand: bool, repeats: bool
) -> list[str]:
    """Co-Simulation without event mode may refuse it, or answer with the old values.

    An FMU is tried only if the run needs its outputs under new inputs, is stepped `by_hand`, or
    has a master that `repeats` steps and so ends each with a set. Those that lag are returned.
    """
    lagging = []
    for name, instance in stage.instances.items():
        if not isinstance(instance, CoSimulation) or instance.capabilities.event_mode:
            continue
        if instance.description.from_cosim:
            continue
        given, outputs = _feedthrough(stage, name, tasks, by_hand=by_hand)
        if isinstance(instance, Deferring):
            if outputs and not can_look_ahead(instance.capabilities):
                lagging.append(name)
                continue
        elif given and (outputs or by_hand or repeats):
            stage.enter(name)
            read = next(iter(outputs or instance.description.outputs), given)
            if instance.refuses_get_after_set(given, read):
                raise Relaunch(name, "forbids get after set")
        if outputs:
            instance.watch(outputs)
    return lagging


def _feedthrough(
    stage: Stage, name: str, tasks: Sequence[Task], *, by_hand: bool
) -> tuple[Variable | None, list[Variable]]:
    """A variable that is set during the run, and those that are read because one has been."""
    description = stage.instances[name].description
    gets = [task for task in tasks if task.component == name and task.kind == "get"]
    causes = [t.signals[0].variable for t in tasks if t.component == name and t.kind == "set"]
    outputs = [s.variable for task in gets if task.needs for s in task.signals if s.variable]
    if by_hand:
        causes += description.inputs or [v for v in description.variables.values() if v.is_tunable]
        names = {each.name for each in description.inputs}
        direct = [v for v in description.outputs if v.feedthrough is None or v.feedthrough & names]
        outputs += direct if names else []
    return next(iter(causes), None), list(dict.fromkeys(outputs))
