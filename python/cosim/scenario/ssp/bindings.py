"""Parameter bindings: the values of an SSV, under the names that an SSM gives them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cosim.scenario.ssp.documents import Location, Node
from cosim.scenario.ssp.transformations import Transformation, Value, read_transformation

_TEXTS = ("String", "Enumeration", "Binary")
_INTEGERS = [f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)]
TYPES = ("Real", "Float64", "Float32", "Integer", *_INTEGERS, "Boolean", *_TEXTS)


def bound_values(
    binding: Node, component: Location | None
) -> Iterator[tuple[str, Value, Transformation]]:
    """`component` is the archive of the element that has the binding, if it has one."""
    binding.allow("type", "source", "sourceBase", "prefix")
    binding.only("ParameterValues", "ParameterMapping")
    inline = binding.first("ParameterValues", "*")
    source = _content(binding, inline, "ParameterSet", "parameter-set", component)
    given: dict[str, list[Value]] = {}
    for name, value in _parameters(source):
        given.setdefault(binding.get("prefix", "") + name, []).append(value)
    reference = binding.first("ParameterMapping")
    if reference is None:
        for name, values in given.items():
            yield name, _the_one(values), Transformation(values[0].origin)
        return
    reference.allow("type", "source", "sourceBase")
    inline = reference.first("*")
    mapping = _content(reference, inline, "ParameterMapping", "parameter-mapping", component)
    mapped: dict[str, str] = {}
    for entry in mapping.only("MappingEntry"):
        entry.allow("source", "target", "suppressUnitConversion")
        name, target = entry.get("source"), entry.get("target")
        if name in given:
            if mapped.setdefault(target, name) != name:
                raise entry.error(f"both {mapped[target]} and {name} are mapped to {target}")
            yield target, _the_one(given[name]), read_transformation(entry)


def _the_one(values: list[Value]) -> Value:
    """Sets from CAD tools repeat names, which matters only if such a name is used."""
    for other in values[1:]:
        if (other.items, other.unit) != (values[0].items, values[0].unit):
            raise other.origin.error(f"{other.origin.get('name')} has two different values")
    return values[0]


def _content(
    reference: Node, inline: Node | None, tag: str, kind: str, component: Location | None
) -> Node:
    """What an element refers to, or holds in place of a reference."""
    expected = f"application/x-ssp-{kind}"
    if (given := reference.get("type", expected)) != expected:
        raise reference.error(f"cosim cannot read a {reference.tag} of type {given}")
    if bool(reference.get("source", "")) == (inline is not None):
        raise reference.error(f"{reference.tag} needs either a source or a {tag} of its own")
    if inline is not None:
        return inline.as_document(tag)
    base = reference.get("sourceBase", "SSD")
    if base != "SSD" and not (base == "component" and component):
        raise reference.error(f"sourceBase cannot be {base!r} here")
    return reference.source(component if base == "component" else None).read(tag)


def _parameters(source: Node) -> Iterator[tuple[str, Value]]:
    source.only("Parameters", "Units", "Enumerations")
    for group in source.all("Parameters"):
        for parameter in group.only("Parameter"):
            name = parameter.get("name")
            typed = [each for each in parameter.only(*TYPES, "Dimension") if each.tag in TYPES]
            if len(typed) != 1:
                raise parameter.error(f"the parameter {name} needs exactly one value")
            typed[0].allow("value", "unit", "name", "mime-type")
            yield name, Value(_items(typed[0]), typed[0].unit(), parameter)


def _items(node: Node) -> tuple[Any, ...]:
    if node.tag in _TEXTS:
        return tuple(each.get("value") for each in node.only("Value") or [node])
    return tuple(node.parse(word, node.tag) for word in node.get("value").split())
