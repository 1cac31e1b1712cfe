"""The arguments of a block's class as JSON Schema, and what is wrong with the given ones."""

from __future__ import annotations

import collections.abc as abc
import functools
import inspect
import os
import sys
import types
import typing
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

from cosim.errors import suggest
from cosim.fmi.fmu import FMU
from cosim.master.parts.block import Block
from cosim.scenario.schema.sections import JSON_TYPES, KINDS, Problem, meant, shown, wrong_kind

Schema = dict[str, Any]
"""Each has `type`, `anyOf` or `$ref`, or is empty and allows anything."""

BLOCK, FMU_TABLE = {"$ref": "#/$defs/BlockSection"}, {"$ref": "#/$defs/FmuSection"}
_ALIKE: dict[Any, type] = {
    **dict.fromkeys((tuple, abc.Sequence, abc.Iterable, abc.Collection), list),
    abc.Mapping: dict,
    os.PathLike: str,
}


class Argument(NamedTuple):
    schema: Schema
    default: Any

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty


@functools.lru_cache(maxsize=256)
def arguments_of(kind: Any) -> tuple[dict[str, Argument], bool]:
    """The arguments by name, and whether the class takes any others too."""
    constructor = inspect.unwrap(kind.__init__)
    names = getattr(constructor, "__globals__", {})
    if module := sys.modules.get(kind.__module__):
        names = vars(module) | names
    parameters = inspect.signature(kind).parameters.values()
    arguments = {
        each.name: Argument(_schema(_evaluated(each.annotation, names)), each.default)
        for each in parameters
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }
    return arguments, any(each.kind == each.VAR_KEYWORD for each in parameters)


def _evaluated(annotation: Any, names: dict[str, Any]) -> Any:
    holder = types.SimpleNamespace(__annotations__={"value": annotation})
    try:
        return typing.get_type_hints(holder, names)["value"]
    except Exception:  # it names what is imported for type checkers only
        return Any


def _schema(annotation: Any) -> Schema:
    origin, members = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        options = [_schema(each) for each in members if each is not type(None)]
        options = [each for option in options for each in option.get("anyOf", [option])]
        return {} if {} in options else options[0] if len(options) == 1 else {"anyOf": options}
    if origin is Literal and all(isinstance(each, str) for each in members):
        return {"type": "string", "enum": list(members)}
    if not isinstance(origin, type):
        return {}
    if issubclass(origin, Block | FMU):
        return BLOCK if issubclass(origin, Block) else FMU_TABLE
    name = JSON_TYPES.get(_ALIKE.get(origin, origin))
    if name == "array" and len(set(members) - {...}) == 1:
        return {"type": name, "items": _schema(members[0])}
    if name == "object" and members:
        return {"type": name, "additionalProperties": _schema(members[-1])}
    return {"type": name} if name else {}


def argument_problems(kind: type, given: Mapping[str, Any]) -> Iterator[Problem]:
    """Unknown, missing and ill-typed arguments. The class itself judges their values."""
    arguments, takes_others = arguments_of(kind)
    covered = set(given)
    for key, value in given.items():
        if key in arguments:
            if text := _mismatch(arguments[key].schema, value):
                yield Problem((key,), text)
        elif not takes_others:
            keys = [*arguments, "period"]
            covered.add(meant(key, keys) or key)
            yield Problem((key,), f"unknown key. {suggest(key, keys)}")
    for key, argument in arguments.items():
        if key not in covered and argument.required:
            yield Problem((key,), "this key is required")


def _mismatch(schema: Schema, value: Any) -> str | None:
    kind = JSON_TYPES.get(type(value))
    # Python objects can only come from Python, where the class is the judge.
    if not schema or (kind is None and type(value).__module__ != "datetime"):
        return None
    options = schema.get("anyOf", [schema])
    kinds = [option.get("type", "object") for option in options]
    fitting = [
        option
        for option, wanted in zip(options, kinds, strict=True)
        if wanted == kind or (wanted, kind) == ("number", "integer")
    ]
    if not fitting:
        return wrong_kind((each for each in KINDS if each in kinds), value)
    texts = [_inner_mismatch(option, value) for option in fitting]
    return texts[0] if all(texts) else None


def _inner_mismatch(schema: Schema, value: Any) -> str | None:
    if "enum" in schema and value not in schema["enum"]:
        return f"unknown value {shown(value)}. {suggest(value, schema['enum'])}"
    if inner := schema.get("items") or schema.get("additionalProperties"):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            if text := _mismatch(inner, item):
                return f"item {name}: {text}"
    return None
