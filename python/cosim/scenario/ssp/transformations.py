"""What happens to a value on a connection or in a parameter mapping."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from cosim.errors import InputError
from cosim.scenario.ssp.documents import Node
from cosim.units import Unit, conversion

_LINEAR = "LinearTransformation"
_MAPPINGS = {f"{kind}MappingTransformation": kind for kind in ("Boolean", "Integer", "Enumeration")}


@dataclass(frozen=True)
class Value:
    """The value of a scalar, or those of an array in row-major order."""

    items: tuple[Any, ...]
    unit: Unit | None
    origin: Node


@dataclass(frozen=True)
class Line:
    """A signal as `factor * source + offset`."""

    factor: float
    offset: float
    unit: Unit | None


@dataclass(frozen=True)
class Transformation:
    """First the unit is converted; then comes the line or the table."""

    node: Node
    converts: bool = True
    factor: float = 1.0
    offset: float = 0.0
    table: dict[Any, Any] | None = None

    @property
    def changes_values(self) -> bool:
        return self.table is not None or (self.factor, self.offset) != (1, 0)

    def of_line(self, line: Line, unit: Unit | None) -> Line:
        """The signal as it arrives at a connector with this unit."""
        factor, offset = self.factor, self.offset
        if self.table is not None:
            if not all(isinstance(key, bool) for key in self.table):
                raise self.node.error("cosim cannot apply this mapping to a signal that varies")
            offset = float(self.table.get(False, False))
            factor = self.table.get(True, True) - offset
        scale, shift, unit = self._conversion(line.unit, unit)
        return Line(
            factor * scale * line.factor, factor * (scale * line.offset + shift) + offset, unit
        )

    def of_value(self, value: Value, unit: Unit | None) -> Value:
        if self.table is not None:
            if {type(item) for item in value.items} - {type(key) for key in self.table}:
                raise self.node.error(f"this mapping does not fit the value {value.items[0]!r}")
            return replace(value, items=tuple(self.table.get(item, item) for item in value.items))
        line = self.of_line(Line(1, 0, value.unit), unit)
        if (line.factor, line.offset) == (1, 0):
            return replace(value, unit=line.unit)
        if any(isinstance(item, str | bool) for item in value.items):
            raise self.node.error(f"{value.items[0]!r} is no number, so it cannot be scaled")
        items = tuple(line.factor * item + line.offset for item in value.items)
        return Value(items, line.unit, value.origin)

    def _conversion(self, old: Unit | None, new: Unit | None) -> tuple[float, float, Unit | None]:
        if not self.converts:
            return 1, 0, new
        if old is None or new is None:  # a connector without a unit passes on the one it gets
            return 1, 0, new or old
        try:
            return *conversion(old, new), new
        except InputError as error:
            raise self.node.error(str(error)) from None


def read_transformation(node: Node) -> Transformation:
    """That of a Connection or of a MappingEntry."""
    plain = Transformation(node, converts=not node.flag("suppressUnitConversion"))
    given = node.only(_LINEAR, *_MAPPINGS)
    if not given:
        return plain
    if len(given) > 1:
        raise given[1].error(f"a {node.tag} can have only one transformation")
    (chosen,) = given
    if chosen.tag == _LINEAR:
        chosen.allow("factor", "offset")
        return replace(plain, factor=chosen.number("factor", 1), offset=chosen.number("offset", 0))
    kind = _MAPPINGS[chosen.tag]

    def side(entry: Node, name: str) -> Any:
        return entry.get(name) if kind == "Enumeration" else entry.parse(entry.get(name), kind)

    table = {side(each, "source"): side(each, "target") for each in chosen.only("MapEntry")}
    return replace(plain, table=table)
