"""The HTML templates. Whatever goes into one stays text."""

from __future__ import annotations

import functools
from typing import Any

import jinja2
from markupsafe import Markup

from cosim.display.text import figure_text, printable, typeset


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cosim.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(typeset=typeset, figure=figure_text)
    return environment


def render(template: str, **values: Any) -> Markup:
    return Markup(_environment().get_template(template).render(values))
