"""The grammar of expressions, equations and statements."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from cosim.modelica.embedded.problems import ModelError
from cosim.modelica.embedded.syntax import tree
from cosim.modelica.embedded.syntax.tokens import Tokens

T = TypeVar("T")

_RELATIONS = ("<", "<=", ">", ">=", "==", "<>")
_SIGNS = ("+", "-", ".+", ".-")
_CLAUSE_ENDS = frozenset(
    ("end", "else", "elseif", "elsewhen", "equation", "algorithm", "public", "protected")
) | {"annotation", "external", "EOF"}
_ANNOTATIONS_READ = (
    "experiment",
    "Evaluate",
    "absoluteValue",
    "Include",
    "IncludeDirectory",
    "Library",
    "LibraryDirectory",
)
_LARGEST_INTEGER = 2**31 - 1


class ExpressionParser(Tokens):
    _open_loops = 0

    def listed(self, item: Callable[[], T], separator: str = ",") -> list[T]:
        items = [item()]
        while self.accept(separator):
            items.append(item())
        return items

    def name(self) -> tree.Name:
        root = ("",) if self.accept(".") else ()
        return (*root, *self.listed(lambda: self.expect("NAME"), "."))

    def expression(self) -> tree.Node:
        if self.accept("if"):
            return self._conditional()
        first = self._disjunction()
        if not self.accept(":"):
            return first
        second = self._disjunction()
        if self.accept(":"):
            return tree.Range(first, second, self._disjunction())
        return tree.Range(first, None, second)

    def _conditional(self) -> tree.Node:
        condition = self.expression()
        self.expect("then")
        then = self.expression()
        if self.accept("elseif"):
            return tree.Conditional(condition, then, self._conditional())
        self.expect("else")
        return tree.Conditional(condition, then, self.expression())

    def _chain(
        self, first: tree.Node, operators: tuple[str, ...], operand: Callable[[], tree.Node]
    ) -> tree.Node:
        rest = []
        while self.kind in operators:
            rest.append((self.take(), operand()))
        return tree.Operation(first, rest) if rest else first

    def _disjunction(self) -> tree.Node:
        return self._chain(self._conjunction(), ("or",), self._conjunction)

    def _conjunction(self) -> tree.Node:
        return self._chain(self._relation(), ("and",), self._relation)

    def _relation(self) -> tree.Node:
        if self.accept("not"):
            return tree.Unary("not", self._relation())
        left = self._sum()
        if self.kind in _RELATIONS:
            return tree.Operation(left, [(self.take(), self._sum())])
        return left

    def _sum(self) -> tree.Node:
        sign = self.take()[-1] if self.kind in _SIGNS else "+"
        first = self._product()
        return self._chain(tree.Unary("-", first) if sign == "-" else first, _SIGNS, self._product)

    def _product(self) -> tree.Node:
        return self._chain(self._power(), ("*", "/", ".*", "./"), self._power)

    def _power(self) -> tree.Node:
        base = self._primary()
        if self.kind in ("^", ".^"):
            return tree.Operation(base, [(self.take(), self._primary())])
        return base

    def _primary(self) -> tree.Node:
        place = self.place
        kind = self.kind
        match kind:
            case "NUMBER":
                word = self.take()
                is_integer = word.isdigit() and float(word) <= _LARGEST_INTEGER
                return tree.Literal(int(float(word)) if is_integer else float(word))
            case "STRING":
                return tree.Literal(self.string())
            case "true" | "false":
                return tree.Literal(self.take() == "true")
            case "end":
                self.take()
                return tree.End()
            case "initial" | "pure":
                return tree.Call((self.take(),), *self._arguments("(", ")"), place)
            case "NAME" | ".":
                reference = self.reference()
                if self.kind == "(":
                    return tree.Call(reference.name, *self._arguments("(", ")"), place)
                return reference
            case "{":
                items, named = self._arguments("{", "}")
                if named:
                    raise ModelError("syntax error: an array has no named elements", place)
                iterated = items and isinstance(items[0], tree.Comprehension)
                return items[0] if iterated else tree.Array(items)
            case "[":
                self.take()
                rows = self.listed(lambda: self.listed(self.expression), ";")
                self.expect("]")
                return tree.Matrix(rows)
            case "(":
                return self._parenthesised()
        hint = " (a sign after an operator needs brackets)" if self.kind in _SIGNS else ""
        raise self.unexpected("an expression" + hint)

    def _parenthesised(self) -> tree.Node:
        self.expect("(")
        items = self.listed(lambda: None if self.kind in (",", ")") else self.expression())
        self.expect(")")
        if len(items) > 1 or items[0] is None:
            return tree.Outputs(items)
        return tree.Subscripted(items[0], self.subscripts()) if self.kind == "[" else items[0]

    def reference(self) -> tree.Reference:
        place = self.place
        parts: list[tuple[str, tuple[tree.Node, ...]]] = [("", ())] if self.accept(".") else []
        parts += self.listed(lambda: (self.expect("NAME"), self.subscripts()), ".")
        return tree.Reference(*zip(*parts, strict=True), place)  # type: ignore[call-arg, arg-type]

    def subscripts(self) -> tuple[tree.Node, ...]:
        if not self.accept("["):
            return ()
        items = self.listed(lambda: tree.Colon() if self.accept(":") else self.expression())
        self.expect("]")
        return tuple(items)

    def _arguments(
        self, opening: str, closing: str
    ) -> tuple[list[tree.Node], dict[str, tree.Node]]:
        self.expect(opening)
        positional: list[tree.Node] = []
        named: dict[str, tree.Node] = {}
        while self.kind != closing:
            if positional or named:
                self.expect(",")
            if self.kind == "NAME" and self.following == "=" and self.word not in named:
                name, _ = self.take(), self.take()
                named[name] = self._argument()
            elif named:
                raise self.unexpected("a new named argument")
            else:
                positional.append(self._argument())
                if self.accept("for"):
                    positional.append(tree.Comprehension(positional.pop(), self._iterators()))
                elif isinstance(positional[-1], tree.Comprehension):
                    # Told apart from `f(x for ...)` and `{x for ...}` by a wrapping.
                    positional.append(tree.Subscripted(positional.pop(), ()))
        self.take()
        return positional, named

    def _argument(self) -> tree.Node:
        place = self.place
        if self.accept("function"):
            return tree.Partial(tree.Call(self.name(), *self._arguments("(", ")"), place))
        return self.expression()

    def _iterators(self) -> list[tuple[str, tree.Node]]:
        """An iterator with no range gets a `Colon`."""
        return self.listed(
            lambda: (self.expect("NAME"), self.expression() if self.accept("in") else tree.Colon())
        )

    def description(self) -> str:
        return "".join(self.listed(self.string, "+")) if self.kind == "STRING" else ""

    def annotation(self) -> dict[str, tree.Modification]:
        """The few entries that bear on the FMU. The rest, mostly graphics, is skipped."""
        entries: dict[str, tree.Modification] = {}
        if not self.accept("annotation"):
            return entries
        self.expect("(")
        depth = 1
        while depth:
            if depth == 1 and self.word in _ANNOTATIONS_READ and self.following in ("(", "="):
                name = self.take()
                entries[name] = self.modification()
            elif depth == 1 and self.word == "derivative" and self.following in ("(", "="):
                if entry := self._first_derivative():
                    entries.setdefault("derivative", entry)
            else:
                depth += (self.kind == "(") - (self.kind == ")")
                self.take()
        return entries

    def _first_derivative(self) -> tree.Modification | None:
        """Its children are the inputs that get no derivative, with the reason as a prefix."""
        entry, is_first = tree.Modification(self.place), True
        self.take()
        if self.accept("("):
            while not self.accept(")"):
                key, value = self.take(), self.modification().value
                if isinstance(value, tree.Reference):
                    reason = tree.Modification(entry.place, prefixes=frozenset({key}))
                    entry.children[value.name[0]] = reason
                else:
                    is_first &= isinstance(value, tree.Literal) and value.value == 1
                self.accept(",")
        entry.value = self.modification().value
        return entry if is_first else None

    def modification(self) -> tree.Modification:
        raise NotImplementedError

    def clauses(self, sign: str) -> list[tree.Clause]:
        """Equations if `sign` is "=", and statements if it is ":="."""
        clauses = []
        while self.kind not in _CLAUSE_ENDS and (self.kind != "initial" or self.following == "("):
            clauses.append(self._clause(sign))
            self.description()
            self.annotation()
            self.expect(";")
        return clauses

    def _clause(self, sign: str) -> tree.Clause:
        place = self.place
        if self.kind in ("if", "when", "for", "while"):
            keyword = self.take()
            clause = self._compound(keyword, sign)
            self.expect("end")
            self.expect(keyword)
            return clause
        if sign == ":=" and self.kind in ("break", "return"):
            if self.kind == "break" and not self._open_loops:
                raise ModelError("break must stand in a loop", place)
            return tree.Jump(place, self.take())
        if sign == "=" and self.accept("connect"):
            _, first, _, second = (
                self.expect("("),
                self.reference(),
                self.expect(","),
                self.reference(),
            )
            self.expect(")")
            return tree.Connect(place, first, second)
        left = self.expression()
        if isinstance(left, tree.Call) and self.kind in (";", "STRING", "annotation"):
            return tree.Invocation(place, left)
        self.expect(sign)
        return tree.Equality(place, left, self.expression())

    def _compound(self, keyword: str, sign: str) -> tree.Clause:
        place = self.place

        def body(opening: str) -> list[tree.Clause]:
            self.expect(opening)
            self._open_loops += opening == "loop"
            clauses = self.clauses(sign)
            self._open_loops -= opening == "loop"
            return clauses

        if keyword == "while":
            return tree.While(place, self.expression(), body("loop"))
        if keyword == "for":
            iterators, clauses = self._iterators(), body("loop")
            for name, values in reversed(iterators):
                clauses = [tree.For(place, name, values, clauses)]
            return clauses[0]
        branches = self.listed(lambda: (self.expression(), body("then")), "else" + keyword)
        if keyword == "when":
            return tree.When(place, branches)
        return tree.If(place, branches, self.clauses(sign) if self.accept("else") else [])
