"""Classes and components with their modifiers applied."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import suggest
from cosim.modelica.embedded.front.classes import modifiers, restrictions
from cosim.modelica.embedded.front.classes.library import STAND_INS, stored_names
from cosim.modelica.embedded.front.classes.modifiers import Layer, Shape
from cosim.modelica.embedded.problems import ModelError, Place
from cosim.modelica.embedded.symbolic.expr import BOOLEAN, INTEGER, REAL, STRING, Type
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.classes.scopes import Scope

PRIMITIVES = {each.name: each for each in (REAL, INTEGER, BOOLEAN, STRING)}
BUILT_IN = Place("<built in>", 1)
INNER = "inner "
"""Before the name of the inner half of an `inner outer` component."""
Dimension = tuple[tree.Node, "Scope"]
Constraint = tuple[tree.Name, "Scope"]


@dataclass(eq=False)
class Class:
    definition: tree.Definition
    enclosing: Scope
    layers: Sequence[Layer] = ()
    replaced: Class | None = None
    defaults: Sequence[Layer] = ()
    """Modifiers that come from the declarations that it replaces, and yield to its own."""
    constraints: Sequence[Constraint] = ()
    _package: Instance | None = None

    @property
    def path(self) -> str:
        return self.enclosing.path + self.definition.name

    @property
    def package(self) -> Instance:
        """The instance in which `Name.member` is looked up."""
        if self._package is None and (renamed := self._renamed()):
            self._package = renamed.package
        if self._package is None:
            # Kept before it is filled, because a package may extend one of its own members.
            self._package = Instance(self.path + ".", None, self, frozenset({"package"}))
            self._package.fill(self, ())
        return self._package

    def _renamed(self) -> Class | None:
        """The class that this is merely another name of, as each component's `Medium` is."""
        own = self.definition
        if not own.short or own.kind not in ("package", "function") or self.traits.primitive:
            return None
        if own.bases[0].modification.children or any(
            each.changes for each in (*self.layers, *self.defaults)
        ):
            return None
        with own.place:
            return self.enclosing.find_class(own.bases[0].base)

    @cached_property
    def traits(self) -> Traits:
        """What this class and those that it merely renames say about their instances."""
        own = self.definition
        if own.literals is not None:
            types = self.enclosing.world.types
            return Traits(types.setdefault(own, Type(self.path, tuple(own.literals.items()))))
        if own.place is BUILT_IN:
            return Traits(PRIMITIVES[own.name])
        bases = own.bases
        if any(each.base == ("ExternalObject",) for each in bases):
            types = self.enclosing.world.types
            return Traits(types.setdefault(own, Type(self.path, is_object=True)))
        if not (own.short or own.kind in ("type", "connector")) or len(bases) != 1:
            return Traits(None, own.kind, own.prefixes)
        with own.place:
            base = self.enclosing.find_class(bases[0].base).traits
        if not own.short and base.primitive is None:
            return Traits(None, own.kind, own.prefixes)
        if len(own.elements) > 1 and any(isinstance(x, tree.Declaration) for x in own.elements):
            raise ModelError(f"{self.path} extends a simple type, and has components", own.place)
        absolute = own.annotation.get("absoluteValue")
        return Traits(
            base.primitive,
            own.kind,
            own.prefixes | base.prefixes,
            (*((each, self.enclosing) for each in own.dimensions), *base.dimensions),
            (
                *self.layers,
                Layer(bases[0].modification, self.enclosing),
                *self.defaults,
                *base.layers,
            ),
            base.relative if absolute is None else not tree.is_true(absolute),
        )


@dataclass(frozen=True)
class Traits:
    primitive: Type | None
    kind: str = "type"
    prefixes: frozenset[str] = frozenset()
    dimensions: tuple[Dimension, ...] = ()
    layers: tuple[Layer, ...] = ()
    relative: bool = False


@dataclass(eq=False)
class Component:
    """A declaration after its redeclarations. `scope` is where its type is looked up."""

    declaration: tree.Declaration
    scope: Scope
    owner: Instance
    layers: list[Layer]
    prefixes: frozenset[str]
    dimensions: tuple[Dimension, ...]
    condition: Dimension | None
    constraints: Sequence[Constraint] = ()

    @property
    def path(self) -> str:
        return self.owner.path + self.declaration.name

    @cached_property
    def type(self) -> Class:
        with self.declaration.place:
            return self.scope.find_class(self.declaration.type_name)

    def is_declared(self, prefix: str) -> bool:
        return prefix in self.prefixes or prefix in self.type.traits.prefixes

    def element_layers(self, index: Shape, shape: Shape) -> list[Layer]:
        """The modifiers of one element, with those of a simple type."""
        traits, own = self.type.traits, len(self.dimensions)
        from_type = [replace(each, spreads=True) for each in traits.layers if traits.primitive]
        return [
            *modifiers.of_element(self.layers, index, shape),
            *modifiers.of_element(from_type, index[own:], shape[own:]),
        ]


Member = Class | Component


@dataclass(eq=False)
class Instance:
    """`path` is what the names of its members start with, and they take on its `prefixes`."""

    path: str
    parent: Instance | None
    source: Class
    prefixes: frozenset[str] = frozenset()
    origin: Place | None = None
    """The declaration in the top model that it is a part of."""
    copies: int = 1
    """How many of its kind the arrays and the twins that it is a part of make."""
    members: dict[str, Member] = field(default_factory=dict)
    scopes: list[Scope] = field(default_factory=list)
    """One for its class, then one for each inherited class."""
    protected: set[str] = field(default_factory=set)

    @property
    def components(self) -> list[Component]:
        return [each for each in self.members.values() if isinstance(each, Component)]

    @property
    def sections(self) -> list[tuple[tree.Section, Scope]]:
        return [(each, scope) for scope in self.scopes for each in scope.definition.sections]

    def member(self, name: str) -> Member:
        if found := self.scopes and self.scopes[0].local(name):
            return found
        folders = [folder for scope in self.scopes for folder in scope.definition.folders]
        names = [*self.members, *(name for folder in folders for name in stored_names(folder))]
        if self.scopes and STAND_INS in Path(self.scopes[0].definition.place.file).parents:
            raise ModelError(
                f"{self.path}{name} is not found. {suggest(name, names)} If it is in the full "
                "Modelica Standard Library, name that with --library or in MODELICAPATH."
            )
        raise ModelError(f"{self.path[:-1]} has no element {name!r}. {suggest(name, names)}")

    def fill(self, source: Class, layers: Sequence[Layer], protected: bool = False) -> Scope:
        """Add the elements of a class, and of those that it inherits."""
        scope = self._fill(source, [*layers, *source.layers], protected)
        modifiers.check_names([*source.layers, *source.defaults], scope.names, source.path)
        return scope

    def _fill(self, source: Class, layers: list[Layer], protected: bool) -> Scope:
        own = source.definition
        if own.short:
            base = own.bases[0]
            with own.place:
                inherited = source.enclosing.find_class(base.base)
            inherited = replace(inherited, layers=[*source.defaults, *inherited.layers])
            return self.extend(
                inherited, layers, Layer(base.modification, source.enclosing), protected
            )
        layers += source.defaults
        if scope := next((each for each in self.scopes if each.definition is own), None):
            scope.check_inherited_again(layers)
            return scope
        restrictions.check_class(own)
        scope, given = source.enclosing.nested(self, source), list(layers)
        self.scopes.append(scope)
        elements, replacing = [], []
        for element in (*own.elements, *_literals(own)):
            if not isinstance(element, tree.Extends) and restrictions.replaces(element):
                replacing.append(element)
                change = tree.Modification(element.place, redeclaration=element)
                layers.append(
                    Layer(tree.Modification(own.place, None, {element.name: change}), scope)
                )
            elif isinstance(element, tree.Definition):
                self._add(scope, element, layers, protected)
            else:
                elements.append(element)
        if own.extends_inherited:
            if source.replaced is None:
                raise ModelError(f"no inherited class {own.name} is there to extend", own.place)
            scope.inherit(self.extend(source.replaced, layers, Layer(own.extends_inherited, scope)))
        for element in elements:
            if isinstance(element, tree.Extends):
                with element.modification.place:
                    inherited = scope.find_class(element.base)
                layer = Layer(element.modification, scope)
                scope.inherit(self.extend(inherited, layers, layer, protected or element.protected))
            else:
                self._add(scope, element, layers, protected)
        restrictions.check_replaced(replacing, scope.names)
        scope.layers = given
        return scope

    def extend(
        self, base: Class, outer: Sequence[Layer], own: Layer, protected: bool = False
    ) -> Scope:
        if base.definition.place is BUILT_IN:
            raise ModelError(f"only a type can extend {base.path}", own.modification.place)
        scope = self.fill(base, [*outer, own], protected)
        modifiers.check_names([own], scope.names, base.path)
        return scope

    def _add(
        self,
        scope: Scope,
        element: tree.Declaration | tree.Definition,
        layers: Sequence[Layer],
        protected: bool,
    ) -> None:
        name = element.name
        if protected or "protected" in element.prefixes:
            self.protected.add(name)
        scope.names[name] = None
        outer = modifiers.of_member(layers, name, field=isinstance(element, tree.Declaration))
        first = Layer(tree.Modification(element.place, redeclaration=element), scope)
        if isinstance(element, tree.Definition):
            self.members.setdefault(name, _redeclared_class([*outer, first]))
            return
        extra = self.prefixes | ({"protected"} if protected else set())
        component = _redeclared_component([*outer, first], self, extra)
        if {"inner", "outer"} <= component.prefixes:  # the name is the outer one's
            inner = replace(component, prefixes=component.prefixes - {"outer"})
            self.members.setdefault(INNER + name, inner)
            component = replace(component, prefixes=component.prefixes - {"inner"}, layers=[])
        known = self.members.setdefault(name, component)
        if isinstance(known, Class) or not restrictions.same_form(
            known.declaration, component.declaration
        ):
            raise ModelError(
                f"{name} is also inherited, and declared otherwise there", element.place
            )
        if known is not component:
            modifiers.check_alike(known.layers, component.layers, name, element.place)


def _literals(enumeration: tree.Definition) -> Iterator[tree.Declaration]:
    """As constants, so that they can be imported."""
    place, type = enumeration.place, enumeration.name
    for name in enumeration.literals or ():
        value = tree.Modification(place, tree.Reference((type, name), ((), ()), place))
        yield tree.Declaration(name, (type,), (), value, frozenset({"constant"}), place)


def instantiate(instance: Instance, layers: Sequence[Layer]) -> Instance:
    instance.fill(source := instance.source, layers)
    modifiers.check_names(layers, list(instance.members), source.path)
    for name in instance.protected:
        for layer in modifiers.of_member(layers, name):
            raise ModelError(f"{name} is protected in {source.path}", layer.modification.place)
    return instance


def _redeclared_class(layers: Sequence[Layer]) -> Class:
    first = next(at for at, layer in enumerate(layers) if layer.modification.redeclaration)
    chosen, scope = layers[first].modification.redeclaration, layers[first].scope
    if not isinstance(chosen, tree.Definition):
        raise ModelError(
            "a class cannot be redeclared as a component", layers[first].modification.place
        )
    if given := modifiers.binding(layers):
        name = chosen.name
        raise ModelError(
            f"{name} is a class: write redeclare {chosen.kind} {name} = ...",
            given.modification.place,
        )
    replaced = _redeclared_class(layers[first + 1 :]) if layers[first + 1 :] else None
    if replaced:
        restrictions.check_redeclaration(chosen, replaced.definition)
    defaults = modifiers.surviving(layers[first:])
    return Class(chosen, scope, layers[:first], replaced, defaults, _constraints(layers))


def _constraints(layers: Sequence[Layer]) -> list[Constraint]:
    written = ((each.modification.redeclaration, each.scope) for each in layers)
    return [(each.constraining, scope) for each, scope in written if each and each.constraining]


def _redeclared_component(
    layers: Sequence[Layer], owner: Instance, extra: frozenset[str]
) -> Component:
    declarations = []
    for layer in layers:
        if isinstance(element := layer.modification.redeclaration, tree.Definition):
            raise ModelError("a component cannot be redeclared as a class", element.place)
        if element:
            declarations.append((element, layer))
    chosen, at = declarations[0]
    first = layers.index(at)
    original, declared_at = declarations[-1]
    if chosen is not original:
        restrictions.check_redeclaration(chosen, original)
    sized, sized_at = next((each for each in declarations if each[0].dimensions), declarations[0])
    return Component(
        chosen,
        at.scope,
        owner,
        [
            *layers[:first],
            replace(at, modification=chosen.modification),
            *modifiers.surviving(layers[first:]),
        ],
        extra.union(*(each.prefixes for each, _ in declarations)),
        tuple((each, sized_at.scope) for each in sized.dimensions),
        (original.condition, declared_at.scope) if original.condition else None,
        _constraints(layers),
    )
