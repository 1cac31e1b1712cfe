"""Hands a model description to FMPy, whose reader is stricter than the standard in places."""

from __future__ import annotations

import contextlib
import copy
import io
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fmpy.model_description import ValidationError, read_model_description
from lxml import etree

from cosim.errors import CosimWarning

# The attributes whose white space counts. All others are numbers, flags or lists of them.
_TEXTS = ("name", "description", "declaredType", "unit", "displayUnit", "guid", "value")
_READ_OF_A_TYPE = (
    "name description quantity unit displayUnit relativeQuantity min max nominal unbounded"
)
_BUILD = "sources/buildDescription.xml"


def read_model(folder: Path, root: Any, label: str) -> Any:
    """FMPy's model of an unpacked FMU. `root` is its XML without comments, and is tidied here."""
    if not sum(map(_tidy, root.iterfind(".//*"))):
        # The file itself is preferred, so that a warning has the right line.
        with contextlib.suppress(Exception):
            return _read_leniently(lambda: folder, label)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("modelDescription.xml", etree.tostring(_without_surprises(root)))
        if (folder / _BUILD).is_file():
            archive.write(folder / _BUILD, _BUILD)
    return _read_leniently(lambda: io.BytesIO(packed.getvalue()), label)


def _tidy(node: Any) -> bool:
    """Collapse white space as the schema does, and say whether there was any to collapse."""
    tidy = {
        key: words
        for key, text in node.items()
        if (words := " ".join(text.split())) != text
        if key not in _TEXTS and (node.tag, key) != ("String", "start")
    }
    node.attrib.update(tidy)
    return bool(tidy)


def _without_surprises(root: Any) -> Any:
    root = copy.deepcopy(root)
    etree.strip_tags(root, etree.ProcessingInstruction)
    for kind in root.iterfind("TypeDefinitions//*"):
        if kind.tag.endswith("Type") and kind.tag != "ClockType":
            for key in set(kind.keys()) - set(_READ_OF_A_TYPE.split()):
                del kind.attrib[key]
    for variable in root.iterfind("ModelVariables/*"):
        if variable.tag == "Clock":
            variable.attrib.pop("declaredType", None)
        if variable.get("clocks") == "":
            del variable.attrib["clocks"]
    return root


def _read_leniently(source: Callable[[], Any], label: str) -> Any:
    try:
        return read_model_description(source())
    except ValidationError as error:
        problems = error.problems
    except KeyError as error:  # its check of a display unit whose unit is not defined
        problems = [f"the unit {error} is not defined"]
    model = read_model_description(source(), validate=False)
    more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
    warnings.warn(
        f"{label} breaks the FMI standard, and is used as it is: {problems[0]}{more}",
        CosimWarning,
        stacklevel=2,
    )
    return model
