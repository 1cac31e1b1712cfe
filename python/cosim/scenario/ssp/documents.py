"""The XML files of a package: their elements, their attributes, and the files that they name."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from cosim.archives import file_digest, parse_xml, unpacked
from cosim.errors import InputError, suggest
from cosim.fmi.archive import DESCRIPTION_FILE
from cosim.units import BASE_UNITS, Scale, Unit

DEFAULT_SSD = "SystemStructure.ssd"
OSP_ANNOTATION = "com.opensimulationplatform"
OWN_ANNOTATION = "cosim"
OWN_ANNOTATION_VERSION = 1
_NEWEST_VERSION = 2
# These have no effect on a run, and neither has anything whose name ends in Geometry.
_PASSIVE = ("Annotations", "GraphicalElements", "MetaData", "Signature")
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}


def refuse_osp(root: etree._Element, label: str) -> None:
    """The Open Simulation Platform's own files are easily taken for SSP, which it also reads."""
    kinds = {"OspSystemStructure": "system file", "OspModelDescription": "description of an FMU"}
    if kind := kinds.get(etree.QName(root).localname):
        raise InputError(
            f"{label} is an OSP {kind}, in the format of the Open Simulation Platform and its "
            "libcosim. This is another cosim, which does not read it. Give the system as SSP, "
            "which both read, or list its FMUs and connections in a scenario."
        )


@dataclass(frozen=True)
class Location:
    """A file, which may be inside a package."""

    path: Path
    label: str
    """How errors name it, as in `plant.ssp/resources/values.ssv`."""
    package: Path | None = None
    """The folder that references must not leave."""

    def member(self, name: str) -> Location:
        """A file in this archive."""
        folder = self.path if self.path.is_dir() else unpacked(self.path, file_digest(self.path))
        return Location(folder / "_", f"{self.label}/_", folder).sibling(name)

    def sibling(self, reference: str) -> Location:
        """The file that a relative URI names."""
        name = unquote(reference).replace("\\", "/")
        path = Path(os.path.normpath(self.path.absolute().parent / name))
        if ":" in reference.partition("/")[0] or name.startswith("/"):
            raise InputError(f"the source {reference!r} is not a relative path")
        if self.package and not path.is_relative_to(self.package):
            raise InputError(f"the source {reference!r} is outside the package")
        label = os.path.normpath(os.path.join(os.path.dirname(self.label), name))
        if not (os.path.isfile(path) or os.path.isfile(path / DESCRIPTION_FILE)):
            others = [each.name for each in path.parent.glob(f"*{path.suffix}") if each.is_file()]
            raise InputError(f"{label} is missing. {suggest(path.name, others) if others else ''}")
        return Location(path, label, self.package)

    def read(self, tag: str) -> Node:
        return Node(parse_xml(self.path, self.label), self).as_document(tag)


@dataclass(frozen=True)
class Node:
    """An element. Namespaces are disregarded, since tools mix them up."""

    element: etree._Element
    file: Location

    @property
    def tag(self) -> str:
        return etree.QName(self.element).localname

    @property
    def root(self) -> Node:
        return replace(self, element=self.element.getroottree().getroot())

    def error(self, problem: object) -> InputError:
        return InputError(f"{self.file.label}:{self.element.sourceline}: {problem}".strip())

    def as_document(self, tag: str) -> Node:
        """Checks the top element of a file, or of content that stands in place of one."""
        if self.tag != tag:
            refuse_osp(self.element, self.file.label)
            raise self.error(f"expected {tag}, found {self.tag}")
        version = self.get("version", "1.0")
        major = version.partition(".")[0]
        if not (major.isdecimal() and 1 <= int(major) <= _NEWEST_VERSION):
            raise self.error(f"cosim reads SSP 1.0 and 2.0, not version {version!r}")
        return self

    def all(self, *path: str) -> list[Node]:
        """The elements at the end of a path of tags. "*" is any tag."""
        found = self.element.iterfind("/".join(f"{{*}}{tag}" for tag in path))
        return [Node(element, self.file) for element in found]

    def first(self, *path: str) -> Node | None:
        return next(iter(self.all(*path)), None)

    def only(self, *tags: str) -> list[Node]:
        """The children that matter to a run, which must have one of these tags."""
        children = [
            each
            for each in self.all("*")
            if each.tag not in _PASSIVE and not each.tag.endswith("Geometry")
        ]
        for child in children:
            if child.tag not in tags:
                raise child.error(f"cosim cannot apply {child.tag} in {self.tag}")
        return children

    def allow(self, *attributes: str) -> None:
        """Refuses other attributes, since a misspelt `factor` would silently be 1."""
        known = (*attributes, "id", "description")
        for name in map(str, self.element.attrib):
            if name not in known and not name.startswith("{"):
                raise self.error(f"cosim cannot apply the attribute {name} of {self.tag}")

    def has(self, attribute: str) -> bool:
        return attribute in self.element.attrib

    def get(self, attribute: str, default: str | None = None) -> str:
        value = self.element.get(attribute, default)
        if value is None:
            raise self.error(f"{self.tag} needs the attribute {attribute}")
        return value

    def number(self, attribute: str, default: float | None = None) -> float:
        text = self.get(attribute, None if default is None else repr(default))
        value = self.parse(text, "Real")
        if not math.isfinite(value):
            raise self.error(f"{attribute} must be a finite number, not {text!r}")
        return float(value)

    def flag(self, attribute: str) -> bool:
        return bool(self.parse(self.get(attribute, "false"), "Boolean"))

    def parse(self, text: str, kind: str) -> float:
        """`text` as a value of a numeric or Boolean SSP type."""
        try:
            if kind == "Boolean":
                return _BOOLEANS[text.strip()]
            return int(text) if "Int" in kind else float(text)
        except (KeyError, ValueError):
            raise self.error(f"{text!r} is not a value of type {kind}") from None

    def unit(self) -> Unit | None:
        """The unit that this element names, with the nearest definition of it."""
        if not (name := self.get("unit", "")):
            return None
        for element in self.element.iterancestors():
            for unit in Node(element, self.file).all("Units", "Unit"):
                if unit.get("name") == name and (base := unit.first("BaseUnit")):
                    exponents = tuple(base.number(each, 0) for each in BASE_UNITS)
                    scale = Scale(exponents, base.number("factor", 1), base.number("offset", 0))
                    return Unit(name, definition=scale)
        return Unit(name.strip("[]"))  # CATIA writes "[m]", and defines no unit

    def source(self, archive: Location | None = None) -> Location:
        """The file that `source` names, beside this one or else inside `archive`."""
        reference = self.get("source").partition("#")[0]
        try:
            return archive.member(reference) if archive else self.file.sibling(reference)
        except InputError as error:
            raise self.error(error) from None

    def annotation(self, vendor: str, tag: str) -> Node | None:
        for each in self.all("Annotations", "Annotation"):
            if each.get("type", "") == vendor:
                for element in each.element.iterfind(f".//{{*}}{tag}"):
                    return Node(element, self.file)
        return None
