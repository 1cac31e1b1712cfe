"""`extends`: a variant that builds on others, and a file that builds on another."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cosim.errors import InputError, unknown_name
from cosim.scenario.data import Data
from cosim.scenario.overrides import attempted

EXTENDS = "extends"
MAX_LAYERS = 1000
_NOT_INHERITED = ("title", "description", "base", "checks", "variants", "sweep")
_ONLY_AT_THE_TOP = ("version", "base", "variants")


def variants_of(data: Data) -> Data:
    variants = data.get("variants")
    return variants if isinstance(variants, dict) else {}


def variant_data(data: Data, name: str) -> tuple[Data, list[str]]:
    """The data of the base run or a variant, with no variants in it, and the problems met."""
    alone: Data = data | {"variants": {}}
    result, problems = alone, []
    try:
        for count, overrides in enumerate(_layers(data, name, ())):
            if count == MAX_LAYERS:
                raise InputError(f"it comes to more than {MAX_LAYERS} variants")
            result, found = attempted(result, overrides)
            problems += found
    except InputError as error:
        return alone, [f"{EXTENDS}: {error}"]
    changed = (key for key in _ONLY_AT_THE_TOP if result.get(key) is not alone.get(key))
    return result, problems + [f"{key}: a variant cannot change it" for key in changed]


def _parents(overrides: Data) -> list[Any]:
    parents = overrides.get(EXTENDS, [])
    return parents if isinstance(parents, list) else [parents]


def _layers(data: Data, name: Any, children: tuple[str, ...]) -> Iterator[Data]:
    """The tables of overrides that make up a variant, in order."""
    variants, base = variants_of(data), data.get("base", "base")
    if isinstance(name, dict):  # it came from the file that this one extends
        yield name
    elif name in children:
        raise InputError(f"it goes round in a circle: {' -> '.join([*children, name])}")
    elif isinstance(name, str) and name in variants:
        if isinstance(overrides := variants[name], dict):
            for parent in _parents(overrides):
                yield from _layers(data, parent, (*children, name))
            yield {key: value for key, value in overrides.items() if key != EXTENDS}
    elif name != base:
        raise unknown_name("variant", name, [str(base), *variants])


def extended(parent: Data, child: Data) -> tuple[Data, list[str]]:
    """The child's keys as overrides of the parent's system, and the problems met."""
    inherited = {key: value for key, value in parent.items() if key not in _NOT_INHERITED}
    if isinstance(plots := parent.get("plots"), list):
        inherited["plots"] = [p for p in plots if not (isinstance(p, dict) and "variants" in p)]
    own, theirs = variants_of(child), [parent.get("base", "base"), *variants_of(parent)]

    def spelt_out(name: str, overrides: Any) -> Any:
        if not (isinstance(overrides, dict) and EXTENDS in overrides):
            return overrides
        parents: list[Any] = []
        for each in _parents(overrides):
            is_theirs = each in theirs and (each == name or each not in list(own))
            parents += _layers(parent, each, ()) if is_theirs else [each]
        return overrides | {EXTENDS: parents}

    changes = {key: value for key, value in child.items() if key != EXTENDS}
    if own:
        changes["variants"] = {name: spelt_out(name, each) for name, each in own.items()}
    return attempted(inherited, changes)
