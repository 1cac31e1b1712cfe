"""What a model description says that its units mean."""

from __future__ import annotations

import math
import re
from typing import Any

from cosim.units import BASE_UNITS, Scale, Unit

_PRESSURE = (1, -1, -2, 0, 0, 0, 0, 0)
_DIFFERENCE_NAME = re.compile(r"(?:.*\.)?(?:d|[dD]elta_?)[pP](?:[A-Z_\d][^.]*|\[[^.]*)?")


def declared_units(model: Any, root: Any) -> dict[str, Unit]:
    """By name, from FMPy's description and from the XML behind it."""
    inverse = {
        (node.getparent().get("name"), node.get("name"))
        for node in root.iterfind("UnitDefinitions/Unit/DisplayUnit")
        if node.get("inverse") in ("true", "1")
    }
    units = {}
    for unit in model.unitDefinitions:
        scale = None
        if base := unit.baseUnit:
            scale = Scale(
                tuple(getattr(base, each) for each in BASE_UNITS), base.factor, base.offset
            )
        displays = tuple(
            (each.name, each.factor, each.offset)
            for each in unit.displayUnits
            if (unit.name, each.name) not in inverse and 0 < abs(each.factor) < math.inf
        )
        units[unit.name] = Unit(unit.name, definition=scale, display_definitions=displays)
    return units


def is_pressure_difference(variable: Any, unit: Unit) -> bool:
    """Modelica marks only differences of temperature, so dp is known by its type or its name.

    No atmosphere is added to a gauge pressure that meets it.
    """
    is_pressure = unit.definition.exponents == _PRESSURE if unit.definition else unit.name == "Pa"
    return is_pressure and (
        getattr(variable.declaredType, "name", "").endswith("PressureDifference")
        or bool(_DIFFERENCE_NAME.fullmatch(variable.name))
    )
