"""The keys of `[components.NAME]`."""

from __future__ import annotations

from typing import Any, Literal, Self

import pydantic

from cosim.scenario.schema.validation import Amount, Section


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
    trim: TrimSection | None = None
    """Start at a steady state. `true` is the one for the inputs' start values."""

    @pydantic.field_validator("trim", mode="before", json_schema_input_type=TrimSection | bool)
    @classmethod
    def _trim_switch(cls, trim: Any) -> Any:
        return {} if trim is True else None if trim is False else trim

    @pydantic.model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.model is None) == (self.fmu is None):
            raise ValueError("give exactly one of model, fmu and type")
        if self.fmu and (extra := {"source", "libraries", "compiler"} & self.model_fields_set):
            raise ValueError(f"{', '.join(sorted(extra))} goes with model, not with fmu")
        if self.trim and self.interface == "co-simulation":
            raise ValueError("trim needs Model Exchange, not Co-Simulation")
        return self


class BlockSection(Section):
    """The other keys are the arguments of the class."""

    model_config = pydantic.ConfigDict(extra="allow")

    type: str
    """A class of cosim.control, or "my_module:MyController" beside the scenario file."""
    period: Amount | None = None
