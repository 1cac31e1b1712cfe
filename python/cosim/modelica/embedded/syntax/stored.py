"""The syntax trees of large files, kept in the cache."""

from __future__ import annotations

import functools
import hashlib
import os
import pickle
import sys
from pathlib import Path

from cosim.files import cached_folder, read_text
from cosim.modelica.embedded.syntax import tree
from cosim.modelica.embedded.syntax.classes import parse

# A shorter text is parsed as soon as its tree is loaded.
_SHORTEST_STORED = 3000


def parse_file(path: Path) -> list[tree.Definition]:
    text = read_text(path)
    if len(text) < _SHORTEST_STORED:
        return parse(text, str(path))
    definitions: list[tree.Definition] = []

    def write(folder: Path) -> None:
        definitions.extend(parse(text, str(path)))
        (folder / "tree.pickle").write_bytes(pickle.dumps(definitions))

    key = hashlib.sha256(b"\0".join((_grammar(), os.fsencode(path), text.encode())))
    try:
        folder = cached_folder("syntax", key.hexdigest()[:32], write)
        return definitions or pickle.loads((folder / "tree.pickle").read_bytes())
    except (OSError, EOFError, RecursionError, pickle.UnpicklingError):
        return parse(text, str(path))


@functools.cache
def _grammar() -> bytes:
    """Changes whenever the trees may."""
    here = Path(__file__).parent
    files = [*sorted(here.glob("*.py")), here.parent / "problems.py"]
    return hashlib.sha256(b"".join([sys.version.encode(), *map(Path.read_bytes, files)])).digest()
