"""What a check found."""

from __future__ import annotations

from typing import NamedTuple


class Verdict(NamedTuple):
    """One metric of one run against its limit. Numbers are in `unit`."""

    variant: str
    check: str
    """The check's title, which is its signal unless it has a name or a window."""
    metric: str
    """With any threshold that is not the default, as in "settling_time 5 %"."""
    passed: bool | None
    """None if there is no limit."""
    value: float | None = None
    """None if the metric is undefined. `message` then says why."""
    unit: str = ""
    lower: float | None = None
    upper: float | None = None
    limit: str = ""
    """The limit as people read it."""
    message: str = ""
    limit_unit: str = ""
    """The unit in which the limit was written."""
    limit_scale: tuple[float, float] = (1.0, 0.0)
    """The factor and the offset from `unit` to `limit_unit`."""

    @property
    def shown_value(self) -> str:
        """In the unit of the limit, and with enough digits to tell it from a bound."""
        if self.value is None:
            return "" if not self.limit and self.passed is not None else "undefined"
        factor, offset = self.limit_scale
        value = self.value * factor + offset
        bounds = [each * factor + offset for each in (self.lower, self.upper) if each is not None]
        for digits in range(5, 17):
            text = f"{value:.{digits}g}"
            if all(bound == value or f"{bound:.{digits}g}" != text for bound in bounds):
                break
        return with_unit(text, self.limit_unit or self.unit)

    @property
    def explanation(self) -> str:
        """One line that stands by itself."""
        if self.value is None:
            found = f": {self.message}"
        else:
            note = f" ({self.message})" if self.message else ""
            wanted = f", but should be {self.limit}" if self.passed is False else ""
            found = f" is {self.shown_value}{wanted}{note}"
        return f"{self.metric} of {self.check}{found}"


def with_unit(number: str, unit: str) -> str:
    return number if unit in ("", "1") else f"{number} {unit}"
