"""The values that each run of a sweep gets."""

from __future__ import annotations

import json
import math
import re
import statistics
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.errors import CosimWarning, InputError
from cosim.scenario.schema.sweep import MAX_RUNS, Method, Spread, SweepSection
from cosim.scenario.schema.validation import unit_of
from cosim.spool import Floats
from cosim.units import Unit, to_number

_QUANTITY = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)? [^.]+")


def _is_quantity(value: Any) -> bool:
    """Unlike "5 cm", "2.csv" and "2nd" may name a file."""
    return isinstance(value, str) and bool(_QUANTITY.fullmatch(value))


@dataclass
class Factor:
    """One varied key. `draws` has for each run a number, or a position among the `levels`."""

    key: str
    draws: NDArray[Any]
    levels: list[Any] | None = None
    unit: str = ""

    @property
    def has_names(self) -> bool:
        """Whether any of its values could name a model or a file."""
        return not all(isinstance(v, int | float) or _is_quantity(v) for v in self.levels or ())

    def value(self, run: int) -> Any:
        if self.levels is not None:
            return self.levels[self.draws[run]]
        return _amount(float(self.draws[run]), self.unit)

    def column(self) -> tuple[NDArray[Any], str]:
        """The values for the table, and their unit: numbers if they all are, else texts."""
        if self.levels is None:
            return self.draws, self.unit
        if all(isinstance(each, int | float) for each in self.levels):
            return np.array(self.levels)[self.draws], ""
        # With mixed units it is not known here whether the key is a level or a difference.
        if all(map(_is_quantity, self.levels)) and len(set(map(unit_of, self.levels))) == 1:
            unit = Unit(unit_of(self.levels[0]))
            return np.array([to_number(each, unit) for each in self.levels])[self.draws], unit.name
        texts = [v if isinstance(v, str) else json.dumps(v, default=str) for v in self.levels]
        return np.array(texts, dtype=object)[self.draws], ""


@dataclass
class Plan:
    method: Method
    count: int
    seed: int
    factors: list[Factor]

    def point(self, run: int) -> dict[str, Any]:
        return {factor.key: factor.value(run) for factor in self.factors}


def make_plan(section: SweepSection) -> Plan:
    method = section.method or ("grid" if section.samples is None else "latin-hypercube")
    if problems := list(_problems(section, method)):
        raise InputError("\n".join(problems))
    levels = {key: _levels(axis) for key, axis in section.vary.items()}
    if section.samples is not None:
        count = section.samples
        shares = _shares(method, count, len(levels), section.seed)
        factors = [
            _sampled(key, section.vary[key], levels[key], column)
            for key, column in zip(levels, shares, strict=True)
        ]
        return Plan(method, count, section.seed, factors)
    sizes = [len(each or ()) for each in levels.values()]
    count = math.prod(sizes) if method == "grid" else sizes[0]
    if count > MAX_RUNS:
        raise InputError(f"sweep.vary: the grid has {count} runs; the limit is {MAX_RUNS}")
    if method == "list" and len(set(sizes)) > 1:
        lengths = ", ".join(f"{key} has {size}" for key, size in zip(levels, sizes, strict=True))
        raise InputError(f"sweep.vary: a list needs as many values for each key, but {lengths}")
    runs = np.arange(count)
    picks = np.unravel_index(runs, sizes) if method == "grid" else [runs] * len(sizes)
    factors = [Factor(key, each, levels[key]) for key, each in zip(levels, picks, strict=True)]
    return Plan(method, count, section.seed, factors)


def _problems(section: SweepSection, method: Method) -> Iterator[str]:
    if not section.vary:
        yield 'nothing to vary. Add a table [sweep.vary] with keys such as "lc.kp" = [1, 2].'
    if method not in ("grid", "list"):
        if section.samples is None:
            yield f"sweep.samples: {method} needs the number of runs"
    elif section.samples is not None:
        yield f"sweep.samples: it does not go with a {method}, whose values give the runs"
    else:
        for key, axis in section.vary.items():
            if isinstance(axis, Spread) and axis.count is None:
                remedy = "a count, or the sweep " if axis.mean is None else "the sweep "
                yield f"sweep.vary.{key}: to draw from a spread, give {remedy}a number of samples"


def _amount(number: float, unit: str) -> Any:
    return f"{number!r} {unit}" if unit else number


def _levels(axis: list[Any] | Spread) -> list[Any] | None:
    if isinstance(axis, list):
        return axis
    if axis.count is None:
        return None
    numbers = [float(f"{each:.14g}") for each in _between(axis, np.linspace(0, 1, axis.count))]
    if all(each.is_integer() and abs(each) < 1e15 for each in numbers):
        numbers = list(map(int, numbers))  # a horizon or an order must be an integer
    return [_amount(each, axis.unit) for each in numbers]


def _between(spread: Spread, shares: Floats) -> Floats:
    given = spread.numbers()
    low, high = given["min"], given["max"]
    values = low * (high / low) ** shares if spread.log else low * (1 - shares) + high * shares
    # Rounding must not leave a 1e-17 where a grid passes through zero.
    return np.where(abs(values) < 1e-15 * (high - low) * (low < 0), 0, values).clip(low, high)


def _normal(key: str, spread: Spread, shares: Floats) -> Floats:
    given = spread.numbers()
    law = statistics.NormalDist(given["mean"], given["std"])
    low, high = given.get("min", -math.inf), given.get("max", math.inf)
    first, last = law.cdf(low), law.cdf(high)
    if last - first < 1e-9:
        raise InputError(f"sweep.vary.{key}: min and max leave nothing of the distribution")
    inside = (first + shares * (last - first)).clip(1e-16, 1 - 1e-16)
    return np.array([law.inv_cdf(each) for each in inside.tolist()]).clip(low, high)


def _sampled(key: str, axis: Any, levels: list[Any] | None, shares: Floats) -> Factor:
    if levels is not None:
        return Factor(key, np.minimum(shares * len(levels), len(levels) - 1).astype(int), levels)
    values = _between(axis, shares) if axis.mean is None else _normal(key, axis, shares)
    return Factor(key, values, unit=axis.unit)


def _shares(method: Method, count: int, keys: int, seed: int) -> Floats:
    """For each key, a row of numbers from 0 to 1."""
    if method == "sobol":
        from scipy.stats import qmc

        power = math.ceil(math.log2(count))
        if 2**power != count:
            message = f"Sobol samples are most even if they are a power of 2, such as {2**power}"
            warnings.warn(message, CosimWarning, stacklevel=2)
        return np.array(qmc.Sobol(keys, seed=seed).random_base2(power)[:count].T)
    # A stream for each key, so that adding a key leaves the values of those before it.
    streams = np.random.default_rng(seed).spawn(keys)
    if method == "monte-carlo":
        return np.array([each.random(count) for each in streams])
    return np.array([(each.permutation(count) + each.random(count)) / count for each in streams])
