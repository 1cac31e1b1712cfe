"""The procedures of model.c, and its table of algebraic loops."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cosim.modelica.embedded.back.c_file import CFile, assign, row, where
from cosim.modelica.embedded.back.ccode import Block, Statement, number
from cosim.modelica.embedded.back.initialization import UNBOUNDED
from cosim.modelica.embedded.back.loop_measures import landmarks, term_sizes
from cosim.modelica.embedded.back.program import Program, Stage
from cosim.modelica.embedded.back.sorting import AlgebraicLoop, Assignment, Step, is_linear, listing
from cosim.modelica.embedded.back.sparsity import (
    Row,
    align_residuals,
    by_columns,
    is_large,
    loop_rows,
    rate_structure,
)
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.calculus import Tangent
from cosim.modelica.embedded.symbolic.expr import ONE, REAL, ZERO, Expr, Level
from cosim.modelica.embedded.symbolic.flat import Action, Variable
from cosim.modelica.embedded.symbolic.pieces import Piece

_TRACK_COPIES = 5


def _results(values: Iterable[Expr]) -> list[Statement]:
    return [assign(f"r[{at}]", each) for at, each in enumerate(values)]


class Procedures:
    def __init__(self, file: CFile, program: Program) -> None:
        self._file, self._program = file, program
        running = [step for step in program.steps if isinstance(step, AlgebraicLoop)]
        file.fields["n_running_loops"] = len(running)
        self._numbers = {loop: at for at, loop in enumerate((*running, *program.guesses))}
        self._nonlinear = {loop for loop in self._numbers if not is_linear(loop)}
        values: dict[Expr, Expr] = {
            step.variable: step.value for step in program.steps if isinstance(step, Assignment)
        }
        self._landmarks = {
            loop: landmarks(loop, values, program.needs)
            for loop in running
            if loop in self._nonlinear
        }
        self._tracks = self._lay_out_tracks()
        self._tangent = Tangent(self._change)
        self._delay_arguments = {line.argument for line in program.delays}
        for loop in self._numbers:
            align_residuals(loop)
        self._structure = rate_structure(program.system.states, program.steps_of(Stage.DERIVATIVES))

    def _lay_out_tracks(self) -> dict[AlgebraicLoop, int]:
        """The first slot of what each loop keeps of its last solution. See branches.c."""
        file, system = self._file, self._program.system

        def track(loop: AlgebraicLoop) -> int:
            return file.new_slots(2 * len(loop.unknowns) + 2 + len(self._landmarks.get(loop, ())))

        tracks = {}
        if self._landmarks or self._program.gradual:
            first = file.new_slot()
            tracks = {loop: track(loop) for loop in self._landmarks}
            size = file.new_slot() - first
            point = 3 + 2 * len(system.states) + len(system.inputs)
            file.new_slots((_TRACK_COPIES - 1) * size + 2 * point)
            file.fields |= {"tracks": first, "n_tracks": size}
        return tracks | {loop: track(loop) for loop in self._numbers if loop not in tracks}

    def write(self) -> None:
        file, program = self._file, self._program
        for name, statement in (("stages", self._solve), ("tangents", self._differentiate)):
            file.fields[name] = row(
                *(
                    file.procedure(f"{name}{stage}", map(statement, program.steps_of(stage)))
                    for stage in Stage
                )
            )
        guesses = (
            assign(f"v[{slot}]", guess)
            for loop, values in program.guesses.items()
            for slot, guess in enumerate(values, self._tracks[loop])
        )
        self._add("guess", guesses, cold=True)
        self._add("initialize", map(self._solve, program.initial_steps), cold=True)
        self._add("initial_actions", map(self._action, program.initial.actions), cold=True)
        self._add("discrete", map(self._update, program.discrete))
        self._add("when_actions", (self._action(a) for a in program.actions if a.in_when))
        self._add("checks", (self._action(a) for a in program.actions if not a.in_when))
        file.table("Loop", "loops", map(self._loop, self._numbers))
        file.fields["pattern"] = self._pattern("rates", self._structure.rows)
        file.fields["operations"] = self._structure.operations
        slots = map(file.slot, self._structure.auxiliaries)
        file.fields["auxiliaries"] = file.array("int", "auxiliaries", slots)

        bindings = program.system.parameters.items()
        derived: list[tuple[Expr, Expr]] = [
            (each, value) for each, value in bindings if value and not value.is_constant
        ]
        derived += [(each, each) for each in file.hoisted]  # so this procedure comes last
        self._add(
            "parameters", (assign(file.cell(each), value) for each, value in derived), cold=True
        )

    def _add(self, name: str, statements: Iterable[Statement], *, cold: bool = False) -> None:
        self._file.fields[name] = self._file.procedure(name, statements, cold=cold)

    def _solve(self, step: Step) -> Statement:
        if isinstance(step, Assignment):
            value = step.value
            # The solver waits for each derivative, and a division takes several times longer.
            if (
                step.variable.integral
                and value.op == "/"
                and value.args[1].level <= Level.PARAMETER
            ):
                value = algebra.multiply(value.args[0], algebra.divide(ONE, value.args[1]))
            return assign(self._file.cell(step.variable), value)
        return lambda block: block.lines.append(f"cosim_solve(m, {self._numbers[step]});")

    def _update(self, step: Step) -> Statement:
        assert isinstance(step, Assignment)
        cell = self._file.cell(step.variable)
        return lambda block: block.lines.append(f"update(r, &{cell}, {block.value(step.value)});")

    def _change(self, leaf: Expr) -> Expr:
        if isinstance(leaf, Variable) and self._program.system.moves(leaf):
            return self._file.change_of(leaf)
        return ZERO

    def _differentiate(self, step: Step) -> Statement:
        """With an `r`, the changes of auxiliaries are given. See `pattern` in model.h."""
        at = self._structure.first_row.get(step)
        if isinstance(step, AlgebraicLoop):
            line = f"cosim_solve_tangent(m, {self._numbers[step]}, d);"
            if at is not None:
                tangent = f"cosim_model.loops[{self._numbers[step]}].tangent"
                line = f"if (r) {tangent}(m, v, d, r + {at}); else {line}"
            return lambda block: block.lines.append(line)
        if at is not None:
            cell = self._file.cell(self._file.change_of(step.variable))
            form = f"if (r) r[{at}] = {{0}} - {cell}; else {cell} = {{0}};"
            change = self._tangent(step.value)
            return lambda block: block.lines.append(form.format(block.value(change)))
        if step.variable.is_helper and step.variable not in self._delay_arguments:
            return lambda _: None
        return self._assign_change(step, self._tangent)

    def _pattern(self, name: str, rows: Sequence[Row]) -> str:
        if not rows:
            return "{0, NULL, NULL}"
        starts, entries = by_columns(rows)
        array = self._file.array
        return row(
            len(rows), array("int", f"{name}_starts", starts), array("int", f"{name}_rows", entries)
        )

    def _assign_change(self, step: Assignment, tangent: Tangent) -> Statement:
        return assign(self._file.cell(self._file.change_of(step.variable)), tangent(step.value))

    def _loop(self, loop: AlgebraicLoop) -> str:
        file, starts, name = self._file, self._program.starts, f"loop{self._numbers[loop]}"
        initial = loop in self._program.guesses
        # Only Newton's method differentiates an initial loop, whose unknowns may be parameters.
        own: dict[Expr, Expr] = {each: file.change_of(each) for each in loop.results}
        tangent = Tangent(lambda leaf: own.get(leaf, ZERO)) if initial else self._tangent
        values = list(map(self._solve, loop.inner))
        values += _results(loop.residuals)
        changes = [self._assign_change(each, tangent) for each in loop.inner]
        changes += _results(map(tangent, loop.residuals))
        unknowns = (row(file.slot(v), number(starts.nominal(v) or 1)) for v in loop.unknowns)
        linear, marks = loop not in self._nonlinear, self._landmarks.get(loop, [])
        ranges = [] if linear else self._ranges(loop)  # bounds only choose among solutions
        rows = loop_rows(loop) if is_large(loop) else []
        entries = sum(len(each | {at}) for at, each in enumerate(rows))
        named = [each for each in loop.results if not (each.is_helper or isinstance(each, Piece))]
        return row(
            where(loop.place, listing(named)),
            len(loop.unknowns),
            len(loop.inner),
            len(ranges),
            len(marks),
            int(linear),
            self._tracks[loop],
            file.array("Unknown", f"{name}_unknowns", unknowns),
            file.array("Range", f"{name}_ranges", ranges),
            file.array("int", f"{name}_inner", (file.slot(each.variable) for each in loop.inner)),
            file.procedure(f"{name}_residuals", values, cold=initial),
            file.procedure(f"{name}_tangent", changes, cold=initial),
            file.procedure(f"{name}_terms", _results(term_sizes(loop)), cold=initial or not rows),
            file.procedure(f"{name}_landmarks", _results(marks)) if marks else "NULL",
            self._pattern(name, rows),
            file.new_slots(entries + len(rows) + 3) if rows else 0,
        )

    def _ranges(self, loop: AlgebraicLoop) -> list[str]:
        bounds = {v: self._program.initial.bounds(v) for v in loop.results if v.type is REAL}
        if all(each == UNBOUNDED for each in bounds.values()):
            return []
        return [
            row(*map(self._file.slot, (variable, *each)))
            for variable, each in bounds.items()
            if each != UNBOUNDED or variable in loop.unknowns
        ]

    def _action(self, action: Action) -> Statement:
        def write(block: Block) -> None:
            condition = f"{block.value(action.condition)} != 0"
            if action.kind == "reinit":
                target = f"r[{self._file.slot(action.state)} - SLOT_STATES]"
                block.lines.append(f"if ({condition}) {target} = {block.value(action.value)};")
                return
            if action.kind == "warning":
                condition = f"rises(&v[{self._file.new_slot()}], {condition})"
            with action.place:
                words = " ".join(block.say(action.value))
            report = f"cosim_report(m, REPORT_{action.kind.upper()}, {where(action.place)});"
            block.lines.append(f"if ({condition}) {{ {words} {report} }}")

        return write
