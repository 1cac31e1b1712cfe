"""Finds the windows of time in an OpenModelica model, so that no solver steps over one.

The indicator of `time > a and time < b` is only the sign of the whole condition, which is the same
before and after. A stop between `a` and `b` makes the solver see both edges.
"""

from __future__ import annotations

import ast
import itertools
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from cosim.fmi.variables import Variable

_RELATIONS = re.compile(r"_relationDescription\(int i\).*?\{(.*?)\};", re.DOTALL)
_BOUND = re.compile(r'"time [<>]=? ([^"]+)"|"([^"<>]+) [<>]=? time"')
_NAME = re.compile(r"(?<![\w.])[A-Za-z_](?:[\w.]|\[[\d,]+\])*")
_CAST = re.compile(r"/\*Real\*/")
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
}


def time_bounds(folder: Path) -> list[str]:
    """The Modelica expressions that the model compares the time with."""
    texts = (file.read_text(errors="replace") for file in folder.glob("sources/*_05evt.c"))
    relations = "".join(found for text in texts for found in _RELATIONS.findall(text))
    return [_CAST.sub("", right or left) for right, left in _BOUND.findall(relations)]


def stops_between(
    bounds: Sequence[str],
    variables: Mapping[str, Variable],
    get: Callable[[list[Variable]], list[Any]],
) -> list[float]:
    """A time between each two of the `bounds`. Those that are not sums and products of the
    model's parameters are left out.
    """

    def value(name: re.Match[str]) -> str:
        variable = variables[name[0]]
        if variable.variability not in ("constant", "fixed", "tunable"):
            raise ValueError
        return f"({float(get([variable])[0])!r})"

    times = set()
    for bound in bounds:
        with suppress(KeyError, ValueError, SyntaxError, ArithmeticError, RecursionError):
            times.add(_evaluate(ast.parse(_NAME.sub(value, bound), mode="eval").body))
    return [(early + late) / 2 for early, late in itertools.pairwise(sorted(times))]


def _evaluate(node: ast.expr) -> float:
    match node:
        case ast.Constant(float(number) | int(number)):
            return float(number)
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_evaluate(operand))
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](_evaluate(left), _evaluate(right))
    raise ValueError
