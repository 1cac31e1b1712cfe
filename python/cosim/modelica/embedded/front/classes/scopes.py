"""The lookup of names."""

from __future__ import annotations

from cosim.errors import suggest
from cosim.modelica.embedded.front.calls.externals import Externals
from cosim.modelica.embedded.front.calls.templates import Templates
from cosim.modelica.embedded.front.classes import modifiers
from cosim.modelica.embedded.front.classes.instances import (
    BUILT_IN,
    PRIMITIVES,
    Class,
    Component,
    Instance,
    Member,
)
from cosim.modelica.embedded.front.classes.library import Library
from cosim.modelica.embedded.front.classes.modifiers import Layer
from cosim.modelica.embedded.problems import ModelError, Place, UndeclaredError, unsupported
from cosim.modelica.embedded.symbolic.expr import Type
from cosim.modelica.embedded.syntax import tree

# Classes that are external code in the library, and the packages that have them in Modelica.
# These are used while they suffice, since their state can be saved and their tables tuned.
_STAND_INS = {
    "Modelica.Blocks.Tables.CombiTable1Ds": "InlineTables",
    "Modelica.Blocks.Tables.CombiTable1Dv": "InlineTables",
    "Modelica.Blocks.Tables.CombiTable2Ds": "InlineTables",
    "Modelica.Blocks.Sources.CombiTimeTable": "InlineTables",
    "Modelica.Math.Matrices.solve": "InlineMatrices",
}
_ENUMERATIONS = {
    "StateSelect": ("never", "avoid", "default", "prefer", "always"),
    "AssertionLevel": ("warning", "error"),
}


class Scope:
    """The text of one class, as a part of an instance."""

    def __init__(
        self,
        world: World,
        instance: Instance,
        definition: tree.Definition,
        enclosing: Scope | None,
        path: str,
    ) -> None:
        self.world, self.instance, self.definition = world, instance, definition
        self.enclosing, self.path = enclosing, path
        self.layers: list[Layer] | None = None
        """The modifiers that it was given, once all of its elements are there."""
        self.names: dict[str, None] = {}
        self._stored_in = [self] if definition.folders else []
        self._found: dict[str, Member | None] = {}

    def nested(self, instance: Instance, source: Class) -> Scope:
        return Scope(self.world, instance, source.definition, self, source.path + ".")

    def inherit(self, base: Scope) -> None:
        self.names |= base.names
        self._stored_in += base._stored_in

    def check_inherited_again(self, layers: list[Layer]) -> None:
        if self.layers is None:
            raise ModelError(f"{self.definition.name} extends itself", self.definition.place)
        for name in self.names:
            first, second = (modifiers.of_member(each, name) for each in (self.layers, layers))
            modifiers.check_alike(first, second, name, self.definition.place)

    def local(self, name: str) -> Member | None:
        if name not in self.names:
            for scope in self._stored_in:
                if stored := self.world.library.member(scope.definition.folders, name):
                    self.instance.members.setdefault(name, Class(stored, scope))
                    self.names[name] = None
        return self.instance.members[name] if name in self.names else None

    def lookup(self, name: str) -> Member | None:
        if found := self.local(name):
            return found
        if name in self.definition.imports:
            return self.world.find(self.definition.imports[name])
        packages = (self.world.find_class(each) for each in self.definition.wildcard_imports)
        if imported := {found for x in packages if (found := x.package.scopes[0].local(name))}:
            if len(imported) > 1:
                raise ModelError(f"{name} is imported from more than one package")
            return imported.pop()
        if "encapsulated" in self.definition.prefixes or self.enclosing is None:
            return self.world.built_in.get(name)
        return self.enclosing.lookup(name)

    def first(self, name: tree.Name) -> tuple[Member, tree.Name]:
        """What the start of a dotted name stands for, and the rest of the name."""
        scope, (head, *rest) = (self, name) if name[0] else (self.world, name[1:])
        if found := scope.lookup(head):
            return found, tuple(rest)
        visible = [*self.names, *self.definition.imports, *self.world.library.top_level_names()]
        visible += [*(self.enclosing.names if self.enclosing else ()), *self.world.built_in, "time"]
        raise UndeclaredError(f"{head!r} is not declared. {suggest(head, visible)}")

    def find(self, name: tree.Name) -> Member:
        found, rest = self.first(name)
        for part in rest:
            if isinstance(found, Component):
                break
            found = found.package.member(part)
        return found

    def find_class(self, name: tree.Name) -> Class:
        if name == ("der",):
            raise unsupported("partial derivatives of functions")
        found = self.find(name)
        if isinstance(found, Component):
            raise ModelError(f"{'.'.join(name)} is a component, where a class is needed")
        if "outer" in found.definition.prefixes:
            raise unsupported("outer classes", found.definition.place)
        return self.world.standing_in(found)


class World(Scope):
    """The scope of the top-level classes."""

    def __init__(self, library: Library) -> None:
        top = tree.Definition("", "package", frozenset(), BUILT_IN)
        super().__init__(self, Instance("", None, Class(top, self)), top, None, "")
        self.library = library
        self.templates, self.externals = Templates(), Externals(library)
        self.types: dict[tree.Definition, Type] = {}
        """Those of enumerations and of external objects."""
        self.built_in: dict[str, Class] = {}
        for name in (*PRIMITIVES, *_ENUMERATIONS):
            literals = dict.fromkeys(_ENUMERATIONS[name], "") if name in _ENUMERATIONS else None
            definition = tree.Definition(name, "type", frozenset(), BUILT_IN, literals=literals)
            self.built_in[name] = Class(definition, self)
        empty = tree.Definition("ExternalObject", "class", frozenset({"partial"}), Place("", 1))
        self.built_in[empty.name] = Class(empty, self)

    def standing_in(self, source: Class) -> Class:
        package = _STAND_INS.get(source.path)
        if package is None or package in self.library.set_aside:
            return source
        return self.find_class((package, source.definition.name))

    def local(self, name: str) -> Member | None:
        if name in self.built_in:
            return self.built_in[name]
        if name not in self._found:
            if name == "Clock":
                raise unsupported("clocks")
            definition = self.library.top_level(name)
            self._found[name] = Class(definition, self) if definition else None
        return self._found[name]
