"""model.c while it is written: its slots, procedures, tables and the fields of its `Model`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

from cosim.modelica.embedded.back.ccode import Block, Statement, string, used_once
from cosim.modelica.embedded.external.calls import External
from cosim.modelica.embedded.external.signatures import Signature
from cosim.modelica.embedded.problems import Place
from cosim.modelica.embedded.symbolic.expr import STRING, Expr, Level, Symbol
from cosim.modelica.embedded.symbolic.routines import Callee, Recursion, Routine

# The C compiler's time grows faster than the length of a function.
_LINES_PER_FUNCTION = 400
_PART_SIZE = 120_000
"""In characters."""
# The values of a longer function do not fit into registers, and trying takes ten times as long.
_LONGEST_OPTIMISED = 12_000
_NEXT_PART = "\n/* A part. */\n"
_SIGNATURES = {
    "Procedure": "(Instance *m, double *v, double *d, double *r) {\n    USE_ARGUMENTS;",
    "Function": "(Instance *m, const double *a, double *r) {\n    (void)m, (void)a, (void)r;",
}


class Code(NamedTuple):
    text: str
    parts: list[str]
    """The optimisation that each part of the text is worth. There are none if the text is short."""
    signatures: list[Signature]
    """Of the external functions that it calls."""
    resources: dict[str, str]
    """The files that they read, by their names in the FMU."""
    can_save: bool
    """Whether all of its state is in its values."""

    def part_texts(self) -> list[str]:
        """Each compiles by itself, and so none has to read the others."""
        head, *bodies = self.text.split(_NEXT_PART)
        return [f"#define COSIM_PART\n{head}{body}" for body in bodies]


class _Definition(NamedTuple):
    type: str
    name: str
    lines: list[str]
    cold: bool

    @property
    def size(self) -> int:
        return sum(map(len, self.lines))

    @property
    def level(self) -> str:
        is_long = self.type == "Function" and self.size > _LONGEST_OPTIMISED
        return "-O0" if self.cold or is_long else "-O1"

    def __str__(self) -> str:
        body = "".join(f"    {line}\n" for line in self.lines)
        kind = "COLD" if self.cold else "HOT"
        return f"{kind} void {self.name}{_SIGNATURES[self.type]}\n{body}}}\n\n"


def where(place: Place, subject: str = "") -> str:
    """A C string. It has no folder, so that the FMU is the same wherever it is built."""
    line = f"{PurePath(place.file).name}:{place.line}"
    return string(f"{subject} ({line})" if subject else line)


def resource_name(number: int, path: str) -> str:
    """The file's own name stays, since readers go by its suffix."""
    return f"{number}/{PurePath(path).name}"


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
        self.signatures: dict[Signature, int] = {}
        self.resources: dict[str, int] = {}
        self._tables: list[str] = []
        self._definitions: list[_Definition] = []
        self._functions: dict[Callee, str] = {}
        self._memories: dict[tuple[Callee, tuple[Expr, ...]], int] = {}

    def slot(self, expr: Expr) -> int:
        """Of a symbol, or of an expression of parameters."""
        if expr not in self._slots and not isinstance(expr, Symbol):
            self.hoisted.append(expr)
        return self._slots.setdefault(expr, len(self._slots))

    def new_slot(self) -> int:
        return self.slot(Symbol("work space"))

    def new_slots(self, count: int) -> int:
        """The first of so many in a row."""
        return min(self.new_slot() for _ in range(count))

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
            hoist = not cold and expr.level is Level.PARAMETER and expr.op not in ("loop", "call")
            return self.cell(expr) if hoist or isinstance(expr, Symbol) else None

        name = f"cosim_model_{name}"
        blocks = [Block(stored, self, remembers=True)]
        for statement in statements:
            if len(blocks[-1].lines) > _LINES_PER_FUNCTION:
                blocks.append(Block(stored, self, remembers=True))
            statement(blocks[-1])
        bodies = {f"{name}_part{at}": block.lines for at, block in enumerate(blocks)}
        if len(blocks) == 1:
            bodies = {name: blocks[0].lines}
        else:
            bodies[name] = [f"{part}(m, v, d, r);" for part in bodies]
        self._definitions += [_Definition("Procedure", *each, cold) for each in bodies.items()]
        return name

    def function(self, callee: Callee) -> str:
        if callee not in self._functions:
            name = self._functions[callee] = f"cosim_model_function{len(self._functions)}"
            if isinstance(callee, External):
                self._definitions.append(_Definition("Function", name, self._wrap(callee), False))
                return name
            routine = callee.routine if isinstance(callee, Recursion) else callee
            assert isinstance(routine, Routine)
            cells: dict[Expr, str] = {x: f"a[{at}]" for at, x in enumerate(routine.inputs)}
            block = Block(cells.get, self, nested=used_once(routine.outputs))
            if says := routine.types == (STRING,):
                block.lines.append(" ".join(block.say(routine.outputs[0])))
            else:
                for at, output in enumerate(routine.outputs):
                    block.assign(f"r[{at}]", output)
            if routine is not callee:
                enter = f"if (!cosim_descend(m, {len(routine.types)}, r)) return;"
                block.lines = [enter, *block.lines, "cosim_ascend(m);"]
            self._definitions.append(_Definition("Function", name, block.lines, says))
        return self._functions[callee]

    def _wrap(self, function: External) -> list[str]:
        def text(value: str) -> str:
            if value not in function.resources:
                return string(value)
            at = self.resources.setdefault(value, len(self.resources))
            return f"cosim_resource(m, {at}, {string(resource_name(at, value))})"

        signature = function.signature
        wrapper = f"cosim_wrapper{self.signatures.setdefault(signature, len(self.signatures))}"
        place = where(signature.place, signature.name)
        return [
            f"extern CosimWrapper {wrapper};",
            f"const char *texts[] = {row(*map(text, function.texts), 'NULL')};",
            f"cosim_external(m, {wrapper}, {place}, a, texts, {len(function.types)}, r);",
        ]

    def memory(self, call: Expr) -> str:
        site = call.value, () if call.value.once else call.args[1:]
        if site not in self._memories:
            size = len(call.args) + len(call.value.types)
            self._memories[site] = self.new_slots(size)
        return f"&v[{self._memories[site]}]"

    def array(self, type: str, name: str, rows: Iterable[object]) -> str:
        lines = "".join(f"    {each},\n" for each in rows)
        if lines:
            self._tables.append(f"static const {type} {name}[] = {{\n{lines}}};\n\n")
        return name if lines else "NULL"

    def table(self, type: str, name: str, rows: Iterable[object]) -> None:
        """An array that the `Model` has, with its length."""
        rows = list(rows)
        self.fields |= {name: self.array(type, name, rows), f"n_{name}": len(rows)}

    def code(self) -> Code:
        externals = [each for each in self._functions if isinstance(each, External)]
        can_save = not any(each.keeps_state for each in externals)
        fields = {"n_slots": len(self._slots), "can_save": int(can_save), **self.fields}
        fields |= {"close_externals": "cosim_close_externals"} if externals else {}
        model = "".join(f"    .{name} = {value},\n" for name, value in fields.items())
        parts = [("-O0", [*self._tables, f"const Model cosim_model = {{\n{model}}};\n"])]
        for level, most in (("-O1", _PART_SIZE), ("-O0", 4 * _PART_SIZE)):
            size = most
            for definition in (each for each in self._definitions if each.level == level):
                if size >= most:
                    parts.append((level, []))
                    size = 0
                parts[-1][1].append(str(definition))
                size += definition.size
        declarations = {x.name: f"LINKED {x.type} {x.name};\n" for x in self._definitions}
        text = f'#include "{"cosim_externals" if externals else "model"}.h"\n'
        for body in ("".join(texts) for _, texts in parts):
            used = dict.fromkeys(re.findall(r"cosim_model_\w+", body))
            text += "".join([_NEXT_PART, *(declarations.get(name, "") for name in used), body])
        is_long = sum(each.size for each in self._definitions) > _PART_SIZE / 2
        levels = [level for level, _ in parts] if is_long else []
        resources = {resource_name(at, path): path for path, at in self.resources.items()}
        return Code(text, levels, list(self.signatures), resources, can_save)
