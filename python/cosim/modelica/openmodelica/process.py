"""Runs a script in omc, within a time limit."""

from __future__ import annotations

import os
import subprocess
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from cosim.errors import BuildError, CosimWarning
from cosim.modelica.libraries import require_omc
from cosim.modelica.openmodelica import session
from cosim.units import seconds
from cosim.windows import ending_with_offspring

_DEFAULT_LIMIT = "1800"
_VERSION_LIMIT = 30


def omc_version(omc: Path) -> str:
    try:
        done = subprocess.run(
            [omc, "--version"], capture_output=True, timeout=_VERSION_LIMIT, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BuildError(f"cannot run {omc}: {error}") from None
    if done.returncode:
        raise BuildError(f"cannot run {omc}: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout.decode(errors="replace").strip().removeprefix("OpenModelica ")


def is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def run_script(script: str, folder: Path) -> str:
    """Run it in `folder`, and return what omc printed."""
    omc = require_omc()
    (folder / session.SCRIPT).write_bytes(os.fsencode(script))
    # As root, omc refuses to be the server that OMPython needs.
    if not is_root():
        # In a process of its own, since OMPython cannot interrupt a command.
        driver = [sys.executable, "-P", session.__file__, str(omc.parent.parent)]
        status, console = _supervise(driver, folder)
        if status != session.NO_SERVER:
            return console
        warnings.warn(
            f"OMPython cannot start omc, which is run directly instead: {console.strip()}",
            CosimWarning,
            stacklevel=2,
        )
    return _supervise([omc, "--locale=C", session.SCRIPT], folder)[1]


def _supervise(command: Sequence[str | Path], folder: Path) -> tuple[int, str]:
    variable = "COSIM_OMC_TIMEOUT"
    limit = seconds(os.environ.get(variable) or _DEFAULT_LIMIT, variable, positive=True)
    # OMPython and omc leave a log and a port file in the temporary folder.
    environment = os.environ | {"TMPDIR": str(folder), "TMP": str(folder)}
    console = folder / "console.txt"
    with console.open("wb") as output:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        except OSError as error:
            raise BuildError(f"cannot run {command[0]}: {error.strerror}") from None
    try:
        with ending_with_offspring(process.pid):
            status = process.wait(limit)
    except subprocess.TimeoutExpired:
        raise BuildError(
            f"OpenModelica did not finish within {limit:g} s. Set {variable} to allow more."
        ) from None
    finally:
        process.kill()
        process.wait()
    crash = f"\nomc ended with status {status}." if status not in (0, session.NO_SERVER) else ""
    return status, console.read_text(encoding="utf-8", errors="replace") + crash
