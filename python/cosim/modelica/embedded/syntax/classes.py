"""The grammar of files, classes, components and modifications."""

from __future__ import annotations

from cosim.modelica.embedded.problems import ModelError, unsupported
from cosim.modelica.embedded.syntax import tree
from cosim.modelica.embedded.syntax.expressions import ExpressionParser

_KINDS = ("class", "model", "record", "block", "connector", "type", "package", "function")
_CLASS_PREFIXES = ("encapsulated", "partial", "expandable", "pure", "impure", "operator")
_ELEMENT_PREFIXES = ("redeclare", "final", "inner", "outer", "replaceable")
_TYPE_PREFIXES = ("flow", "stream", "discrete", "parameter", "constant", "input", "output")


def parse(text: str, file: str) -> list[tree.Definition]:
    return _Parser(text, file).file()


class _Parser(ExpressionParser):
    def file(self) -> list[tree.Definition]:
        if self.accept("within"):
            if self.kind != ";":
                self.name()
            self.expect(";")
        definitions = []
        while self.kind != "EOF":
            definitions.append(self._definition(self.accept_any("final")))
            self.expect(";")
        return definitions

    def _definition(self, prefixes: frozenset[str]) -> tree.Definition:
        place = self.place
        prefixes |= self.accept_any(*_CLASS_PREFIXES)
        if self.kind not in _KINDS and "operator" not in prefixes:
            raise self.unexpected("a class, such as a model or a package")
        kind = self.take() if self.kind in _KINDS else "package"
        extends = self.accept("extends")
        definition = tree.Definition(self.expect("NAME"), kind, prefixes, place)
        if self.accept("="):
            self._short_class(definition)
            return definition
        if extends:
            definition.extends_inherited = self.modification()
        definition.description = self.description()
        self._composition(definition)
        if self.word != definition.name:
            raise self.unexpected(f"'end {definition.name}'")
        self.take()
        return definition

    def _short_class(self, definition: tree.Definition) -> None:
        if self.accept("enumeration"):
            self.expect("(")
            empty = self.accept(":") or self.kind == ")"
            literals = [] if empty else self.listed(self._literal)
            definition.literals = dict(literals)
            if len(definition.literals) < len(literals):
                raise ModelError(f"{definition.name} has a literal twice", definition.place)
            self.expect(")")
        else:
            definition.short = True
            definition.prefixes |= self.accept_any(*_TYPE_PREFIXES)
            base = self.name()
            definition.dimensions = self.subscripts()
            if base == ("der",):
                self.expect("(")
                self.listed(self.name)
                self.expect(")")
            definition.elements.append(tree.Extends(base, self.modification()))
        definition.description = self.description()
        definition.annotation = self.annotation()

    def _literal(self) -> tuple[str, str]:
        literal = self.expect("NAME"), self.description()
        self.annotation()
        return literal

    def _composition(self, definition: tree.Definition) -> None:
        visibility: frozenset[str] = frozenset()
        while not self.accept("end"):
            place = self.place
            if self.kind in ("public", "protected"):
                visibility = frozenset({self.take()} - {"public"})
            elif self.kind in ("initial", "equation", "algorithm"):
                initial, algorithm = self.accept("initial"), self.accept("algorithm")
                if not algorithm:
                    self.expect("equation")
                clauses = self.clauses(":=" if algorithm else "=")
                definition.sections.append(tree.Section(algorithm, initial, clauses, place))
            else:
                self._element(definition, visibility)
                self.expect(";")

    def _element(self, owner: tree.Definition, visibility: frozenset[str]) -> None:
        if self.kind == "annotation":
            owner.annotation |= self.annotation()
        elif self.kind == "external":
            owner.external = self._external(owner.name)
        elif self.accept("import"):
            self._import(owner)
        elif self.accept("extends"):
            owner.elements.append(tree.Extends(self.name(), self.modification(), bool(visibility)))
            self.annotation()
        else:
            owner.elements += self._named(visibility | self.accept_any(*_ELEMENT_PREFIXES))

    def _external(self, name: str) -> tree.External:
        place, _ = self.place, self.take()
        clause = tree.External(self.description() or "C", name, place)
        if self.kind not in (";", "annotation"):
            call = self.expression()
            if self.accept("="):
                clause.output, call = call, self.expression()
            if not isinstance(call, tree.Call) or call.named or len(call.name) > 1:
                raise ModelError("syntax error: expected the call of an external function", place)
            clause.name, clause.arguments = call.name[0], call.arguments
        clause.annotation = self.annotation()
        return clause

    def _import(self, owner: tree.Definition) -> None:
        place, parts = self.place, [self.expect("NAME")]

        def add(name: str, source: tree.Name) -> None:
            if owner.imports.setdefault(name, source) != source:
                raise ModelError(f"{name} is imported twice", place)

        if self.accept("="):
            add(parts[0], self.name())
        else:
            while self.kind == "." and self.following == "NAME":
                self.take()
                parts.append(self.take())
            if self.accept(".*"):
                owner.wildcard_imports.append(tuple(parts))
            elif self.accept("."):
                self.expect("{")
                for name in self.listed(lambda: self.expect("NAME")):
                    add(name, (*parts, name))
                self.expect("}")
            else:
                add(parts[-1], tuple(parts))
        self.description()
        self.annotation()

    def _named(
        self, prefixes: frozenset[str], several: bool = True
    ) -> list[tree.Declaration | tree.Definition]:
        elements: list[tree.Declaration | tree.Definition]
        if self.kind in _KINDS or self.kind in _CLASS_PREFIXES:
            elements = [self._definition(prefixes)]
        else:
            prefixes |= self.accept_any(*_TYPE_PREFIXES)
            type_name, dimensions = self.name(), self.subscripts()
            elements = [self._declaration(type_name, dimensions, prefixes)]
            while several and self.accept(","):
                elements.append(self._declaration(type_name, dimensions, prefixes))
        if self.accept("constrainedby"):
            constraining = self.name()
            constraint, description = self.modification(), self.description()
            self.annotation()
            for element in elements:
                element.constraint, element.constraining = constraint, constraining
                element.description = element.description or description
        return elements

    def _declaration(
        self, type_name: tree.Name, dimensions: tuple[tree.Node, ...], prefixes: frozenset[str]
    ) -> tree.Declaration:
        place, name = self.place, self.expect("NAME")
        dimensions = self.subscripts() + dimensions
        modification = self.modification()
        modification.prefixes = prefixes & {"final"}
        condition = self.expression() if self.accept("if") else None
        comment = self.description(), self.annotation()
        return tree.Declaration(
            name, type_name, dimensions, modification, prefixes, place, condition, *comment
        )

    def modification(self) -> tree.Modification:
        modification = tree.Modification(self.place)
        if self.accept("(") and not self.accept(")"):
            for name, child in self.listed(self._modifier):
                _attach(modification, name, child)
            self.expect(")")
        if self.accept("=") or self.accept(":="):
            if self.kind == "break":
                raise unsupported("removing a value with break", self.place)
            modification.value = self.expression()
        return modification

    def _modifier(self) -> tuple[str, tree.Modification]:
        place = self.place
        prefixes = self.accept_any("redeclare", "each", "final", "replaceable")
        if self.kind == "break":
            raise unsupported("selective model extension (break)", place)
        if prefixes & {"redeclare", "replaceable"}:
            (element,) = self._named(prefixes - {"each"}, several=False)
            return element.name, tree.Modification(place, prefixes=prefixes, redeclaration=element)
        first, *inner = self.name()
        child = self.modification()
        child.description = self.description()
        child.prefixes = prefixes - {"each"}
        for name in reversed(inner):
            child = tree.Modification(place, children={name: child})
        child.prefixes |= prefixes & {"each"}
        return first, child


def _attach(parent: tree.Modification, name: str, child: tree.Modification) -> None:
    """Joins modifiers of one element, as in `a.b = 1, a.c = 2`."""
    known = parent.children.setdefault(name, child)
    if known is child:
        return
    if (known.value and child.value) or known.redeclaration or child.redeclaration:
        raise ModelError(f"{name} is modified twice", child.place)
    if ("each" in known.prefixes) != ("each" in child.prefixes):
        # Kept apart under a name that no element can have, since they are split differently.
        _attach(parent, name + " ", child)
        return
    known.value = known.value or child.value
    known.prefixes |= child.prefixes
    for inner, grandchild in child.children.items():
        _attach(known, inner, grandchild)
