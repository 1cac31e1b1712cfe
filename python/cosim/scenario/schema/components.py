"""The keys of `[components.NAME]`."""

from typing import Annotated, Any, Literal

from cosim.errors import InputError
from cosim.scenario.schema.sections import Prepared, Section
from cosim.units import Amount


class TrimSection(Section):
    """The arguments of `cosim.design.trim`."""

    inputs: dict[str, Any] = {}
    """Values of inputs. The others keep their start values, unless they are free."""
    outputs: dict[str, Any] = {}
    """Wanted values of outputs or other variables."""
    free: list[str] | str | None = None
    """The inputs or parameters that move to reach them."""
    guess: dict[str, Any] = {}
    """Where the search begins, for states and what is free."""


def _trim_switch(trim: Any) -> Any:
    return {} if trim is True else None if trim is False else trim


class FmuSection(Section):
    model: str | None = None
    """A Modelica class, which is built on demand."""
    source: str | None = None
    """The file or package folder that holds the model, if it is not in ProcessPlants."""
    libraries: list[str] = []
    compiler: Literal["auto", "openmodelica", "embedded"] = "auto"
    fmu: str | None = None
    """An FMU file, in place of a model."""
    parameters: dict[str, Any] = {}
    period: Amount | None = None
    interface: Literal["co-simulation", "model-exchange"] | None = None
    solver: Literal["native", "cvode"] | None = None
    max_step: Amount | None = None
    trim: Annotated[TrimSection | None, Prepared(_trim_switch, TrimSection | bool)] = None
    """Start at a steady state. `true` is the one for the inputs' start values."""

    def check(self) -> None:
        if (self.model is None) == (self.fmu is None):
            raise InputError("give exactly one of model, fmu and type")
        if self.fmu and (extra := {"source", "libraries", "compiler"} & self.given):
            raise InputError(f"{', '.join(sorted(extra))} goes with model, not with fmu")
        if self.trim and self.interface == "co-simulation":
            raise InputError("trim needs Model Exchange, not Co-Simulation")


class BlockSection(Section):
    """The other keys are the arguments of the class."""

    takes_others = True

    type: str
    """A class of cosim.control, or "my_module:MyController" beside the scenario file."""
    period: Amount | None = None
