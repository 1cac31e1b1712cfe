"""From a request to the flat model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from cosim.modelica.embedded.front.calls.algorithms import algorithm_equations
from cosim.modelica.embedded.front.classes import constraints
from cosim.modelica.embedded.front.classes.instances import Instance
from cosim.modelica.embedded.front.classes.library import BeyondStandInError, Library
from cosim.modelica.embedded.front.classes.scopes import World
from cosim.modelica.embedded.front.expressions import values
from cosim.modelica.embedded.front.model import balance, buses
from cosim.modelica.embedded.front.model.components import Components
from cosim.modelica.embedded.front.model.equations import connections, equations
from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.symbolic import routines
from cosim.modelica.embedded.symbolic.expr import INITIAL, REAL, Expr, Level, symbols
from cosim.modelica.embedded.symbolic.flat import Action, Equation, FlatModel, Variable
from cosim.modelica.embedded.syntax.expressions import ExpressionParser
from cosim.modelica.request import Request

_EXPERIMENT = ("StartTime", "StopTime", "Tolerance", "Interval")


def flatten(request: Request) -> FlatModel:
    library = Library(request)
    while True:
        with suppress(BeyondStandInError):
            return _flatten(request, World(library))


def _flatten(request: Request, world: World) -> FlatModel:
    source = world.find_class(ExpressionParser(request.model, request.model).name())
    definition, kind = source.definition, source.traits.kind
    if kind not in ("model", "block", "class") or "partial" in source.traits.prefixes:
        what = "partial" if "partial" in source.traits.prefixes else f"a {kind}"
        raise ModelError(f"{request.model} is {what}, not a model that can run", definition.place)
    top = Instance("", None, source)
    top.fill(source, ())
    model = Components(top)
    flat = FlatModel(request.model, definition.place, definition.description)
    flat.files = world.externals.evaluator.read

    instances = _connect(flat, model)
    if not any(each.listed for each in flat.variables):
        raise ModelError(f"{request.model} has no variables", definition.place)
    constraints.check(instances)
    # The bounds of flows come first: a binding may ask for inStream, which looks at them.
    for variable in sorted(flat.variables, key=lambda each: "flow" not in model.prefixes[each]):
        model.describe(variable)
    _add_bindings(flat, model)
    written = _add_sections(flat, model, instances)
    _add_effects(flat, model.effects)
    flat.variables += [
        e.left for e in model.effects if isinstance(e, Equation) and isinstance(e.left, Variable)
    ]
    _add_rates(flat, model)
    _add_connections(flat, model, instances)
    balance.check(model, instances, written + model.connections.written)
    _check_discrete_reals(flat)
    _inline_if_small(flat)

    # A model that extends another inherits its experiment, unless it has its own.
    owners = [(definition, source.enclosing), *((scope.definition, scope) for scope in top.scopes)]
    for owner, scope in reversed(owners):
        entries = (
            owner.annotation["experiment"].children if "experiment" in owner.annotation else {}
        )
        for name in _EXPERIMENT:
            if name in entries and (node := entries[name].value):
                with entries[name].place:
                    value = values.scalar(model.context(scope, owner.place).value(node), REAL)
                    flat.experiment[name] = model.parameters.known(value).value
    return flat


def _connect(flat: FlatModel, model: Components) -> list[Instance]:
    """Makes all variables and instances, and the sets of those that are connected."""
    contents = list(model.walk(model.top))
    found = [
        each
        for instance in contents
        if isinstance(instance, Instance)
        for section, scope in instance.sections
        for each in connections(model.context(scope, section.place), section.clauses)
    ]
    if any(map(buses.is_bus, contents)):
        buses.expand(model, found)
        contents = list(model.walk(model.top))
    flat.variables = [each for each in contents if isinstance(each, Variable)]
    instances = [each for each in contents if isinstance(each, Instance)]
    for instance in instances:
        model.connections.note_streams(instance)
    for context, clause in found:
        with clause.place:
            model.connections.connect(context, clause)
    model.connections.complete = True
    return instances


def _add_sections(
    flat: FlatModel, model: Components, instances: list[Instance]
) -> Counter[Instance]:
    """Returns how many equations each instance has given."""
    written: Counter[Instance] = Counter()
    for section, scope in (pair for instance in instances for pair in instance.sections):
        context = model.context(scope, section.place)
        if section.initial:
            context = replace(context, guard=INITIAL, events=False, in_when=True)
        with scope.instance.origin or section.place, section.place:
            found = (
                algorithm_equations(context, section)
                if section.algorithm
                else equations(context, section.clauses)
            )
        (flat.initial_equations if section.initial else flat.equations).extend(found)
        written[scope.instance] += 0 if section.initial else len(found)
    return written


def _add_effects(flat: FlatModel, effects: Iterable[Action | Equation]) -> None:
    """Of the errors with one condition, as a function gives at each use, the first is enough."""
    known: set[tuple[Expr, bool]] = set()
    for effect in effects:
        if isinstance(effect, Equation):
            flat.equations.append(effect)
        elif effect.kind != "error":
            flat.actions.append(effect)
        elif (effect.condition, effect.in_when) not in known:
            known.add((effect.condition, effect.in_when))
            flat.actions.append(effect)


def _add_connections(flat: FlatModel, model: Components, instances: list[Instance]) -> None:
    absent: set[Variable] = set()
    if any(map(buses.is_bus, instances)):
        absent = model.connections.absent(_used(flat))
        flat.variables = [each for each in flat.variables if each not in absent]
    _add_effects(flat, model.connections.equations(absent))


def _used(flat: FlatModel) -> set[Expr]:
    sides = [side for e in (*flat.equations, *flat.initial_equations) for side in (e.left, e.right)]
    return {*symbols(*sides, *(side for a in flat.actions for side in (a.condition, a.value)))}


def _add_rates(flat: FlatModel, model: Components) -> None:
    if not model.rates:
        return
    used = _used(flat)
    for expr, state in reversed(model.rates.items()):
        if state.derivative in used or state in used:  # it may be from a branch that was dropped
            used.update(symbols(expr))
            flat.variables.append(state)
            flat.equations.append(Equation(state, expr, state.place))
            if not state.listed:
                flat.quantities[state] = expr


def _inline_if_small(flat: FlatModel) -> None:
    """Calls save a small model no time, and sorting makes more of what it can see."""
    sides = [side for e in (*flat.equations, *flat.initial_equations) for side in (e.left, e.right)]
    if inline := routines.opening([*sides, *(each.condition for each in flat.actions)]):
        flat.equations = [each.mapped(inline) for each in flat.equations]
        flat.initial_equations = [each.mapped(inline) for each in flat.initial_equations]
        flat.actions = [replace(x, condition=inline(x.condition)) for x in flat.actions]
        flat.quantities = {state: inline(expr) for state, expr in flat.quantities.items()}


def _check_discrete_reals(flat: FlatModel) -> None:
    """Such a variable is trusted to change at events only."""
    assigned = {each.left for each in flat.equations if each.in_when}
    for variable in flat.variables:
        declared = variable.type is REAL and variable.level is Level.DISCRETE
        if declared and variable.causality != "input" and variable not in assigned:
            problem = f"{variable.name} is discrete, so a when-clause must assign it"
            raise ModelError(problem, variable.place)


def _add_bindings(flat: FlatModel, model: Components) -> None:
    for variable in flat.variables:
        if variable not in model.bindings:
            continue
        value, place = model.bindings[variable]
        if variable.level is Level.PARAMETER:
            flat.initial_equations.append(Equation(variable, value, place))
        elif variable.causality == "input" and value.level <= Level.PARAMETER:
            variable.attributes["start"] = value  # its default
        else:
            variable.causality = variable.causality.replace("input", "")
            flat.equations.append(Equation(variable, value, place))
