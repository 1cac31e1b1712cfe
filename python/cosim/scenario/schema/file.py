"""The keys of a scenario file."""

from typing import Annotated, Any

from cosim.errors import InputError
from cosim.files import refuse_newer
from cosim.master.parts.settings import EngineName, Master
from cosim.scenario.schema.checks import CheckSection, PlotSection
from cosim.scenario.schema.components import BlockSection, FmuSection
from cosim.scenario.schema.sections import Between, Chosen, NotEmpty, Section, meant
from cosim.scenario.schema.sweep import SweepSection
from cosim.units import Amount

VERSION = 1
ORIGINS = ("model", "fmu", "type")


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
    """The target gets factor * source + offset, after the conversion of units."""

    source: str
    factor: float = 1.0
    offset: float = 0.0
    convert: bool = True
    """Convert between the units of the two ends."""


class EventSection(Section):
    at: Amount | None = None
    """The time. With `when` or `after`, the earliest time."""
    target: str
    """An input without a source, or a tunable parameter."""
    value: bool | Amount
    duration: Amount = 0.0
    """Ramp to the value over this time."""
    when: str | None = None
    """A condition, such as "plant.T > 85 degC and plant.h > 1 m"."""
    name: str | None = None
    after: str | None = None
    """The name of an earlier event, which must have fired and ended its ramp."""
    delay: Amount = 0.0
    """Wait this long once `when` and `after` are met."""
    repeat: bool = False
    """Fire each time that the condition turns true, or that `after` fires."""


def has_origin(component: Any) -> bool:
    return isinstance(component, dict) and any(key in component for key in ORIGINS)


def _component_kind(data: Any) -> type[Section]:
    """Without an origin it is unknown which keys are valid, so nothing else is said."""
    if isinstance(data, dict) and not has_origin(data):
        hints = [f" Is {key!r} meant to be {to!r}?" for key in data if (to := meant(key, ORIGINS))]
        if any(map(has_origin, data.values())):
            hints.append(' A name with dots needs quotes, as in [components."area.plant"].')
        raise InputError(f"needs one of the keys model, fmu and type.{''.join(hints)}")
    is_block = isinstance(data, BlockSection) or (isinstance(data, dict) and "type" in data)
    return BlockSection if is_block else FmuSection


Component = Annotated[BlockSection | FmuSection, Chosen(_component_kind)]
Feed = ConnectionSection | str | int | float | bool


class ScenarioFile(Section):
    """A cosim scenario."""

    version: Annotated[int, Between(1, VERSION)] = VERSION
    """Of the file's format."""
    title: str = ""
    description: str = ""
    base: str = "base"
    """The name of the run without overrides, among the variants."""
    simulation: SimulationSection
    components: Annotated[dict[str, Component], NotEmpty]
    connections: dict[str, Feed] = {}
    """target = source signal, or constant."""
    events: list[EventSection] = []
    checks: list[CheckSection] = []
    plots: list[PlotSection] = []
    variants: dict[str, dict[str, Any]] = {}
    """For each variant, dotted keys and their values. `remove` lists keys to delete first, and
    `extends` the variants to start from."""
    sweep: SweepSection | None = None


def require_known_version(data: dict[str, Any]) -> None:
    """Nothing else is said of a newer file, whose keys may all be right."""
    if isinstance(version := data.get("version"), int | float):
        refuse_newer(version, VERSION, "the file")
