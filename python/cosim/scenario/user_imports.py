"""Lets a user's module import the files beside it, which no other module gets to see."""

from __future__ import annotations

import builtins
import importlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any


class Neighbours(Loader):
    """They are in `sys.modules` only during an import, since another folder may use their names.

    Their own `__import__` brings them back for the imports inside functions.
    """

    def __init__(self, root: Path, texts: Mapping[Path, bytes]) -> None:
        self._root, self._texts = root, texts
        self._names = {file.relative_to(root).parts[0].removesuffix(".py") for file in texts}
        self._builtins = vars(builtins) | {"__import__": self._import}
        self.modules: dict[str, ModuleType] = {}
        self._imported: dict[tuple[Any, ...], ModuleType] = {}

    def run(self, module: ModuleType, file: Path) -> None:
        vars(module)["__builtins__"] = self._builtins
        exec(compile(self._texts[file], str(file), "exec", dont_inherit=True), vars(module))

    @contextmanager
    def importable(self) -> Iterator[None]:
        if self in sys.meta_path:
            yield
            return
        before, bytecode_setting = set(sys.modules), sys.dont_write_bytecode
        sys.modules.update({n: each for n, each in self.modules.items() if n not in before})
        sys.path.insert(0, str(self._root))
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        # Cached bytecode would hide an edit that is made within the same second.
        sys.dont_write_bytecode = True
        importlib.invalidate_caches()
        try:
            yield
        finally:
            new = set(sys.modules) - before
            own = {name for name in new if "." not in name and self._holds(sys.modules[name])}
            self.modules |= {n: sys.modules.pop(n) for n in new if n.partition(".")[0] in own}
            sys.dont_write_bytecode = bytecode_setting
            sys.meta_path.remove(self)
            with suppress(ValueError):
                sys.path.remove(str(self._root))

    def _holds(self, module: ModuleType) -> bool:
        places = getattr(module, "__path__", None) or [getattr(module, "__file__", None) or ""]
        return any(Path(place).parent == self._root for place in places)

    def _import(
        self,
        name: str,
        globals: dict[str, Any] | None = None,
        locals: Any = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        if not level and name.partition(".")[0] not in self._names:
            return __import__(name, globals, locals, fromlist)
        key = (name, level, (globals or {}).get("__package__"), *(fromlist or ()))
        if key not in self._imported:  # an import in `step` comes here at every sample
            with self.importable():
                self._imported[key] = __import__(name, globals, locals, fromlist, level)
        return self._imported[key]

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.partition(".")[0] in self._names else None
        if spec is None or Path(spec.origin or "") not in self._texts:
            return None
        spec.loader = self
        return spec

    def exec_module(self, module: ModuleType) -> None:
        file = str(module.__file__)
        assert module.__spec__ is not None
        # The usual loader can be pickled with the module, and read its data files.
        module.__loader__ = module.__spec__.loader = SourceFileLoader(module.__name__, file)
        self.run(module, Path(file))
