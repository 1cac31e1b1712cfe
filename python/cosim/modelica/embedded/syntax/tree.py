"""The syntax tree. Operators are calls, named by their symbols."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path

from cosim.modelica.embedded.problems import Place

Name = tuple[str, ...]
"""The parts of a dotted name. A leading empty part makes it global."""


class Node:
    """An expression."""


@dataclass(eq=False)
class Literal(Node):
    value: bool | int | float | str


class Colon(Node):
    """A whole dimension."""


class End(Node):
    """The last index of a dimension."""


@dataclass(eq=False)
class Reference(Node):
    name: Name
    subscripts: tuple[tuple[Node, ...], ...]
    place: Place


@dataclass(eq=False)
class Call(Node):
    name: Name
    arguments: list[Node]
    named: dict[str, Node]
    place: Place


@dataclass(eq=False)
class Partial(Node):
    """`function f(a = 1)` as an argument."""

    call: Call


@dataclass(eq=False)
class Operation(Node):
    """`first`, then each operator with its right operand, from left to right."""

    first: Node
    rest: list[tuple[str, Node]]


@dataclass(eq=False)
class Unary(Node):
    operator: str
    operand: Node


@dataclass(eq=False)
class Conditional(Node):
    condition: Node
    then: Node
    otherwise: Node


@dataclass(eq=False)
class Range(Node):
    start: Node
    step: Node | None
    stop: Node


@dataclass(eq=False)
class Array(Node):
    items: list[Node]


@dataclass(eq=False)
class Matrix(Node):
    rows: list[list[Node]]


@dataclass(eq=False)
class Comprehension(Node):
    item: Node
    iterators: list[tuple[str, Node]]


@dataclass(eq=False)
class Outputs(Node):
    """`(a, , c)`, which receives the outputs of a function."""

    targets: list[Node | None]


@dataclass(eq=False)
class Subscripted(Node):
    array: Node
    subscripts: tuple[Node, ...]


@dataclass(eq=False)
class Clause:
    """An equation or a statement."""

    place: Place


@dataclass(eq=False)
class Equality(Clause):
    """An equation, or an assignment in an algorithm."""

    left: Node
    right: Node


@dataclass(eq=False)
class Invocation(Clause):
    call: Call


@dataclass(eq=False)
class Connect(Clause):
    left: Reference
    right: Reference


@dataclass(eq=False)
class If(Clause):
    branches: list[tuple[Node, list[Clause]]]
    otherwise: list[Clause]


@dataclass(eq=False)
class When(Clause):
    branches: list[tuple[Node, list[Clause]]]


@dataclass(eq=False)
class For(Clause):
    name: str
    values: Node
    body: list[Clause]


@dataclass(eq=False)
class While(Clause):
    condition: Node
    body: list[Clause]


@dataclass(eq=False)
class Jump(Clause):
    keyword: str


@dataclass(eq=False)
class Section:
    algorithm: bool
    initial: bool
    clauses: list[Clause]
    place: Place


@dataclass(eq=False)
class Modification:
    place: Place
    value: Node | None = None
    children: dict[str, Modification] = field(default_factory=dict)
    prefixes: frozenset[str] = frozenset()
    redeclaration: Declaration | Definition | None = None
    description: str = ""


@dataclass(eq=False)
class Declaration:
    """A component."""

    name: str
    type_name: Name
    dimensions: tuple[Node, ...]
    modification: Modification
    prefixes: frozenset[str]
    place: Place
    condition: Node | None = None
    description: str = ""
    annotation: dict[str, Modification] = field(default_factory=dict)
    constraint: Modification | None = None
    constraining: Name = ()
    """The class after `constrainedby`."""


@dataclass(eq=False)
class Extends:
    base: Name
    modification: Modification
    protected: bool = False


@dataclass(eq=False)
class External:
    """`external "C" output = name(arguments)`. With no `arguments`, the call is the default one."""

    language: str
    name: str
    place: Place
    output: Node | None = None
    arguments: list[Node] | None = None
    annotation: dict[str, Modification] = field(default_factory=dict)


@dataclass(eq=False)
class Definition:
    """A class. A short one, `type A = B[3](...)`, has one `Extends` as its only element."""

    name: str
    kind: str
    prefixes: frozenset[str]
    place: Place
    description: str = ""
    elements: list[Declaration | Definition | Extends] = field(default_factory=list)
    imports: dict[str, Name] = field(default_factory=dict)
    wildcard_imports: list[Name] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    annotation: dict[str, Modification] = field(default_factory=dict)
    constraint: Modification | None = None
    constraining: Name = ()
    """The class after `constrainedby`."""
    short: bool = False
    dimensions: tuple[Node, ...] = ()
    literals: dict[str, str] | None = None
    """The names of an enumeration, with their descriptions."""
    extends_inherited: Modification | None = None
    """Set by `model extends A(...)`."""
    external: External | None = None
    folders: tuple[Path, ...] = ()
    """Where the classes of this package that have their own files are."""

    @property
    def bases(self) -> list[Extends]:
        return [each for each in self.elements if isinstance(each, Extends)]


def is_true(entry: Modification | None) -> bool:
    """Whether an annotation's entry is there, and says `true`."""
    return entry is not None and isinstance(entry.value, Literal) and entry.value.value is True


def alike(a: object, b: object) -> bool:
    """Whether two trees say the same, wherever they stand and however they are described."""
    if a is b or isinstance(a, Place):
        return True
    if is_dataclass(a) and type(a) is type(b):
        names = {each.name for each in fields(a)} - {"description", "annotation"}
        return all(alike(getattr(a, name), getattr(b, name)) for name in names)
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(alike(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(alike, a, b))
    return type(a) is type(b) if isinstance(a, Node) else a == b
