"""How an external function is called, and the C that calls it with an array of doubles."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cosim.modelica.embedded.problems import Place


@dataclass(frozen=True)
class Argument:
    """Those that are `given` take their values from the call, and those `taken` are its results."""

    type: str
    """In C. An external object is a `void *`."""
    shape: tuple[int, ...] = ()
    given: bool = True
    taken: bool = False

    @property
    def count(self) -> int:
        return math.prod(self.shape)


TEXT, OBJECT = "const char *", "void *"


@dataclass(frozen=True)
class Code:
    """Where the code of a function is, as its annotation says."""

    include: str
    libraries: tuple[str, ...]
    include_folders: tuple[Path, ...]
    library_folders: tuple[Path, ...]
    standard_sources: Path | None
    """The C sources of the installed standard library."""


@dataclass(frozen=True)
class Signature:
    name: str
    is_fortran: bool
    arguments: tuple[Argument, ...]
    returned: Argument | None
    code: Code
    place: Place
    destructor: Signature | None = None
    """Of the object that it returns."""

    @property
    def results(self) -> list[Argument]:
        return [each for each in (self.returned, *self.arguments) if each and each.taken]


def with_destructors(signatures: Sequence[Signature]) -> list[Signature]:
    return [*signatures, *(each.destructor for each in signatures if each.destructor)]


def wrappers(signatures: Sequence[Signature]) -> str:
    """A file with a `Wrapper` for each, named by its position. See cosim_host.h."""
    used = with_destructors(signatures)
    includes = dict.fromkeys(each.code.include for each in used if each.code.include)
    undeclared = dict.fromkeys(_prototype(each) for each in used if not each.code.include)
    lines = ['#include "cosim_host.h"', '#include "ModelicaUtilities.h"', *includes, *undeclared]
    for at, signature in enumerate(signatures):
        if signature.destructor:
            close = f"{signature.destructor.name}(cosim_p);"
            lines.append(f"static void cosim_destructor{at}(void *cosim_p) {{ {close} }}")
        lines.append(f"COSIM_WRAPPER(cosim_wrapper{at}) {{")
        lines += [f"    {line}" for line in _body(signature, f"cosim_destructor{at}")] + ["}"]
    return "\n".join(lines) + "\n"


def _symbol(signature: Signature) -> str:
    return f"{signature.name.lower()}_" if signature.is_fortran else signature.name


def _is_pointer(signature: Signature, argument: Argument) -> bool:
    by_reference = signature.is_fortran and argument.type != TEXT
    return bool(argument.shape) or argument.taken or by_reference


def _hidden_lengths(signature: Signature) -> list[int]:
    """Fortran takes the length of each of its strings after the other arguments."""
    texts = [at for at, each in enumerate(signature.arguments) if each.type == TEXT]
    return texts if signature.is_fortran else []


def _prototype(signature: Signature) -> str:
    types = [each.type + "*" * _is_pointer(signature, each) for each in signature.arguments]
    types += ["size_t" for _ in _hidden_lengths(signature)]
    returned = signature.returned.type if signature.returned else "void"
    return f"{returned} {_symbol(signature)}({', '.join(types) or 'void'});"


def _body(signature: Signature, destructor: str) -> Iterator[str]:
    """All its own names start with cosim_, since the user's macros and functions are in scope."""
    variables = {f"cosim_x{at}": each for at, each in enumerate(signature.arguments)}
    passed = [name if _is_pointer(signature, x) else f"*{name}" for name, x in variables.items()]
    passed += [f"cosim_length(*cosim_x{at})" for at in _hidden_lengths(signature)]
    call = f"{_symbol(signature)}({', '.join(passed)});"
    if signature.returned:
        variables = {"cosim_y": signature.returned} | variables
        call = f"*cosim_y = {call}"
    numbers, texts = itertools.count(), itertools.count()
    for name, each in variables.items():
        yield f"{each.type} *{name} = cosim_allocate(cosim_h, {each.count}, sizeof *{name});"
        if each.given:
            value = f"cosim_s[{_span(texts, each)}]" if each.type == TEXT else ""
            value = value or f"cosim_a[{_span(numbers, each)}]"
            value = f"cosim_object(cosim_h, {value})" if each.type == OBJECT else value
            yield f"COSIM_EACH({each.count}) {_element(signature, name, each)} = {value};"
    if signature.destructor:
        yield "cosim_destroy(cosim_h, cosim_r[0]);"
    yield call
    numbers = itertools.count()
    for name, each in variables.items():
        if each.taken:
            value = _element(signature, name, each)
            if each.type == OBJECT:
                value = f"cosim_keep(cosim_h, {value}, {destructor})"
            array, place = ("cosim_s", texts) if each.type == TEXT else ("cosim_r", numbers)
            yield f"COSIM_EACH({each.count}) {array}[{_span(place, each)}] = {value};"


def _span(places: Iterator[int], argument: Argument) -> str:
    """The index of an argument's element, among the next free places."""
    return f"{min(itertools.islice(places, argument.count), default=0)} + cosim_i"


def _element(signature: Signature, name: str, argument: Argument) -> str:
    """The one that is at cosim_i in Modelica's order. Fortran stores a matrix by columns."""
    if not signature.is_fortran or len(argument.shape) < 2 or not argument.count:
        return f"{name}[cosim_i]"
    shape = argument.shape
    terms = (
        f"cosim_i / {math.prod(shape[axis + 1 :])} % {size} * {math.prod(shape[:axis])}"
        for axis, size in enumerate(shape)
    )
    return f"{name}[{' + '.join(terms)}]"
