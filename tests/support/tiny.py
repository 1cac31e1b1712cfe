"""Builds an FMI 2 FMU around a few lines of C. Its one output y is what `start` computes."""

import hashlib
import zipfile

from cosim.files import cached_folder
from cosim.native.toolchain import LIBRARY_SUFFIX, binary_folder, require_compiler

SOURCE = r"""
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef __cplusplus
extern "C" {
#endif
typedef struct {
    void (*log)(void *, const char *, int, const char *, const char *, ...);
    void *allocate, *release, *step_finished, *environment;
} Callbacks;
typedef struct { double y; char resources[1024]; Callbacks callbacks; } Model;
/* Like many real FMUs, it does not decode %20. */
#define OPEN(name, mode) fopen(strcat(strcpy(path, m->resources), name), mode)
#define SAY(name, environment, ...) m->callbacks.log(environment, name, 3, "error", __VA_ARGS__)
@top
void *fmi2Instantiate(const char *name, int kind, const char *guid, const char *uri, Callbacks *c) {
    Model *m = (Model *)calloc(1, sizeof(Model));
    strcpy(m->resources, uri + (uri[9] == ':' ? 8 : 7));
    m->callbacks = *c;
    return m;
}
void fmi2FreeInstance(Model *m) { free(m); }
int fmi2SetupExperiment(void) { return 0; }
int fmi2EnterInitializationMode(void) { return 0; }
int fmi2ExitInitializationMode(Model *m) { char path[1100]; @start; return 0; }
int fmi2GetReal(Model *m, unsigned *references, size_t n, double *y) { if (n) *y = m->y; return 0; }
int fmi2SetReal(void) { return 0; }
int fmi2DoStep(Model *m) { @step; return 0; }
int fmi2Terminate(void) { return 0; }
#ifdef __cplusplus
}
#endif
"""
DESCRIPTION = """<fmiModelDescription fmiVersion="2.0" modelName="Tiny" guid="1" {tool}>
<CoSimulation modelIdentifier="tiny" canHandleVariableCommunicationStepSize="true">
<SourceFiles><File name="tiny.c"/></SourceFiles></CoSimulation>
<ModelVariables>
<ScalarVariable name="y" valueReference="0" causality="output"><Real/></ScalarVariable>
</ModelVariables><ModelStructure><Outputs><Unknown index="1" dependencies=""/></Outputs>
<InitialUnknowns><Unknown index="1"/></InitialUnknowns></ModelStructure></fmiModelDescription>"""


def tiny(start="", step="", top="", *, files=None, flags=(), helper=None, tool="", binary=True):
    """The path of the FMU. `helper` is the source of a second library, which the first uses."""
    source = SOURCE.replace("@top", top).replace("@start", start).replace("@step", step)
    description = DESCRIPTION.format(tool=f'generationTool="{tool}"')
    compiler, platform = require_compiler(), f"binaries/{binary_folder(2)}"

    def write(folder):
        (folder / "tiny.c").write_text(source)
        arguments = ["-w", "-O0", *flags, "tiny.c"]
        if helper:
            (folder / "helper.c").write_text(helper)
            compiler.link(["helper.c"], folder / f"libtinyhelper{LIBRARY_SUFFIX}", folder)
            arguments += ["-L.", "-ltinyhelper", "-Wl,-rpath,$ORIGIN"]
        if binary:
            compiler.link(arguments, folder / f"tiny{LIBRARY_SUFFIX}", folder)
        with zipfile.ZipFile(folder / "tiny.fmu", "w") as archive:
            entries = {"modelDescription.xml": description, "sources/tiny.c": source}
            for name, content in (entries | (files or {})).items():
                archive.writestr(name, content)
            for library in folder.glob(f"*{LIBRARY_SUFFIX}"):
                archive.write(library, f"{platform}/{library.name}")

    recipe = (source, description, files, flags, helper, binary, compiler.identity)
    key = hashlib.sha256(repr(recipe).encode()).hexdigest()[:24]
    return cached_folder("test-fmus", key, write) / "tiny.fmu"
