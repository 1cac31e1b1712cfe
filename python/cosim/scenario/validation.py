"""The base of all sections of a scenario file, and errors that name the key."""

from __future__ import annotations

import typing
from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

import pydantic

from cosim.errors import InputError, suggest

Amount = Annotated[float | str, pydantic.Field(union_mode="left_to_right")]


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
            problems = [_with_hint(problem, keys) for problem in error.errors()]
            raise pydantic.ValidationError.from_exception_data(cls.__name__, problems) from None


def _with_hint(problem: Any, keys: Sequence[str]) -> Any:
    from pydantic_core import PydanticCustomError

    kind, message = problem["type"], problem["msg"]
    if kind == "extra_forbidden":
        kind, message = "unknown_key", f"unknown key. {suggest(str(problem['loc'][-1]), keys)}"
    elif kind == "literal_error":
        choices = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        kind = "unknown_value"
        message = f"unknown value {problem['input']!r}. {suggest(str(problem['input']), choices)}"
    custom = PydanticCustomError(typing.cast(Any, kind), "{text}", {"text": message})
    return {"type": custom, "loc": problem["loc"], "input": problem["input"]}


T = TypeVar("T", bound=pydantic.BaseModel)


def validate(table: type[T], data: Any) -> T:
    """Raises one error that lists all the problems, a line each."""
    try:
        return table.model_validate(data)
    except pydantic.ValidationError as error:
        found: dict[str, str] = {}
        for problem in error.errors():
            found.setdefault(_key(data, problem), _explain(problem))
        raise InputError("\n".join(f"{key}: {text}" for key, text in found.items())) from None


def _key(data: Any, problem: Any) -> str:
    """The path in the user's data. pydantic's location also has the names of union members."""
    parts = []
    for position, part in enumerate(problem["loc"], 1):
        if (isinstance(data, dict) and part in data) or (
            isinstance(data, list) and isinstance(part, int)
        ):
            data = data[part]
            parts.append(str(part))
        elif problem["type"] == "missing" and position == len(problem["loc"]):
            parts.append(str(part))
    return ".".join(parts) or "the file"


def _explain(problem: Any) -> str:
    message = str(problem["msg"]).removeprefix("Value error, ")
    if problem["type"] == "missing":
        return "this key is required"
    if message.startswith("Input should be"):
        return f"{message.removeprefix('Input ')}, not {problem['input']!r}"
    return message
