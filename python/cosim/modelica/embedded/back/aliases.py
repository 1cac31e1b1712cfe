"""Dropping the variables that merely repeat another, as most in connectors do."""

from __future__ import annotations

from collections.abc import Container, Sequence

from cosim.modelica.embedded.symbolic import algebra
from cosim.modelica.embedded.symbolic.expr import REAL, Expr, Level, constant
from cosim.modelica.embedded.symbolic.flat import Equation, Variable

Signed = tuple[Variable, int]


def signed(variable: Expr, sign: int) -> Expr:
    return algebra.multiply(constant(sign), variable)


class Aliases:
    """Groups of variables that are equal but for their signs. One of each is kept."""

    def __init__(self, given: Container[Expr], states: Container[Expr]) -> None:
        """`given` variables are set from outside the continuous equations."""
        self._given, self._states = given, states
        self._kept: dict[Variable, Signed] = {}
        self._groups: dict[Variable, list[Variable]] = {}

    def kept(self, variable: Variable) -> Signed:
        return self._kept.get(variable, (variable, 1))

    def group(self, kept: Variable) -> list[Signed]:
        return [(each, self.kept(each)[1]) for each in self._groups.get(kept, [kept])]

    def absorb(self, equations: Sequence[Equation]) -> list[Equation]:
        """The equations that say more than that two variables are aliases."""
        return [each for each in equations if each.in_when or not self._join(each.residual)]

    def replacements(self) -> dict[Expr, Expr]:
        found: dict[Expr, Expr] = {}
        for variable, (kept, sign) in self._kept.items():
            found[variable] = signed(kept, sign)
            if variable.derivative:
                found[variable.der()] = signed(kept.der(), sign)
            if variable.previous:
                found[variable.previous] = signed(
                    kept if kept.level <= Level.PARAMETER else kept.pre(), sign
                )
        return found

    def _rank(self, variable: Variable) -> int:
        if variable in self._given or variable.level <= Level.PARAMETER:
            return 2
        return int(variable in self._states)

    def _join(self, residual: Expr) -> bool:
        residual = residual.args[0] if residual.op == "neg" else residual
        if residual.op not in ("+", "-"):
            return False
        sign, ends = (1 if residual.op == "-" else -1), []
        for term in residual.args:
            variable = term.args[0] if term.op == "neg" else term
            if (
                not isinstance(variable, Variable)
                or variable.type is not REAL
                or not variable.listed
            ):
                return False
            kept, own_sign = self.kept(variable)
            sign *= own_sign if variable is term else -own_sign
            ends.append(kept)
        keep, drop = sorted(
            ends, key=lambda v: (-self._rank(v), -v.state_select, -len(self._groups.get(v, ())))
        )
        if keep is drop or self._rank(keep) + self._rank(drop) > 2:
            return False
        members = self._groups.pop(drop, [drop])
        self._kept.update({each: (keep, sign * self.kept(each)[1]) for each in members})
        self._groups.setdefault(keep, [keep]).extend(members)
        return True
