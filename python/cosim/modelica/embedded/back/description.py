"""modelDescription.xml."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import cosim
from cosim.modelica.embedded.back import si
from cosim.modelica.embedded.back.c_file import Code
from cosim.modelica.embedded.back.interface import Dependencies, Entry, running_dependencies
from cosim.modelica.embedded.back.program import Program
from cosim.modelica.embedded.symbolic.expr import BOOLEAN, REAL, Expr, Type
from cosim.modelica.embedded.symbolic.flat import Variable
from cosim.units import BASE_UNITS

SOURCE_FILES = ("model.c", "fmu.c", "ode.c")
LOG_CATEGORIES = ("logEvents", "logStatusWarning", "logStatusDiscard", "logStatusError")
_EXPERIMENT = {
    "StartTime": "startTime",
    "StopTime": "stopTime",
    "Tolerance": "tolerance",
    "Interval": "stepSize",
}
# For importers' solvers, whose own defaults are loose. A delay's events make them restart often.
_TOLERANCE, _TOLERANCE_WITH_DELAY = 1e-7, 1e-9
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# A longer list is left out, which means "all". Otherwise the file could grow with the square.
_LONGEST_LIST = 200


def identifier(model: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", model)


def _add(parent: Element, tag: str, **attributes: object) -> Element:
    """Attributes that are None are left out."""
    texts = {
        name: _NOT_XML.sub(" ", str(value).lower() if isinstance(value, bool) else str(value))
        for name, value in attributes.items()
        if value is not None
    }
    return ElementTree.SubElement(parent, tag, texts)


def describe(
    program: Program, listed: Sequence[Entry], at_start: Dependencies, code: Code, guid: str
) -> bytes:
    flat = program.system.flat
    root = _add(
        Element(""),
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=flat.name,
        guid=guid,
        description=flat.description or None,
        generationTool=f"cosim {cosim.__version__}",
        variableNamingConvention="structured"
        if all(e.variable.name.isascii() for e in listed)
        else "flat",
        numberOfEventIndicators=program.indicator_count,
    )
    for tag, own in (
        ("ModelExchange", ()),
        ("CoSimulation", ("canHandleVariableCommunicationStepSize", "canInterpolateInputs")),
    ):
        flags = (
            *own,
            "canNotUseMemoryManagementFunctions",
            *(("canGetAndSetFMUstate", "canSerializeFMUstate") if code.can_save else ()),
            "providesDirectionalDerivative",
        )
        kind = _add(root, tag, modelIdentifier=identifier(flat.name), **dict.fromkeys(flags, True))
        if not code.signatures:  # external code is not ours to hand on
            files = _add(kind, "SourceFiles")
            for name in SOURCE_FILES:
                _add(files, "File", name=name)
    units = _Units(_add(root, "UnitDefinitions"))
    types = _add(root, "TypeDefinitions")
    type_names = _enumerations(types, listed)
    categories = _add(root, "LogCategories")
    for name in LOG_CATEGORIES:
        _add(categories, "Category", name=name)
    delays = [*program.delays, *program.pipes]
    experiment = {"Tolerance": _TOLERANCE_WITH_DELAY if delays else _TOLERANCE} | flat.experiment
    _add(
        root,
        "DefaultExperiment",
        **{xml: experiment.get(name) for name, xml in _EXPERIMENT.items()},
    )
    if delays or code.signatures or program.has_terminal:
        tool = _add(_add(root, "VendorAnnotations"), "Tool", name="cosim")
        for tag, items in (("Delays", delays), ("Externals", code.signatures)):
            if items:
                tool = _add(tool, tag, count=len(items))  # FMI allows a tool one element
        if program.has_terminal:
            _add(tool, "Terminal")
        for found in root.iter("Delays"):
            found.attrib |= {"ports": str(len(program.delays)), "firstReference": str(len(listed))}
    variables = _add(root, "ModelVariables")
    numbers = {entry.variable: at for at, entry in enumerate(listed, 1)}
    for at, entry in enumerate(listed):
        variable = entry.variable
        element = _add(
            variables,
            "ScalarVariable",
            name=variable.name,
            valueReference=at,
            description=variable.description or None,
            causality=entry.causality,
            variability=entry.variability,
            initial=entry.initial or None,
        )
        values = {
            "start": entry.start,
            **{name: _bound(program, variable, name) for name in ("min", "max")},
        }
        attributes = {name: _literal(value, variable.type) for name, value in values.items()}
        if variable.type is REAL:
            attributes |= units.attributes(variable) | _real_attributes(program, entry)
            attributes["derivative"] = numbers[variable.integral] if variable.integral else None
        _add(
            element,
            "Enumeration" if variable.type.literals else variable.type.name,
            declaredType=type_names.get(variable.type),
            **attributes,
        )
    _structure(_add(root, "ModelStructure"), program, listed, at_start)
    for parent in (root, root[-1]):
        parent[:] = [
            each for each in parent if len(each) or each.attrib or each.tag == "ModelStructure"
        ]
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True))


def _bound(program: Program, variable: Variable, name: str) -> Expr | None:
    """One that follows a parameter is left out, since the file could not follow."""
    value = program.system.known(variable.attributes[name]) if name in variable.attributes else None
    return (
        value
        if value
        and value.is_constant
        and math.isfinite(value.value)
        and variable.type is not BOOLEAN
        else None
    )


def _literal(value: Expr | None, type: Type) -> object:
    if value is None:
        return None
    if not math.isfinite(value.value):
        return {"inf": "INF", "-inf": "-INF"}.get(str(value.value), "NaN")
    return bool(value.value) if type is BOOLEAN else value.value


def _real_attributes(program: Program, entry: Entry) -> dict[str, object]:
    variable = entry.variable
    quantity = variable.attributes.get("quantity")
    return {
        "quantity": (quantity.value or None) if quantity else None,
        "relativeQuantity": variable.relative or None,
        "nominal": program.starts.nominal(entry.kept) or None,
        "reinit": variable in program.reinitialized or None,
    }


def _enumerations(parent: Element, listed: Sequence[Entry]) -> dict[Type, str]:
    names: dict[Type, str] = {}
    taken = {entry.variable.name for entry in listed}
    for type in dict.fromkeys(
        entry.variable.type for entry in listed if entry.variable.type.literals
    ):
        names[type] = type.name if type.name not in taken else f"{type.name}_{len(names)}"
        taken.add(names[type])
        items = _add(_add(parent, "SimpleType", name=names[type]), "Enumeration")
        for value, (name, description) in enumerate(type.literals, 1):
            _add(items, "Item", name=name, value=value, description=description or None)
    return names


class _Units:
    def __init__(self, parent: Element) -> None:
        self._parent = parent
        self._elements: dict[str, Element] = {}
        self._displayable: dict[tuple[str, str], bool] = {}

    def attributes(self, variable: Variable) -> dict[str, object]:
        unit, display = (_text(variable, name) for name in ("unit", "displayUnit"))
        if variable.integral:
            unit = _per_second(_text(variable.integral, "unit"))
        if not unit:
            return {}
        if unit not in self._elements:
            element = self._elements[unit] = _add(self._parent, "Unit", name=unit)
            if scale := si.scale(unit):
                powers = {
                    base: power
                    for base, power in zip(BASE_UNITS, scale.exponents, strict=True)
                    if power
                }
                _add(
                    element,
                    "BaseUnit",
                    **powers,
                    factor=scale.factor if scale.factor != 1 else None,
                    offset=scale.offset or None,
                )
        return {
            "unit": unit,
            "displayUnit": display if display and self._display(unit, display) else None,
        }

    def _display(self, unit: str, display: str) -> bool:
        """Defines a display unit, unless its relation to the unit is unknown."""
        if (unit, display) not in self._displayable:
            own, shown = si.scale(unit), si.scale(display)
            fits = own and shown and own.exponents == shown.exponents and unit != display
            self._displayable[unit, display] = bool(fits)
            if own and shown and fits:
                factor, offset = (
                    own.factor / shown.factor,
                    (own.offset - shown.offset) / shown.factor,
                )
                _add(
                    self._elements[unit],
                    "DisplayUnit",
                    name=display,
                    factor=f"{factor:.14g}",
                    offset=f"{offset:.14g}" if offset else None,
                )
        return self._displayable[unit, display]


def _text(variable: Variable, name: str) -> str:
    return str(variable.attributes[name].value) if name in variable.attributes else ""


def _per_second(unit: str) -> str:
    if si.scale(unit) is None:
        return ""
    above, _, below = {"degC": "K", "degF": "degRk"}.get(unit, unit).partition("/")
    return (
        f"{above}/s"
        if not below
        else f"{above}/s2"
        if below == "s"
        else f"{above}/({below.strip('()')}.s)"
    )


def _structure(
    parent: Element, program: Program, listed: Sequence[Entry], at_start: Dependencies
) -> None:
    outputs, derivatives, initial = (
        _add(parent, tag) for tag in ("Outputs", "Derivatives", "InitialUnknowns")
    )
    of_outputs, of_rates = (
        running_dependencies(program, listed, of_outputs=each) for each in (True, False)
    )
    states = set(program.system.states)
    is_sparse = sum(of_rates.count(each.der()) for each in states) <= _LONGEST_LIST * len(states)

    def unknown(group: Element, at: int, needs: list[int] | None) -> None:
        text = None if needs is None else " ".join(str(each + 1) for each in needs)
        _add(group, "Unknown", index=at + 1, dependencies=text)

    for at, entry in enumerate(listed):
        variable = entry.variable
        if entry.causality == "output":
            unknown(outputs, at, of_outputs.of(entry.kept))
        if variable.integral:
            fits = is_sparse or of_rates.count(variable) <= _LONGEST_LIST
            unknown(derivatives, at, of_rates.of(variable) if fits else None)
        exposed = (
            entry.causality in ("output", "calculatedParameter")
            or variable in states
            or variable.integral
        )
        if exposed and entry.initial != "exact":
            short = at_start.count(entry.kept) <= _LONGEST_LIST
            unknown(initial, at, at_start.of(entry.kept) if short else None)
