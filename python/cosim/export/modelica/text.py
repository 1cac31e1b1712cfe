"""Values and names as Modelica. All that users wrote passes through here."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cosim.modelica.embedded.syntax.tokens import KEYWORDS

TWINS = "SampledTwins"
CLOCK = "sampleClock"
PARTS = "Parts"
# A component of such a name would hide what the generated text refers to.
_RESERVED = KEYWORDS | {
    *(TWINS, CLOCK, PARTS, "Real", "Integer", "Boolean", "String", "time", "der", "integer"),
    *("noEvent", "reinit", "zeros", "abs"),
}
_WIDTH = 100
_PIECE = re.compile(r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|.)+?(?:, | (?=annotation\()|$)""")
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}


class Code(str):
    """An expression, which `literal` leaves as it is."""


def literal(value: Any) -> str:
    if isinstance(value, Code):
        return value
    if isinstance(value, np.ndarray) and not value.size:
        return f"zeros({', '.join(map(str, value.shape))})"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return "{" + ", ".join(map(literal, value)) + "}" if value else "zeros(0)"
    if isinstance(value, str):
        escaped = (_ESCAPES.get(each, each if each.isprintable() else " ") for each in value)
        return '"' + "".join(escaped) + '"'
    if isinstance(value, float) and math.isinf(value):
        return "1e60" if value > 0 else "-1e60"
    return str(value).lower() if isinstance(value, bool) else repr(value)


def modifiers(values: Mapping[str, Any]) -> str:
    return listed(f"{name} = {literal(value)}" for name, value in values.items())


def listed(items: Iterable[str]) -> str:
    text = ", ".join(items)
    return f"({text})" if text else ""


def lines(statements: Iterable[str]) -> str:
    """Indented, each with its semicolon, and broken between arguments and before annotations."""
    text = []
    for statement in statements:
        line = "  "
        for piece in _PIECE.findall(statement):
            is_full = len(line) + len(piece) > _WIDTH or piece.startswith("annotation(")
            if is_full and line.strip():
                text.append(line.rstrip())
                line = "    "
            line += piece
        text.append(line + ";")
    return "".join(f"{line}\n" for line in text)


def points(corners: Iterable[tuple[float, float]]) -> str:
    return "{" + ", ".join(f"{{{x:g},{y:g}}}" for x, y in corners) + "}"


class Names:
    """The identifiers of one class. Those of `given` that are legal stay as they are."""

    def __init__(self, given: Iterable[str] = ()) -> None:
        self._taken = set(_RESERVED)
        self._given = {name: self.new(name) for name in sorted(given, key=lambda n: _word(n) != n)}

    def __getitem__(self, name: str) -> str:
        return self._given[name]

    def new(self, wish: str) -> str:
        word = _word(wish)
        while word in self._taken:
            word += "_"
        self._taken.add(word)
        return word


def _word(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    word = re.sub(r"\W+", "_", letters)[:100]
    return word if word[:1].isalpha() else f"v{word}"
