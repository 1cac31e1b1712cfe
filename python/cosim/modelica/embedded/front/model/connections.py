"""Connection sets, and the equations of potentials, flows and streams."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from cosim.modelica.embedded.front.classes.instances import Component, Instance
from cosim.modelica.embedded.front.expressions import references, values
from cosim.modelica.embedded.front.expressions.values import Value
from cosim.modelica.embedded.problems import ModelError, Place
from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import ONE, ZERO, Expr, Level, constant
from cosim.modelica.embedded.symbolic.flat import Action, Equation, Variable
from cosim.modelica.embedded.syntax import tree

if TYPE_CHECKING:
    from cosim.modelica.embedded.front.expressions.context import Context
    from cosim.modelica.embedded.front.model.components import Components

# Below this total flow into a junction, its mixture passes over to the plain mean.
# A `nominal` under 1 scales it.
_TRICKLE = constant(1e-12)


class Port(NamedTuple):
    """A variable of a connector, as seen from `inside` the model that uses its component."""

    variable: Variable
    inside: bool

    @property
    def inflow_sign(self) -> Expr:
        return constant(1 if self.inside else -1)


class Connections:
    def __init__(self, model: Components) -> None:
        self._model = model
        self._sets: dict[Port, list[Port]] = {}
        self._places: dict[Port, Place] = {}
        self._flows: dict[Variable, Variable] = {}
        """The flow that carries each stream variable."""
        self.counts: dict[object, int] = {}
        """How often each connector is connected."""
        self.complete = False
        self.written: Counter[Instance] = Counter()
        """How many equations the connections of each instance make."""
        self.uncountable: set[Instance] = set()
        """Those whose number of equations depends on what is around them."""
        self._writers: dict[Port, Instance] = {}

    def connect(self, context: Context, clause: tree.Connect) -> None:
        try:
            ends = [
                references.locate(context, end, lambda x: x) for end in (clause.left, clause.right)
            ]
        except references.AbsentError:
            return
        inside = []
        for end in (clause.left, clause.right):
            first = context.scope.first(end.name)[0]
            own = isinstance(first, Component) and first.type.traits.kind == "connector"
            if not own and len(end.name) == 1:
                raise ModelError(f"{end.name[0]} is not a connector")
            inside.append(not own)
            if isinstance(first, Component) and "outer" in first.prefixes:
                self.uncountable.add(context.scope.instance)
        for a, b in self._pairs(*ends):
            ports = Port(a, inside[0]), Port(b, inside[1])
            self._join(*ports, clause.place)
            self._writers |= dict.fromkeys(ports, context.scope.instance)
            if any("on a bus" in self._model.prefixes[each] for each in (a, b)):
                self.uncountable.add(context.scope.instance)

    def has(self, flow: Variable) -> bool:
        """Whether the user of its component connects it."""
        return Port(flow, True) in self._sets

    def absent(self, used: Container[Expr]) -> set[Variable]:
        """The variables on buses that lead to no variable elsewhere, nor to one that is `used`."""
        prefixes = self._model.prefixes
        absent = {x for x in prefixes if "on a bus" in prefixes[x] and x.level > Level.PARAMETER}
        present = [x for x in prefixes if x not in absent or x in used] if absent else []
        absent.difference_update(present)
        for variable in present:
            for inside in (True, False):
                found = {x.variable for x in self._sets.get(Port(variable, inside), ())} & absent
                absent -= found
                present += found
        return absent

    def _pairs(self, a: Value, b: Value) -> Iterator[tuple[Variable, Variable]]:
        if values.shape_of(a) != values.shape_of(b):
            raise ModelError(
                f"cannot connect sizes {list(values.shape_of(a))} and {list(values.shape_of(b))}"
            )
        for x, y in zip(values.elements(a), values.elements(b), strict=True):
            for end in (x, y):
                self.counts[end] = self.counts.get(end, 0) + 1
            if isinstance(x, Variable) and isinstance(y, Variable):
                for end in (x, y):
                    if "connector" not in self._model.prefixes[end]:
                        raise ModelError(f"{end.name} is not a connector, nor part of one")
                kinds = [self._model.prefixes[end] & {"flow", "stream"} for end in (x, y)]
                if kinds[0] != kinds[1] or x.type is not y.type:
                    raise ModelError(
                        f"cannot connect {x.name} and {y.name}: they are of different kinds"
                    )
                yield x, y
                continue
            left, right = self._fields(x), self._fields(y)
            if left.keys() != right.keys():
                raise ModelError("cannot connect connectors that have different variables")
            for name in left:
                yield from self._pairs(left[name], right[name])

    def _fields(self, connector: Value) -> dict[str, Value]:
        components = connector.components if isinstance(connector, Instance) else []
        fields = {each.declaration.name: self._model.value(each) for each in components}
        return {name: value for name, value in fields.items() if value is not None}

    def _join(self, a: Port, b: Port, place: Place) -> None:
        first, second = (self._sets.setdefault(port, [port]) for port in (a, b))
        self._places.setdefault(a, place)
        self._places.setdefault(b, place)
        if first is not second:
            small, large = sorted((second, first), key=len)
            large += small
            self._sets.update(dict.fromkeys(small, large))

    def note_streams(self, connector: Instance) -> None:
        fields = [x for value in self._fields(connector).values() for x in values.elements(value)]
        prefixes = self._model.prefixes
        streams = [x for x in fields if "stream" in prefixes.get(x, ())]
        flows = [x for x in fields if "flow" in prefixes.get(x, ())]
        if streams and len(flows) != 1:
            raise ModelError("a connector with stream variables needs one flow", streams[0].place)
        for stream in streams:
            self._flows[stream] = flows[0]

    def equations(self, absent: Container[Variable]) -> Iterator[Equation | Action]:
        for variable, prefixes in self._model.prefixes.items():
            if "flow" in prefixes and not self.has(variable) and variable not in absent:
                yield Equation(variable, ZERO, variable.place)
        for first, ports in self._sets.items():
            if first == ports[0] and first.variable not in absent:
                for each in self._of_set(ports):
                    self.written[self._writers[first]] += isinstance(each, Equation)
                    yield each

    def _of_set(self, ports: list[Port]) -> Iterable[Equation | Action]:
        first = ports[0]
        prefixes = self._model.prefixes[first.variable]
        if "flow" in prefixes:
            flows = (algebra.multiply(port.inflow_sign, port.variable) for port in ports)
            return [Equation(algebra.total(flows), ZERO, self._places[first])]
        if "stream" in prefixes:
            outside = (port for port in ports if not port.inside)
            return (Equation(x.variable, self._mixture(x), self._places[x]) for x in outside)
        return (self._same(first.variable, port) for port in ports[1:])

    def _same(self, first: Variable, port: Port) -> Equation | Action:
        place = self._places[port]
        if max(first.level, port.variable.level) > Level.PARAMETER:
            return Equation(first, port.variable, place)
        differ = algebra.invert(algebra.equal(first, port.variable))
        return Action(
            "error", differ, constant(f"{first.name} and {port.variable.name} differ"), place
        )

    def flow(self, stream: Value) -> Variable:
        if stream not in self._flows:
            raise ModelError("a stream variable of a connector is needed here")
        return self._flows[stream]

    def in_stream(self, stream: Value) -> Expr:
        self.flow(stream)
        return self._mixture(Port(stream, True))

    def _mixture(self, port: Port) -> Expr:
        """What flows towards a port from the others of its set."""
        others = [other for other in self._sets.get(port, ()) if other != port]
        if len(others) > 1:
            others = [other for other in others if self._may_supply(other)] or others
        if not others:
            return port.variable
        carried = [x.variable if x.inside else self.in_stream(x.variable) for x in others]
        if len(others) == 1:
            return carried[0]
        outflows = (algebra.multiply(x.inflow_sign, self.flow(x.variable)) for x in others)
        supplies = [algebra.function("max", algebra.negate(flow), ZERO) for flow in outflows]
        nominal = self.flow(port.variable).attributes.get("nominal", ONE)
        trickle = algebra.multiply(_TRICKLE, algebra.function("min", nominal, ONE))
        lack = algebra.function("max", algebra.subtract(trickle, algebra.total(supplies)), ZERO)
        weights = [algebra.add(supply, lack) for supply in supplies]
        return algebra.divide(
            algebra.total(map(algebra.multiply, weights, carried)), algebra.total(weights)
        )

    def _may_supply(self, port: Port) -> bool:
        """A bound on the flow can say that nothing ever comes from a port, as from a sensor's."""
        bound = self.flow(port.variable).attributes.get("min" if port.inside else "max")
        if bound is None or not self._model.parameters.can_know(bound):
            return True
        return bool(self._model.parameters.known(bound).value * port.inflow_sign.value < 0)
