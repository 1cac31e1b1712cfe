"""Equations become steps: assignments, and algebraic loops for Newton's method."""

from __future__ import annotations

from collections.abc import Callable, Collection, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cosim.modelica.embedded.back.graphs import Matching, strong_components
from cosim.modelica.embedded.problems import ModelError, Place, unsupported
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.calculus import linear_parts, smooth_operands
from cosim.modelica.embedded.symbolic.expr import (
    REAL,
    ZERO,
    Expr,
    Level,
    Symbol,
    node,
    symbols,
    walk,
)
from cosim.modelica.embedded.symbolic.flat import Equation, Variable
from cosim.modelica.embedded.symbolic.pieces import Pieces, is_long

# Rounding errors can grow with each assignment inside a loop, so chains of them are kept short.
_LONGEST_CHAIN = 10
_LARGEST_GUARDED = 60
"""Beyond so many variables, a loop is torn for speed alone."""
_WIDEST = 6
"""In such a loop, an assignment depends on no more unknowns, so that the Jacobian stays sparse."""
_NAMES_SHOWN = 6


@dataclass(eq=False)
class Assignment:
    variable: Variable
    value: Expr
    place: Place

    @property
    def results(self) -> list[Variable]:
        return [self.variable]

    @cached_property
    def needs(self) -> list[Symbol]:
        return symbols(self.value)


@dataclass(eq=False)
class AlgebraicLoop:
    """`unknowns` are varied until the residuals, computed after the `inner` steps, vanish."""

    unknowns: list[Variable]
    inner: list[Assignment]
    residuals: list[Expr]
    place: Place

    @property
    def results(self) -> list[Variable]:
        return self.unknowns + [each.variable for each in self.inner]

    @cached_property
    def needs(self) -> list[Symbol]:
        return symbols(*self.residuals, *(each.value for each in self.inner))


Step = Assignment | AlgebraicLoop
Matched = Matching[Equation, Variable]
Needs = dict[Expr, Sequence[Expr]]


def needs_of(steps: Iterable[Step]) -> Needs:
    """The results of a loop share one list, through the first of them."""
    needs: Needs = {}
    for step in steps:
        first, *others = step.results
        needs[first] = step.needs
        needs.update(dict.fromkeys(others, (first,)))
    return needs


def is_linear(step: Step) -> bool:
    if isinstance(step, Assignment):
        return True
    results = set(step.results)
    for expr in (*step.residuals, *(each.value for each in step.inner)):
        for unknown in results.intersection(symbols(expr)):
            parts = linear_parts(expr, unknown)
            if parts is None or not results.isdisjoint(symbols(parts[0])):
                return False
    return True


def listing(variables: Sequence[Symbol]) -> str:
    more = f" and {len(variables) - _NAMES_SHOWN} more" if len(variables) > _NAMES_SHOWN else ""
    return ", ".join(each.name for each in variables[:_NAMES_SHOWN]) + more


def solvable_for(equation: Equation, unknowns: Container[Expr]) -> list[Variable]:
    """The unknowns that an equation could determine."""
    sides = [equation.left] if equation.in_when else [equation.left, equation.right]
    if not equation.in_when and REAL in (equation.left.type, equation.right.type):
        sides = [each for each in walk(sides, (), smooth_operands) if each.type is REAL]
    return [each for each in sides if isinstance(each, Variable) and each in unknowns]


def sort(matched: Mapping[Variable, Equation], has_guess: Callable[[Variable], bool]) -> list[Step]:
    """The steps that compute the variables from their equations, with all else known."""
    return _sort(matched, has_guess, Pieces())


def _sort(
    matched: Mapping[Variable, Equation],
    has_guess: Callable[[Variable], bool],
    pieces: Pieces | None,
) -> list[Step]:
    needs: dict[Variable, list[Variable]] = {}
    long: set[Variable] = set()
    for variable, e in matched.items():
        found = symbols(e.left, e.right)
        needs[variable] = [s for s in found if isinstance(s, Variable) and s in matched]
        if is_long(found) and variable.type is REAL and not e.in_when:
            long.add(variable)
    steps: list[Step] = []
    for group in strong_components(needs):
        equation, splits = matched[group[0]], None if long.isdisjoint(group) else pieces
        if len(group) == 1 and (value := _solution(equation, group[0])):
            step = Assignment(group[0], value, equation.place)
            steps += in_pieces(step, splits) if splits else [step]
        elif splits:
            shorter = {each: matched[each] for each in group}
            for each in filter(long.__contains__, group):
                place = matched[each].place
                residual, parts = splits.shorten(matched[each].residual, each, place)
                shorter[each] = Equation(residual, ZERO, place)
                shorter |= {piece: Equation(piece, part, place) for piece, part in parts}
            steps += _sort(shorter, has_guess, None)
        else:
            steps.append(_tear(group, matched, needs, has_guess))
    return steps


def in_pieces(step: Assignment, pieces: Pieces) -> list[Assignment]:
    value, parts = pieces.shorten(step.value, step.variable, step.place)
    return [Assignment(*each, step.place) for each in (*parts, (step.variable, value))]


def with_steady_values(steps: Iterable[Step]) -> list[Step]:
    """Puts in what follows from parameters alone, so that it is not computed at every point."""
    steady: dict[Expr, Expr] = {}
    put_in = algebra.Substitution(rewrite=lambda expr: steady.get(expr, expr))
    changed: list[Step] = []
    for step in steps:
        if isinstance(step, AlgebraicLoop):
            inner = [replace(each, value=put_in(each.value)) for each in step.inner]
            changed.append(replace(step, inner=inner, residuals=list(map(put_in, step.residuals))))
            continue
        value = put_in(step.value)
        changed.append(replace(step, value=value))
        if value.level <= Level.PARAMETER:
            # Wrapped, so that no constant is folded, and 1/0 stays what it is at run time.
            steady[step.variable] = node("real", (value,), REAL, "steady", Level.PARAMETER)
    return changed


def _solution(equation: Equation, unknown: Variable, *, safely: bool = False) -> Expr | None:
    """The unknown in terms of the rest. `safely` divides by nothing that could become zero."""
    for side, other in ((equation.left, equation.right), (equation.right, equation.left)):
        if side is unknown and unknown not in symbols(other):
            return other
    if unknown.type is not REAL or equation.in_when:
        return None
    parts = linear_parts(equation.residual, unknown)
    if parts is None or (safely and not parts[0].is_constant) or parts[0].equals(0):
        return None
    return algebra.divide(algebra.negate(parts[1]), parts[0])


def _factors(expr: Expr) -> list[Expr]:
    operations = ("*", "/", "neg", "pow", "sqrt")
    found = walk([expr], (), lambda each: each.args if each.op in operations else ())
    return [each for each in found if each.op not in operations]


def _is_sum(value: Expr, members: set[Variable]) -> bool:
    return any(
        each.op in ("+", "-") and not members.isdisjoint(symbols(each)) for each in _factors(value)
    )


def _needing_all_digits(equations: Collection[Equation], members: set[Variable]) -> set[Expr]:
    """The variables in products with each other, in divisors and in logarithms, and those equal to
    such a product. They count however small they are, as ions do,
    so none may be computed as what is left of a sum."""
    found: set[Expr] = set()
    for expr in walk(side for each in equations for side in (each.left, each.right)):
        if expr.op in ("/", "log", "log10"):
            found |= members.intersection(_factors(expr.args[-1]))
        if expr.op in ("*", "/") and len(own := members.intersection(_factors(expr))) > 1:
            found |= own
    for each in equations:
        if not found.isdisjoint(factors := _factors(each.left) + _factors(each.right)):
            found |= members.intersection(factors)
    return found


def _tear(
    group: list[Variable],
    matched: Mapping[Variable, Equation],
    needs: Mapping[Variable, Iterable[Variable]],
    has_guess: Callable[[Variable], bool],
) -> AlgebraicLoop:
    """Picks few unknowns from which the others follow by assignment."""
    members = set(group)
    inside = {matched[v]: [each for each in needs[v] if each in members] for v in group}
    missing = {equation: len(variables) for equation, variables in inside.items()}
    uses: dict[Variable, dict[Equation, Expr | None]] = {each: {} for each in group}
    delicate = _needing_all_digits(inside, members) if len(group) <= _LARGEST_GUARDED else set()
    for owner in group:
        equation = matched[owner]
        for variable in inside[equation]:
            free_choice = owner.type is variable.type is REAL or variable is owner
            value = _solution(equation, variable, safely=True) if free_choice else None
            cancels = variable in delicate and value and _is_sum(value, members)
            uses[variable][equation] = None if cancels else value

    def merit(variable: Variable) -> tuple[bool, int, int]:
        return has_guess(variable), list(uses[variable].values()).count(None), len(uses[variable])

    loop = AlgebraicLoop([], [], [], matched[group[0]].place)
    depth: dict[Variable, int] = {}
    sources: dict[Variable, set[Variable]] = {}
    widest = _WIDEST if len(group) > _LARGEST_GUARDED else len(group)
    for torn in sorted(group, key=merit, reverse=True):
        if torn in depth or torn.type is not REAL or matched[torn].in_when:
            continue
        loop.unknowns.append(torn)
        depth[torn], sources[torn] = 0, {torn}
        found = [torn]
        for known in found:
            for equation in uses[known]:
                if equation not in missing:
                    continue
                missing[equation] -= 1
                unknown = next((each for each in inside[equation] if each not in depth), None)
                if (
                    missing[equation] != 1
                    or unknown is None
                    or not (value := uses[unknown][equation])
                ):
                    continue
                chain = 1 + max(depth.get(each, 0) for each in inside[equation])
                own = set[Variable]().union(*(sources.get(each, ()) for each in inside[equation]))
                is_near = chain <= _LONGEST_CHAIN and len(own) <= widest
                if is_near or unknown.type is not REAL or equation.in_when:
                    loop.inner.append(Assignment(unknown, value, equation.place))
                    depth[unknown], sources[unknown] = chain, own
                    found.append(unknown)
                    del missing[equation]
    if stuck := [each for each in group if each not in depth]:
        named = [each for each in stuck if each.listed] or stuck
        problem = f"discrete variables that depend on themselves ({listing(named)}) without pre"
        raise unsupported(problem, matched[stuck[0]].place)
    loop.residuals = [equation.residual for equation in missing]
    return loop


def match(equations: Sequence[Equation], unknowns: Sequence[Variable]) -> Matched:
    """Gives each unknown its equation, or says why that cannot be done."""
    matching: Matched = Matching()
    wanted = set(unknowns)
    # When-equations first: they have no choice, and no other may take their variables.
    ordered = sorted(equations, key=lambda each: not each.in_when)
    spare = [each for each in ordered if not matching.add(each, solvable_for(each, wanted))]
    lacking = [each for each in unknowns if each not in matching.equation_of]
    counts = f"{len(equations)} equations for {len(unknowns)} unknowns, not counting aliases"
    if len(lacking) > len(spare):
        named = [each.integral or each for each in lacking]
        raise ModelError(
            f"too few equations ({counts}): nothing determines {listing(named)}", lacking[0].place
        )
    if len(spare) > len(lacking):
        raise ModelError(
            f"too many equations ({counts}): this one, or one that shares its variables, is spare",
            spare[0].place,
        )
    if spare:
        raise ModelError(
            "the equations are singular: this one has nothing left to determine, while none "
            f"determines {listing(lacking)}",
            spare[0].place,
        )
    return matching
