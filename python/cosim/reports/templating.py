"""The HTML templates. Whatever goes into one stays text."""

from __future__ import annotations

import functools
import hashlib
import pickle
import sys
from contextlib import suppress
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from markupsafe import Markup

from cosim.display.text import figure_text, printable, typeset
from cosim.errors import InputError
from cosim.files import cache_root, cached_folder, stamp


class _CompiledTemplates(jinja2.BytecodeCache):
    """Compiling the templates takes several times as long as filling them."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(InputError, OSError, EOFError, pickle.UnpicklingError):
            bucket.bytecode_from_string(
                (cache_root() / "templates" / _key(bucket) / "code").read_bytes()
            )

    def dump_bytecode(self, bucket: Bucket) -> None:
        code = bucket.bytecode_to_string()
        with suppress(InputError):
            cached_folder("templates", _key(bucket), lambda at: (at / "code").write_bytes(code))


def _key(bucket: Bucket) -> str:
    """The code depends on the settings below too, and an older one may escape less."""
    facts = (bucket.key, bucket.checksum, jinja2.__version__, sys.implementation.cache_tag)
    return hashlib.sha256(repr((facts, stamp(__file__))).encode()).hexdigest()[:24]


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cosim.reports"),
        bytecode_cache=_CompiledTemplates(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(typeset=typeset, figure=figure_text)
    return environment


def load(*templates: str) -> None:
    for name in templates:
        _environment().get_template(name)


def render(template: str, **values: Any) -> Markup:
    return Markup(_environment().get_template(template).render(values))
