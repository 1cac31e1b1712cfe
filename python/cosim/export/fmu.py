"""An exported package as an FMU whose variables have their names from the scenario."""

from __future__ import annotations

import re
import tempfile
import warnings
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path

from lxml import etree

from cosim.errors import BuildError, CosimWarning, InputError
from cosim.export.modelica.models import ExportedModel
from cosim.export.package import Package, write_files
from cosim.fmi.archive import DESCRIPTION_FILE
from cosim.modelica.building import build
from cosim.modelica.libraries import find_omc

_PARTS_OF_NAME = re.compile(r"((?:der\()*)(\w+)(\.\w+)?(.*)", re.DOTALL)


def compile_package(package: Package, model: ExportedModel, target: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        write_files(package.files, Path(scratch))
        source, libraries = Path(scratch, package.name), [each.path for each in package.roots]
        try:
            built = build(package.model, source, "embedded", libraries=libraries)
        except BuildError as error:
            if not (model.plants and find_omc()):
                raise
            built = build(package.model, source, "openmodelica", libraries=libraries)
            warnings.warn(
                "the loop was compiled by OpenModelica, whose Co-Simulation is inaccurate: run "
                f"its FMU through Model Exchange. The embedded compiler said: {error}",
                CosimWarning,
                stacklevel=2,
            )
    with zipfile.ZipFile(built) as old, zipfile.ZipFile(target, "w") as new:
        for entry in old.infolist():
            data = old.read(entry)
            if entry.filename == DESCRIPTION_FILE:
                data = _published(data, model.names, model.outputs)
            new.writestr(entry, data)


def _published(xml: bytes, names: Mapping[str, str], outputs: Collection[str]) -> bytes:
    """Modelica cannot call a variable `a b.y`, nor make `plant.h3` an output. FMI can."""
    root = etree.fromstring(xml)
    (structure,) = root.findall("ModelStructure")
    promoted = []
    for index, variable in enumerate(root.iterfind("ModelVariables/ScalarVariable"), 1):
        name = _renamed(old := variable.get("name", ""), names)
        if name != old:
            root.set("variableNamingConvention", "flat")
            try:
                variable.set("name", name)
            except ValueError:
                raise InputError(f"the name {name!r} cannot be written as XML") from None
        if name in outputs and variable.get("causality", "local") == "local":
            variable.set("causality", "output")
            promoted.append((index, variable))
    _list(structure, "Outputs", 0, [index for index, _ in promoted])
    calculated = [
        index
        for index, each in promoted
        if each.get("initial") != "exact" and each.get("variability") != "constant"
    ]
    _list(structure, "InitialUnknowns", len(structure), calculated)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _renamed(name: str, names: Mapping[str, str]) -> str:
    if not (found := _PARTS_OF_NAME.fullmatch(name)):
        return name
    rates, head, port, rest = found.groups("")
    return rates + names.get(head + port, names.get(head, head) + port) + rest


def _list(structure: etree._Element, tag: str, position: int, indices: Collection[int]) -> None:
    if not indices:
        return
    if (section := structure.find(tag)) is None:
        structure.insert(position, section := etree.Element(tag))
    unknowns = {index: etree.Element("Unknown", index=str(index)) for index in indices}
    unknowns |= {int(each.attrib["index"]): each for each in section}
    section[:] = [unknowns[index] for index in sorted(unknowns)]
