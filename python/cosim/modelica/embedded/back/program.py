"""All that the FMU computes, in the order and the stages in which it does so."""

from __future__ import annotations

import enum
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from cosim.modelica.embedded.back import events, pulses
from cosim.modelica.embedded.back.graphs import reachable, strong_components
from cosim.modelica.embedded.back.initialization import Initialization, StartValues
from cosim.modelica.embedded.back.sorting import (
    AlgebraicLoop,
    Assignment,
    Needs,
    Step,
    in_pieces,
    is_linear,
    match,
    needs_of,
    sort,
    with_steady_values,
)
from cosim.modelica.embedded.back.system import System
from cosim.modelica.embedded.problems import ModelError, Place
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    FALSE,
    HOMOTOPY,
    INITIAL,
    ONE,
    REAL,
    STOP_TIME,
    TIME,
    Expr,
    Level,
    symbols,
    walk,
)
from cosim.modelica.embedded.symbolic.flat import Action, Equation, Variable
from cosim.modelica.embedded.symbolic.pieces import Piece, Pieces, is_long
from cosim.modelica.embedded.symbolic.routines import with_small_parts


class Stage(enum.IntEnum):
    """Each computes what its name says, and takes the earlier ones as done. See model.h."""

    DERIVATIVES = 1
    CROSSINGS = 2
    EVENTS = 3
    OUTPUTS = 4
    ALL = 5


@dataclass(frozen=True)
class DelayLine:
    """A delay, with the variables through which the runtime sees it."""

    delay: events.Delay
    argument: Variable
    time: Variable
    longest: Variable


def action_symbols(actions: Iterable[Action]) -> list[Expr]:
    return [*symbols(*(expr for each in actions for expr in (each.condition, each.value)))]


def _made_of(wanted: set[Expr], unwanted: set[Expr], ordered: Iterable[Expr]) -> list[Expr]:
    """Those of the `ordered` expressions that have a wanted symbol, and no unwanted one."""
    found: dict[Expr, None] = {}
    spoilt: set[Expr] = set()
    for expr in ordered:
        if expr in unwanted or not spoilt.isdisjoint(expr.args):
            spoilt.add(expr)
        elif expr in wanted or any(arg in found for arg in expr.args):
            found[expr] = None
    return list(found)


class Program:
    def __init__(self, system: System) -> None:
        self.system = system
        self.starts = StartValues(system)
        self._running = algebra.Substitution({INITIAL: FALSE, HOMOTOPY: ONE})
        matched = match(
            [each.mapped(self._running) for each in system.equations], system.unknowns
        ).equation_of
        self.actions = [each.mapped(self._running) for each in system.actions]
        self.actions = [each for each in self.actions if each.condition is not FALSE]
        self.reinitialized = {each.state for each in self.actions if each.kind == "reinit"}
        self.discrete = sort(
            {v: e for v, e in matched.items() if system.is_discrete(v)}, self.starts.given
        )

        continuous = {v: e for v, e in matched.items() if not system.is_discrete(v)}
        self.delays = [
            self._delay_line(at, each, continuous) for at, each in enumerate(system.events.delays)
        ]
        self.pipes = list(system.events.pipes.values())
        for at, pipe in enumerate(self.pipes):
            for variable, value in pipe.equations(at).items():
                self._define(variable, value, continuous)
        self._recalled = [line.delay.delayed for line in self.delays]
        self._recalled += [outlet for pipe in self.pipes for outlet in pipe.outlets]
        self._fed = [each for pipe in self.pipes for each in pipe.feeds]
        self.pulses = [
            self._define(Variable("a pulse", REAL, Level.CONTINUOUS, place), middle, continuous)
            for middle, place in self._watch_kinks(continuous).items()
        ]
        """The times of the smooth pulses and edges that go into a history."""
        self.crossings = system.events.crossings
        for crossing in self.crossings:
            self._define(crossing.argument, crossing.formula, continuous)
        steps = sort(continuous, self.starts.given)
        integrated = reachable([each.der() for each in system.states], needs_of(steps))
        self.gradual = [each for each in system.reduction.may_jump if each.der() in integrated]
        """The variables whose jumps the states would have to follow, and cannot."""
        self.steps = with_steady_values(steps)
        self._watch_solutions()
        steady = {
            step.variable
            for step in self.steps
            if isinstance(step, Assignment) and step.value.level <= Level.PARAMETER
        }
        self.crossings = [
            replace(c, kind="STEADY") if c.kind == "POSITIVE" and c.argument in steady else c
            for c in self.crossings
        ]
        self.indicator_count = sum(
            {"POSITIVE": 1, "WATCHED": 1, "FLOOR": 2}.get(each.kind, 0) for each in self.crossings
        )
        self.needs = needs_of(self.steps)
        self.has_terminal = any(STOP_TIME in step.needs for step in self.steps)
        self.stage_of = self._stages()
        self._check_memories()

        coupled = {each for step in self.steps if len(step.results) > 1 for each in step.results}
        self.initial = Initialization(system, self.starts, coupled)
        self.initial_steps = self._needed_at_start()
        self.guesses = {
            s: self.initial.guesses(s) for s in self.initial_steps if isinstance(s, AlgebraicLoop)
        }
        self.guessed = {
            self.starts.source(each)[0] for loop in self.guesses for each in loop.unknowns
        }
        """The variables whose start values are where Newton's method begins."""
        self.tunable = self._tunable()

    def _define(
        self, variable: Variable, value: Expr, equations: dict[Variable, Equation]
    ) -> Variable:
        equations[variable] = Equation(variable, self._running(value), variable.place)
        return variable

    def _delay_line(
        self, index: int, delay: events.Delay, equations: dict[Variable, Equation]
    ) -> DelayLine:
        self._define(delay.delayed, events.lookup(index, delay), equations)
        parts = {"argument": delay.argument, "time": delay.time, "maximum time": delay.longest}
        place = delay.delayed.place
        return DelayLine(
            delay,
            *(
                self._define(
                    Variable(f"the {name} of a delay", REAL, Level.CONTINUOUS, place),
                    value,
                    equations,
                )
                for name, value in parts.items()
            ),
        )

    def _watch_kinks(self, equations: dict[Variable, Equation]) -> dict[Expr, Place]:
        """The history of a delay is interpolated, which is accurate only where it is smooth. And
        a solver can step over a pulse that is made of time alone, where events cannot chatter."""
        system = self.system
        needs: Needs = {variable: symbols(e.left, e.right) for variable, e in equations.items()}
        users: dict[Expr, list[Expr]] = {}
        for variable, needed in needs.items():
            for each in needed:
                users.setdefault(each, []).append(variable)
        driven = reachable([*system.states, *system.inputs, *self._recalled], users)
        timed = reachable([TIME], users) - driven
        recorded = reachable([*(line.argument for line in self.delays), *self._fed], needs)
        integrated = reachable([each.der() for each in system.states], needs)
        times = {}

        @functools.cache
        def follows_a_state(variable: Expr) -> bool:
            sources = (
                x for x in reachable([variable], needs) if x not in needs and system.moves(x)
            )
            return sum(1 if x in system.states else 2 for x in sources) == 1

        for variable, equation in equations.items():
            if variable in integrated or variable in recorded:
                for switch in pulses.middles([equation.left, equation.right], follows_a_state):
                    system.events.watch_kink(switch, equation.place)
            if variable in recorded:
                noise, watched = 1e-12, with_small_parts([equation.left, equation.right])
            elif variable in integrated and not timed.isdisjoint(needs[variable]):
                noise = 1e-9
                watched = _made_of(timed, driven, with_small_parts([equation.left, equation.right]))
            else:
                continue
            for expr in watched:
                system.events.watch_kink(expr, equation.place, noise)
                middle = system.events.watch_pulse(expr, equation.place)
                if middle and variable in recorded:
                    times[middle] = equation.place
        return times

    def _watch_solutions(self) -> None:
        for loop in [step for step in self.steps if not is_linear(step)]:
            assert isinstance(loop, AlgebraicLoop)
            nominals = {each: self.starts.nominal(each) or 1.0 for each in loop.unknowns}
            crossing = self.system.events.watch_solution(nominals, loop.place)
            step = Assignment(crossing.argument, crossing.formula, loop.place)
            self.steps += in_pieces(step, Pieces(Variable)) if is_long(step.needs) else [step]

    def _stages(self) -> dict[Expr, Stage]:
        system = self.system
        roots: dict[Stage, Sequence[Expr]] = {
            Stage.DERIVATIVES: [each.der() for each in system.states],
            Stage.CROSSINGS: [
                *(each.argument for each in self.crossings),
                *self._fed,
                *self.pulses,
                *(each for v in self.gradual for each in (v, v.der())),
                *(
                    each
                    for line in self.delays
                    for each in (line.argument, line.time, line.longest)
                ),
            ],
            Stage.EVENTS: [
                *(each for step in self.discrete for each in step.needs),
                *action_symbols(self.actions),
                *system.memories,
            ],
            Stage.OUTPUTS: [
                system.aliases.kept(v)[0] for v in system.flat.variables if v.causality == "output"
            ],
            Stage.ALL: list(self.needs),
        }
        stages: dict[Expr, Stage] = {}
        for stage in reversed(Stage):
            stages |= {
                each: stage for each in reachable(roots[stage], self.needs) if each in self.needs
            }
        for step in self.steps:  # a loop is solved whole
            stages |= dict.fromkeys(step.results, stages[step.results[0]])
        return stages

    def circular_conditions(self) -> dict[Expr, int]:
        """Those whose arguments depend on their own values, numbered by group from 1."""
        conditions: Needs = {each.held: [each.argument] for each in self.crossings}
        groups = strong_components(self.needs | needs_of(self.discrete) | conditions)
        circles = enumerate((group for group in groups if len(group) > 1), 1)
        return {each: number for number, group in circles for each in group if each in conditions}

    def steps_of(self, stage: Stage) -> list[Step]:
        return [step for step in self.steps if self.stage_of[step.results[0]] is stage]

    def _has_no_past(self) -> bool:
        """Whether the equations keep nothing from one point to the next, as a loop's guess."""
        explicit = all(isinstance(step, Assignment) for step in self.steps)
        return explicit and not (self._recalled or self.gradual)

    def has_direct_crossings(self) -> bool:
        """Whether their stage can be computed without that of the derivatives."""
        needed = (each for step in self.steps_of(Stage.CROSSINGS) for each in step.needs)
        return self._has_no_past() and Stage.DERIVATIVES not in map(self.stage_of.get, needed)

    def events_ignore_inputs(self) -> bool:
        """Whether an event at which only inputs have changed is sure to find nothing to do."""
        system = self.system
        if self.discrete or system.memories or system.events.samples or not self._has_no_past():
            return False
        watched = reachable([each.argument for each in self.crossings], self.needs)
        tested = reachable(symbols(*(each.condition for each in self.actions)), self.needs)
        # An assertion that moves between events, as under noEvent, is tested at each of them.
        moves = any(system.moves(each) and each not in self.needs for each in tested)
        return not moves and (watched | tested).isdisjoint(system.inputs)

    def _check_memories(self) -> None:
        """Between events pre(x) is x, but the runtime keeps it as it was at the last event."""
        stale = {each.pre(): each for each in self.system.memories if self.sources_of_change(each)}
        for step in self.steps:
            for each in step.needs:
                if each in stale:
                    raise ModelError(
                        f"{each.name} of a continuous variable must stand in a when-clause",
                        step.place,
                    )

    def sources_of_change(self, variable: Expr) -> set[Expr]:
        """The time, states, inputs and delays that move a variable between events."""
        delayed = set(self._recalled)
        return {
            each
            for each in reachable([variable], self.needs)
            if each in delayed or (self.system.moves(each) and each not in self.needs)
        }

    def _needed_at_start(self) -> list[Step]:
        """The rest follows from the running equations."""
        explicit = {step.variable for step in self.steps if isinstance(step, Assignment)}
        explicit -= set(self._recalled)
        needs = needs_of(self.initial.steps)
        roots = [each for each in needs if each not in explicit and not isinstance(each, Piece)]
        roots += action_symbols(self.initial.actions)
        needed = reachable(roots, needs)
        return [step for step in self.initial.steps if step.results[0] in needed]

    def _tunable(self) -> set[Expr]:
        """The parameters whose change during a run has an effect, and those that follow them."""
        system = self.system
        bindings: Needs = {
            p: symbols(binding) for p, binding in system.parameters.items() if binding
        }
        used: list[Expr] = [each for step in (*self.steps, *self.discrete) for each in step.needs]
        used += symbols(
            *(expr for each in system.events.samples for expr in (each.start, each.interval))
        )
        used += [
            system.aliases.kept(v)[0] for v in system.flat.variables if v.level > Level.PARAMETER
        ]
        # An assertion that only checks a parameter is no use of it.
        used += action_symbols(
            each for each in self.actions if each.condition.level > Level.PARAMETER
        )
        # Nor may a run make an external object anew.
        made = [
            x for x in walk(a.condition for a in self.actions) if x.op == "call" and x.value.once
        ]
        in_use = reachable(used, bindings) - reachable(
            symbols(*(each for each in made if each.level is Level.PARAMETER)), bindings
        )
        tunable: set[Expr] = set()
        for parameter, binding in system.parameters.items():
            if (parameter in in_use and self.is_independent(parameter)) or (
                binding and tunable.intersection(bindings[parameter])
            ):
                tunable.add(parameter)
        return tunable

    def is_independent(self, variable: Variable) -> bool:
        """Whether it is a parameter that the user may set."""
        binding = self.system.parameters.get(variable)
        locked = variable.final or variable.structural or variable.level is not Level.PARAMETER
        return binding is not None and binding.is_constant and not locked
