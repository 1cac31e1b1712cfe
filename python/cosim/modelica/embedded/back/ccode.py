"""Expressions as C. Every value is a double, also Booleans and Integers."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from typing import Protocol

from cosim.modelica.embedded.problems import unsupported
from cosim.modelica.embedded.symbolic.expr import BOOLEAN, STRING, TRUE, Expr, walk
from cosim.modelica.embedded.symbolic.routines import Callee, Position, Routine

_FORMS = {
    **{op: f"{{}} {op} {{}}" for op in ("+", "-", "*", "/", ">", "==")},
    "neg": "-{}",
    "not": "{} == 0",
    "and": "{} != 0 && {} != 0",
    "if": "{} != 0 ? {} : {}",
    "abs": "fabs({})",
    "min": "least({}, {})",
    "max": "most({}, {})",
}
# A comparison with what lies outside these functions' domains is NaN, and so is what it decides.
_PARTIAL = ("sqrt", "log", "log10", "asin", "acos", "pow")
_DOUBTFUL_FORMS = {
    ">": "{0} > {1} ? 1 : {0} <= {1} ? 0 : NAN",
    "not": "1 - {0}",
    "and": "{0} == 0 || {1} == 0 ? 0 : {0} * {1}",
    "if": "{0} == 1 ? {1} : {0} == 0 ? {2} : NAN",
}


_LONGEST_NESTED = 200


def used_once(roots: Sequence[Expr]) -> set[Expr]:
    """Operands that need no name. Without optimisation, a name is a store and a load."""
    uses = Counter(roots)
    operands: list[Expr] = []
    for expr in walk(roots):
        uses.update(expr.args)
        if expr.op in ("+", "-", "*", "/", "neg", "scaled", "if"):
            operands += expr.args[expr.op == "if" :]
    return {each for each in operands if uses[each] == 1}


def number(value: float) -> str:
    if math.isnan(value):
        return "NAN"
    text = "INFINITY" if math.isinf(value) else repr(abs(float(value)))
    return f"(-{text})" if value < 0 else text


def string(text: str) -> str:
    """Anything but plain characters is escaped, so that no text can become code or a trigraph."""
    plain = range(0x20, 0x7F)
    data = text.encode(errors="surrogateescape")
    return (
        '"'
        + "".join(chr(b) if b in plain and b not in b'"\\?' else f"\\{b:03o}" for b in data)
        + '"'
    )


class Functions(Protocol):
    """Where the code of calls is written."""

    def function(self, callee: Callee) -> str: ...

    def memory(self, call: Expr) -> str:
        """Where a call keeps its last arguments and results."""


class Block:
    """C statements. Each expression is computed once, into a constant."""

    def __init__(
        self,
        stored: Callable[[Expr], str | None],
        functions: Functions,
        *,
        remembers: bool = False,
        prefix: str = "t",
        nested: Container[Expr] = (),
    ) -> None:
        """`stored` gives the C for symbols, and for whatever else is not to be computed here.
        If the block `remembers`, a call is not repeated for the same arguments.
        The `nested` expressions are written where they are used."""
        self._nested = nested
        self._functions, self._remembers = functions, remembers
        self.lines: list[str] = []
        self._stored, self._prefix = stored, prefix
        self._names: dict[Expr, str] = {}
        self._doubts: dict[Expr, bool] = {}

    def __contains__(self, expr: object) -> bool:
        assert isinstance(expr, Expr)
        if expr not in self._names:
            name = number(expr.value) if expr.is_constant else self._stored(expr)
            if name is None:
                return False
            self._names[expr] = name
        return True

    def value(self, root: Expr) -> str:
        for expr in walk([root], self):
            self._names[expr] = self._compute(expr, [self._names[arg] for arg in expr.args])
        return self._names[root]

    def assign(self, target: str, value: Expr) -> None:
        self.lines.append(f"{target} = {self.value(value)};")

    def _is_doubtful(self, roots: Sequence[Expr]) -> bool:
        doubts = self._doubts
        for expr in walk(roots, doubts):
            doubts[expr] = _is_partial(expr) or any(doubts[arg] for arg in expr.args)
        return any(doubts[root] for root in roots)

    def _compute(self, expr: Expr, args: list[str]) -> str:
        name = f"{self._prefix}{len(self.lines)}"
        match expr.op:
            case "real" | "integer":
                return args[0]
            case "item":
                return f"{args[0]}[{expr.value}]"
            case "loop":
                self._loop(name, expr, args)
                return name
            case "call":
                self._call(name, expr, *args)
                return name
            case "select":
                formula = (
                    f"pick({args[0]}, {len(args) - 1}, (const double[]){{{', '.join(args[1:])}}})"
                )
            case "delay":
                formula = f"cosim_delayed(m, {expr.value}, {args[0]})"
            case "pipe" | "overdue":
                function = "cosim_carried" if expr.op == "pipe" else "cosim_overdue"
                formula = f"{function}(m, {expr.value[0]}, {expr.value[1]}, {args[0]})"
            case "overrun":
                formula = f"cosim_overrun(m, {expr.value}, {args[0]})"
            case op if op in _DOUBTFUL_FORMS and self._is_doubtful(
                expr.args[:1] if op == "if" else expr.args
            ):
                formula = _DOUBTFUL_FORMS[op].format(*args)
            case op if op in _FORMS:
                formula = _FORMS[op].format(*args)
            case op:
                formula = f"{op}({', '.join(args)})"
        if expr in self._nested and len(formula) < _LONGEST_NESTED:
            return f"({formula})"
        self.lines.append(f"const double {name} = {formula};")
        return name

    def _call(self, name: str, expr: Expr, guard: str, *args: str) -> None:
        function, count = self._functions.function(expr.value), len(expr.value.types)
        if expr.value.once and not self._remembers:
            raise unsupported("an impure function where it would be called more than once")
        if self._remembers:
            memory = self._functions.memory(expr)
            call = f"cosim_recall(m, {function}, {len(args)}, {_array(args)}, {memory})"
            if expr.args[0] is not TRUE:
                call = f"{guard} == 1 ? {call} : (const double[{count}]){{0}}"
            self.lines.append(f"const double *{name} = {call};")
        elif expr.args[0] is TRUE:
            self.lines.append(f"double {name}[{count}]; {function}(m, {_array(args)}, {name});")
        else:
            self.lines.append(f"double {name}[{count}] = {{0}};")
            self.lines.append(f"if ({guard} == 1) {function}(m, {_array(args)}, {name});")

    def say(self, text: Expr) -> Iterator[str]:
        """Statements that add a text to the message. Its numbers are computed beforehand."""
        if text.type is BOOLEAN:
            yield f'cosim_say(m, {self.value(text)} != 0 ? "true" : "false");'
        elif text.type is not STRING:
            yield f"cosim_say_number(m, {self.value(text)});"
        elif text.is_constant:
            yield f"cosim_say(m, {string(text.value)});"
        elif text.op == "if":
            then, otherwise = (" ".join(self.say(each)) for each in text.args[1:])
            yield f"if ({self.value(text.args[0])} != 0) {{ {then} }} else {{ {otherwise} }}"
        elif text.op == "text":
            for part in text.args:
                yield from self.say(part)
        elif text.op == "complaint":
            yield "cosim_say_complaint(m);"
        elif text.op == "format":
            yield from self.say(text.args[0])
        elif text.op == "item" and isinstance(routine := text.args[0].value, Routine):
            args = _array([self.value(each) for each in text.args[0].args[1:]])
            yield f"{self._functions.function(routine)}(m, {args}, NULL);"
        else:
            raise unsupported("strings that are picked from an array or built in a loop")

    def _loop(self, name: str, expr: Expr, starts: list[str]) -> None:
        loop = expr.value
        cells = {each: f"{name}[{at}]" for at, each in enumerate(loop.symbols)}
        inner = Block(cells.get, self._functions, prefix=name + "_")
        inner.lines.append(
            f"if ({inner.value(loop.condition)} != 1 || endless(m, {name}_round)) break;"
        )
        updates = [inner.value(each) for each in loop.updates]
        inner.lines.append(f"const double {name}_next[] = {{{', '.join(updates or ['0'])}}};")
        inner.lines.append(f"memcpy({name}, {name}_next, {len(updates)} * sizeof(double));")
        self.lines.append(f"double {name}[] = {{{', '.join(starts)}}};")
        self.lines.append(f"for (long {name}_round = 0;; {name}_round++) {{")
        self.lines += [f"    {line}" for line in inner.lines] + ["}"]


Statement = Callable[[Block], object]


def _is_partial(expr: Expr) -> bool:
    """Whether it may be NaN. So may what comes out of other code, or goes into it."""
    return expr.op in _PARTIAL or expr.op == "call" or isinstance(expr, Position)


def _array(items: Sequence[str]) -> str:
    return f"(const double[]){{{', '.join(items or '0')}}}"
