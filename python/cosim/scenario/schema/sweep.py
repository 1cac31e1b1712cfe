"""The keys of `[sweep]`."""

from typing import Annotated, Any, Literal

from cosim.errors import InputError
from cosim.scenario.schema.sections import Between, NotEmpty, Prepared, Section
from cosim.scenario.schema.validation import unit_of
from cosim.units import Amount, Unit, to_number

Method = Literal["grid", "list", "monte-carlo", "latin-hypercube", "sobol"]
MAX_RUNS = 1_000_000
VARIANT = "variant"
"""The key in `vary` whose values are the names of variants."""

_AMOUNTS = ("mean", "min", "max", "std")


class Spread(Section):
    """Even between min and max; or with mean and std normal, cut off at any min and max."""

    min: Amount | None = None
    max: Amount | None = None
    count: Annotated[int, Between(2, MAX_RUNS)] | None = None
    """So many evenly spaced values, with min and max among them."""
    log: bool = False
    """Even on a logarithmic scale."""
    mean: Amount | None = None
    std: Amount | None = None

    @property
    def unit(self) -> str:
        """The unit that the first amount is written in, if any."""
        first = next(each for key in _AMOUNTS if (each := getattr(self, key)) is not None)
        return unit_of(first)

    def numbers(self) -> dict[str, float]:
        """The amounts that are given, in `unit`."""
        unit, found = self.unit, {}
        for key in _AMOUNTS:
            if (value := getattr(self, key)) is not None:
                if bool(unit) != bool(unit_of(value)):
                    raise InputError("give all amounts with a unit, or all without")
                found[key] = to_number(value, Unit(unit), difference=key == "std")
        return found

    def check(self) -> None:
        given = self.given
        if given & {"mean", "std"}:
            if self.mean is None or self.std is None or given & {"count", "log"}:
                raise InputError("mean and std go together, and not with count or log")
        elif self.min is None or self.max is None:
            raise InputError("give min and max, or mean and std")
        numbers = self.numbers()
        if not all(abs(each) < 1e300 for each in numbers.values()):
            raise InputError("the amounts must be finite")
        if numbers.get("min", -1e300) >= numbers.get("max", 1e300):
            raise InputError("min must be below max")
        if numbers.get("std", 1) <= 0 or (self.log and numbers["min"] <= 0):
            raise InputError(f"{'with log, min' if self.log else 'std'} must be positive")


def _is_spread(table: dict[str, Any]) -> bool:
    """In `checks.0.max = { max = [1, 2] }`, or `lc.kp = [1, 2]`, a table is part of the key."""
    return not (table and all(isinstance(each, list | dict) for each in table.values()))


def _dotted(table: Any) -> Any:
    """Joins the parts of unquoted keys. A lone value is a list of one."""
    if not isinstance(table, dict):
        return table
    found: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict) and not _is_spread(value):
            inner = {f"{key}.{name}": item for name, item in _dotted(value).items()}
        else:
            inner = {key: value if isinstance(value, list | dict | Spread) else [value]}
        if twice := inner.keys() & found.keys():
            raise InputError(f"{twice.pop()} is given twice")
        found |= inner
    return found


Axis = Annotated[list[Any], NotEmpty] | Spread


class SweepSection(Section):
    vary: Annotated[dict[str, Axis], Prepared(_dotted, dict[str, Axis | Any])] = {}
    """Dotted keys as in a variant, each with a list of values or a spread. "variant" is one too."""
    method: Method | None = None
    """The default is "grid", or "latin-hypercube" if samples is given."""
    samples: Annotated[int, Between(1, MAX_RUNS)] | None = None
    """The number of runs of a sampled sweep."""
    seed: Annotated[int, Between(0)] = 0
    pass_share: Annotated[float, Between(0, 1)] = 1.0
    """The share of runs that must pass their checks for the sweep to pass."""
    files: list[str] = []
    """Files that your blocks open by themselves, to be sent to Dask workers."""
