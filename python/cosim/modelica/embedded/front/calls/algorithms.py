"""Running statements on expressions, which leaves one expression for each variable."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from cosim.modelica.embedded.front.classes.instances import Component
from cosim.modelica.embedded.front.expressions import references, values
from cosim.modelica.embedded.front.expressions.values import Value
from cosim.modelica.embedded.front.model.whens import Triggers
from cosim.modelica.embedded.problems import ModelError, unsupported
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    FALSE,
    INTEGER,
    TRUE,
    UNDEFINED,
    Expr,
    Level,
    Symbol,
    constant,
    walk,
)
from cosim.modelica.embedded.symbolic.flat import Action, Equation, Variable
from cosim.modelica.embedded.symbolic.routines import position
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context, Effects

Store = dict[Expr, Expr]
Block = Sequence[tree.Clause]
# Kept in the store like variables: whether a jump has been taken.
_JUMPED = {keyword: Symbol(keyword, BOOLEAN) for keyword in ("break", "return")}
_LONGEST_UNROLLED = 100


def algorithm_equations(context: Context, section: tree.Section) -> list[Equation]:
    """An equation for each variable that an algorithm section of a model assigns."""
    entry: Store = {}
    in_when: set[Expr] = set()
    while True:  # what a variable starts from depends on whether, and where, it is assigned
        store = dict(entry)
        effects: Effects = []
        known = len(entry), len(in_when)
        execute(
            replace(context, store=store, effects=effects, assigned_in_when=in_when, deeds=[]),
            section.clauses,
        )
        assigned = [each for each in store if isinstance(each, Variable)]
        for each in assigned:
            discrete = each in in_when or each.level is Level.DISCRETE
            entry[each] = each.pre() if discrete and not section.initial else each.start
        if known == (len(entry), len(in_when)):
            context.effects.extend(effects)
            return [
                Equation(each, store[each], section.place, each in in_when) for each in assigned
            ]


def _store(context: Context) -> Store:
    assert context.store is not None
    return context.store


def _running(store: Store) -> Expr:
    return algebra.invert(algebra.either(*(store.get(flag, FALSE) for flag in _JUMPED.values())))


def execute(context: Context, block: Block) -> None:
    store = _store(context)
    for clause in block:
        running = _running(store)
        if running is FALSE:
            return
        with clause.place:
            here = replace(context, place=clause.place) if not context.frame else context
            if running is TRUE:
                _statement(here, clause)
            else:
                _branch(here, running, _afresh(lambda c: _statement(c, clause)), lambda _: None)  # noqa: B023


def _afresh(run: Callable[[Context], None]) -> Callable[[Context], None]:
    """For a branch in which no jump has been taken."""

    def afresh(context: Context) -> None:
        _store(context).update(dict.fromkeys(_JUMPED.values(), FALSE))
        run(context)

    return afresh


def _statement(context: Context, clause: tree.Clause) -> None:
    match clause:
        case tree.Equality(left=tree.Outputs(targets=targets)):
            for target, value in received(context, targets, clause.right):
                _assign(context, target, value)
        case tree.Equality():
            _assign(context, clause.left, context.value(clause.right))
        case tree.Invocation():
            context.model.call(context, clause.call)
        case tree.If():
            _if(context, clause.branches, clause.otherwise)
        case tree.When():
            triggers = Triggers(context, clause)
            _if(
                triggers.inside,
                list(zip(triggers.fires, [b for _, b in clause.branches], strict=True)),
                [],
            )
            triggers.finish()
        case tree.For():
            _for(context, clause)
        case tree.While():
            _while(
                replace(context, events=False),
                lambda c: c.condition(clause.condition),
                lambda c: execute(c, clause.body),
            )
        case tree.Jump(keyword="return") if not context.frame:
            raise ModelError("return must stand in a function")
        case tree.Jump():
            _store(context)[_JUMPED[clause.keyword]] = TRUE


def received(
    context: Context, targets: list[tree.Node | None], call: tree.Node
) -> list[tuple[tree.Node, Value]]:
    """Each target of `(a, , c) = f(x)` with its value."""
    outputs = context.model.call(context, call) if isinstance(call, tree.Call) else []
    if len(outputs) < len(targets):
        raise ModelError(f"a function with {len(targets)} outputs is needed here")
    return [(target, value) for target, value in zip(targets, outputs, strict=False) if target]


def _assign(context: Context, node: tree.Node, value: Value) -> None:
    cells = references.target(context, node)
    if context.frame and values.shape_of(cells) != values.shape_of(value):
        assert isinstance(node, tree.Reference)
        member = context.scope.first(node.name)[0]
        whole = isinstance(member, Component) and node.subscripts == ((),)
        if (
            whole
            and isinstance(member, Component)
            and any(isinstance(d, tree.Colon) for d, _ in member.dimensions)
        ):
            cells = context.frame.cells(member, values.shape_of(value))
    for cell, item in values.pairs(cells, value):
        _put(context, cell, item, TRUE)


def _put(context: Context, cell: Expr, value: Expr, condition: Expr) -> None:
    store = _store(context)
    if cell.op == "select":
        for at, option in enumerate(cell.args[1:], 1):
            chosen = algebra.both(condition, algebra.equal(cell.args[0], constant(at)))
            _put(context, option, value, chosen)
    elif cell is not UNDEFINED:  # which is what a subscript out of range gives
        if not (context.frame.assigns(cell) if context.frame else isinstance(cell, Variable)):
            raise ModelError("this cannot be assigned to")
        store[cell] = algebra.choose(
            condition, values.scalar(value, cell.type), store.get(cell, cell)
        )
        if context.in_when and context.assigned_in_when is not None:
            context.assigned_in_when.add(cell)


def _if(
    context: Context, branches: Sequence[tuple[tree.Node | Expr, Block]], otherwise: Block
) -> None:
    if not branches:
        execute(context, otherwise)
        return
    (test, block), *rest = branches
    condition = test if isinstance(test, Expr) else context.condition(test)
    _branch(context, condition, lambda c: execute(c, block), lambda c: _if(c, rest, otherwise))


def _branch(
    context: Context,
    condition: Expr,
    then: Callable[[Context], None],
    otherwise: Callable[[Context], None],
) -> None:
    store = _store(context)

    def both(trial: Context) -> None:
        yes, no = dict(store), dict(store)
        then(replace(trial.under(condition), store=yes))
        otherwise(replace(trial.under(algebra.invert(condition)), store=no))
        for cell in yes | no:
            unset = (
                FALSE
                if cell in _JUMPED.values()
                else cell
                if isinstance(cell, Variable)
                else UNDEFINED
            )
            store[cell] = algebra.choose(condition, yes.get(cell, unset), no.get(cell, unset))

    context.either_way(condition, both, lambda taken: (then if taken else otherwise)(context))


def _for(context: Context, clause: tree.For) -> None:
    store, bounds = _store(context), clause.values
    if isinstance(bounds, tree.Range) and _counted_at_run_time(context, clause, bounds):
        return
    for inner in context.iterate(clause.name, bounds):
        execute(inner, clause.body)
    store[_JUMPED["break"]] = FALSE


def _counted_at_run_time(context: Context, clause: tree.For, bounds: tree.Range) -> bool:
    """Runs a loop whose bounds change, as a while loop."""
    start, step, stop = (
        context.value(each) for each in (bounds.start, bounds.step or tree.Literal(1), bounds.stop)
    )
    parameters = context.model.parameters
    if all(
        not isinstance(x, Expr) or x.is_constant or parameters.counts(x)
        for x in (start, step, stop)
    ) or any(isinstance(x, Expr) and x.type is not INTEGER for x in (start, step, stop)):
        return False
    counter = Symbol(clause.name, INTEGER)
    _store(context)[counter] = values.scalar(start, INTEGER)

    def within(inner: Context) -> Expr:
        beyond = algebra.multiply(
            algebra.subtract(_store(inner)[counter], stop), values.scalar(step, INTEGER)
        )
        return algebra.invert(algebra.greater(beyond, constant(0)))

    def body(inner: Context) -> None:
        count = _store(inner)[counter]
        execute(replace(inner, iterators={**inner.iterators, clause.name: count}), clause.body)
        _store(inner)[counter] = algebra.add(count, step)

    _while(replace(context, events=False), within, body)
    return True


def _while(
    context: Context, test: Callable[[Context], Expr], body: Callable[[Context], None]
) -> None:
    store = _store(context)

    def goes_on(inner: Context) -> Expr:
        running = _running(_store(inner))
        return FALSE if running is FALSE else algebra.both(running, test(inner.under(running)))

    parameters, may_close = context.model.parameters, True
    for count in range(algebra.MOST_ROUNDS):
        condition = goes_on(replace(context, effects=[]))
        if may_close and condition is not FALSE:
            try:
                if condition is not TRUE or count == _LONGEST_UNROLLED:
                    _loop(context, goes_on, _afresh(body))
                    break
            except ModelError:  # one that works on strings must run now
                may_close = False
                if not parameters.can_know(condition):
                    raise
        if not parameters.known(condition).value:
            break
        body(context)
    else:
        raise ModelError(f"a while loop has not ended after {algebra.MOST_ROUNDS} rounds")
    store[_JUMPED["break"]] = FALSE


def _loop(
    context: Context, test: Callable[[Context], Expr], body: Callable[[Context], None]
) -> None:
    """Leaves the rest of a loop to the run."""
    store = _store(context)
    carried: dict[Expr, Symbol] = {}
    for flag in _JUMPED.values():
        store.setdefault(flag, FALSE)
    while True:  # a variable that is found to change may open branches that change others
        inner = replace(context, store=store | carried, effects=[], guard=TRUE, deeds=[])
        condition = algebra.both(context.guard, test(inner))
        body(inner)
        if inner.deeds:
            raise unsupported("impure functions in a loop whose length is not known in advance")
        after = _store(inner)
        changed = [c for c in after if c not in carried and after[c] is not store.get(c)]
        if not changed:
            break
        carried |= {cell: Symbol("carried", cell.type) for cell in changed}
    starts = [
        store.get(cell, cell if isinstance(cell, Variable) else UNDEFINED) for cell in carried
    ]
    own, updates = list(carried.values()), [after[cell] for cell in carried]
    failures = [each for each in inner.effects if isinstance(each, Action)]
    for failure in failures:
        own.append(Symbol("failed", BOOLEAN))
        starts.append(FALSE)
        updates.append(algebra.either(own[-1], failure.condition))
        if failure.kind == "error":  # which is how an iteration that diverges is meant to end
            condition = algebra.both(condition, algebra.invert(own[-1]))

    # The loop is closed: what it takes from outside comes in as further values.
    inside: set[Expr] = set(own)
    captured: dict[Expr, None] = {}
    for expr in walk([condition, *updates]):
        if any(arg in inside for arg in expr.args):
            inside.add(expr)
    for expr in (
        condition,
        *updates,
        *(arg for e in walk([condition, *updates]) if e in inside for arg in e.args),
    ):
        if expr not in inside and not expr.is_constant:
            captured[expr] = None
    inputs = {each: position(at, each.type) for at, each in enumerate((*own, *captured))}
    close = algebra.Substitution(inputs)
    loop = algebra.Loop(tuple(inputs.values()), close(condition), tuple(map(close, updates)))
    results = algebra.run_loop(loop, *starts, *captured)
    ends = [algebra.item(results, at) for at in range(len(own))]
    store.update(zip(carried, ends, strict=False))
    at_end = algebra.Substitution(dict(zip(own, ends, strict=True)))
    for failure, failed in zip(failures, ends[len(carried) :], strict=True):
        context.effects.append(replace(failure, condition=failed, value=at_end(failure.value)))
