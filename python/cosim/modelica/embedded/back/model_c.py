"""model.c: the procedures and tables that model.h declares."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePath

from cosim.modelica.embedded.back.ccode import Block, Statement, number, procedure, string
from cosim.modelica.embedded.back.interface import Entry
from cosim.modelica.embedded.back.program import DelayLine, Program, Stage
from cosim.modelica.embedded.back.sorting import AlgebraicLoop, Assignment, Step, listing
from cosim.modelica.embedded.problems import Place, unsupported
from cosim.modelica.embedded.symbolic.calculus import Tangent
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    HOMOTOPY,
    REAL,
    STRING,
    TIME,
    UNDEFINED,
    ZERO,
    Expr,
    Level,
    Symbol,
)
from cosim.modelica.embedded.symbolic.flat import Action, Variable


def _where(place: Place) -> str:
    """Without the folder, so that the FMU is the same wherever it is built."""
    return f"{PurePath(place.file).name}:{place.line}"


def _label(variable: Symbol, place: Place) -> str:
    return string(f"{variable.name} ({_where(place)})")


def _assign(target: str, value: Expr) -> Statement:
    return lambda block: block.assign(target, value)


def _line(text: str) -> Statement:
    return lambda block: block.lines.append(text)


class ModelC:
    def __init__(self, program: Program, listed: Sequence[Entry]) -> None:
        self._program, self._listed, system = program, listed, program.system
        self._slots: dict[Expr, int] = {}
        self._hoisted: list[Expr] = []
        self._changes: dict[Expr, Symbol] = {}
        self._change_names: dict[Expr, str] = {}
        self._text: list[str] = []
        self._fields: dict[str, object] = {}
        self._loops: list[AlgebraicLoop] = []
        self._discrete = [each.held for each in program.crossings]
        self._discrete += [each for step in program.discrete for each in step.results]
        rates = [each.der() for each in system.states]
        for each in (TIME, HOMOTOPY, *system.states, *rates, *system.inputs, *self._discrete):
            self._slot(each)

    def source(self, guid: str, tolerance: float, starts_follow_inputs: bool) -> str:
        program, system = self._program, self._program.system
        self._procedures()
        self._event_tables()
        self._table("Entry", "entries", map(self._entry, self._listed))
        self._table("Result", "results", self._results())
        self._table(
            "Loop", "loops", [self._loop_row(at, loop) for at, loop in enumerate(self._loops)]
        )
        self._table(
            "double", "nominals", (number(program.starts.nominal(each)) for each in system.states)
        )
        derived = {p: b for p, b in system.parameters.items() if b and not b.is_constant}
        statements = [_assign(self._cell(each), value) for each, value in derived.items()]
        statements += [_assign(self._cell(each), each) for each in self._hoisted]
        self._procedure("parameters", statements, cold=True)
        self._table("Preset", "presets", list(self._presets()))
        self._fields |= {
            "guid": string(guid),
            "tolerance": number(tolerance),
            "n_slots": len(self._slots),
            "n_states": len(system.states),
            "n_inputs": len(system.inputs),
            "n_discrete": len(self._discrete),
            "has_homotopy": int(any(HOMOTOPY in step.needs for step in program.initial_steps)),
            "has_events": int(
                bool(
                    self._discrete
                    or program.delays
                    or system.memories
                    or any(a.condition.level > Level.PARAMETER for a in program.actions)
                )
            ),
            "starts_follow_inputs": int(starts_follow_inputs),
        }
        fields = "".join(f"    .{name} = {value},\n" for name, value in self._fields.items())
        body = "".join(self._text)
        return f'#include "model.h"\n\n{body}const Model cosim_model = {{\n{fields}}};\n'

    def _slot(self, expr: Expr) -> int:
        return self._slots.setdefault(expr, len(self._slots))

    def _cell(self, expr: Expr) -> str:
        return f"v[{self._slot(expr)}]"

    def _stored(self, expr: Expr) -> str | None:
        if isinstance(expr, Symbol):
            return self._change_names.get(expr) or self._cell(expr)
        return None

    def _stored_or_hoisted(self, expr: Expr) -> str | None:
        """What depends on parameters alone is computed when one of them changes."""
        if expr.level is not Level.PARAMETER or not expr.args or expr.op == "loop":
            return self._stored(expr)
        if expr not in self._slots:
            self._hoisted.append(expr)
        return self._cell(expr)

    def _kept_ready(self, expr: Expr) -> int:
        """The slot of a parameter expression."""
        if expr not in self._slots and not isinstance(expr, Symbol):
            self._hoisted.append(expr)
        return self._slot(expr)

    def _procedure(
        self, name: str, statements: Iterable[Statement], cold: bool = False, field: bool = True
    ) -> str:
        text = procedure(name, statements, self._stored if cold else self._stored_or_hoisted, cold)
        self._text.append(text)
        if field:
            self._fields[name] = name
        return name

    def _table(self, type: str, name: str, rows: Iterable[str], field: bool = True) -> str:
        lines = [f"    {row},\n" for row in rows]
        if lines:
            self._text.append(f"static const {type} {name}[] = {{\n{''.join(lines)}}};\n\n")
            if field:
                self._fields |= {name: name, f"n_{name}": len(lines)}
        return name if lines else "NULL"

    def _procedures(self) -> None:
        program = self._program
        stages = [
            [step for step in program.steps if program.stage_of[step.results[0]] is stage]
            for stage in Stage
        ]
        self._loops = [step for step in program.steps if isinstance(step, AlgebraicLoop)]
        self._fields["n_running_loops"] = len(self._loops)
        self._loops += program.guesses
        self._loop_numbers = {loop: at for at, loop in enumerate(self._loops)}
        self._guess_slots = {
            loop: [self._slot(Symbol("guess")) for _ in loop.unknowns] for loop in self._loops
        }
        for name, write in (("stages", self._solve), ("tangents", self._differentiate)):
            names = [
                self._procedure(f"{name}{at}", map(write, steps), field=False)
                for at, steps in enumerate(stages, 1)
            ]
            self._fields[name] = f"{{{', '.join(names)}}}"
        guesses = [
            _assign(f"v[{slot}]", guess)
            for loop, values in program.guesses.items()
            for slot, guess in zip(self._guess_slots[loop], values, strict=True)
        ]
        self._procedure("guess", guesses, cold=True)
        self._procedure("initialize", map(self._solve, program.initial_steps), cold=True)
        self._procedure("initial_actions", map(self._action, program.initial.actions), cold=True)
        self._procedure("discrete", map(self._update, program.discrete))
        self._procedure(
            "when_actions", (self._action(each) for each in program.actions if each.in_when)
        )
        self._procedure(
            "checks", (self._action(each) for each in program.actions if not each.in_when)
        )

    def _solve(self, step: Step) -> Statement:
        if isinstance(step, Assignment):
            return _assign(self._cell(step.variable), step.value)
        return _line(f"cosim_solve(m, {self._loop_numbers[step]});")

    def _update(self, step: Step) -> Statement:
        assert isinstance(step, Assignment)
        return lambda block: block.lines.append(
            f"update(r, &{self._cell(step.variable)}, {block.value(step.value)});"
        )

    def _change(self, leaf: Expr) -> Expr:
        """The symbol for the change of a variable."""
        if not isinstance(leaf, Variable) or not self._program.system.moves(leaf):
            return ZERO
        return self._change_of(leaf)

    def _change_of(self, variable: Variable) -> Symbol:
        if variable not in self._changes:
            self._changes[variable] = Symbol(variable.name)
            self._change_names[self._changes[variable]] = f"d[{self._slot(variable)}]"
        return self._changes[variable]

    def _differentiate(self, step: Step) -> Statement:
        if isinstance(step, AlgebraicLoop):
            return _line(f"cosim_solve_tangent(m, {self._loop_numbers[step]}, d);")
        if not step.variable.listed and not step.variable.integral:
            return lambda _: None
        return _assign(f"d[{self._slot(step.variable)}]", Tangent(self._change)(step.value))

    def _loop_row(self, at: int, loop: AlgebraicLoop) -> str:
        starts, cold, members = (
            self._program.starts,
            loop in self._program.guesses,
            set(loop.results),
        )
        tangent = Tangent(
            lambda leaf: (
                self._change_of(leaf)
                if leaf in members and isinstance(leaf, Variable)
                else ZERO
                if cold
                else self._change(leaf)
            )
        )
        values = [_assign(self._cell(each.variable), each.value) for each in loop.inner]
        values += [_assign(f"r[{i}]", each) for i, each in enumerate(loop.residuals)]
        changes = [
            _assign(f"d[{self._slot(each.variable)}]", tangent(each.value)) for each in loop.inner
        ]
        changes += [_assign(f"r[{i}]", tangent(each)) for i, each in enumerate(loop.residuals)]
        unknowns = (
            _row(
                self._slot(each),
                guess,
                self._slot(Symbol("residual")),
                *map(number, (starts.nominal(each), *starts.bounds(each))),
            )
            for each, guess in zip(loop.unknowns, self._guess_slots[loop], strict=True)
        )
        named = [each for each in loop.results if each.listed or each.integral]
        parts = (
            string(f"{listing(named)} ({_where(loop.place)})"),
            len(loop.unknowns),
            len(loop.inner),
            self._table("Unknown", f"loop{at}_unknowns", unknowns, field=False),
            self._table(
                "int",
                f"loop{at}_inner",
                (str(self._slot(each.variable)) for each in loop.inner),
                field=False,
            ),
            self._procedure(f"loop{at}_residuals", values, cold, field=False),
            self._procedure(f"loop{at}_tangent", changes, cold, field=False),
        )
        return _row(*parts)

    def _action(self, action: Action) -> Statement:
        def write(block: Block) -> None:
            condition = f"{block.value(action.condition)} != 0"
            if action.kind == "reinit":
                index = self._program.system.states.index(action.state)  # type: ignore[arg-type]
                block.lines.append(f"if ({condition}) r[{index}] = {block.value(action.value)};")
                return
            if action.kind == "warning":
                condition = f"rises(&{self._cell(Symbol('warned'))}, {condition})"
            words = " ".join(self._say(block, action.value, action.place))
            report = (
                f"cosim_report(m, REPORT_{action.kind.upper()}, {string(_where(action.place))});"
            )
            block.lines.append(f"if ({condition}) {{ {words} {report} }}")

        return write

    def _say(self, block: Block, text: Expr, place: Place) -> Iterator[str]:
        if text.type is BOOLEAN:
            yield f'cosim_say(m, {block.value(text)} != 0 ? "true" : "false");'
        elif text.type is not STRING:
            yield f"cosim_say_number(m, {block.value(text)});"
        elif text.is_constant:
            yield f"cosim_say(m, {string(text.value)});"
        elif text.op == "if":
            then, otherwise = (" ".join(self._say(block, each, place)) for each in text.args[1:])
            yield f"if ({block.value(text.args[0])} != 0) {{ {then} }} else {{ {otherwise} }}"
        elif text.op == "text":
            for part in text.args:
                yield from self._say(block, part, place)
        else:
            raise unsupported("strings that are picked from an array or built in a loop", place)

    def _event_tables(self) -> None:
        program, system, slot = self._program, self._program.system, self._slot
        self._table(
            "Crossing",
            "crossings",
            (_row(each.kind, slot(each.held), slot(each.argument)) for each in program.crossings),
        )
        self._fields["n_indicators"] = program.indicator_count
        self._table(
            "Memory",
            "memories",
            (
                _row(slot(each), slot(each.pre()), int(bool(program.sources_of_change(each))))
                for each in system.memories
            ),
        )
        self._table(
            "Sample",
            "samples",
            (
                _row(
                    string(_where(each.due.place)),
                    slot(each.due),
                    self._kept_ready(each.start),
                    self._kept_ready(each.interval),
                    slot(Symbol("last")),
                    slot(Symbol("next")),
                )
                for each in system.events.samples
            ),
        )
        self._table("Delay", "delays", map(self._delay_row, program.delays))

    def _delay_row(self, line: DelayLine) -> str:
        sources = self._program.sources_of_change(line.argument)
        by_inputs = sources <= set(self._program.system.inputs)
        return _row(
            string(_where(line.argument.place)),
            *map(self._slot, (line.argument, line.time, line.longest)),
            "MOVES_ITSELF"
            if not by_inputs
            else "MOVES_WITH_INPUTS"
            if sources
            else "MOVES_AT_EVENTS",
            int(bool(self._program.sources_of_change(line.time))),
            int(line.delay.may_be_zero),
        )

    def _entry(self, entry: Entry) -> str:
        program, variable = self._program, entry.variable
        start = program.starts.settable.get(variable) if entry.start else None
        role = {"input": "INPUT", "parameter": f"{entry.variability.upper()}_PARAMETER"}.get(
            entry.causality, "RESULT"
        )
        if (
            role == "RESULT"
            and variable.level <= Level.PARAMETER
            and variable not in program.initial.found
        ):
            role = "DERIVED_PARAMETER"
        type = (
            "REAL"
            if variable.type is REAL
            else "BOOLEAN"
            if variable.type is BOOLEAN
            else "INTEGER"
        )
        stage = int(program.stage_of.get(entry.kept, 0))
        return _row(
            string(variable.name),
            self._slot(entry.kept),
            self._slot(start) if start else 0,
            entry.sign,
            f"TYPE_{type}",
            role,
            stage,
        )

    def _results(self) -> Iterator[str]:
        """In the order of computing, so that the first that is not finite is the cause."""
        program = self._program
        for each in (
            *(p for p in program.system.parameters if p in program.initial.found),
            *program.system.states,
        ):
            yield _row(_label(each, each.place), self._slot(each), 0)
        for step in (
            *sorted(program.steps, key=lambda s: program.stage_of[s.results[0]]),
            *program.discrete,
        ):
            for each in step.results:
                yield _row(
                    _label(each, step.place), self._slot(each), int(program.stage_of.get(each, 0))
                )

    def _presets(self) -> Iterator[str]:
        system = self._program.system
        values: dict[Expr, Expr] = {
            p: b for p, b in system.parameters.items() if b and b.is_constant
        }
        for variable, symbol in self._program.starts.settable.items():
            start = system.known(variable.start)
            values[symbol] = start if start.is_constant else UNDEFINED
        return (
            _row(self._slot(each), number(value.value))
            for each, value in values.items()
            if not value.equals(0)
        )


def _row(*cells: object) -> str:
    return f"{{{', '.join(map(str, cells))}}}"
