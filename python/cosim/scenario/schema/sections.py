"""Tables of a scenario file, read into classes by their annotations.

A validation library would take as long to load as all else that `cosim run` does.
"""

from __future__ import annotations

import contextlib
import copy
import difflib
import functools
import reprlib
import types
import typing
from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from cosim.errors import InputError, suggest

KINDS = {
    "number": "a number",
    "integer": "a whole number",
    "string": "a text",
    "boolean": "true or false",
    "array": "a list",
    "object": "a table",
}
"""JSON's types, as messages call them."""
JSON_TYPES: dict[Any, str] = {
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "string",
    list: "array",
    dict: "object",
}
REQUIRED: Any = object()

_T = typing.TypeVar("_T")
KeyPath = tuple[str | int, ...]


class Problem(NamedTuple):
    path: KeyPath
    text: str
    meant: str | None = None
    """For an unknown key, the one that it is a slip for."""

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.path))}: {self.text}" if self.path else self.text


class Between:
    """A note on a number: its least and its greatest value."""

    def __init__(self, least: int, most: int | None = None) -> None:
        self.least, self.most = least, most


class NotEmpty:
    """A note on a list or a table."""


class Prepared:
    """A note: `function` changes the value first, or refuses it. `written` is what it takes."""

    def __init__(self, function: Callable[[Any], Any], written: Any = None) -> None:
        self.function, self.written = function, written


class Chosen:
    """A note on a union of sections: `function` says which a table is, or refuses it."""

    def __init__(self, function: Callable[[Any], type[Section]]) -> None:
        self.function = function


class Section:
    """Its annotations are the keys. No value is coerced: "1" is no number and 1 is no Boolean."""

    __slots__ = ("__dict__", "given", "others")
    takes_others: ClassVar[bool] = False
    given: frozenset[str]
    """The keys that the table has."""
    others: dict[str, Any]
    """The keys without an annotation, if the class `takes_others`."""

    def check(self) -> None:
        """Raise `InputError` if values that are each right do not go together."""

    def replaced(self, **values: Any) -> Self:
        """A copy with other values, which are not checked."""
        other = object.__new__(type(self))
        other.__setstate__((self.values() | values, {"given": self.given, "others": self.others}))
        return other

    def values(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in keys_of(type(self))}

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        vars(self).update(state[0])
        for name, value in state[1].items():
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{name} cannot be set: use the scenario's with_overrides")

    def __eq__(self, other: Any) -> bool:
        alike = type(other) is type(self)
        return alike and (self.values(), self.others) == (other.values(), other.others)

    def __repr__(self) -> str:
        pairs = (self.values() | self.others).items()
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in pairs)})"


class Key(NamedTuple):
    annotation: Any
    default: Any


def _for_each_class(function: Callable[[type[Section]], _T]) -> Callable[[type[Section]], _T]:
    """mypy doubts that a class which defines `__eq__` can itself be hashed."""
    return functools.cache(function)  # type: ignore[return-value]


@_for_each_class
def keys_of(section: type[Section]) -> dict[str, Key]:
    keys = {}
    for kind in reversed(section.__mro__[:-2]):
        for name, annotation in kind.__annotations__.items():
            keys[name] = Key(annotation, getattr(section, name, REQUIRED))
    return keys


def members_of(annotation: Any) -> tuple[Any, ...]:
    """Those of a union, or else the annotation itself."""
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if is_union else (annotation,)


def meant(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` is most likely a slip for, if there is one."""
    return next(iter(difflib.get_close_matches(name.casefold(), list(choices), 1, 0.7)), None)


def shown(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else reprlib.repr(value)


def wrong_kind(kinds: Iterable[str], value: Any) -> str:
    names = dict.fromkeys(kinds)
    if "number" in names:
        names.pop("integer", None)
    text = f"should be {' or '.join(KINDS[name] for name in names)}, not "
    if list(names) == ["array"] and isinstance(value, dict):
        return f"{text}a table. A list of tables has double brackets, as in [[checks]]."
    return text + shown(value)


Reader = Callable[[Any, KeyPath, list[Problem]], Any]
"""Gives the value as a section holds it, which is of no use if it has added to the problems."""


@_for_each_class
def reader_of(section: type[Section]) -> Reader:
    keys = keys_of(section)
    readers: dict[str, Reader] = {}  # made when first needed, as most keys never are

    def read(table: Any, path: KeyPath, problems: list[Problem]) -> Any:
        if isinstance(table, section):
            return table
        if not isinstance(table, dict):
            return problems.append(Problem(path, wrong_kind(["object"], table)))
        before, values = len(problems), {}
        for name, (annotation, default) in keys.items():
            if name in table:
                reader = readers.get(name) or readers.setdefault(name, _reader(annotation))
                values[name] = reader(table[name], (*path, name), problems)
            elif default is REQUIRED:
                problems.append(Problem((*path, name), "this key is required"))
            else:
                values[name] = copy.copy(default) if isinstance(default, list | dict) else default
        others = {name: value for name, value in table.items() if name not in keys}
        for name in () if section.takes_others else others:
            absent = meant(str(name), (each for each in keys if each not in table))
            hint = suggest(str(name), [absent] if absent else keys)
            problems.append(Problem((*path, name), f"unknown key. {hint}", absent))
        if len(problems) > before:
            return None
        found = object.__new__(section)
        found.__setstate__((values, {"given": frozenset(table), "others": others}))
        try:
            found.check()
        except (InputError, ValueError) as error:
            problems.append(Problem(path, str(error)))
        return found

    return read


def _reader(annotation: Any) -> Reader:
    """Of the members of a union, the one for the value's JSON type reads it."""
    if typing.get_origin(annotation) is Annotated:
        inner, *notes = typing.get_args(annotation)
        return functools.reduce(_with_note, notes, _reader(inner))
    members = [each for each in members_of(annotation) if each is not type(None)]
    if Any in members:
        return lambda value, path, problems: value
    optional = type(None) in members_of(annotation)
    readers = {_json_type(each): _member_reader(each) for each in members}
    if "number" in readers:
        readers.setdefault("integer", readers["number"])
    only = members[0] if len(members) == 1 else None

    def read(value: Any, path: KeyPath, problems: list[Problem]) -> Any:
        if value is None and optional:
            return None
        if reader := readers.get(JSON_TYPES.get(type(value)) or _json_type_of(value)):
            return reader(value, path, problems)
        if typing.get_origin(only) is Literal:  # its choices say more than its type does
            return readers["string"](value, path, problems)
        return problems.append(Problem(path, wrong_kind(readers, value)))

    return read


def _json_type(annotation: Any) -> str:
    origin = typing.get_origin(annotation) or annotation
    if origin is Annotated:
        return _json_type(typing.get_args(annotation)[0])
    return "string" if origin is Literal else JSON_TYPES.get(origin, "object")


def _json_type_of(value: Any) -> str:
    """Of an object from Python, which is not of one of TOML's types."""
    for kind, name in (*JSON_TYPES.items(), (Section, "object")):
        if isinstance(value, kind):
            return name
    with contextlib.suppress(AttributeError, TypeError, ValueError):
        value.__float__()
        return "number"
    return ""


def _member_reader(annotation: Any) -> Reader:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _reader(annotation)
    if origin is Literal:
        return functools.partial(_choice, arguments)
    if origin is list:
        item = _reader(arguments[0])
        return lambda value, path, problems: [
            item(each, (*path, index), problems) for index, each in enumerate(value)
        ]
    if origin is dict:
        entry = _reader(arguments[1])
        return lambda value, path, problems: {
            name: entry(each, (*path, name), problems) for name, each in value.items()
        }
    if issubclass(annotation, Section):
        return reader_of(annotation)
    return lambda value, path, problems: float(value) if annotation is float else value


def _choice(choices: tuple[str, ...], value: Any, path: KeyPath, problems: list[Problem]) -> Any:
    if not (isinstance(value, str) and value in choices):
        hint = suggest(str(value), choices)
        problems.append(Problem(path, f"unknown value {shown(value)}. {hint}"))
    return value


def _with_note(inner: Reader, note: Any) -> Reader:
    def read(value: Any, path: KeyPath, problems: list[Problem]) -> Any:
        try:
            if isinstance(note, Chosen):
                return reader_of(note.function(value))(value, path, problems)
            if isinstance(note, Prepared):
                return inner(note.function(value), path, problems)
        except InputError as error:
            return problems.append(Problem(path, str(error)))
        before = len(problems)
        found = inner(value, path, problems)
        if len(problems) == before and (text := _breach(note, found, value)):
            problems.append(Problem(path, text))
        return found

    return read


def _breach(note: Any, found: Any, written: Any) -> str:
    if note is NotEmpty:
        return "" if found else "cannot be empty"
    if note.most is not None and not found <= note.most:
        return f"should be less than or equal to {note.most}, not {shown(written)}"
    if not found >= note.least:
        return f"should be greater than or equal to {note.least}, not {shown(written)}"
    return ""
