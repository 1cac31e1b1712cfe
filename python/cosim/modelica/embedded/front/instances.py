"""Classes and components with their modifiers applied."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import suggest
from cosim.modelica.embedded.front import modifiers
from cosim.modelica.embedded.front.library import STAND_INS, stored_names
from cosim.modelica.embedded.front.modifiers import Layer, Shape
from cosim.modelica.embedded.problems import ModelError, Place
from cosim.modelica.embedded.symbolic.expr import BOOLEAN, INTEGER, REAL, STRING, Type
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.scopes import Scope

PRIMITIVES = {each.name: each for each in (REAL, INTEGER, BOOLEAN, STRING)}
BUILT_IN = Place("<built in>", 1)
Dimension = tuple[tree.Node, "Scope"]


@dataclass(eq=False)
class Class:
    definition: tree.Definition
    enclosing: Scope
    layers: Sequence[Layer] = ()
    replaced: Class | None = None
    defaults: Sequence[Layer] = ()
    """Modifiers that come from the declarations that it replaces, and yield to its own."""
    _package: Instance | None = None

    @property
    def path(self) -> str:
        return self.enclosing.path + self.definition.name

    @property
    def package(self) -> Instance:
        """The instance in which `Name.member` is looked up."""
        if self._package is None:
            # Kept before it is filled, because a package may extend one of its own members.
            self._package = Instance(self.path + ".", None, frozenset({"package"}))
            self._package.fill(self, ())
        return self._package

    @cached_property
    def traits(self) -> Traits:
        """What this class and those that it merely renames say about their instances."""
        own = self.definition
        if own.literals is not None:
            types = self.enclosing.world.enumerations
            return Traits(types.setdefault(own, Type(self.path, tuple(own.literals.items()))))
        if own.place is BUILT_IN:
            return Traits(PRIMITIVES[own.name])
        bases = own.bases
        if not (own.short or own.kind in ("type", "connector")) or len(bases) != 1:
            return Traits(None, own.kind, own.prefixes)
        with own.place:
            base = self.enclosing.find_class(bases[0].base).traits
        if not own.short and base.primitive is None:
            return Traits(None, own.kind, own.prefixes)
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

    @property
    def path(self) -> str:
        return self.owner.path + self.declaration.name

    @cached_property
    def type(self) -> Class:
        with self.declaration.place:
            return self.scope.find_class(self.declaration.type_name)

    def element_layers(self, index: Shape, shape: Shape) -> list[Layer]:
        """The modifiers of one element, with those of a simple type."""
        traits, own = self.type.traits, len(self.dimensions)
        from_type = traits.layers if traits.primitive else ()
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
    prefixes: frozenset[str] = frozenset()
    members: dict[str, Member] = field(default_factory=dict)
    scopes: list[Scope] = field(default_factory=list)
    """One for its class, then one for each inherited class."""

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
        own, layers = source.definition, [*layers, *source.layers]
        for scope in self.scopes:
            if scope.definition is own:  # inherited along two paths
                return scope
        if own.short:
            base = own.bases[0]
            with own.place:
                inherited = source.enclosing.find_class(base.base)
            inherited = replace(inherited, layers=[*source.defaults, *inherited.layers])
            return self.extend(
                inherited, layers, Layer(base.modification, source.enclosing), protected
            )
        layers += source.defaults
        scope = source.enclosing.nested(self, source)
        self.scopes.append(scope)
        elements = []
        for element in own.elements:
            if not isinstance(element, tree.Extends) and _replaces(element):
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
        return scope

    def extend(
        self, base: Class, outer: Sequence[Layer], own: Layer, protected: bool = False
    ) -> Scope:
        if base.definition.place is BUILT_IN:
            raise ModelError(f"only a type can extend {base.path}", own.modification.place)
        scope = self.fill(base, [*outer, own], protected)
        check_modifiers([own], scope.names, base.path)
        return scope

    def _add(
        self,
        scope: Scope,
        element: tree.Declaration | tree.Definition,
        layers: Sequence[Layer],
        protected: bool,
    ) -> None:
        name = element.name
        if scope.declared.setdefault(name, element) is not element:
            raise ModelError(f"{name} is declared twice", element.place)
        scope.names[name] = None
        outer = modifiers.of_member(layers, name, field=isinstance(element, tree.Declaration))
        first = Layer(tree.Modification(element.place, redeclaration=element), scope)
        if isinstance(element, tree.Definition):
            self.members.setdefault(name, _redeclared_class([*outer, first]))
            return
        extra = self.prefixes | ({"protected"} if protected else set())
        component = _redeclared_component([*outer, first], self, extra)
        known = self.members.setdefault(name, component)
        if isinstance(known, Class) or not tree.alike(known.declaration, component.declaration):
            raise ModelError(
                f"{name} is also inherited, and declared otherwise there", element.place
            )
        if known is not component:
            known.layers[:0] = [each for each in outer if each not in known.layers]


def instantiate(source: Class, instance: Instance, layers: Sequence[Layer]) -> Instance:
    instance.fill(source, layers)
    check_modifiers(layers, list(instance.members), source.path)
    return instance


def _replaces(element: tree.Declaration | tree.Definition) -> bool:
    extends = isinstance(element, tree.Definition) and element.extends_inherited is not None
    return extends or "redeclare" in element.prefixes


def _redeclared_class(layers: Sequence[Layer]) -> Class:
    first = next(at for at, layer in enumerate(layers) if layer.modification.redeclaration)
    chosen, scope = layers[first].modification.redeclaration, layers[first].scope
    if not isinstance(chosen, tree.Definition):
        raise ModelError(
            "a class cannot be redeclared as a component", layers[first].modification.place
        )
    replaced = _redeclared_class(layers[first + 1 :]) if layers[first + 1 :] else None
    return Class(chosen, scope, layers[:first], replaced, defaults=_constraints(layers[first:]))


def _constraints(layers: Sequence[Layer]) -> list[Layer]:
    """What is left of the modifiers of the first declaration and of those that it replaces."""
    kept = []
    for layer in layers:
        element = layer.modification.redeclaration
        if element is None:
            kept.append(layer)
        elif element.constraint:
            kept.append(Layer(element.constraint, layer.scope, layer.picks))
        elif layer is not layers[0] and isinstance(element, tree.Declaration):
            kept.append(Layer(element.modification, layer.scope, layer.picks))
        elif layer is not layers[0] and isinstance(element, tree.Definition) and element.short:
            base = element.bases[0]
            kept.append(Layer(base.modification, layer.scope, layer.picks))
    return kept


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
    sized, sized_at = next((each for each in declarations if each[0].dimensions), declarations[0])
    return Component(
        chosen,
        at.scope,
        owner,
        [
            *layers[:first],
            Layer(chosen.modification, at.scope, at.picks),
            *_constraints(layers[first:]),
        ],
        extra.union(*(each.prefixes for each, _ in declarations)),
        tuple((each, sized_at.scope) for each in sized.dimensions),
        (original.condition, declared_at.scope) if original.condition else None,
    )


def check_modifiers(
    layers: Sequence[Layer], names: Sequence[str] | dict[str, None], owner: str
) -> None:
    for layer in layers:
        for name, child in layer.modification.children.items():
            if name.rstrip() not in names:
                problem = f"{owner} has no element {name.rstrip()!r} to modify"
                raise ModelError(f"{problem}. {suggest(name, names)}", child.place)
