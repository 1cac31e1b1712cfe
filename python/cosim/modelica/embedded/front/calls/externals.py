"""Calls of external functions, and the files that they read."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import unquote, urlsplit

from cosim.modelica.embedded.external.calls import COMPLAINT, Derivative, External
from cosim.modelica.embedded.external.evaluation import Evaluator
from cosim.modelica.embedded.external.signatures import OBJECT, TEXT, Argument, Code, Signature
from cosim.modelica.embedded.front.classes.instances import Class, Component
from cosim.modelica.embedded.front.expressions import references, values
from cosim.modelica.embedded.front.expressions.references import Function
from cosim.modelica.embedded.front.expressions.values import Value
from cosim.modelica.embedded.problems import ModelError, unsupported
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import (
    BOOLEAN,
    REAL,
    STRING,
    TIME,
    UNDEFINED,
    ZERO,
    Expr,
    Level,
    constant,
    node,
)
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.classes.library import Library
    from cosim.modelica.embedded.front.classes.scopes import Scope
    from cosim.modelica.embedded.front.expressions.context import Context

_LANGUAGES = ("C", "C89", "C99", "C11", "FORTRAN 77")
_URI = "modelica://"


class _Call(NamedTuple):
    signature: Signature
    texts: list[Expr]
    numbers: list[Expr]
    cells: list[Expr]
    """The variables that take the results."""
    places: dict[str, slice]
    """Of the inputs among the numbers."""


class Externals:
    def __init__(self, library: Library) -> None:
        self._library = library
        self.evaluator = Evaluator()
        self._resources: set[str] = set()
        self._shared: dict[Hashable, External] = {}

    def resource(self, uri: str) -> str:
        """The path of a file that is to travel in the FMU."""
        path = self._path(uri)
        self.evaluator.read.add(path if uri.lower().startswith((_URI, "file:")) else Path(uri))
        self._resources.add(str(path))
        return str(path)

    def _path(self, uri: str) -> Path:
        if uri.lower().startswith("file:"):
            path = unquote(urlsplit(uri).path)
            return Path(path[1:] if re.match("/[A-Za-z]:", path) else path)
        if not uri.lower().startswith(_URI):
            return Path(uri).absolute()
        package, _, file = unquote(uri[len(_URI) :]).partition("/")
        top, *inner = package.split(".")
        if not (definition := self._library.top_level(top)):
            raise ModelError(f"{uri} is in {top}, which is not found")
        return Path(definition.place.file).parent.joinpath(*inner, file.lstrip("/"))

    def run(self, context: Context, source: Class) -> None:
        """Assigns the outputs of the function whose scope and frame `context` has."""
        written = self._call(context, source)
        signature, numbers, cells = written.signature, written.numbers, written.cells
        known = context.model.parameters.known
        texts = [known(each).value for each in written.texts]
        texts = [self.resource(x) if x.lower().startswith(_URI) else x for x in texts]
        if "ModelicaStandardTables" in signature.code.libraries:  # which only reads files
            texts = [self.resource(x) if os.path.isfile(x) else x for x in texts]
        prefixes = source.traits.prefixes
        is_pure = "pure" in prefixes and bool(cells) and not signature.destructor
        acts = "impure" in prefixes or not cells or bool(signature.destructor)
        function = External(
            signature,
            tuple(texts),
            frozenset(self._resources.intersection(texts)),
            (*(each.type for each in cells), BOOLEAN),
            is_pure,
            self.evaluator,
            once=acts or (context.in_when and not is_pure),
        )
        if STRING in function.types:
            if not all(map(context.model.parameters.can_know, numbers)):
                raise unsupported(f"String variables (the result of {source.path})")
            call = node("values", function.evaluated(list(map(known, numbers))), REAL)
        elif context.in_template and not is_pure:
            raise ModelError("each call of this function is one of its own")
        elif function.once:
            call = _call_once(context, function, numbers)
        else:
            function.derivative = _derivative(context, source, written)
            key = source.package, signature, function.texts
            call = self._shared.setdefault(key, function).call(context.guard, *numbers)
        assert context.store is not None
        context.store.update({cell: algebra.item(call, at) for at, cell in enumerate(cells)})

    def _call(self, context: Context, source: Class) -> _Call:
        clause = _clause(context.scope, source)
        arguments, texts, numbers, cells, places = [], [], list[Expr](), [], {}
        for each in filter(None, [clause.output, *(clause.arguments or ())]):
            argument, value = _argument(context, each, is_returned=each is clause.output)
            if clause.language == "FORTRAN 77" and argument.type == "size_t":
                argument = replace(argument, type="int")
            arguments.append(argument)
            if argument.given and argument.type == TEXT:
                texts += values.elements(value)
            elif argument.given:
                if isinstance(each, tree.Reference) and each.subscripts == ((),):
                    places[each.name[0]] = slice(len(numbers), len(numbers) + argument.count)
                numbers += values.elements(value)
            if argument.taken:
                cells += values.elements(references.target(context, each))
        returned = arguments.pop(0) if clause.output else None
        destructor = None
        if any(each.type.is_object for each in cells):
            if not returned or returned.type != OBJECT or source.definition.name != "constructor":
                raise ModelError("only the value of a constructor can be an external object")
            destructor = self._destructor(source.enclosing.find_class(("destructor",)))
        is_fortran = clause.language == "FORTRAN 77"
        code = self._code(context.scope, clause)
        parts = clause.name, is_fortran, tuple(arguments), returned, code, clause.place
        return _Call(Signature(*parts, destructor), texts, numbers, cells, places)

    def _destructor(self, source: Class) -> Signature:
        scope = next((each for each in source.package.scopes if each.definition.external), None)
        if scope is None:
            raise unsupported("a destructor that is not external", source.definition.place)
        clause = _clause(scope, source)
        code = self._code(scope, clause)
        return Signature(clause.name, False, (Argument(OBJECT),), None, code, clause.place)

    def _code(self, scope: Scope, clause: tree.External) -> Code:
        def texts(name: str, *default: str) -> tuple[str, ...]:
            entry = clause.annotation.get(name) or scope.definition.annotation.get(name)
            if entry is None or entry.value is None:
                return default
            items = entry.value.items if isinstance(entry.value, tree.Array) else [entry.value]
            found = [each.value if isinstance(each, tree.Literal) else None for each in items]
            if not all(isinstance(each, str) for each in found):
                raise unsupported(f"a {name} annotation that is not written out", entry.place)
            return tuple(map(str, found))

        resources = f"{_URI}{scope.path.partition('.')[0]}/Resources"
        standard = self._path(f"{_URI}Modelica/Resources/C-Sources")
        return Code(
            "\n".join(texts("Include")),
            texts("Library"),
            tuple(map(self._path, texts("IncludeDirectory", f"{resources}/Include"))),
            tuple(map(self._path, texts("LibraryDirectory", f"{resources}/Library"))),
            standard if standard.is_dir() else None,
        )


def _clause(scope: Scope, source: Class) -> tree.External:
    """The function's external clause, with the call that it may leave unsaid."""
    clause = scope.definition.external
    assert clause
    if clause.language not in _LANGUAGES:
        raise unsupported(f"external functions in {clause.language!r}", clause.place)
    if not re.fullmatch(r"\w+", clause.name, re.ASCII):
        raise ModelError(f"{clause.name} cannot be the name of an external function", clause.place)
    if clause.arguments is not None:
        return clause
    outputs = [each for each in source.package.components if each.is_declared("output")]
    output, arguments = None, list[tree.Node]()
    for each in source.package.components:
        reference = tree.Reference((each.declaration.name,), ((),), clause.place)
        rank = len(each.dimensions + each.type.traits.dimensions)
        if outputs == [each] and not rank:
            output = reference
        elif each.is_declared("input") or each in outputs:
            axes = (tree.Literal(axis + 1) for axis in range(rank))
            arguments.append(reference)
            arguments += [tree.Call(("size",), [reference, x], {}, clause.place) for x in axes]
    return replace(clause, output=output, arguments=arguments)


def _argument(context: Context, written: tree.Node, *, is_returned: bool) -> tuple[Argument, Value]:
    value = context.value(written)
    items = values.elements(value)
    if not all(isinstance(each, Expr) for each in items):
        raise unsupported("records and functions as arguments of external code")
    type, is_input, is_output = items[0].type if items else REAL, True, False
    if isinstance(written, tree.Reference):
        own = context.scope.first(written.name)[0]
        if isinstance(own, Component) and own.owner is context.scope.instance:
            type = own.type.traits.primitive or type
            is_input, is_output = own.is_declared("input"), own.is_declared("output")
    if is_returned and (not is_output or values.shape_of(value)):
        raise ModelError("the value of an external function must go to a scalar output")
    in_c = OBJECT if type.is_object else {REAL: "double", STRING: TEXT}.get(type, "int")
    if isinstance(written, tree.Call) and written.name == ("size",):
        in_c = "size_t"
    has_value = is_input or not (is_returned or any(each is UNDEFINED for each in items))
    return Argument(in_c, values.shape_of(value), has_value, is_output), value


def _call_once(context: Context, function: External, numbers: Sequence[Expr]) -> Expr:
    """A call that acts. It happens once for each time and arguments, even if nothing uses it."""
    moves = context.in_when or any(each.level > Level.PARAMETER for each in numbers)
    if function.signature.destructor:
        if any(each.level > Level.PARAMETER for each in numbers):
            raise unsupported("an external object that is made from variables")
        moves = False
    call = function.call(context.guard, *numbers, *context.deeds[-1:], *[TIME] * moves)
    done = algebra.item(call, len(function.types) - 1)
    context.act("error", algebra.invert(algebra.equal(done, constant(True))), COMPLAINT)
    context.deeds.append(done)
    return call


def _derivative(context: Context, source: Class, call: _Call) -> Derivative | None:
    """What the `derivative` annotation gives."""
    entry = context.scope.definition.annotation.get("derivative")
    if entry is None or not isinstance(name := entry.value, tree.Reference):
        return None
    assert context.frame
    own = [each for each in source.package.components if each.is_declared("input")]
    inputs = {each.declaration.name: context.frame.value(each) for each in own}
    reals = [each.declaration.name for each in own if each.type.traits.primitive is REAL]
    unknown = [x for name in inputs.keys() - call.places for x in values.elements(inputs[name])]
    if not all(isinstance(each, Expr) and each.is_constant for each in unknown):
        return None
    outputs = [
        cell
        for each in source.package.components
        if each.is_declared("output") and each.type.traits.primitive is REAL
        for cell in values.elements(context.frame.value(each))
    ]
    outside = replace(context.model.context(context.scope, context.place), events=False)

    def part(name: str, items: Sequence[Expr]) -> Value:
        return values.shaped(items[call.places[name]], values.shape_of(inputs[name]))

    def derivative(guard: Expr, args: Sequence[Expr], changes: Sequence[Expr]) -> list[Expr] | None:
        given = [part(each, args) if each in call.places else x for each, x in inputs.items()]
        for each in reals:
            zeros = values.each(lambda _: ZERO, inputs[each])
            change = part(each, changes) if each in call.places else zeros
            if each not in entry.children:
                given.append(change)
            elif "zeroDerivative" in entry.children[each].prefixes and not all(
                x.equals(0) for x in values.elements(change)
            ):
                return None
        with entry.place:
            function = Function(context.scope.find_class(name.name), {})
            results = context.model.apply(
                replace(outside, guard=guard, effects=[]), function, given, {}
            )
            found = [x for result in results for x in values.elements(result)]
            if len(found) != len(outputs):
                raise ModelError(f"the derivative of {source.path} has the wrong outputs")
        return [found[outputs.index(x)] if x in outputs else ZERO for x in call.cells]

    return derivative
