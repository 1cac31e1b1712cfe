"""A program that runs the script of its working folder through OMPython."""

from __future__ import annotations

import os
import sys
import threading

SCRIPT = "export.mos"
NO_SERVER = 75
_START_LIMIT = 30


def main(home: str) -> int:
    try:
        from OMPython import OMCSessionLocal

        omc = OMCSessionLocal(omhome=home, timeout=_START_LIMIT)
    except Exception as error:
        print(error)
        return NO_SERVER

    def end_if_omc_crashes() -> None:  # OMPython would wait for its answer for ever
        os._exit(abs(omc._omc_process.wait()))

    threading.Thread(target=end_if_omc_crashes, daemon=True).start()
    answer = omc.sendExpression(f'runScript("{SCRIPT}")', parsed=False, raise_on_error=False)
    print(answer, omc.get_log(), flush=True)
    omc.sendExpression("quit()")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
