"""Taking what the runtime must watch out of the equations: relations, samples, delays, pipes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cosim.modelica.embedded.problems import Place
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.calculus import linear_parts
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    INITIAL,
    ONE,
    REAL,
    TIME,
    TRUE,
    ZERO,
    Expr,
    Level,
    constant,
    node,
    symbols,
)
from cosim.modelica.embedded.symbolic.flat import Variable

_HALF = constant(0.5)


@dataclass(frozen=True)
class Crossing:
    """`held` follows `argument` at events, in the way that `kind` names in the runtime."""

    kind: str
    held: Variable
    argument: Variable
    formula: Expr
    """Of the argument."""
    literal: Expr
    """What `held` stands for, which initialisation uses as it is."""


@dataclass(frozen=True)
class Sample:
    due: Variable
    start: Expr
    interval: Expr


@dataclass(frozen=True)
class Delay:
    delayed: Variable
    argument: Expr
    time: Expr
    longest: Expr
    may_be_zero: bool


@dataclass(frozen=True)
class Pipe:
    """A spatialDistribution, by the variables through which the runtime sees it."""

    outlets: tuple[Variable, ...]
    feeds: dict[Variable, Expr]
    """What enters at each end, the position, and 1 if that moves forwards."""
    points: tuple[Expr, ...]
    values: tuple[Expr, ...]

    def equations(self, index: int) -> dict[Variable, Expr]:
        position = (list(self.feeds)[2],)
        return self.feeds | {
            outlet: node("pipe", position, REAL, (index, end), Level.CONTINUOUS)
            for end, outlet in enumerate(self.outlets)
        }


class Events:
    def __init__(
        self, moves: Callable[[Expr], bool], passes_through: Callable[[Expr, Expr], bool]
    ) -> None:
        """`moves` tells the symbols that change between events. `passes_through` tells for the
        argument and the time of a delay whether the equations are to allow for no delay at all."""
        self.crossings: list[Crossing] = []
        self.samples: list[Sample] = []
        self.delays: list[Delay] = []
        self.pipes: dict[tuple[Expr, ...], Pipe] = {}
        self._moves, self._passes_through = moves, passes_through
        self._place = Place("", 0)
        self._taken: dict[Expr, Expr] = {}
        self._substitute = algebra.Substitution(rewrite=self._take)

    def extract(self, place: Place) -> Callable[[Expr], Expr]:
        self._place = place
        return self._substitute

    def continuous(self, expr: Expr) -> bool:
        return any(map(self._moves, symbols(expr)))

    def stepwise(self, expr: Expr, place: Place) -> Expr:
        """Makes an event of each change of a discrete value that has none, as from a function."""
        if not self.continuous(expr):
            return expr
        if expr.type is BOOLEAN:
            watched = (
                expr if expr.op == ">" else algebra.greater(algebra.choose(expr, ONE, ZERO), _HALF)
            )
            return self.extract(place)(algebra.held(watched))
        middle = algebra.add(algebra.as_real(expr), _HALF)
        return self.extract(place)(
            algebra.as_integer(algebra.held(algebra.function("floor", middle)))
        )

    def watch_kink(self, expr: Expr, place: Place, noise: float = 0) -> None:
        """Makes an event where an operation that has none by itself bends or jumps.

        That of a bend is off by `noise`, so that a value at rest on it makes none.
        """
        if expr.op in ("min", "max", "abs", "sign", ">", "floor"):
            first, second = (*expr.args, ZERO)[:2]
            if expr.op in ("min", "max", "abs"):
                second = algebra.add(second, constant(noise))
            watched = expr if expr.op == "floor" else algebra.greater(first, second)
            # It may stand in a branch that is not taken, and be undefined there.
            self.extract(place)(algebra.held(watched, _is_finite(algebra.subtract(first, second))))

    def watch_pulse(self, expr: Expr, place: Place) -> Expr | None:
        """Makes an event in the middle of a smooth pulse or edge, as tanh(100*(time - 1))."""
        if expr.op in ("tanh", "atan", "exp") or (expr.op == "*" and len(set(expr.args)) == 1):
            slope, offset = linear_parts(expr.args[0], TIME) or (ZERO, ZERO)
            if not (slope.equals(0) or offset.equals(0) or self.continuous(slope)):
                middle = algebra.divide(algebra.negate(offset), slope)
                if not self.continuous(middle):
                    self.watch_kink(algebra.greater(TIME, _finite_or_zero(middle)), place)
                    return _finite_or_zero(middle)
        return None

    def watch_solution(self, unknowns: Mapping[Variable, float], place: Place) -> Crossing:
        """An indicator that never crosses, from the unknowns of a loop and their nominals.

        It has solvers follow the loop in steps so short that it stays on its branch.
        """
        sizes = (
            algebra.divide(algebra.function("abs", each), constant(nominal))
            for each, nominal in unknowns.items()
        )
        return self._watch("the solution of a loop", algebra.add(ONE, algebra.total(sizes)), place)

    def _watch(self, name: str, formula: Expr, place: Place) -> Crossing:
        held = Variable("a condition", BOOLEAN, Level.DISCRETE, place)
        argument = Variable(name, REAL, Level.CONTINUOUS, place)
        self.crossings.append(Crossing("WATCHED", held, argument, formula, TRUE))
        return self.crossings[-1]

    def _take(self, expr: Expr) -> Expr:
        takers: dict[str, Callable[..., Expr]] = {
            "held": self._crossing,
            "sample": self._sample,
            "delay": self._delay,
            "pipe": lambda *args: self._end_of_pipe(args, expr.value),
        }
        if expr.op in takers and expr not in self._taken:
            self._taken[expr] = takers[expr.op](*expr.args)
        return self._taken.get(expr, expr)

    def _crossing(self, value: Expr, guard: Expr) -> Expr:
        if not self.continuous(value):
            return value
        if value.op == "floor":
            kind, formula, idle = "FLOOR", value.args[0], _HALF
        else:
            kind, formula, idle = "POSITIVE", algebra.subtract(*value.args), constant(-1.0)
            slope, offset = linear_parts(formula, TIME) or (ZERO, ZERO)
            if slope.is_constant and slope.value and not self.continuous(offset):
                if guard is not TRUE:
                    return self._take(algebra.held(value))
                kind = "AFTER" if slope.value > 0 else "BEFORE"
                formula = algebra.divide(algebra.negate(offset), slope)
        held = Variable("a condition", value.type, Level.DISCRETE, self._place)
        argument = Variable("a condition", REAL, Level.CONTINUOUS, self._place)
        literal = algebra.choose(guard, value, constant(0, value.type))
        self.crossings.append(
            Crossing(kind, held, argument, algebra.choose(guard, formula, idle), literal)
        )
        if kind == "POSITIVE":
            above, below = value.args
            self._watch_band(above, below, algebra.both(guard, held))
            self._watch_band(below, above, algebra.both(guard, algebra.invert(held)))
        return held

    def _watch_band(self, distance: Expr, width: Expr, outside: Expr) -> None:
        """A band as in abs(x - 1) < 0.01 can lie within one step, but its middle is not missed."""
        if distance.op == "abs":
            guard = algebra.both(outside, algebra.greater(width, ZERO))
            self._take(algebra.held(algebra.greater(distance.args[0], ZERO), guard))

    def _sample(self, start: Expr, interval: Expr) -> Expr:
        due = Variable("a sample", BOOLEAN, Level.DISCRETE, self._place)
        self.samples.append(Sample(due, start, interval))
        return algebra.both(algebra.invert(INITIAL), due)

    def _delay(self, argument: Expr, time: Expr, longest: Expr) -> Expr:
        delayed = Variable("a delay", REAL, Level.CONTINUOUS, self._place)
        for side in (0, 1) if self.continuous(time) else ():
            past = node("overdue", (time,), REAL, (len(self.delays), side), Level.CONTINUOUS)
            self._watch("a jump in a delay", past, self._place)
        may_be_zero = not self.continuous(time) and self._passes_through(argument, time)
        self.delays.append(Delay(delayed, argument, time, longest, may_be_zero))
        return algebra.choose(
            algebra.greater(time, ZERO) if may_be_zero else TRUE, delayed, argument
        )

    def _end_of_pipe(self, args: tuple[Expr, ...], end: int) -> Expr:
        """At the inlet it is the entering value itself, where that closes no algebraic loop."""
        pipe, entering = self._pipe(args), args[end]
        *_, position, direction = pipe.feeds
        if not self._passes_through(entering, position):
            return pipe.outlets[end]
        forwards = algebra.greater(pipe.feeds[direction], _HALF)
        is_inlet = algebra.both(
            algebra.invert(INITIAL), algebra.invert(forwards) if end else forwards
        )
        return algebra.choose(is_inlet, entering, pipe.outlets[end])

    def _pipe(self, args: tuple[Expr, ...]) -> Pipe:
        def part(name: str) -> Variable:
            name = f"the {name} of a spatialDistribution"
            return Variable(name, REAL, Level.CONTINUOUS, self._place)

        if args not in self.pipes:
            in0, in1, x, forwards, *profile = args
            position, half = part("position"), len(profile) // 2
            feeds = {part("in0"): in0, part("in1"): in1, position: x}
            feeds[part("direction")] = algebra.choose(
                self.stepwise(forwards, self._place), ONE, ZERO
            )
            overrun = node("overrun", (position,), REAL, len(self.pipes), Level.CONTINUOUS)
            self._watch("a front in a spatialDistribution", overrun, self._place)
            outlets = part("out0"), part("out1")
            self.pipes[args] = Pipe(outlets, feeds, (*profile[:half],), (*profile[half:],))
        return self.pipes[args]


def _is_finite(value: Expr) -> Expr:
    return algebra.equal(node("-", (value, value), REAL), ZERO)


def _finite_or_zero(value: Expr) -> Expr:
    return algebra.choose(_is_finite(value), value, ZERO)


def lookup(index: int, delay: Delay) -> Expr:
    """The past value, as the runtime finds it."""
    return node("delay", (delay.time,), REAL, index, Level.CONTINUOUS)
