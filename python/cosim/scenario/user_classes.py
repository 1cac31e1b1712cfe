"""Finds the class that a component's `type` names, and the user's files behind it."""

from __future__ import annotations

import ast
import functools
import hashlib
import importlib
import os
import sys
import traceback
import types
from contextlib import suppress
from pathlib import Path

import cosim.control
from cosim.errors import InputError, unknown_name
from cosim.files import depends_on, read_bytes
from cosim.master.parts.block import Block
from cosim.scenario.module_state import ModuleState
from cosim.scenario.user_imports import Neighbours

_states: dict[str, ModuleState] = {}
_untouched: set[str] = set()
"""The modules that are known to be as they were loaded, when the present system was begun."""


def begin_system() -> None:
    """The blocks of one system share their module, but get nothing from those of an earlier one."""
    _untouched.clear()


def block_class(name: str, folder: Path) -> type[Block]:
    """A class of `cosim.control`, or `module:Class` from `folder` or the installed packages."""
    module_name, _, class_name = name.rpartition(":")
    module = _module(module_name, folder) if module_name else cosim.control
    found = getattr(module, class_name, None)
    if isinstance(found, type) and issubclass(found, Block):
        return found
    if module_name and found is not None:
        raise InputError(f"{name} is not a subclass of cosim.Block")
    if not module_name and "." in name:
        raise InputError(f"unknown type {name!r}. Write it as {':'.join(name.rsplit('.', 1))!r}.")
    raise unknown_name("type", class_name, [each for each in dir(module) if each[:1].isupper()])


@functools.lru_cache(maxsize=256)
def _place(name: str, folder: Path) -> tuple[Path, Path]:
    """Where a module would be, and the folder that its imports start from."""
    name = name.removesuffix(".py")
    if "/" in name or "\\" in name:
        file = folder / f"{name}.py"
        return file, file.parent
    return folder / f"{name.replace('.', '/').lstrip('/')}.py", folder


def local_module(name: str, folder: Path) -> tuple[Path, Path] | None:
    """The file of a module beside the scenario, and the folder that its imports start from."""
    file, root = _place(name, folder)
    depends_on(file)
    if os.path.isfile(file):
        return file, root
    package = Path(str(file).removesuffix(".py"), "__init__.py")
    return (package, root) if os.path.isfile(package) else None


def sources(file: Path, root: Path) -> dict[Path, bytes]:
    """The content of a module, and of all under `root` that it imports, however indirectly."""
    found: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        if (each := waiting.pop()) not in found and os.path.isfile(each):
            found[each] = read_bytes(each)
            waiting += _imports(found[each], each, root)
    return found


@functools.lru_cache(maxsize=256)
def _imports(source: bytes, file: Path, root: Path) -> list[Path]:
    """The files that its import statements could mean. Those of installed packages are left out."""
    package = file.parent.relative_to(root).parts
    modules = [package]
    with suppress(SyntaxError, ValueError):  # running it will say so
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                modules += [tuple(each.name.split(".")) for each in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) - node.level + 1] if node.level else ()
                base += tuple(node.module.split(".")) if node.module else ()
                modules += [(*base, each.name) for each in node.names]
    places = {root.joinpath(*parts[:n]) for parts in modules for n in range(1, len(parts) + 1)}
    files = (each for place in places for each in (Path(f"{place}.py"), place / "__init__.py"))
    return sorted(filter(os.path.isfile, files))


def _module(name: str, folder: Path) -> types.ModuleType:
    local = local_module(name, folder)
    try:
        return _load_file(*local) if local else importlib.import_module(name)
    except (Exception, SystemExit) as error:
        missing = isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}.")
        if not local and (missing or not all(map(str.isidentifier, name.split(".")))):
            raise unknown_name("module", name, [f.stem for f in folder.glob("*.py")]) from None
        _imports.cache_clear()  # the remedy may be a new file
        depends_on(local[1] if local else folder)
        frames = traceback.extract_tb(error.__traceback__)
        own = [each for each in frames if local and each.filename.startswith(str(local[1]))]
        where = f"{own[-1].filename}:{own[-1].lineno}" if own else name
        raise InputError(f"cannot import {where}: {type(error).__name__}: {error}") from None


def _load_file(file: Path, root: Path) -> types.ModuleType:
    """Keyed on path and content: two folders may have a controller.py, and it may change."""
    texts = sources(file, root)
    digest = hashlib.sha256(b"\0".join([bytes(file), *texts.values()])).hexdigest()
    name = f"{file.stem}_{digest[:12]}"
    if name in sys.modules and (name in _untouched or not _states[name].has_changed):
        _untouched.add(name)
        return sys.modules[name]
    state = _states[name] = ModuleState()
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(file)
    module.__package__ = ".".join(file.parent.relative_to(root).parts)
    neighbours = Neighbours(root, texts)
    try:
        with neighbours.importable():
            neighbours.run(module, file)
    except BaseException:
        del sys.modules[name]
        raise
    state.loaded(lambda: [module, *neighbours.modules.values()])
    _untouched.add(name)
    return module
