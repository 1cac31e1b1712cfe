"""Errors that point at a line of Modelica."""

from __future__ import annotations

from types import TracebackType
from typing import NamedTuple

from cosim.errors import BuildError


class Place(NamedTuple):
    """A line of source. As a context manager, it is where errors without a place happened."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if isinstance(error, ModelError):
            error.trail.append(self)
        elif error is not None:
            vars(error).setdefault("place", self)


class ModelError(BuildError):
    """The model is not valid Modelica. `trail` leads from the fault out to the model."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message)
        self.trail = [place] if place else []

    def __str__(self) -> str:
        if not self.trail:
            return str(self.args[0])
        first, last = self.trail[0], self.trail[-1]
        origin = f"\n  reached from {last}" if last.file != first.file else ""
        return f"{first}: {self.args[0]}{origin}"


class UndeclaredError(ModelError):
    """A name that stands for nothing, which no choice of parameters can excuse."""


def unforeseen(error: Exception, model: str) -> ModelError:
    """What the user is told when the compiler itself fails."""
    place = vars(error).get("place")
    if isinstance(error, RecursionError):
        return ModelError(
            f"{model} is nested without end: something in it is defined in terms of itself", place
        )
    return unsupported(f"something in {model}: it failed with {error!r}", place)


def unsupported(construct: str, place: Place | None = None) -> ModelError:
    """The error for Modelica that may be valid, and that this compiler does not translate."""
    return ModelError(
        f"the embedded compiler does not support {construct}. "
        "Use OpenModelica for this model: install it, and build with --compiler openmodelica.",
        place,
    )
