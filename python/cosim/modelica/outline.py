"""The names that a Modelica text defines and uses, found without loading a compiler."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from cosim.files import detect_encoding, read_bytes

_WORD = r"(?:[A-Za-z_]\w*|'(?:[^'\\\n]|\\.)*')"
_TOKEN = re.compile(
    r"//[^\n\r]*|/\*.*?\*/"  # comments
    rf'|("[^"\\]*(?:\\.[^"\\]*)*"|{_WORD}(?:\.{_WORD})*|\d[\w.]*|[()\[\]{{}};=])',
    re.DOTALL,
)
_KINDS = frozenset(
    ("class", "model", "block", "package", "record", "connector", "function", "type", "operator")
)
_STATEMENTS = ("if", "for", "when", "while")


@dataclass
class Definition:
    """A class. Its name is the full one, with the `within` clause in front."""

    name: str
    kind: str
    partial: bool = False
    has_experiment: bool = False
    inherits: bool = False
    """It may have member classes that are written elsewhere."""

    @property
    def can_be_built(self) -> bool:
        return self.kind in ("model", "block", "class") and not self.partial


@dataclass
class Outline:
    within: str = ""
    classes: list[Definition] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    """Every word and dotted name outside comments, strings and the `uses` annotation."""
    component_types: set[str] = field(default_factory=set)
    """The last part of each name that another follows, as in `Parts.Tank tank`."""
    versions: dict[str, str] = field(default_factory=dict)
    """What the `uses` annotation asks for."""
    links: set[str] = field(default_factory=set)
    """Strings that are `modelica://` addresses."""
    well_formed: bool = True
    """False if the brackets or the ends do not match, so that `classes` is a guess."""


def read_outline(path: Path) -> Outline:
    """It is shared, and must not be changed."""
    return outline_of(read_bytes(path))


@functools.lru_cache(maxsize=512)
def outline_of(data: bytes) -> Outline:
    # A wrong encoding is for the compiler to report, like any other mistake in the file.
    return outline(data.decode(detect_encoding(data), errors="replace"))


def outline(text: str) -> Outline:
    tokens = [token for token in _TOKEN.findall(text) if token]
    versions = _versions(tokens)
    found = Outline(
        names={
            token
            for token, following in pairwise([*tokens, ""])
            if _is_name(token) and not (token in versions and following == "(")
        },
        versions=versions,
        links={token[1:-1] for token in tokens if token.startswith('"modelica://')},
    )
    if tokens[:1] == ["within"] and tokens[1:2] != [";"]:
        found.within = "".join(tokens[1:2])
    _find_classes(["", *tokens, "", "", ""], found)
    return found


def _find_classes(tokens: list[str], found: Outline) -> None:
    unfinished: list[Definition] = []
    depth, partial = 0, False
    for position, token in enumerate(tokens[:-3]):
        following = tokens[position + 1]
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if token == "experiment" and depth == 1 and unfinished:
            unfinished[-1].has_experiment = True
        elif depth:
            continue
        elif token in ("partial", ";"):
            partial = token == "partial"
        elif token in _KINDS and following not in _KINDS:
            extending = following == "extends"
            name, after = tokens[position + 1 + extending : position + 3 + extending]
            parent = unfinished[-1].name if unfinished else found.within
            full_name = f"{parent}.{name}" if parent else name
            found.classes.append(Definition(full_name, token, partial, inherits=after == "="))
            partial = False
            if after != "=":
                unfinished.append(found.classes[-1])
        elif token == "extends" and unfinished:
            unfinished[-1].inherits |= "Icons" not in following.split(".")
        elif token == "end" and following not in _STATEMENTS:
            ended = unfinished.pop().name if unfinished else ""
            found.well_formed &= f".{ended}".endswith(f".{following}")
        elif _is_name(token) and _is_name(following) and tokens[position - 1] not in _KINDS:
            found.component_types.add(token.rpartition(".")[2])
    found.well_formed &= bool(found.classes) and not (unfinished or depth)


def _is_name(token: str) -> bool:
    return token[:1].isalpha() or token[:1] in ("_", "'")


def _versions(tokens: list[str]) -> dict[str, str]:
    return {
        tokens[position - 2]: tokens[position + 2].strip('"')
        for position in range(3, len(tokens) - 2)
        if tokens[position] == "version" and tokens[position - 1] == "("
    }
