"""Equation sections become scalar equations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cosim.modelica.embedded.front.calls.algorithms import received
from cosim.modelica.embedded.front.expressions import values
from cosim.modelica.embedded.front.expressions.context import Context, require_same_states
from cosim.modelica.embedded.front.model.whens import Triggers
from cosim.modelica.embedded.problems import ModelError, unsupported
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import REAL, STRING, ZERO, Expr, Level
from cosim.modelica.embedded.symbolic.flat import Equation, Variable
from cosim.modelica.embedded.syntax import tree

Block = Sequence[tree.Clause]


def connections(context: Context, block: Block) -> Iterator[tuple[Context, tree.Connect]]:
    for clause in filter(_connects, block):
        with clause.place:
            if isinstance(clause, tree.Connect):
                yield context, clause
            elif isinstance(clause, tree.For):
                for inner in context.iterate(clause.name, clause.values):
                    yield from connections(inner, clause.body)
            elif isinstance(clause, tree.If):
                known = context.model.parameters.known
                taken = (
                    body for test, body in clause.branches if known(context.condition(test)).value
                )
                yield from connections(context, next(taken, clause.otherwise))


def _connects(clause: tree.Clause) -> bool:
    if isinstance(clause, tree.If):
        blocks = [clause.otherwise, *(body for _, body in clause.branches)]
        return any(_connects(inner) for block in blocks for inner in block)
    if isinstance(clause, tree.For):
        return any(map(_connects, clause.body))
    return isinstance(clause, tree.Connect)


def equations(context: Context, block: Block) -> list[Equation]:
    found = []
    for clause in block:
        with clause.place:
            found += _clause(replace(context, place=clause.place), clause)
    return found


def _clause(context: Context, clause: tree.Clause) -> list[Equation]:
    match clause:
        case tree.Equality():
            if isinstance(clause.left, tree.Outputs):
                sides = received(context, clause.left.targets, clause.right)
            else:
                sides = [(clause.left, context.value(clause.right))]
            scalars = [
                pair for left, right in sides for pair in values.pairs(context.value(left), right)
            ]
            if any(
                isinstance(x, values.Record) for _, side in sides for x in values.elements(side)
            ):  # their constants are no equations
                scalars = [(a, b) for a, b in scalars if not (a is b and a.is_constant)]
            if any(left.type is STRING for left, _ in scalars):
                raise unsupported("String variables")
            return [Equation(left, right, clause.place) for left, right in scalars]
        case tree.For():
            return [
                e
                for c in context.iterate(clause.name, clause.values)
                for e in equations(c, clause.body)
            ]
        case tree.If():
            return _if(context, clause.branches, clause.otherwise)
        case tree.When():
            return _when(context, clause)
        case tree.Invocation():
            context.model.call(context, clause.call)
        case tree.While():
            raise ModelError("a while loop must stand in an algorithm")
        case tree.Connect() if context.in_when:
            raise ModelError("connect cannot stand in a when-clause or an initial equation")
    return []


def _if(
    context: Context, branches: Sequence[tuple[tree.Node, Block]], otherwise: Block
) -> list[Equation]:
    if not branches:
        return equations(context, otherwise)
    (test, block), *rest = branches
    condition = context.condition(test)

    def both(trial: Context) -> list[Equation]:
        yes = equations(trial.under(condition), block)
        no = _if(trial.under(algebra.invert(condition)), rest, otherwise)
        if len(yes) != len(no):
            raise ModelError(f"the branches have {len(yes)} and {len(no)} equations")
        if context.model.parameters.can_know(condition):
            # The parameter stays free to be set only if the branches have the same form.
            require_same_states([e.residual for e in yes], [e.residual for e in no])
            if {e.left for e in yes} != {e.left for e in no} or not all(
                isinstance(e.left, Variable) for e in yes
            ):
                raise ModelError("the branches determine different variables")
        return _merged(condition, yes, no)

    return context.either_way(
        condition,
        both,
        lambda taken: equations(context, block) if taken else _if(context, rest, otherwise),
    )


def _merged(condition: Expr, yes: list[Equation], no: list[Equation]) -> list[Equation]:
    """Equations that share a variable as one side are paired first, and the rest in order."""
    merged, unpaired, no = [], [], list(no)
    for a in yes:
        shared = (
            (b, side, value, other)
            for side, value in ((a.left, a.right), (a.right, a.left))
            if isinstance(side, Variable) and (side is a.left or side.type is not REAL)
            for b in no
            for same, other in ((b.left, b.right), (b.right, b.left))
            if same is side and (same is b.left or side.type is not REAL)
        )
        if found := next(shared, None):
            b, side, value, other = found
            no.remove(b)
            merged.append(Equation(side, algebra.choose(condition, value, other), a.place))
        else:
            unpaired.append(a)
    for a, b in zip(unpaired, no, strict=True):
        if any(REAL not in (e.left.type, e.right.type) for e in (a, b)):
            raise ModelError("the branches must determine the same discrete variables")
        merged.append(Equation(ZERO, algebra.choose(condition, a.residual, b.residual), a.place))
    return merged


def _when(context: Context, clause: tree.When) -> list[Equation]:
    triggers = Triggers(context, clause)
    branches: list[dict[Variable, Equation]] = []
    inside = triggers.inside
    for fires, (_, block) in zip(triggers.fires, clause.branches, strict=True):
        branches.append({})
        for equation in equations(inside.under(fires), block):
            variable = equation.left
            if (
                not isinstance(variable, Variable)
                or variable.level <= Level.PARAMETER
                or variable.integral
            ):
                raise ModelError(
                    "an equation in a when-clause needs a variable on its left", equation.place
                )
            if branches[-1].setdefault(variable, equation) is not equation:
                raise ModelError(f"{variable.name} is given twice", equation.place)
        if branches[-1].keys() != branches[0].keys():
            raise ModelError("each branch of a when-clause must assign the same variables")
        inside = inside.under(algebra.invert(fires))
    triggers.finish(branches[0])
    found = []
    for variable, first in branches[0].items():
        value: Expr = variable.pre()
        for fires, branch in reversed(list(zip(triggers.fires, branches, strict=True))):
            value = algebra.choose(
                fires, values.scalar(branch[variable].right, variable.type), value
            )
        found.append(Equation(variable, value, first.place, in_when=True))
    return found
