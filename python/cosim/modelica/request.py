"""What a compiler back end is asked to build, and what it must offer."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol


@dataclass(frozen=True)
class Request:
    """Each path is a `.mo` file, or a folder with a `package.mo`, that holds top-level classes."""

    model: str
    sources: tuple[Path, ...]
    """The user's own files and ProcessPlants, as far as the model needs them."""
    libraries: tuple[Path, ...]
    """Other libraries, among them a full MSL if one is installed and needed."""
    has_full_msl: bool = False
    """If not, the back end supplies `Modelica.Units` and `Modelica.Icons` itself."""


class BackEnd(Protocol):
    def identity(self) -> str:
        """Changes whenever the same request may give another FMU. It must be quick."""

    def compile_fmu(self, request: Request, target: Path) -> Collection[Path] | None:
        """Write an FMI 2.0 ME+CS FMU, or raise `BuildError` with the file and the line.

        Returns the files of data and external code that went into it, if it knows them.
        """
