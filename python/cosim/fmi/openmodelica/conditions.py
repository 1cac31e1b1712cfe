"""Gives a shape to the conditions of an OpenModelica model, so that no solver step skips one.

The indicator of `x > 1 and x < 1.01` is only the sign of the whole condition, which is the same on
both sides of the window. The sources have its text, from which the kernel computes hints: the
distance of each relation from switching, and the product of any two in one condition. Such a
product dips to zero at a window, and the solver keeps its steps short enough to follow the dip.
"""

from __future__ import annotations

import ast
import ctypes
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cosim.fmi.variables import Variable
from cosim.native.kernel import Hints, c_array

_DESCRIPTIONS = re.compile(r"_zeroCrossingDescription\(int i\b.*?res\[\] = \{(.*?\")\};", re.DOTALL)
_TEXT = re.compile(r'"((?:[^"\\]|\\.)*)"')
_NAME = re.compile(
    r"(?<![\w.])(?!(?:and|or|not)\b)(?:der\([^()]+\)|[A-Za-z_$](?:[\w.$]|\[[\d,]+\])*\(?)"
)
_SEVERAL = re.compile(r"[<>].* (?:and|or) .*[<>]")
# As in native/c/kernel/hints.c.
_ARITHMETIC = ("Add", "Sub", "Mult", "Div", "Pow")
_OPERATIONS = (*_ARITHMETIC, "min", "max", "abs", "sqrt", "exp", "log", "sin", "cos", "tanh")
_RESOLUTION = 1e-8
"""Of a relation's sides. Differences below it are noise, whose shape is not to be followed."""
_LEAST_SCALE = 1e-12

Relation = tuple[ast.expr, ast.expr]


def conditions(folder: Path) -> list[str] | None:
    """The Modelica text of each indicator. None if the FMU has no sources."""
    texts = [file.read_text(errors="replace") for file in folder.glob("sources/*_05evt.c")]
    found = _TEXT.findall("".join(_DESCRIPTIONS.findall("".join(texts))))
    return found if texts else None


class Shapes:
    """The hints for the conditions of one instance."""

    def __init__(
        self,
        texts: Sequence[str],
        variables: Mapping[str, Variable],
        get: Callable[[list[Variable]], list[Any]],
    ) -> None:
        self._variables, self._get = variables, get
        self._names: dict[str, str] = {}
        self._cells: dict[Any, int] = {"time": 0}
        """By what they hold: a variable, a number, or an operation on earlier cells."""
        self._hints: dict[int, None] = {}
        self.windows: dict[str, bool] = {}
        """The conditions that compare one value twice, and whether they have hints."""
        for text in texts:
            try:
                self._add(text)
            except (SyntaxError, RecursionError):
                if _SEVERAL.search(text):
                    self.windows[text] = False

    def _add(self, text: str) -> None:
        code = _NAME.sub(self._identifier, text.replace("/*Real*/", ""))
        tree = ast.parse(code.replace("^", "**").replace("<>", "!=").strip(), mode="eval")
        moving = [each for each in _relations(tree.body) if any(map(self._moves, each))]
        distances = {each: self._distance(*each) for each in moving}
        self._hints |= dict.fromkeys(each for each in distances.values() if each is not None)
        for first, second in itertools.combinations(moving, 2):
            known = None not in (pair := (distances[first], distances[second]))
            if known:
                self._hints[self._cell(("Mult", *pair))] = None
            if {ast.dump(x) for x in first if self._moves(x)} & set(map(ast.dump, second)):
                self.windows[text] = known and self.windows.get(text, True)

    def _identifier(self, name: re.Match[str]) -> str:
        if name[0].endswith("("):
            return name[0] if name[0][:-1] in _OPERATIONS else f"{name[0][:-1].split('.')[-1]}_("
        identifier = "v" + name[0].encode().hex()
        self._names[identifier] = name[0]
        return identifier

    def _moves(self, side: ast.expr) -> bool:
        names = (self._names.get(x.id) for x in ast.walk(side) if isinstance(x, ast.Name))
        found = (self._variables.get(name) for name in names if name)
        return any(
            each is None or (each.variability == "continuous" and each.causality != "input")
            for each in found
        )

    def _distance(self, left: ast.expr, right: ast.expr) -> int | None:
        """In units of the resolution, and off by one, so that a value at rest on it is quiet."""
        try:
            sides = self._compile(left), self._compile(right)
        except LookupError:
            return None
        held = list(self._cells)
        limits = (abs(held[each]) for each in sides if isinstance(held[each], float))
        scale = next((each for each in limits if each > _LEAST_SCALE), 1.0)
        size = self._cell(("Add", *(self._cell(("abs", each, 0)) for each in sides)))
        gap = self._cell(("Div", self._cell(("Sub", *sides)), self._cell(_RESOLUTION)))
        shifted = self._cell(("Div", self._cell(("Add", gap, size)), self._cell(scale)))
        return self._cell(("Add", shifted, self._cell(1.0)))

    def _cell(self, content: Any) -> int:
        return self._cells.setdefault(content, len(self._cells))

    def _compile(self, node: ast.expr) -> int:
        match node:
            case ast.Constant(float(number) | int(number)):
                return self._cell(float(number))
            case ast.Name(identifier) if self._names[identifier] == "time":
                return 0
            case ast.Name(identifier):
                variable = self._variables[self._names[identifier]]
                if variable.variability in ("constant", "fixed") and not variable.is_text:
                    return self._cell(float(self._get([variable])[0]))
                if variable.is_real:
                    return self._cell(variable)
            case ast.UnaryOp(ast.USub(), operand):
                return self._cell(("Sub", self._cell(0.0), self._compile(operand)))
            case ast.BinOp(left, sign, right) if type(sign).__name__ in _OPERATIONS:
                return self._cell((type(sign).__name__, self._compile(left), self._compile(right)))
            case ast.Call(ast.Name(name), [_, *_] as operands) if name in _OPERATIONS:
                return self._cell((name, self._compile(operands[0]), self._compile(operands[-1])))
        raise LookupError

    def for_kernel(self) -> Hints | None:
        """It points into this object, which must outlive it."""
        if not self._hints:
            return None
        read = {each: at for each, at in self._cells.items() if isinstance(each, Variable)}
        steps = [
            (_OPERATIONS.index(each[0]), at, *each[1:])
            for each, at in self._cells.items()
            if isinstance(each, tuple)
        ]
        numbers = [each if isinstance(each, float) else 0.0 for each in self._cells]
        self._arrays = (
            c_array(ctypes.c_uint, [each.reference for each in read]),
            c_array(ctypes.c_int, [*read.values(), *itertools.chain(*steps), *self._hints]),
            c_array(ctypes.c_double, numbers + [0.0] * len(read)),
        )
        counts = len(self._hints), len(read), len(steps), len(numbers)
        return Hints(*counts, *map(ctypes.addressof, self._arrays))


def _relations(tree: ast.expr) -> Iterator[Relation]:
    """`abs(x) < w` counts as the two that it stands for."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare) and not isinstance(node.ops[0], ast.Eq | ast.NotEq):
            match node.left, node.comparators[0]:
                case (ast.Call(ast.Name("abs"), [inner]), width) | (
                    width,
                    ast.Call(ast.Name("abs"), [inner]),
                ):
                    yield from ((inner, width), (inner, ast.UnaryOp(ast.USub(), width)))
                case sides:
                    yield sides
