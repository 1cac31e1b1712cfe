"""The variables of an FMU that serve as states, inputs and outputs of its `Dynamics`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from cosim.errors import InputError, unknown_name
from cosim.files import StrPath
from cosim.fmi.delays import Delay
from cosim.fmi.fmu import FMU
from cosim.fmi.variables import Variable

Names = str | Sequence[str]
_DOUBLES = ("Real", "Float64")


def as_fmu(model: FMU | StrPath) -> FMU:
    if isinstance(model, FMU):
        return model
    if not isinstance(model, str) and not hasattr(model, "__fspath__"):
        raise InputError(
            f"the model must be a cosim.FMU, in a scenario a table with model or fmu: {model!r}"
        )
    return FMU(model)


def state_name(state: Variable) -> str:
    """OpenModelica renames a state that is also an output."""
    return state.name.removeprefix("_D_outputAlias_")


def ranges(variables: Sequence[Variable]) -> tuple[list[float], list[float]]:
    """The least and the greatest values that the model allows."""
    return (
        [-math.inf if each.min is None else each.min for each in variables],
        [math.inf if each.max is None else each.max for each in variables],
    )


class Choice:
    """The variables of any model, and those of them that serve. At first, the model's own do."""

    delays: Sequence[Any]

    def __init__(
        self,
        name: str,
        variables: Mapping[str, Variable],
        states: list[Variable],
        inputs: list[Variable],
        outputs: list[Variable],
    ) -> None:
        self.name, self._variables = name, variables
        self.states, self.inputs, self.outputs = states, inputs, outputs

    def choose(self, inputs: Names | None, outputs: Names | None, states: Names | None) -> None:
        own = self.states
        self.states = own if states is None else self.find(states, "state")
        if len(self.states) != len(own):
            raise InputError(
                f"states must name all {len(own)} states of {self.name}: "
                + ", ".join(each.name for each in own)
            )
        if inputs is not None:
            self.inputs = self.find(inputs, "input or parameter", ("input", "parameter"))
        self.outputs = self.outputs or self.states
        if outputs is not None:
            self.outputs = self.find(outputs, "variable")

    def find(self, names: Names, what: str, causalities: Sequence[str] = ()) -> list[Variable]:
        usable = {
            name: each
            for name, each in self._variables.items()
            if each.type in _DOUBLES and (not causalities or each.causality in causalities)
        }
        found: dict[Variable, Variable] = {}
        for name in listed(names):
            if name not in usable:
                if (other := self._variables.get(name)) is None:
                    raise unknown_name(f"{what} of {self.name}:", name, usable)
                reason = "the model calculates it"
                if other.type not in _DOUBLES:
                    reason = f"its type is {other.type}"
                raise InputError(f"{name} cannot serve as {what}: {reason}")
            # Aliases may be read side by side, but not set.
            if (key := usable[name].original if causalities else usable[name]) in found:
                raise InputError(f"{name} is named twice")
            found[key] = usable[name]
        return list(found.values())


class Selection(Choice):
    """Checked names. It runs no code of the FMU.

    Args:
        fmu: The model, with its parameters.
        inputs: Inputs and parameters. The default is all continuous real inputs.
        outputs: Any real variables. The default is all real outputs, or else the states.
        states: All the states in a chosen order, by their names or those of equal variables.
    """

    def __init__(
        self,
        fmu: FMU,
        inputs: Names | None = None,
        outputs: Names | None = None,
        states: Names | None = None,
    ) -> None:
        self.fmu = FMU(
            fmu.path,
            fmu.parameters,
            interface="model-exchange",
            solver=fmu.solver,
            max_step=fmu.max_step,
            states=fmu.states,
        )
        self.model = self.fmu.resolve()
        description = self.model.description
        if any(each.timing != "output" for each in description.clocks):
            raise InputError(
                f"{description.name} has input clocks, so its states and derivatives alone do not "
                "describe it: it cannot be trimmed, linearised or be a controller's model"
            )
        archive = self.model.archive = self.model.archive.with_delay_ports
        self.delays: Sequence[Delay] = archive.delays
        if archive.has_delay_without_ports:
            advice = (
                "Build it again, with delay in place of any spatialDistribution and a "
                "SegmentedPipe in place of any PlugFlowPipe"
            )
            advice = advice if archive.shows_delays else "Export it with its sources"
            raise InputError(
                f"{description.name} has a dead time that its FMU does not let be reached, so it "
                f"cannot be trimmed, linearised or be a controller's model. {advice}, or identify "
                "a model from a step test."
            )
        super().__init__(
            description.name,
            description.variables,
            [description.variables.get(state_name(each), each) for each in description.states],
            [
                v
                for v in description.inputs
                if v.type in _DOUBLES and self.kind(v) == "continuous" and v is v.original
            ],
            [v for v in description.outputs if v.type in _DOUBLES],
        )
        self.choose(inputs, outputs, states)

    def kind(self, known: Variable) -> Literal["continuous", "tunable", "fixed"]:
        """Whether it can be set at any time, only at an event, or only before initialisation."""
        if known.causality == "input":
            return "tunable" if known.variability == "discrete" else "continuous"
        # In OpenModelica's FMUs, derived parameters follow only at initialisation.
        return (
            "tunable" if known.is_tunable and not self.model.archive.from_openmodelica else "fixed"
        )


def listed(names: Names) -> list[str]:
    """One name or several, as a list."""
    if isinstance(names, str):
        return [names]
    if not isinstance(names, Sequence) or not all(isinstance(each, str) for each in names):
        raise InputError(f"{names!r} is not a name or a list of names")
    return list(names)
