"""Which models there are, and the message for a name that is not one of them."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from pathlib import Path

from cosim.errors import InputError, UnknownNameError, suggest
from cosim.modelica.libraries import OWN_LIBRARY, Catalogue, Root, real_path
from cosim.modelica.outline import Outline, read_outline
from cosim.modelica.survey import modelica_files

# The name goes into file names, scripts and C, so quoted identifiers are left out.
_NAME = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)*", re.ASCII)
_LONGEST_NAME = 200


def check_spelling(model: str) -> None:
    plain = isinstance(model, str) and _NAME.fullmatch(model) and len(model) <= _LONGEST_NAME
    path = Path(str(model))
    is_file = path.suffix == ".mo" or path.name != str(model)
    if plain and not is_file and not (path.suffix.lower() == ".mo" and path.is_file()):
        return
    raise InputError(
        f"{str(model)!r} is not the name of a model, such as {OWN_LIBRARY}.Plants.ThreeTank. "
        + (
            "Give a file or a folder as the source."
            if is_file or plain
            else f"A name has up to {_LONGEST_NAME} letters, digits, underscores and dots."
        )
    )


def check_exists(model: str, root: Root, catalogue: Catalogue) -> None:
    """Refuses what is surely not a model. Whatever is in doubt is left to the compiler."""
    outlines = list(map(read_outline, _files_leading_to(model, root.path)))
    if not all(each.well_formed for each in outlines):
        return
    classes = {each.name: each for found in outlines for each in found.classes}
    if known := classes.get(model):
        if known.can_be_built:
            return
        inside = [name for name in _models([root.path]) if name.startswith(f"{model}.")]
        what = f"partial {known.kind}" if known.partial else known.kind
        hint = f" {suggest('', inside)}" if inside else ""
        raise InputError(f"{model} is a {what}, so it cannot be built.{hint}")
    parents = [each for name, each in classes.items() if model.startswith(f"{name}.")]
    if not any(each.inherits for each in parents):
        raise unknown_model(model, catalogue, root)


def _files_leading_to(model: str, path: Path) -> Iterable[Path]:
    for part in (*model.split(".")[1:], ""):
        if not path.is_dir():
            break
        yield path / "package.mo"
        path = (
            path / part if part and (path / part / "package.mo").is_file() else path / f"{part}.mo"
        )
    if path.is_file():
        yield path


def unknown_model(model: str, catalogue: Catalogue, root: Root | None) -> UnknownNameError:
    head = model.partition(".")[0]
    close = difflib.get_close_matches(head, {each.name for each in catalogue.roots}, n=1)
    places = [root] if root else [*catalogue.source, *map(catalogue.find, [OWN_LIBRARY, *close])]
    names = _models(dict.fromkeys(each.path for each in places if each and each.path.exists()))
    last = model.rpartition(".")[2].casefold()
    same_last = [name for name in names if name.rpartition(".")[2].casefold() == last]
    if same_last:
        nearest = difflib.get_close_matches(model, same_last, n=1, cutoff=0)[0]
        return UnknownNameError(f"unknown model {model!r}. Did you mean {nearest!r}?")
    short = {name.rpartition(".")[2].casefold(): name for name in reversed(names)}
    if "." not in model and (close := difflib.get_close_matches(last, short, n=1)):
        return UnknownNameError(f"unknown model {model!r}. Did you mean {short[close[0]]!r}?")
    advice = "" if root or close else f" If {head} is your own, give its file or folder as source."
    return UnknownNameError(f"unknown model {model!r}. {suggest(model, names)}{advice}")


def standalone_models(source: Path | None, libraries: list[Path]) -> tuple[list[str], list[str]]:
    """The models of a source or else our plants, and those left out as parts of the others."""
    catalogue = Catalogue(source, libraries)
    if source is None:
        own = catalogue.find(OWN_LIBRARY)
        assert own is not None
        plants = f"{OWN_LIBRARY}.Plants."
        return [name for name in _models([own.path]) if name.startswith(plants)], []
    source = real_path(source)
    source = source.parent if source.name == "package.mo" else source
    whole = source.is_file() or (source / "package.mo").is_file()
    outlines = _outlines([source] if whole else dict.fromkeys(r.path for r in catalogue.source))
    types = {name for found in outlines for name in found.component_types}
    models, parts = list[str](), list[str]()
    for each in (each for found in outlines for each in found.classes if each.can_be_built):
        is_part = each.name.rpartition(".")[2] in types and not each.has_experiment
        (parts if is_part else models).append(each.name)
    return models, parts


def _models(paths: Iterable[Path]) -> list[str]:
    return [each.name for found in _outlines(paths) for each in found.classes if each.can_be_built]


def _outlines(paths: Iterable[Path]) -> list[Outline]:
    files = [file for path in paths for file in modelica_files(path) if file.endswith(".mo")]
    return [read_outline(Path(file)) for file in files]
