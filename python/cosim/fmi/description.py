"""What an FMU says about itself, in one form for all FMI versions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from cosim.archives import parse_xml
from cosim.errors import InputError
from cosim.fmi.reading.dependencies import declared_causes, find_feedthrough, join_aliases
from cosim.fmi.reading.model_xml import read_model
from cosim.fmi.unit_definitions import declared_units, is_pressure_difference
from cosim.fmi.variables import Variable
from cosim.units import Unit

Interface = Literal["co-simulation", "model-exchange"]
_TRUE = ("true", "1")
_MAX_ARRAY_SIZE = 1_000_000


@dataclass(frozen=True)
class Capabilities:
    identifier: str
    rolls_back: bool
    serializes: bool
    directional_derivatives: bool
    single_instance: bool
    variable_step: bool
    input_derivatives: bool
    returns_early: bool
    event_mode: bool
    needs_completed_step: bool
    internal_step: float | None


@dataclass(frozen=True)
class Clock:
    """`timing` is the intervalVariability of an input clock, and "output" for one of the FMU's."""

    variable: Variable
    timing: str
    interval: float | None
    shift: float


@dataclass(frozen=True)
class Experiment:
    start: float | None = None
    stop: float | None = None
    step: float | None = None
    tolerance: float | None = None


class Description:
    """`sizes` overrides the structural parameters of FMI 3, which set the sizes of arrays."""

    def __init__(self, folder: Path, label: str, sizes: Mapping[str, int] | None = None) -> None:
        if (build := folder / "sources" / "buildDescription.xml").exists():
            parse_xml(build, f"{label}: {build.name}")  # FMPy would expand its entities
        label = f"{label}: modelDescription.xml"
        root = parse_xml(folder / "modelDescription.xml", label)
        try:
            self._read(read_model(folder, root, label), root, sizes or {})
        except InputError:
            raise
        except Exception as error:  # FMPy raises bare Exception, and whatever a lookup does
            raise InputError(f"{label} cannot be read: {error}") from None

    def _read(self, model: Any, root: Any, sizes: Mapping[str, int]) -> None:
        self.fmpy = model
        self.version: int = model.fmiMajorVersion
        self.name: str = model.modelName or ""
        self.tool: str = model.generationTool or ""
        self.from_openmodelica = "OpenModelica" in self.tool
        self.from_cosim = self.tool.startswith("cosim ")
        self.is_scheduled = root.find("ScheduledExecution") is not None
        self.interfaces = dict(_interfaces(model, root))
        default = model.defaultExperiment
        keys = ("startTime", "stopTime", "stepSize", "tolerance")
        self.experiment = Experiment(*(_number(getattr(default, key, None)) for key in keys))
        self.acts_at_stop = root.find(".//Tool[@name='cosim']//Terminal") is not None
        delays = root.find(".//Tool[@name='cosim']//Delays")
        self.declares_delay = delays is not None
        self.delay_ports = (0, 0)
        """The first value reference and the number of delays, if all have ports."""
        if delays is not None and delays.get("ports", "") == delays.get("count"):
            self.delay_ports = int(delays.get("firstReference")), int(delays.get("ports"))

        elements = _elements(model, root, sizes)
        self.variables = {each.name: each for group in elements.values() for each in group}
        self.inputs = [each for each in self.variables.values() if each.causality == "input"]
        self.outputs = [each for each in self.variables.values() if each.causality == "output"]

        def expand(originals: Any) -> list[Variable]:
            return [each for original in originals for each in elements.get(original, ())]

        self.derivatives = expand(unknown.variable for unknown in model.derivatives)
        self.states = expand(unknown.variable.derivative for unknown in model.derivatives)
        self.n_indicators: int = model.numberOfEventIndicators
        if self.version == 3:
            self.n_indicators = len(expand(unknown.variable for unknown in model.eventIndicators))
        self._require_sense()

        join_aliases(self.variables.values())
        self.has_aliases = any(each.aliases for each in self.variables.values())
        self.clocks = [
            _clock(root, elements[each][0]) for each in elements if each.type == "Clock"
            if not each.alias
        ]  # fmt: skip
        self.initial_unknowns = set(expand(each.variable for each in model.initialUnknowns))
        reinit = root.xpath("ModelVariables/*[(. | *)/@reinit[. = 'true' or . = '1']]/@name")
        self.causes = declared_causes((*model.outputs, *model.derivatives), elements)
        """What outputs and derivatives depend on, where the FMU says: scalars or whole arrays."""
        unknowns = (*model.outputs, *model.derivatives, *model.initialUnknowns)
        if self.from_openmodelica and not any(each.dependencies for each in unknowns):
            self.causes = {}  # where its analysis fails, omc says that nothing depends on anything
        declared = {
            output: [*itertools.chain(*self.causes[output])]
            for output in expand(unknown.variable for unknown in model.outputs)
            if output in self.causes
        }
        if self.version == 1:  # it gives names
            declared = {
                output: [each for each in self.inputs if each.name in output.feedthrough]
                for output in self.outputs
                if output.feedthrough is not None
            }
        find_feedthrough(self.variables.values(), self.states, declared, set(reinit))

    def _require_sense(self) -> None:
        """The breaches of the standard that are not harmless."""
        if not all(each.identifier for each in self.interfaces.values()):
            raise ValueError("modelIdentifier is missing")
        if not 0 <= self.n_indicators <= _MAX_ARRAY_SIZE:
            raise ValueError(f"it has {self.n_indicators} event indicators")
        if "model-exchange" in self.interfaces and len(self.states) != len(self.derivatives):
            del self.interfaces["model-exchange"]
            if not self.interfaces:
                raise ValueError("not every derivative names its state")


def _clock(root: Any, variable: Variable) -> Clock:
    (node,) = root.xpath("ModelVariables/Clock[@name = $name]", name=variable.name)
    kinds = root.xpath("TypeDefinitions/ClockType[@name = $n]", n=node.get("declaredType", ""))
    given = {key: text for each in (*kinds, node) for key, text in each.items()}

    def span(what: str) -> float | None:
        if f"{what}Counter" in given and "resolution" in given:
            return int(given[f"{what}Counter"]) / int(given["resolution"])
        return _number(given.get(f"{what}Decimal"))

    timing = given.get("intervalVariability", "triggered")
    if node.get("causality") != "input":
        timing = "output"
    return Clock(variable, timing, span("interval"), span("shift") or 0.0)


def _interfaces(model: Any, root: Any) -> Iterator[tuple[Interface, Capabilities]]:
    offered: dict[Interface, Any] = {"co-simulation": model.coSimulation}
    if model.fmiMajorVersion > 1:
        offered["model-exchange"] = model.modelExchange
    # FMPy does not read the capabilities of FMI 1.
    version1 = root.find("Implementation/*/Capabilities")

    for interface, declared in offered.items():
        if declared is None:
            continue

        def flag(name: str, declared: Any = declared) -> bool:
            if version1 is not None:
                return version1.get(name) in _TRUE
            return bool(getattr(declared, name, False))

        exchange = interface == "model-exchange"
        element = root.find("ModelExchange" if exchange else "CoSimulation")
        plural = element is not None and element.get("providesDirectionalDerivatives") in _TRUE
        capabilities = Capabilities(
            identifier=declared.modelIdentifier,
            rolls_back=flag("canGetAndSetFMUstate"),
            serializes=flag("canSerializeFMUstate"),
            directional_derivatives=flag("providesDirectionalDerivative") or plural,
            single_instance=flag("canBeInstantiatedOnlyOncePerProcess"),
            variable_step=exchange or flag("canHandleVariableCommunicationStepSize"),
            input_derivatives=flag("canInterpolateInputs") and model.fmiMajorVersion < 3,
            returns_early=flag("mightReturnEarlyFromDoStep"),
            event_mode=exchange or flag("hasEventMode"),
            needs_completed_step=flag("needsCompletedIntegratorStep"),
            internal_step=None
            if element is None
            else _number(element.get("fixedInternalStepSize")),
        )
        yield interface, capabilities


def _elements(model: Any, root: Any, sizes: Mapping[str, int]) -> dict[Any, list[Variable]]:
    """The scalar variables of each of FMPy's variables."""
    nodes = {node.get("name"): node for node in root.iterfind("ModelVariables/*")}
    units = declared_units(model, root)
    used = {clock for each in model.modelVariables for clock in each.clocks or ()}
    return {
        original: list(_scalars(original, nodes[(original.alias or original).name], units, sizes))
        for original in model.modelVariables
        if original.type != "Clock" or original.causality != "local" or original in used
    }


def _scalars(
    original: Any, node: Any, units: Mapping[str, Unit], sizes: Mapping[str, int]
) -> Iterator[Variable]:
    def attribute(name: str) -> Any:
        # The node serves for the bounds of unsigned types, which FMPy does not read.
        own = getattr(original, name) or node.get(name)
        return own or getattr(original.declaredType, name, None)

    # FMPy misses relativeQuantity on a variable, and the aliases and dependencies of FMI 1.
    relative = any(each.get("relativeQuantity") in _TRUE for each in (node, *node))
    direct = node.find("DirectDependency")
    unit = None
    if name := attribute("unit"):
        relative = relative or getattr(original.declaredType, "relativeQuantity", False)
        unit = units.get(name) or Unit(name)
        relative = relative or is_pressure_difference(original, unit)
        unit = replace(unit, relative=relative, display=attribute("displayUnit") or None)

    shape = [
        sizes.get(dimension.variable.name, size) if dimension.variable else size
        for dimension, size in zip(original.dimensions, original.shape, strict=True)
    ]
    size = math.prod(shape)
    if size > _MAX_ARRAY_SIZE:
        raise InputError(f"{original.name} has {size} elements; the limit is {_MAX_ARRAY_SIZE}")
    texts = [each.get("value") for each in node.iterfind("Start")]
    if not texts and original.start is not None:
        texts = [original.start] if original.type == "String" else original.start.split()
    items = {item.name: int(item.value) for item in getattr(original.declaredType, "items", ())}

    causality = original.causality
    if original.type == "Clock":
        texts = ["0"]
        if original.intervalVariability != "triggered":  # then nothing can be connected to it
            causality = "local"

    for element, index in enumerate(itertools.product(*(range(1, n + 1) for n in shape))):
        text = texts[0] if len(texts) == 1 else texts[element] if len(texts) == size else None
        yield Variable(
            name=original.name + (f"[{','.join(map(str, index))}]" if shape else ""),
            reference=original.valueReference,
            type=original.type,
            causality=causality,
            variability=original.variability,
            initial=original.initial,
            start=None if text is None else _start(original.type, text),
            unit=unit,
            description=original.description or "",
            min=_number(attribute("min")),
            max=_number(attribute("max")),
            nominal=_number(attribute("nominal")),
            items=items,
            element=element,
            array_size=size if shape else None,
            negated=node.get("alias") == "negatedAlias",
            feedthrough=None if direct is None else frozenset(each.text for each in direct),
            clocks=frozenset(map(int, node.get("clocks", "").split())),
        )


def _start(kind: str, text: str) -> Any:
    if kind == "String":
        return text
    if kind == "Binary":
        return bytes.fromhex(text)
    if kind == "Boolean":
        return text in _TRUE
    return int(text) if kind.startswith(("Int", "UInt", "Enum", "Clock")) else float(text)


def _number(text: str | None) -> float | None:
    return None if text is None else float(text)
