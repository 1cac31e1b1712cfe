"""The `.mos` script that exports a model, and the files in which it reports back."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from cosim.modelica.libraries import light_msl
from cosim.modelica.request import Request

# State get/set (-d=fmuExperimental) stays off: restoring a state resets calculated parameters
# to their start attributes, and leaves out delays, samples and `pre` values.
_WITH_DERIVATIVES = "-d=-disableDirectionalDerivatives"
_LONGEST_IDENTIFIER = 64
_MOST_COMPILERS = 16


@dataclass(frozen=True)
class Report:
    exported: bool
    log: str
    model_file: str


def identifier(model: str) -> str:
    """The FMU's name in C and in its files. Its end is kept short, for Windows' paths."""
    name = model.replace(".", "_")
    return name if len(name) <= _LONGEST_IDENTIFIER else f"M_{name[-_LONGEST_IDENTIFIER:]}"


def export_script(request: Request, *, derivatives: bool) -> str:
    """The model's name has been checked, so it can stand in the script as it is."""
    roots = [*request.libraries, *request.sources]
    files = [root / "package.mo" if root.is_dir() else root for root in roots]
    files = files if request.has_full_msl else [*light_msl(), *files]
    # omc must neither load nor download a library by itself, or the cache would not know of it.
    loads = [f"loadFile({quoted(file.as_posix())}, uses=false)" for file in files]
    # Left to itself, omc starts a C compiler for each of its hundred files at once.
    options = [f"-n={min(os.cpu_count() or 1, _MOST_COMPILERS)}"]
    options += [_WITH_DERIVATIVES] if derivatives else []
    prefix = quoted(identifier(request.model))
    return "\n".join(
        [
            *(f"setCommandLineOptions({quoted(option)});" for option in options),
            "echo(false);",
            "setModelicaPath(cd());",
            "cosimLoaded := true;",
            *(f"cosimLoaded := {load} and cosimLoaded;" for load in loads),
            'cosimFmu := "";',
            "if cosimLoaded then",
            f'  writeFile("model.txt", getSourceFile({request.model}));',
            f'  cosimFmu := buildModelFMU({request.model}, version="2.0", fmuType="me_cs", '
            f"fileNamePrefix={prefix});",
            "end if;",
            # As an argument of writeFile, getErrorString() comes out empty.
            "cosimMessages := getErrorString();",
            'writeFile("messages.txt", cosimMessages);',
            'writeFile("exported.txt", cosimFmu);',
            "",
        ]
    )


def quoted(text: str) -> str:
    """`text` as a Modelica string."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def read_report(folder: Path) -> Report:
    def read(name: str) -> str:
        file = folder / name
        return file.read_text(encoding="utf-8", errors="replace") if file.is_file() else ""

    return Report(bool(read("exported.txt")), read("messages.txt"), read("model.txt"))
