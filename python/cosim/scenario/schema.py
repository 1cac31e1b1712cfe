"""The keys of a scenario file."""

from __future__ import annotations

from typing import Annotated, Any, Literal

import pydantic
from pydantic import Discriminator, Field, Tag

from cosim.master.settings import EngineName, Master
from cosim.scenario.check_schema import CheckSection, PlotSection
from cosim.scenario.component_schema import BlockSection, FmuSection
from cosim.scenario.sweep_schema import SweepSection
from cosim.scenario.validation import Amount, Section

VERSION = 1


class SimulationSection(Section):
    stop: Amount
    """The end time: seconds, or a text such as "2 h"."""
    step: Amount
    """The communication step, which is also the distance between rows."""
    start: Amount = 0.0
    master: Master = "jacobi"
    tolerance: float | None = None
    """The relative tolerance of the solvers; of the coupling for iterative and adaptive."""
    record: list[str] | None = None
    """Signals and patterns. "default" stands for all inputs, outputs and connected variables."""
    record_every: int | str = 1
    """Keep one row in so many steps, or one per time such as "10 s"."""
    extrapolate: bool = False
    """Let inputs from other FMUs follow a line through each step."""
    engine: EngineName = "auto"


class ConnectionSection(Section):
    source: str
    factor: float = 1.0
    offset: float = 0.0
    convert: bool = True
    """Convert between the units of the two ends."""


class EventSection(Section):
    at: Amount
    target: str
    """An input without a source, or a tunable parameter."""
    value: bool | Amount
    duration: Amount = 0.0
    """Ramp to the value over this time."""


def _component_kind(data: Any) -> str:
    return "<block>" if isinstance(data, dict) and "type" in data else "<fmu>"


def _connection_kind(data: Any) -> str:
    return "<table>" if isinstance(data, dict) else "<value>"


Component = Annotated[
    Annotated[BlockSection, Tag("<block>")] | Annotated[FmuSection, Tag("<fmu>")],
    Discriminator(_component_kind),
]
Feed = Annotated[
    Annotated[ConnectionSection, Tag("<table>")]
    | Annotated[str | int | float | bool, Tag("<value>")],
    Discriminator(_connection_kind),
]


class ScenarioFile(Section):
    """A cosim scenario."""

    version: Literal[1] = 1
    title: str = ""
    description: str = ""
    base: str = "base"
    """The name of the run without overrides, among the variants."""
    simulation: SimulationSection
    components: dict[str, Component] = Field(min_length=1)
    connections: dict[str, Feed] = {}
    """target = source signal, or constant."""
    events: list[EventSection] = []
    checks: list[CheckSection] = []
    plots: list[PlotSection] = []
    variants: dict[str, dict[str, Any]] = {}
    """For each variant, dotted keys and their values. `remove` lists keys to delete first."""
    sweep: SweepSection | None = None

    @pydantic.field_validator("version", mode="before")
    @classmethod
    def _refuse_newer(cls, version: Any) -> Any:
        if isinstance(version, int) and version > VERSION:
            raise ValueError(
                f"{version} is newer than this cosim reads ({VERSION}). Upgrade cosim."
            )
        return version
