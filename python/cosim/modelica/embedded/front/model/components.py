"""Components become variables and instances, each when it is first needed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cosim.modelica.embedded.front.calls import functions
from cosim.modelica.embedded.front.classes import modifiers, outers
from cosim.modelica.embedded.front.classes.instances import Class, Component, Instance, instantiate
from cosim.modelica.embedded.front.classes.modifiers import Layer
from cosim.modelica.embedded.front.classes.scopes import Scope
from cosim.modelica.embedded.front.expressions import references, values
from cosim.modelica.embedded.front.expressions.context import Context, Effects
from cosim.modelica.embedded.front.expressions.parameters import Parameters
from cosim.modelica.embedded.front.expressions.values import Shape, Value
from cosim.modelica.embedded.front.model.connections import Connections
from cosim.modelica.embedded.problems import ModelError, Place, unsupported
from cosim.modelica.embedded.symbolic.expr import BOOLEAN, REAL, STRING, Expr, Level, constant
from cosim.modelica.embedded.symbolic.flat import Variable
from cosim.modelica.embedded.syntax import tree

_TEXTS = ("quantity", "unit", "displayUnit")
_ATTRIBUTES = (*_TEXTS, "start", "fixed", "min", "max", "nominal", "stateSelect", "unbounded")
_OF_REALS = ("unit", "displayUnit", "nominal", "stateSelect", "unbounded")
_INHERITED = frozenset(
    ("flow", "stream", "discrete", "parameter", "constant", "protected", "final")
) | {"package", "connector", "on a bus"}
_CAUSALITIES = frozenset(("input", "output"))
_DEEPEST = 100


def _is_plain(component: Component) -> bool:
    """Two such components of one class are alike."""
    changed = any(each.changes for each in component.layers)
    return not (
        changed or component.dimensions or component.condition or "outer" in component.prefixes
    )


class Components:
    """The components of one model, and of the packages that it takes constants from."""

    read = staticmethod(references.read)
    call = staticmethod(functions.call)
    apply = staticmethod(functions.apply)
    partial = staticmethod(functions.partial)

    def __init__(self, top: Instance) -> None:
        self.top = top
        self.parameters = Parameters(self.complete)
        self.connections = Connections(self)
        self.effects: Effects = []
        self.bindings: dict[Variable, tuple[Expr, Place]] = {}
        """Those that are equations."""
        self.prefixes: dict[Variable, frozenset[str]] = {}
        self.rates: dict[Expr, Variable] = {}
        """For each derivative that der is applied to again, the variable that stands for it."""
        self.types: dict[Variable, Class] = {}
        self._size = 0
        self._twins: dict[Instance, Counter[object]] = {}
        self._values: dict[Component, Value] = {}
        self._open: set[object] = set()
        self._pending: dict[Variable, list[Layer]] = {}
        self._layers: dict[Variable, list[Layer]] = {}
        self._evaluated: dict[tuple[tree.Node, Scope], Value] = {}

    def context(self, scope: Scope, place: Place) -> Context:
        return Context(self, scope, place, self.effects, scope.instance.path[:-1])

    def value(self, component: Component) -> Value:
        """A variable, an instance or an array of them. None if its condition is false."""
        if component not in self._values:
            place = component.declaration.place
            with component.owner.origin or place, place:
                self._values[component] = self._once(component, component.path, self._create)
        return self._values[component]

    def _once(self, key: Value, name: str, work: Callable[[Value], Value]) -> Value:
        if key in self._open:
            raise ModelError(f"{name} is defined in terms of itself")
        self._open.add(key)
        try:
            return work(key)
        finally:
            self._open.remove(key)

    def _create(self, component: Component) -> Value:
        declaration = component.declaration
        if component.condition:
            node, scope = component.condition
            if not self.parameters.known(
                self.context(scope, declaration.place).condition(node)
            ).value:
                return None
        if "outer" in component.prefixes:
            return self.value(outers.inner_of(component, self.top))
        traits = component.type.traits
        if "partial" in traits.prefixes:
            raise ModelError(f"{component.path} has the partial class {component.type.path}")
        if traits.kind in ("package", "function"):
            raise ModelError(f"{component.path} has a {traits.kind} as its class")
        if traits.kind in ("model", "block") and (given := modifiers.binding(component.layers)):
            problem = f"{component.path} is a {traits.kind}, and cannot be given a value"
            raise ModelError(problem, given.modification.place)
        if component.path.count(".") > _DEEPEST:
            raise ModelError(f"{component.type.path} contains itself")
        shape = self.shape(component, self.context(component.scope, declaration.place))
        prefixes = component.prefixes | (traits.prefixes - {"final", "protected"})
        prefixes |= {traits.kind} & {"connector"}
        prefixes |= {"on a bus"} if "expandable" in traits.prefixes else set()
        owner = component.owner
        if prefixes & {"protected", "on a bus"} or (
            owner is not self.top and "boundary" not in prefixes
        ):
            prefixes -= _CAUSALITIES
        else:
            prefixes |= {"boundary"}
        if modifiers.is_final(component.layers, component.path):
            prefixes |= {"final"}
        if tree.is_true(declaration.annotation.get("Evaluate")):
            prefixes |= {"evaluate"}
        copies = self._count(component, shape)
        items: list[Value] = []
        for index in np.ndindex(shape):
            name = component.path + (f"[{','.join(str(i + 1) for i in index)}]" if shape else "")
            layers = component.element_layers(index, shape)
            if traits.primitive:
                items.append(self._variable(component, name, prefixes, layers))
            else:
                boundary = (
                    _CAUSALITIES | {"boundary"} if traits.kind in ("connector", "record") else set()
                )
                kept = prefixes & (_INHERITED | boundary)
                origin = owner.origin or declaration.place
                blank = Instance(name + ".", owner, component.type, kept, origin, copies)
                items.append(instantiate(blank, layers))
        return values.shaped(items, shape)

    def _count(self, component: Component, shape: Shape) -> int:
        """How many of its kind there will be. A model that is too large is refused beforehand."""
        owner, size = component.owner, math.prod(shape)
        copies = owner.copies * size
        if not component.type.traits.primitive and _is_plain(component):
            if owner not in self._twins:
                plain = filter(_is_plain, owner.components)
                self._twins[owner] = Counter((x.declaration.type_name, x.scope) for x in plain)
            copies *= self._twins[owner][component.declaration.type_name, component.scope] or 1
        self._size += size
        if max(copies, self._size) > values.MOST_ELEMENTS:
            raise unsupported(
                f"models of more than {values.MOST_ELEMENTS} variables and components, "
                f"as {component.path} makes this one"
            )
        return copies

    def shape(self, component: Component, context: Context) -> Shape:
        dimensions = component.dimensions + component.type.traits.dimensions
        given: Shape = ()
        if any(isinstance(node, tree.Colon) for node, _ in dimensions):
            layer = modifiers.binding(component.layers)
            if layer := layer or modifiers.binding(modifiers.of_member(component.layers, "start")):
                value = self.picked(layer, context)
                given = values.shape_of(value)
                # For `A[:, size(A, 1)]`, its value stands in for the component.
                context = replace(context, iterators={component.declaration.name: value})
        sizes = []
        for axis, (node, scope) in enumerate(dimensions):
            if isinstance(node, tree.Colon):
                if axis >= len(given):
                    raise ModelError(f"the size of {component.path} is not given")
                sizes.append(given[axis])
                continue
            size = replace(context, scope=scope).value(node)
            is_type = isinstance(node, tree.Reference) and values.shape_of(size)
            sizes.append(len(size) if is_type else context.integer(size))
            if sizes[-1] < 0:
                raise ModelError(f"{component.path} has the negative size {sizes[-1]}")
        return values.affordable(tuple(sizes))

    def picked(self, layer: Layer, context: Context | None = None) -> Value:
        """The value of a modifier, or its part. Only a function's needs the `context`."""
        node, place = layer.modification.value, layer.modification.place
        assert node
        with place:
            if context and context.frame:
                value = replace(context, scope=layer.scope, iterators={}).value(node)
            else:
                key = (node, layer.scope)
                if key not in self._evaluated:
                    self._evaluated[key] = self.context(layer.scope, place).value(node)
                value = self._evaluated[key]
            for pick in layer.picks:
                if isinstance(pick, str):
                    value = values.field_of(value, pick)
                    continue
                (index, shape), given = pick, values.shape_of(value)
                if layer.spreads and not given:
                    continue
                if given[: len(shape)] != shape:
                    found = list(given) or "a scalar: use fill, or `each` before a modifier"
                    raise ModelError(f"size {list(shape)} is needed here, not {found}")
                value = value[index]
            return value

    def _variable(
        self, component: Component, name: str, prefixes: frozenset[str], layers: list[Layer]
    ) -> Variable:
        declaration, traits = component.declaration, component.type.traits
        assert traits.primitive
        level = Level.CONTINUOUS
        if (
            "constant" in prefixes
            or traits.primitive is STRING
            or traits.primitive.is_object
            or {"package", "parameter"} <= prefixes
        ):
            level = Level.CONSTANT
        elif "package" in prefixes:
            raise ModelError(f"{name} is not a constant, so it cannot be used from outside")
        elif "parameter" in prefixes:
            level = Level.PARAMETER
        elif "discrete" in prefixes or traits.primitive is not REAL:
            level = Level.DISCRETE
        variable = Variable(name, traits.primitive, level, declaration.place)
        variable.listed = traits.primitive is not STRING and not traits.primitive.is_object
        if level > Level.PARAMETER:
            variable.causality = min(prefixes & _CAUSALITIES, default="")
        variable.final = bool(prefixes & {"final", "protected"})
        described = (layer.modification.description for layer in layers)
        variable.description = next(filter(None, described), declaration.description)
        absolute = declaration.annotation.get("absoluteValue")
        variable.relative = traits.relative if absolute is None else not tree.is_true(absolute)
        if "evaluate" in prefixes:
            self.parameters.eager.add(variable)
        self.prefixes[variable], self.types[variable] = prefixes, component.type
        self._pending[variable] = layers
        return variable

    def complete(self, variable: Variable) -> None:
        """Evaluate its value. Done late, as it may refer to components declared further down."""
        if variable in self._pending:
            with variable.place:
                self._once(variable, variable.name, self._bind)

    def _bind(self, variable: Variable) -> None:
        layers = self._pending[variable]
        fixed = self._attribute(variable, layers, "fixed")
        variable.fixed = variable.level <= Level.PARAMETER if fixed is None else bool(fixed.value)
        layer = modifiers.binding(layers)
        value = None
        if layer:
            with layer.modification.place:
                value = values.scalar(self.picked(layer), variable.type)
                if variable.level <= Level.PARAMETER and value.level > Level.PARAMETER:
                    if variable.type is STRING:
                        raise unsupported("String variables")
                    if variable.fixed:
                        raise ModelError(f"the parameter {variable.name} is bound to a variable")
        if variable.level <= Level.PARAMETER and variable.fixed:
            value = value or self._attribute(variable, layers, "start")
            if value is None and variable.type is not STRING:
                raise ModelError(f"{variable.name} has neither a value nor a start value")
            if value is None and not self.prefixes[variable] & {"parameter", "constant"}:
                raise unsupported("String variables")
            value = value or constant("")
            is_known = variable.level is Level.CONSTANT and not variable.type.is_object
            variable.binding = self.parameters.known(value) if is_known else value
        elif layer and value:
            self.bindings[variable] = value, layer.modification.place
        self._layers[variable] = self._pending.pop(variable)

    def describe(self, variable: Variable) -> None:
        """Evaluate all of its attributes."""
        self.complete(variable)
        layers = self._layers[variable]
        allowed = [each for each in _ATTRIBUTES if variable.type is REAL or each not in _OF_REALS]
        modifiers.check_names(layers, allowed, variable.type.name)
        given = {name.rstrip() for layer in layers for name in layer.modification.children}
        for name in (*_TEXTS, "start", "min", "max", "nominal"):
            if name in given and (value := self._attribute(variable, layers, name)):
                variable.attributes[name] = value
        if "stateSelect" in given and (
            layer := modifiers.binding(modifiers.of_member(layers, "stateSelect"))
        ):
            choice = self.picked(layer)
            if isinstance(choice, Expr) and self.parameters.counts(choice):
                choice = self.parameters.known(choice)
            if isinstance(choice, Expr) and (choice := self.parameters.folded(choice)).is_constant:
                variable.state_select = choice.value

    def _attribute(self, variable: Variable, layers: Sequence[Layer], name: str) -> Expr | None:
        layers = modifiers.of_member(layers, name)
        layer = modifiers.binding(layers)
        if layer is None:
            return None
        modifiers.is_final(layers, f"the {name} attribute of {variable.name}")
        with layer.modification.place:
            type = STRING if name in _TEXTS else BOOLEAN if name == "fixed" else variable.type
            value = values.scalar(self.picked(layer), type)
            if value.level > Level.PARAMETER:
                raise ModelError(f"the {name} attribute of {variable.name} depends on a variable")
            if name == "start":
                owner = layer.scope.instance
                variable.start_depth = (
                    _DEEPEST if "package" in owner.prefixes else owner.path.count(".")
                )
            return self.parameters.known(value) if name == "fixed" or type is STRING else value

    def walk(self, instance: Instance) -> Iterator[Variable | Instance]:
        """The instance, and all that is in it, in the order of declaration."""
        yield instance
        done = 0
        while done < len(components := instance.components):  # an inner one may be added
            for component in components[done:]:
                value = self.value(component)
                if value is not None and "outer" not in component.prefixes:
                    for item in values.elements(value):
                        yield from self.walk(item) if isinstance(item, Instance) else [item]
            done = len(components)
