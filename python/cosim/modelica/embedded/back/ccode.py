"""Expressions as C. Every value is a double, also Booleans and Integers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

from cosim.modelica.embedded.symbolic.expr import Expr, walk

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
# The C compiler's time grows faster than the length of a function.
_LINES_PER_FUNCTION = 400
_SIGNATURE = "(Instance *m, double *v, double *d, double *r)"


def number(value: float) -> str:
    if math.isnan(value):
        return "NAN"
    text = "INFINITY" if math.isinf(value) else repr(abs(float(value)))
    return f"(-{text})" if value < 0 else text


def string(text: str) -> str:
    """Anything but plain characters is escaped, so that no text can become code or a trigraph."""
    plain = range(0x20, 0x7F)
    data = text.encode()
    return (
        '"'
        + "".join(chr(b) if b in plain and b not in b'"\\?' else f"\\{b:03o}" for b in data)
        + '"'
    )


class Block:
    """C statements. Each expression is computed once, into a constant."""

    def __init__(self, stored: Callable[[Expr], str | None], prefix: str = "t") -> None:
        """`stored` gives the C for symbols, and for whatever else is not to be computed here."""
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
            doubts[expr] = expr.op in _PARTIAL or any(doubts[arg] for arg in expr.args)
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
            case "select":
                formula = (
                    f"pick({args[0]}, {len(args) - 1}, (const double[]){{{', '.join(args[1:])}}})"
                )
            case "delay":
                formula = f"cosim_delayed(m, {expr.value}, {args[0]})"
            case op if op in _DOUBTFUL_FORMS and self._is_doubtful(
                expr.args[:1] if op == "if" else expr.args
            ):
                formula = _DOUBTFUL_FORMS[op].format(*args)
            case op if op in _FORMS:
                formula = _FORMS[op].format(*args)
            case op:
                formula = f"{op}({', '.join(args)})"
        self.lines.append(f"const double {name} = {formula};")
        return name

    def _loop(self, name: str, expr: Expr, starts: list[str]) -> None:
        loop = expr.value
        inner = Block(
            {each: f"{name}[{at}]" for at, each in enumerate(loop.symbols)}.get, name + "_"
        )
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


def procedure(
    name: str,
    statements: Iterable[Statement],
    stored: Callable[[Expr], str | None],
    cold: bool = False,
) -> str:
    """A C function, in parts if it is long. A `cold` one runs seldom."""
    blocks = [Block(stored)]
    for statement in statements:
        if len(blocks[-1].lines) > _LINES_PER_FUNCTION:
            blocks.append(Block(stored))
        statement(blocks[-1])
    bodies = {f"{name}_part{at}": block.lines for at, block in enumerate(blocks)}
    if len(blocks) == 1:
        return "".join(_function(name, blocks[0].lines, cold))
    bodies[name] = [f"{part}(m, v, d, r);" for part in bodies]
    return "".join(text for part, lines in bodies.items() for text in _function(part, lines, cold))


def _function(name: str, lines: list[str], cold: bool) -> Iterator[str]:
    yield f"{'COLD' if cold else 'HOT'} void {name}{_SIGNATURE} {{\n    USE_ARGUMENTS;\n"
    yield from (f"    {line}\n" for line in lines)
    yield "}\n\n"
