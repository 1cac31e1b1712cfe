"""What a reader must know of a run that its numbers do not show."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from cosim.fmi.fmu import Model
from cosim.fmi.instance import Instance
from cosim.fmi.stepping.cosimulation import CoSimulation
from cosim.master.parts.block import Block
from cosim.master.parts.events import Trigger
from cosim.master.run.launching import Assembly

# An event may make a signal jump now and then. One that keeps jumping moves in steps.
_TRUE_JUMPS = 2


class Note(NamedTuple):
    text: str
    is_grave: bool = False
    """The numbers may be wrong."""
    detail: str = ""
    """What the warning leaves out, so that a sweep does not give another for each run."""


def notes_of(assembly: Assembly) -> list[Note]:
    notes = [
        note
        for name, instance in assembly.stage.instances.items()
        for kind in (_of_outputs, _of_timing, _of_instance)
        for note in kind(assembly, name, instance)
    ]
    for name, part in assembly.parts.items():
        if isinstance(part, Block):
            notes += [Note(text, True) for text in part._wiring_doubts(name, assembly.wiring)]
    notes += [
        _of_trigger(each) for each in assembly.events.triggers.values() if not each.event.is_timed
    ]
    for source, count in assembly.stage.jumps.items():
        part = assembly.parts[name := assembly.wiring.signals[source].component]
        if count > _TRUE_JUMPS and isinstance(part, Model) and part.brings_solver:
            text = (
                f'master "adaptive" could not keep its tolerance: {source} jumps however short the '
                f"step. If {name} moves in steps of its own, the result may be far off: use "
                '"iterative" with a multiple of those, or Model Exchange.'
            )
            notes.append(Note(text, is_grave=True))
    return notes


def _of_trigger(trigger: Trigger) -> Note:
    event, fired = trigger.event, trigger.fired
    outcome = f"fired at {fired[0]:g} s" if fired else "has not fired"
    if len(fired) > 1:
        outcome = f"fired {len(fired)} times, from {fired[0]:g} s to {fired[-1]:g} s"
    return Note(f"the event {event.name or f'on {trigger.target}'} ({event.cause}) {outcome}")


def _of_outputs(assembly: Assembly, name: str, instance: Instance) -> Iterator[Note]:
    if (states := assembly.without_outputs.get(name)) is not None:
        recorded = "its states are recorded" if states else "nothing that it computes is recorded"
        yield Note(
            f"{name} has no outputs, so {recorded}. For other variables, give `record` or "
            f'--record a name, or a pattern such as "{name}.*".'
        )


def _of_timing(assembly: Assembly, name: str, instance: Instance) -> Iterator[Note]:
    lessons = assembly.plan.lessons[name]
    if name in assembly.lagging:
        text = (
            f"{name} forbids a get straight after a set, and cannot take a step back. Outputs "
            "that follow its inputs at once are one step late."
        )
        yield Note(text, is_grave=True)
    elif "forbids get after set" in lessons and instance.interface == "model-exchange":
        yield Note(
            f"{name} runs through Model Exchange, since its Co-Simulation forbids a get straight "
            "after a set, and would be one step late"
        )
    elif isinstance(instance, CoSimulation) and instance.unanswered:
        yield Note(
            f"no output of {name} was seen to follow its inputs before the next step. "
            "Any that should is one step late."
        )
    if "discards steps" in lessons and not assembly.settings.realtime:
        yield Note(f"{name} discarded a step, so the run began again and saved it before each one")


def _of_instance(assembly: Assembly, name: str, instance: Instance) -> Iterator[Note]:
    if error := instance.log.first_error or (instance.runtime and instance.runtime.log.first_error):
        yield Note(f"{name} logged an error, and went on: {error}", is_grave=True)
    for variable, (guess, found) in instance.guesses.items():
        text = f"{name}.{variable.name} = {guess:g} is only a guess: initialisation gives {found:g}"
        # A guess that the result does not follow was probably meant as the value itself.
        yield Note(text, abs(found - (variable.start or 0)) < abs(found - guess))
