"""Reads a section of a scenario file, or says all that is wrong with it."""

from __future__ import annotations

import copy
import re
from collections.abc import Sequence
from typing import Any, TypeVar

from cosim.errors import InputError
from cosim.scenario.schema.sections import Problem, Section, reader_of

T = TypeVar("T", bound=Section)

_UNIT = re.compile(r"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*(.*?)\s*")


def unit_of(amount: Any) -> str:
    """The unit of a text such as "6 cm", and nothing for any other value."""
    match = _UNIT.fullmatch(amount) if isinstance(amount, str) else None
    return match[1] if match else ""


def validate(table: type[T], data: Any) -> T:
    """Raises one error that lists all the problems, a line each."""
    section, problems = _read(table, data)
    if problems:
        raise InputError("\n".join(map(str, respelled(table, data)[1])))
    return section


def respelled(table: type[T], data: Any) -> tuple[Any, list[Problem]]:
    """A copy of the data with misspelt keys put right, and all its problems.

    So `stpe = 1` is one problem, and not also a missing `step`.
    """
    data, corrected = copy.deepcopy(data), set()
    slips: list[Problem] = []
    while True:
        problems = [each for each in _read(table, data)[1] if each.path not in corrected]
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
    section, problems = _read(table, data)
    if problems:
        wrong = {problem.path[0] for problem in problems if problem.path}
        section, problems = _read(table, {key: data[key] for key in data if key not in wrong})
    return None if problems else section


def _read(table: type[T], data: Any) -> tuple[T, list[Problem]]:
    problems: list[Problem] = []
    return reader_of(table)(data, (), problems), problems


def _lookup(data: Any, path: Sequence[str | int]) -> Any:
    """None where the path has keys that were joined, as those of a sweep's `vary` are."""
    try:
        for part in path:
            data = data[part]
    except (LookupError, TypeError):
        return None
    return data
