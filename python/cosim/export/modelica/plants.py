"""A plant as a component: its class, its modifiers and its connectors."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cosim.errors import CosimError, InputError
from cosim.export.launched import Launched
from cosim.export.modelica.diagram import Box, Pin, Point
from cosim.export.modelica.text import CLOCK, listed, literal
from cosim.files import read_text
from cosim.fmi.fmu import Model
from cosim.fmi.variables import Variable
from cosim.modelica.building import request_for
from cosim.modelica.embedded.front.classes.instances import Component, Instance
from cosim.modelica.embedded.front.classes.library import Library
from cosim.modelica.embedded.front.classes.scopes import World
from cosim.modelica.libraries import Catalogue
from cosim.scenario.schema.components import FmuSection

_SIZE = 160
_STEP = re.compile(r"('(?:[^'\\]|\\.)*'|\w+)(?:\[([^\]]*)\])?")
_DECLARATION = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[^";])*', re.DOTALL)
_PAIR = r"\{\s*([-+\d.eE]+)\s*,\s*([-+\d.eE]+)\s*\}"
# OpenModelica's name for an output that is a state.
_ALIAS = re.compile(r"^(_D_|\$)outputAlias_")


class Plant:
    def __init__(
        self, run: Launched, component: str, name: str, section: FmuSection, folder: Path
    ) -> None:
        model = run.parts[component]
        assert isinstance(model, Model)
        assert section.model is not None
        self._run, self.component, self.model = run, component, model
        source = None if section.source is None else folder / section.source
        catalogue = Catalogue(source, [folder / each for each in section.libraries])
        top = catalogue.find(section.model.partition(".")[0])
        assert top is not None
        self.needed = catalogue.needed_by(top)
        self.request = request_for(section.model, self.needed, catalogue)
        self._world = World(Library(self.request))
        description = "" if name == component else component
        self.box = Box(name, f".{section.model}", "", (_SIZE, _SIZE), description, feeds_back=True)
        self._settings = {
            variable: self._literal(variable, value)
            for variable, value in model.values.items()
            if variable.causality != "input"
        }
        self._loose = {False: 0, True: 0}
        self._pins: dict[Variable, Pin] = {}

    def reference(self, variable: Variable) -> str:
        rates, name, ends = re.findall(r"^((?:der\()*)(.*?)(\)*)$", variable.name)[0]
        return f"{rates}{self.box.name}.{_ALIAS.sub('', name)}{ends}"

    def is_public(self, variable: Variable) -> bool:
        steps = self._declarations(variable)
        return not any(each.declaration.name in each.owner.protected for each in steps)

    def pin(self, variable: Variable) -> Pin:
        """As a source, its reference is a number, whatever the variable's type."""
        if variable not in self._pins:
            steps, reference = self._declarations(variable), self.reference(variable)
            is_connector = (
                variable.is_real
                and len(steps) == len(_STEP.findall(variable.name)) == 1
                and steps[0].type.traits.kind == "connector"
            )
            offset = _placed(steps[0]) if is_connector else None
            if offset is None:
                is_input = variable.causality == "input"
                self._loose[is_input] += 1
                offset = (0.5 - is_input) * _SIZE, _SIZE / 2 - 6 * self._loose[is_input]
            number = {"Boolean": "(if {} then 1 else 0)", "Enumeration": "Integer({})"}
            reference = number.get(variable.type, "{}").format(reference)
            self._pins[variable] = Pin(self.box, reference, offset, is_connector)
        return self._pins[variable]

    def bind(self, variable: Variable, number: str) -> None:
        """Gives an input that is no Real connector the value of an expression."""
        if variable.items:
            *others, last = variable.items.values()
            cases = (f"if {number} < {k}.5 then {self._literal(variable, k)} else " for k in others)
            number = "".join(cases) + self._literal(variable, last)
        typed = {"Boolean": "{} > 0.5", "Integer": "integer({} + 0.5)"}
        self._settings[variable] = typed.get(variable.type, "{}").format(number)

    def keep(self, variable: Variable) -> None:
        """Gives an input that is no Real connector the value that it has."""
        (value,) = self._run.values(self.component, [variable])
        self._settings[variable] = self._literal(variable, value)

    def finish(self) -> list[str]:
        """Completes the box, and returns the equations that put the plant at its trimmed start.

        As in a run, the states are replaced after the model's own initialisation.
        """
        states = self.model.description.states
        trimmed = {self._public(states[k]): value for k, value in self.model.states.items()}
        if self.model.past:  # a delay takes its history from the initialisation
            self._settings |= {state: literal(value) for state, value in trimmed.items()}
        self.box.modification = _nested(self._whole_arrays())
        return [
            f"when {CLOCK}.tick >= 0 then reinit({self.reference(state)}, {value!r}); end when"
            for state, value in trimmed.items()
        ]

    def _public(self, state: Variable) -> Variable:
        for each in (state, *state.aliases):
            if self.is_public(each):
                return each
        raise InputError(
            f"Modelica cannot carry the trimmed start of {self.component}: its state "
            f"{state.name} is protected. Make it public, or start from parameters."
        )

    def _whole_arrays(self) -> dict[tuple[str, ...], str]:
        """A modifier cannot pick elements, so the others get the values that they have."""
        arrays: dict[tuple[str, ...], dict[tuple[str, ...], Variable]] = {}
        for variable in self.model.description.variables.values():
            path, index = _split(variable)
            arrays.setdefault(path, {})[index] = variable
        values = {}
        for variable in [*self._settings]:
            path, _ = _split(variable)
            for other in arrays[path].values():
                if other not in self._settings:
                    self.keep(other)
            is_start = variable.causality not in ("parameter", "input")
            elements = {index: self._settings[each] for index, each in arrays[path].items()}
            values[(*path, "start") if is_start else path] = _array(elements)
        return values

    def _literal(self, variable: Variable, value: Any) -> str:
        if not variable.items:
            return literal(bool(value) if variable.type == "Boolean" else value)
        steps = self._declarations(variable)
        if len(steps) < len(_split(variable)[0]):
            name = f"{self.component}.{variable.name}"
            raise InputError(f"Modelica cannot carry {name}: its enumeration was not found")
        item = next(name for name, number in variable.items.items() if number == value)
        return f".{steps[-1].type.path}.{item}"

    def _declarations(self, variable: Variable) -> list[Component]:
        """Those on the way to a variable, as far as the embedded compiler can follow it."""
        steps: list[Component] = []
        with suppress(CosimError):
            kind = self._world.find_class(tuple(self.request.model.split(".")))
            instance = None
            for name in _split(variable)[0]:
                instance = Instance("", instance, kind)
                instance.fill(kind, steps[-1].layers if steps else ())
                if not isinstance(found := instance.member(name), Component):
                    break
                kind = found.type
                steps.append(found)
        return steps


def _split(variable: Variable) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names, and all the subscripts."""
    steps = _STEP.findall(_ALIAS.sub("", variable.name))
    index = (each for _, subscripts in steps if subscripts for each in subscripts.split(","))
    return tuple(name for name, _ in steps), tuple(index)


def _grouped(items: Mapping[tuple[str, ...], str]) -> dict[str, dict[tuple[str, ...], str]]:
    groups: dict[str, dict[tuple[str, ...], str]] = {}
    for (head, *rest), value in items.items():
        groups.setdefault(head, {})[tuple(rest)] = value
    return groups


def _array(elements: Mapping[tuple[str, ...], str]) -> str:
    if () in elements:
        return elements[()]
    rows = sorted(_grouped(elements).items(), key=lambda row: row[0].isdigit() and int(row[0]))
    return "{" + ", ".join(_array(row) for _, row in rows) + "}"


def _nested(values: Mapping[tuple[str, ...], str]) -> str:
    def items() -> Iterator[str]:
        for name, inner in _grouped(values).items():
            value = inner.pop((), None)
            yield name + _nested(inner) + ("" if value is None else f" = {value}")

    return listed(items())


def _placed(connector: Component) -> Point | None:
    """Where it is on the icon. The compiler skips graphics, so this reads them from the file."""
    place = connector.declaration.place
    text = "\n".join(read_text(place.file).splitlines()[place.line - 1 :])
    declaration = _DECLARATION.findall(text)[0]
    for key in ("iconTransformation", "transformation"):
        if found := re.search(rf"\b{key}\s*\(([^)]*)", declaration):
            extent = re.search(rf"extent\s*=\s*\{{\s*{_PAIR}\s*,\s*{_PAIR}", found[1])
            origin = re.search(rf"origin\s*=\s*{_PAIR}", found[1])
            x1, y1, x2, y2 = map(float, extent.groups()) if extent else (0, 0, 0, 0)
            x, y = map(float, origin.groups()) if origin else (0, 0)
            return (x + (x1 + x2) / 2) * _SIZE / 200, (y + (y1 + y2) / 2) * _SIZE / 200
    return None
