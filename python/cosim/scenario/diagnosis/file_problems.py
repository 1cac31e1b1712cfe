"""Reports all the problems of a scenario and of its variants in one error."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cosim.errors import BuildError, InputError, suggest
from cosim.scenario.data import Data
from cosim.scenario.diagnosis.component_problems import Workshop
from cosim.scenario.diagnosis.system_problems import Inspection
from cosim.scenario.schema.file import ScenarioFile, require_known_version
from cosim.scenario.schema.sections import Problem
from cosim.scenario.schema.validation import respelled
from cosim.scenario.variants import variant_data, variants_of

MAX_PROBLEMS_SHOWN = 50


def label_of(path: Path, *variants: str | None) -> str:
    names = [name for name in variants if name is not None]
    return f"{path} (variant{'s' * (len(names) > 1)} {', '.join(names)})" if names else str(path)


def review(
    data: Data,
    path: Path,
    variant: str | None = None,
    *,
    first: InputError | None = None,
    known: Sequence[str] = (),
) -> None:
    """Raises if there is any problem, and so always if `known` has some or `first` is given.

    `first` is what set off the review. It is reported only if nothing is found that explains it.
    """
    try:
        require_known_version(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    workshop = Workshop(path.absolute().parent)
    data, wrong_keys = respelled(ScenarioFile, data)
    name = variant or str(data.get("base", "base"))
    found = [*wrong_keys, *Inspection(data, name, workshop).problems()]
    own = [*known, *map(str, found)]
    cause = None
    if first is not None and not own:
        own, cause = str(first).splitlines(), first.__cause__
    if variant is None:
        own += map(str, _name_problems(data, name))

    # Each problem with the variants that have it. Those of the base are not said again.
    where: dict[str, list[str | None]] = {text: [variant] for text in own}
    for other, text in _variant_problems(data, workshop):
        if text not in own and other not in where.setdefault(text, []):
            where[text].append(other)
    lines = [f"{label_of(path, *names)}: {text}" for text, names in where.items()]
    if len(lines) > MAX_PROBLEMS_SHOWN:
        lines[MAX_PROBLEMS_SHOWN:] = [f"and {len(lines) - MAX_PROBLEMS_SHOWN} more problems"]
    if lines:
        only_builds = len(lines) <= len(workshop.failed_builds)
        raise (BuildError if only_builds else InputError)("\n".join(lines)) from cause


def _variant_problems(data: Data, workshop: Workshop) -> Iterator[tuple[str, str]]:
    for name in variants_of(data):
        changed, texts = variant_data(data, name)
        changed, wrong_keys = respelled(ScenarioFile, changed)
        texts += map(str, [*wrong_keys, *Inspection(changed, name, workshop).problems()])
        yield from ((name, text) for text in texts)


def _name_problems(data: Data, base: str) -> Iterator[Problem]:
    names = [base, *variants_of(data)]
    for name in names:
        if not (name.strip() and name.isprintable()) or re.search(
            r"(^|[/\\])\.\.($|[/\\])|^/", name
        ):
            yield Problem(("variants",), f"{name!r} cannot be the name of a variant")
    if base in names[1:]:
        yield Problem(("variants", base), "the name is taken: the base run has it")
    for section in ("checks", "plots"):
        for path, name in _variants_named(data.get(section), (section,)):
            if isinstance(name, str) and name not in names:
                yield Problem(path, f"unknown variant {name!r}. {suggest(name, names)}")


def _variants_named(node: Any, path: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    if isinstance(node, list | dict):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            if key == "variants" and isinstance(item, list):
                yield from (((*path, key), name) for name in item)
            elif key == "relative_to":
                yield (*path, key), item
            else:
                yield from _variants_named(item, (*path, key))
