"""A program that behaves like omc as far as the back end can see. The tests copy it to bin/omc.

`behaviour.json` beside it says what the export does. Each script that it gets goes to `calls/`.
"""

import io
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

HERE = Path(__file__).parent
DESCRIPTION = """<fmiModelDescription fmiVersion="2.0" modelName="M" guid="1">
<ModelExchange modelIdentifier="M"/>
<ModelVariables>
<ScalarVariable name="y" valueReference="0" causality="output" initial="approx">
<Real start="1"/></ScalarVariable>
<ScalarVariable name="der(y)" valueReference="1"><Real derivative="1"/></ScalarVariable>
</ModelVariables>
<ModelStructure>
<Derivatives><Unknown index="2"/></Derivatives>
<InitialUnknowns><Unknown index="2"/></InitialUnknowns>
</ModelStructure>
</fmiModelDescription>"""


def fmu(kind):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("modelDescription.xml", DESCRIPTION)
        archive.writestr("binaries/linux64/" + ("" if kind == "no binary" else "M.so"), "")
    return buffer.getvalue()[: 100 if kind == "truncated" else None]


def export(script_name, route):
    script = Path(script_name).read_text(encoding="utf-8")
    (HERE / "calls" / f"{time.time_ns()}.{route}").write_text(script, encoding="utf-8")
    behaviour = json.loads((HERE / "behaviour.json").read_text())
    if "disableDirectionalDerivatives" not in script:
        behaviour = behaviour.get("without_derivatives", behaviour)
    print(behaviour.get("console", ""), flush=True)
    if behaviour.get("hangs"):
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(1000)"])
        (HERE / "child").write_text(str(child.pid))
        child.wait()
    if behaviour.get("crashes"):
        os._exit(139)
    name = re.search(r'fileNamePrefix="(\w+)"', script)[1] + ".fmu"
    if kind := behaviour.get("fmu", "whole"):
        Path(name).write_bytes(fmu(kind))
    Path("model.txt").write_text(re.findall(r'loadFile\("(.*)"', script)[-1], encoding="utf-8")
    Path("messages.txt").write_text(behaviour.get("messages", ""), encoding="utf-8")
    Path("exported.txt").write_text(name if behaviour.get("claims", bool(kind)) else "")


def serve(suffix):
    import zmq

    socket = zmq.Context().socket(zmq.REP)
    port = socket.bind_to_random_port("tcp://127.0.0.1")
    port_file = Path(tempfile.gettempdir(), f"openmodelica.port.{suffix}")
    port_file.write_text(f"tcp://127.0.0.1:{port}")
    print(f"Created ZeroMQ Server.\nDumped server port in file: {port_file}", flush=True)
    while (command := socket.recv_string()) != "quit()":
        if script := re.fullmatch(r'runScript\("(.*)"\)', command):
            export(script[1], "session")
        socket.send_string("{}\n")


if __name__ == "__main__":
    if "--version" in sys.argv:
        print("OpenModelica 1.99.0")
    elif "--interactive=zmq" in sys.argv:
        serve(sys.argv[-1].removeprefix("-z="))
    else:
        export(sys.argv[-1], "script")
