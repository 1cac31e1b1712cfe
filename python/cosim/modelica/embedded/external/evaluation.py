"""Running external functions during a build, for strings, sizes and constants."""

from __future__ import annotations

import ctypes
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from cosim.files import scratch_root
from cosim.modelica.embedded.external.linking import link
from cosim.modelica.embedded.external.signatures import TEXT, Signature
from cosim.modelica.embedded.problems import ModelError
from cosim.native.toolchain import LIBRARY_SUFFIX, require_compiler

_ENTRY = "COSIM_VISIBLE CosimWrapper *cosim_wrapper(void) { return cosim_wrapper0; }\n"


class Evaluator:
    def __init__(self) -> None:
        self.read: set[Path] = set()
        """The files on which results may depend."""
        self._libraries: dict[Signature, ctypes.CDLL] = {}

    def __call__(
        self, signature: Signature, numbers: Sequence[float], texts: Sequence[str]
    ) -> list[float | str]:
        """The scalars of the function's results."""
        if signature not in self._libraries:
            self._libraries[signature] = self._load(signature)
        library = self._libraries[signature]
        self.read.update(Path(each) for each in texts if os.path.isfile(each))
        are_texts = [each.type == TEXT for each in signature.results for _ in range(each.count)]
        a = (ctypes.c_double * len(numbers))(*numbers)
        s = (ctypes.c_char_p * (len(texts) + len(are_texts)))(*map(os.fsencode, texts))
        r = (ctypes.c_double * len(are_texts))()
        host = ctypes.c_void_p(library.cosim_open_host(None, None))
        try:
            error = library.cosim_run(host, ctypes.c_void_p(library.cosim_wrapper()), a, s, r)
            if error is not None:
                raise ModelError(
                    f"{signature.name} failed: {error.decode(errors='replace').strip()}"
                )
            found = iter(r), (os.fsdecode(each or b"") for each in s[len(texts) :])
            return [next(found[is_text]) for is_text in are_texts]
        finally:
            library.cosim_close_host(host)

    def _load(self, signature: Signature) -> ctypes.CDLL:
        # Windows cannot remove a library that is loaded.
        with tempfile.TemporaryDirectory(dir=scratch_root(), ignore_cleanup_errors=True) as folder:
            path = Path(folder, f"external{LIBRARY_SUFFIX}")
            self.read |= link(require_compiler(), [signature], [], path, _ENTRY).read
            try:
                library = ctypes.CDLL(str(path))
            except OSError as error:
                raise ModelError(
                    f"the code of {signature.name} cannot be loaded: {error}"
                ) from None
        library.cosim_open_host.restype = library.cosim_wrapper.restype = ctypes.c_void_p
        library.cosim_run.restype = ctypes.c_char_p
        return library
