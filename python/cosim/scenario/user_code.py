"""Finds the class that a component's `type` names."""

from __future__ import annotations

import hashlib
import importlib
import sys
import traceback
import types
from pathlib import Path

import cosim.control
from cosim.errors import InputError, unknown_name
from cosim.files import read_bytes
from cosim.master.block import Block


def block_class(name: str, folder: Path) -> type[Block]:
    """A class of `cosim.control`, or `module:Class` from `folder` or the installed packages."""
    module_name, _, class_name = name.rpartition(":")
    module = _module(module_name, folder) if module_name else cosim.control
    found = getattr(module, class_name, None)
    if not (isinstance(found, type) and issubclass(found, Block)):
        if found is not None:
            raise InputError(f"{name} is not a subclass of cosim.Block")
        raise unknown_name("type", class_name, [n for n in dir(module) if n[:1].isupper()])
    return found


def _module(name: str, folder: Path) -> types.ModuleType:
    name = name.removesuffix(".py")
    file = folder / f"{name if '/' in name else name.replace('.', '/')}.py"
    try:
        return _load_file(file) if file.is_file() else importlib.import_module(name)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and name.startswith(error.name or "\0"):
            raise unknown_name("module", name, [f.stem for f in folder.glob("*.py")]) from None
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(file)]
        where = f"{file}:{frames[-1].lineno}" if frames else name
        raise InputError(f"cannot import {where}: {type(error).__name__}: {error}") from error


def _load_file(file: Path) -> types.ModuleType:
    """Keyed on path and content: two folders may have a controller.py, and it may change."""
    source = read_bytes(file)
    name = f"{file.stem}_{hashlib.sha256(bytes(file) + source).hexdigest()[:12]}"
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(file)
    before = set(sys.modules)
    sys.path.insert(0, str(file.parent))
    try:
        exec(compile(source, str(file), "exec", dont_inherit=True), module.__dict__)
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.path.remove(str(file.parent))
        # Its helper modules must not be mistaken for those of another folder.
        for other in set(sys.modules) - before:
            if Path(getattr(sys.modules[other], "__file__", None) or "").parent == file.parent:
                del sys.modules[other]
    return module
