"""Makes the components of a scenario that is under review, as far as they can be made."""

from __future__ import annotations

import traceback
from pathlib import Path
from typing import Any, NamedTuple

from cosim.control.regulatory.pid import PID
from cosim.errors import BuildError, CosimError, InputError
from cosim.fmi.fmu import FMU
from cosim.master.parts.block import Block
from cosim.scenario.building import block_problems, checked_component, fmu_file
from cosim.scenario.schema.components import BlockSection, FmuSection
from cosim.scenario.schema.sections import Problem
from cosim.scenario.schema.validation import salvaged
from cosim.scenario.user_classes import block_class

_PORT_LISTS = {"inputs", "outputs", "port_units", "same_unit", "delayed_inputs"}


class Made(NamedTuple):
    component: FMU | Block | None
    """With problems, it is a stand-in that has the right signals, or None."""
    problems: list[Problem]


class Workshop:
    """It remembers, because variants share most components and a failed build is slow."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._made: dict[str, Made] = {}
        self.failed_builds: dict[str, str] = {}

    def make(self, table: Any) -> Made:
        key = repr(table)
        if key not in self._made:
            if isinstance(table, dict) and "type" in table:
                block = salvaged(BlockSection, table)
                self._made[key] = self._block(block) if block else Made(None, [])
            else:
                fmu = salvaged(FmuSection, table)
                self._made[key] = self._fmu(fmu) if fmu else Made(None, [])
        return self._made[key]

    def _attempt(self, section: FmuSection | BlockSection) -> Made:
        try:
            return Made(checked_component(section, self._folder), [])
        except CosimError as error:
            frames = traceback.extract_tb(getattr(error.__cause__, "__traceback__", None))
            own = [each for each in frames if Path(each.filename).parent == self._folder]
            where = f" ({Path(own[-1].filename).name}:{own[-1].lineno})" if own else ""
            return Made(None, [Problem((), f"{error}{where}")])

    def _fmu(self, section: FmuSection) -> Made:
        origin = repr((section.model, section.source, section.libraries, section.compiler))
        try:
            if origin not in self.failed_builds:
                file = fmu_file(section, self._folder)
                FMU(file)
        except BuildError as error:
            self.failed_builds[origin] = str(error)
        except InputError as error:
            return Made(None, [Problem((), str(error))])
        if origin in self.failed_builds:
            return Made(None, [Problem((), self.failed_builds[origin])])
        whole = self._attempt(section)
        if whole.component:
            return whole
        # A structural parameter decides which others exist, so those that are right stay.
        variables = FMU(file).resolve().description.variables
        sizes = {key for key, each in variables.items() if each.causality == "structuralParameter"}
        right: dict[str, Any] = {}
        problems = []
        for name in sorted(section.parameters, key=lambda each: each not in sizes):
            try:
                right = FMU(file, right | {name: section.parameters[name]}).parameters
            except InputError as error:
                problems.append(Problem(("parameters",), str(error)))
        rest = self._attempt(section.replaced(parameters=right))
        return Made(rest.component or FMU(file, right), problems + rest.problems)

    def _block(self, section: BlockSection) -> Made:
        problems = list(block_problems(section.type, section.others, self._folder))
        if problems and problems[0].path == ("type",):
            return Made(None, problems)
        made = Made(None, problems) if problems else self._attempt(section)
        return made if made.component else made._replace(component=self._stand_in(section))

    def _stand_in(self, section: BlockSection) -> Block | None:
        """An instance without its constructor, if the class alone says which ports it has."""
        kind = block_class(section.type, self._folder)
        if kind is PID:  # its options only add ports
            return PID(schedule={"at": (0, 1), "kp": (0, 0)})
        members = [each for parent in kind.__mro__ for each in vars(parent).values()]
        codes = [each.__code__ for each in members if hasattr(each, "__code__")]
        if any(_PORT_LISTS.intersection(code.co_names) for code in codes) or not all(
            isinstance(getattr(kind, name), tuple | list | dict) for name in _PORT_LISTS
        ):
            return None
        try:
            return object.__new__(kind)
        except TypeError:  # it is abstract
            return None
