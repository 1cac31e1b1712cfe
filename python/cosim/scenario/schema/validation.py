"""The base of all sections of a scenario file, and errors that name the key."""

from __future__ import annotations

import copy
import difflib
import functools
import operator
import re
import reprlib
import typing
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, NamedTuple, TypeVar

import pydantic
from pydantic_core import PydanticCustomError

from cosim.errors import InputError, suggest

Amount = Annotated[float | str, pydantic.Field(union_mode="left_to_right")]

KINDS = {
    "number": "a number",
    "integer": "a whole number",
    "string": "a text",
    "boolean": "true or false",
    "array": "a list",
    "object": "a table",
}
"""JSON's types, as messages call them."""
_UNIT = re.compile(r"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(.*?)\s*")
_KIND_OF_ERROR = {
    "float_type": "number",
    "int_type": "integer",
    "string_type": "string",
    "bool_type": "boolean",
    "list_type": "array",
    "dict_type": "object",
    "model_type": "object",
}


class Section(pydantic.BaseModel):
    """Unknown keys are refused, and no value is coerced: "1" is no number and 1 is no Boolean."""

    model_config = pydantic.ConfigDict(
        extra="forbid", strict=True, frozen=True, use_attribute_docstrings=True
    )

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _suggest_keys(cls, data: Any, validate: Any) -> Any:
        try:
            return validate(data)
        except pydantic.ValidationError as error:
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            problems = [_with_hint(problem, keys, data) for problem in error.errors()]
            raise pydantic.ValidationError.from_exception_data(cls.__name__, problems) from None


def _with_hint(problem: Any, keys: Sequence[str], table: Any) -> Any:
    kind, context = problem["type"], {"meant": None} | problem.get("ctx", {})
    message = problem["msg"].removeprefix("Value error, ")
    if kind == "extra_forbidden":
        key = str(problem["loc"][-1])
        context["meant"] = absent = meant(key, (each for each in keys if each not in table))
        kind, message = "unknown_key", f"unknown key. {suggest(key, [absent] if absent else keys)}"
    elif kind == "literal_error" and (choices := re.findall(r"'(.*?)'", context["expected"])):
        kind = "unknown_value"
        message = f"unknown value {shown(problem['input'])}. "
        message += suggest(str(problem["input"]), choices)
    custom = PydanticCustomError(
        typing.cast(Any, kind), "{text}", {"meant": context["meant"], "text": message}
    )
    return {"type": custom, "loc": problem["loc"], "input": problem["input"]}


def meant(name: str, choices: Iterable[str]) -> str | None:
    """The choice that `name` is most likely a slip for, if there is one."""
    return next(iter(difflib.get_close_matches(name.casefold(), list(choices), 1, 0.7)), None)


def unit_of(amount: Any) -> str:
    """The unit of a text such as "6 cm", and nothing for any other value."""
    match = _UNIT.fullmatch(amount) if isinstance(amount, str) else None
    return match[1] if match else ""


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


class Problem(NamedTuple):
    path: tuple[str | int, ...]
    text: str
    meant: str | None = None
    """For an unknown key, the one that it is a slip for."""

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.path))}: {self.text}" if self.path else self.text


T = TypeVar("T", bound=pydantic.BaseModel)


def validate(table: type[T], data: Any) -> T:
    """Raises one error that lists all the problems, a line each."""
    try:
        return table.model_validate(data)
    except pydantic.ValidationError:
        raise InputError("\n".join(map(str, respelled(table, data)[1]))) from None


def respelled(table: type[T], data: Any) -> tuple[Any, list[Problem]]:
    """A copy of the data with misspelt keys put right, and all its problems.

    So `stpe = 1` is one problem, and not also a missing `step`.
    """
    data, corrected = copy.deepcopy(data), set()
    slips: list[Problem] = []
    while True:
        problems = [each for each in _problems(table, data) if each.path not in corrected]
        before = len(slips)
        for problem in (each for each in problems if each.meant):
            *place, key = problem.path
            holder = _lookup(data, place)
            if isinstance(holder, dict) and key in holder and problem.meant not in holder:
                holder[problem.meant] = holder.pop(key)
                corrected.add((*place, problem.meant))
                slips.append(problem)
        if len(slips) == before:
            return data, slips + problems


def salvaged(table: type[T], data: Any) -> T | None:
    """The section without the keys that are wrong, if the rest can stand by itself."""
    if not isinstance(data, dict):
        return None
    wrong = {problem.path[0] for problem in _problems(table, data) if problem.path}
    try:
        return table.model_validate({key: data[key] for key in data if key not in wrong})
    except pydantic.ValidationError:
        return None


def _lookup(data: Any, path: Sequence[str | int]) -> Any:
    return functools.reduce(operator.getitem, path, data)


def _problems(table: type[T], data: Any) -> list[Problem]:
    try:
        table.model_validate(data)
    except pydantic.ValidationError as error:
        # A union gives an error for each of its members.
        found: dict[tuple[str | int, ...], list[Any]] = {}
        for each in error.errors():
            found.setdefault(_path(data, each), []).append(each)
        return [
            Problem(path, _explain(errors), errors[0].get("ctx", {}).get("meant"))
            for path, errors in found.items()
        ]
    return []


def _path(data: Any, error: Any) -> tuple[str | int, ...]:
    """The path in the user's data. pydantic's location also has the names of union members."""
    parts = []
    for position, part in enumerate(error["loc"], 1):
        if (isinstance(data, dict) and part in data) or (
            isinstance(data, list) and isinstance(part, int)
        ):
            data = data[part]
            parts.append(part)
        elif error["type"] in ("missing", "unknown_key") and position == len(error["loc"]):
            parts.append(part)
    return tuple(parts)


def _explain(errors: Sequence[Any]) -> str:
    other = next((each for each in errors if each["type"] not in _KIND_OF_ERROR), None)
    if other is None:
        return wrong_kind((_KIND_OF_ERROR[each["type"]] for each in errors), errors[0]["input"])
    if other["type"] == "missing":
        return "this key is required"
    if other["type"] == "too_short":
        return "cannot be empty"
    message = str(other["msg"])
    if message.startswith("Input should be"):
        return f"{message.removeprefix('Input ')}, not {shown(other['input'])}"
    return message
