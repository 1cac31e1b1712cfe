"""model.c while it is written: its slots, procedures, tables and the fields of its `Model`."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import PurePath

from cosim.modelica.embedded.back.ccode import Statement, procedure, string
from cosim.modelica.embedded.problems import Place
from cosim.modelica.embedded.symbolic.expr import Expr, Level, Symbol


def where(place: Place, subject: str = "") -> str:
    """A C string. It has no folder, so that the FMU is the same wherever it is built."""
    line = f"{PurePath(place.file).name}:{place.line}"
    return string(f"{subject} ({line})" if subject else line)


def row(*cells: object) -> str:
    return f"{{{', '.join(map(str, cells))}}}"


def assign(target: str, value: Expr) -> Statement:
    return lambda block: block.assign(target, value)


class CFile:
    def __init__(self, first: Iterable[Expr]) -> None:
        """The `first` symbols take the first slots, in order."""
        self.fields: dict[str, object] = {}
        self.hoisted: list[Expr] = []
        """What depends on parameters alone. It is computed when one of them changes."""
        self._slots = {each: at for at, each in enumerate(first)}
        self._changes: dict[Symbol, Symbol] = {}
        self._change_cells: dict[Expr, str] = {}
        self._text: list[str] = []

    def slot(self, expr: Expr) -> int:
        """Of a symbol, or of an expression of parameters."""
        if expr not in self._slots and not isinstance(expr, Symbol):
            self.hoisted.append(expr)
        return self._slots.setdefault(expr, len(self._slots))

    def new_slot(self) -> int:
        return self.slot(Symbol("work space"))

    def cell(self, expr: Expr) -> str:
        return self._change_cells.get(expr) or f"v[{self.slot(expr)}]"

    def change_of(self, variable: Symbol) -> Symbol:
        """The symbol for its change in the direction that a derivative is taken in."""
        if variable not in self._changes:
            self._changes[variable] = Symbol(variable.name)
            self._change_cells[self._changes[variable]] = f"d[{self.slot(variable)}]"
        return self._changes[variable]

    def procedure(self, name: str, statements: Iterable[Statement], *, cold: bool = False) -> str:
        """A `cold` one runs before the hoisted values are ready."""

        def stored(expr: Expr) -> str | None:
            hoist = not cold and expr.level is Level.PARAMETER and expr.op != "loop"
            return self.cell(expr) if hoist or isinstance(expr, Symbol) else None

        self._text.append(procedure(name, statements, stored, cold))
        return name

    def array(self, type: str, name: str, rows: Iterable[object]) -> str:
        lines = "".join(f"    {each},\n" for each in rows)
        if lines:
            self._text.append(f"static const {type} {name}[] = {{\n{lines}}};\n\n")
        return name if lines else "NULL"

    def table(self, type: str, name: str, rows: Iterable[object]) -> None:
        """An array that the `Model` has, with its length."""
        rows = list(rows)
        self.fields |= {name: self.array(type, name, rows), f"n_{name}": len(rows)}

    def text(self) -> str:
        fields = {"n_slots": len(self._slots), **self.fields}
        model = "".join(f"    .{name} = {value},\n" for name, value in fields.items())
        body = "".join(self._text)
        return f'#include "model.h"\n\n{body}const Model cosim_model = {{\n{model}}};\n'
