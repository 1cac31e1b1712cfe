"""Splitting Modelica text into tokens, and stepping through them."""

from __future__ import annotations

import re

from cosim.modelica.embedded.problems import ModelError, Place

KEYWORDS = frozenset(
    """algorithm and annotation block break class connect connector constant constrainedby
    discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
    external false final flow for function if import impure in initial inner input loop model not
    operator or outer output package parameter partial protected public pure record redeclare
    replaceable return stream then true type when while within""".split()  # noqa: SIM905
)
_TOKEN = re.compile(
    r"""(?:\s+|//[^\n]*|/\*.*?\*/)*+
    (?: (?P<NAME>[A-Za-z_][A-Za-z0-9_]*|'(?:[^'\\\n]|\\.)+')
      | (?P<NUMBER>(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<STRING>"(?:[^"\\]++|\\.)*+")
      | (?P<symbol>\.[-+*/^]|[<>=:]=|<>|/(?!\*)|[-+*^<>=:;,.()\[\]{}])
      | (?P<EOF>\Z)
      | (?P<stray>.))""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPES = {"a": "\a", "b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}
_UNCLOSED = {'"': "this string never ends", "/": "this comment never ends"}
_KINDS = {"NAME": "a name", "STRING": "a string", "EOF": "the end of the file"}


class Tokens:
    """`kind` is that of the next token: NAME, NUMBER, STRING, EOF, or a keyword or symbol."""

    def __init__(self, text: str, file: str) -> None:
        self._file = file
        self._tokens: list[tuple[str, str, int]] = []
        line, counted = 1, 0
        for match in _TOKEN.finditer(text):
            kind = str(match.lastgroup)
            word, start = match[kind], match.start(kind)
            line += text.count("\n", counted, start)
            counted = start
            if kind == "stray":
                problem = _UNCLOSED.get(word, f"unexpected character {word!r}")
                raise ModelError(f"syntax error: {problem}", Place(file, line))
            self._tokens.append(
                (word if kind == "symbol" or word in KEYWORDS else kind, word, line)
            )
        self._tokens += [("EOF", "", line)] * 2
        self._position = 0
        self.kind = self._tokens[0][0]

    @property
    def place(self) -> Place:
        return Place(self._file, self._tokens[self._position][2])

    @property
    def word(self) -> str:
        return self._tokens[self._position][1]

    @property
    def following(self) -> str:
        """The kind of the token after the next."""
        return self._tokens[self._position + 1][0]

    def take(self) -> str:
        if self.kind == "EOF":
            raise self.unexpected("more")
        self._position += 1
        self.kind = self._tokens[self._position][0]
        return self._tokens[self._position - 1][1]

    def accept(self, kind: str) -> bool:
        return self.kind == kind and bool(self.take())

    def accept_any(self, *kinds: str) -> frozenset[str]:
        found = set()
        while self.kind in kinds:
            found.add(self.take())
        return frozenset(found)

    def expect(self, kind: str) -> str:
        if self.kind != kind:
            error = self.unexpected(_KINDS.get(kind, repr(kind)))
            if kind == ";":  # it is missing from the line before
                error.trail = [Place(self._file, self._tokens[self._position - 1][2])]
            raise error
        return self.take()

    def string(self) -> str:
        return re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[1]), self.expect("STRING")[1:-1])

    def unexpected(self, wanted: str) -> ModelError:
        found = _KINDS["EOF"] if self.kind == "EOF" else repr(self.word[:40])
        return ModelError(f"syntax error: expected {wanted}, found {found}", self.place)
