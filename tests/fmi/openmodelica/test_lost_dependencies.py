"""Where omc fails to analyse a model, its FMU says that no output depends on any input."""

import re
import zipfile

import cosim


def test_its_output_still_follows_its_input_at_once(build_text, tmp_path):
    built = build_text("model Half input Real u(start = 0); output Real y = 1 - u/2; end Half;")
    with zipfile.ZipFile(built) as old, zipfile.ZipFile(tmp_path / "lost.fmu", "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name == "modelDescription.xml":
                data = re.sub(rb'(dependencies(Kind)?)="[^"]*"', rb'\1=""', data)
                data = re.sub(rb'generationTool="', rb"\g<0>OpenModelica Compiler ", data)
            new.writestr(name, data)
    system = cosim.System()
    system.add("half", cosim.FMU(tmp_path / "lost.fmu"))
    system.add("feed", cosim.control.Step(before=0, after=4, at=1))
    system.connect("feed.y", "half.u")
    assert system.simulate(2, 1)["half.y"].tolist() == [1, -1, -1]
