"""Completes the `ModelStructure` of omc's FMUs, which leaves out some outputs."""

from __future__ import annotations

import zipfile
from pathlib import Path

from lxml import etree

_DESCRIPTION = "modelDescription.xml"
_LISTS = ("Outputs", "Derivatives", "InitialUnknowns")


def copy_completed(fmu: Path, target: Path) -> None:
    with zipfile.ZipFile(fmu) as old, zipfile.ZipFile(target, "w") as new:
        for entry in old.infolist():
            data = old.read(entry)
            new.writestr(entry, completed(data) if entry.filename == _DESCRIPTION else data)


def completed(description: bytes) -> bytes:
    """Each added entry declares no dependencies, which in FMI means that it may have any."""
    root = etree.fromstring(description)
    variables = dict(enumerate(root.iterfind("ModelVariables/ScalarVariable"), 1))
    outputs = [index for index, each in variables.items() if each.get("causality") == "output"]
    initial = [
        index
        for index, each in variables.items()
        if each.get("causality") == "calculatedParameter"
        or (index in outputs and _is_computed_at_start(each))
    ]
    for structure in root.iterfind("ModelStructure"):
        _add(structure, "Outputs", outputs)
        _add(structure, "InitialUnknowns", initial)
        structure[:] = sorted(structure.iterchildren(*_LISTS), key=lambda e: _LISTS.index(e.tag))
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8")


def _is_computed_at_start(variable: etree._Element) -> bool:
    return variable.get("initial") != "exact" and variable.get("variability") != "constant"


def _add(structure: etree._Element, tag: str, indices: list[int]) -> None:
    unknowns = structure.find(tag)
    listed = {int(each.get("index", 0)) for each in structure.iterfind(f"{tag}/Unknown")}
    if missing := set(indices) - listed:
        unknowns = etree.SubElement(structure, tag) if unknowns is None else unknowns
        for index in missing:
            etree.SubElement(unknowns, "Unknown", index=str(index))
        unknowns[:] = sorted(unknowns.iterfind("Unknown"), key=lambda e: int(e.get("index", 0)))
