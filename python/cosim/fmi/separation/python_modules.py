"""The modules of an FMU that is written in Python, and so runs in our interpreter."""

from __future__ import annotations

import importlib.machinery
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

_swapping = threading.RLock()


class PythonModules:
    """Those of one instance. They are in `sys.modules` only while a call to it lasts.

    Two FMUs, or an FMU and the user's program, may well each have a `model.py`.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = str(folder)
        self._names = {each.stem for each in folder.glob("resources/*") if _is_plain_python(each)}
        self._modules: dict[str, ModuleType] = {}
        self._paths: list[str] = []

    @contextmanager
    def in_place(self) -> Iterator[None]:
        with _swapping:
            hidden = self._take_by_name() if self._names & sys.modules.keys() else {}
            sys.modules.update(self._modules)
            sys.path[:0] = self._paths
            count = len(sys.modules)
            try:
                yield
            finally:
                if len(sys.modules) != count:
                    self._names |= set(self._found_on_own_paths())
                    self._modules = self._take_by_name()
                for name in self._modules:
                    sys.modules.pop(name, None)
                sys.modules.update(hidden)
                self._paths = [each for each in sys.path if self._is_own(each)]
                sys.path[:] = [each for each in sys.path if each not in self._paths]

    def _is_own(self, path: object) -> bool:
        # The FMU makes its paths out of a URI, with slashes and capitals of its own choice.
        return Path(self._folder).name in str(path)

    def _take_by_name(self) -> dict[str, ModuleType]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self._names]
        return {name: sys.modules.pop(name) for name in names}

    def _found_on_own_paths(self) -> Iterator[str]:
        """It may have put folders further down on the path."""
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__") or ""
            if "." not in name and name not in self._names and self._is_own(file):
                top = Path(file).parent if Path(file).stem == "__init__" else Path(file)
                if _is_plain_python(top):
                    yield name


def _is_plain_python(path: Path) -> bool:
    """A package with compiled parts, such as NumPy, can be imported only once in a process."""
    names = [file.name for file in (path.rglob("*") if path.is_dir() else [path])]
    compiled = tuple(importlib.machinery.EXTENSION_SUFFIXES)
    return any(name.endswith(".py") for name in names) and not any(
        name.endswith(compiled) for name in names
    )
