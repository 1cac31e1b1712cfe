"""External functions and objects, their libraries, and the files that they read."""

import math
import shutil
import sys
import zipfile

import fmpy
import pytest
from fmpy.validation import validate_fmu

import cosim
from cosim.native.toolchain import LIBRARY_SUFFIX, binary_folder, require_compiler
from support.fmi_calls import CS, ME, simulate

CODE = r"""
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "ModelicaUtilities.h"

double cube(double x) { return x * x * x; }
double cube_rate(double x, double dx) { return 3 * x * x * dx; }
double root(double x) {
    if (x < 0) ModelicaFormatError("no root of %.0f%%", 100 * fmax(x, -1) / -x);
    return sqrt(x);
}
void rows(const double *a, size_t n, size_t m, int negate, double *sums, int *count) {
    for (size_t i = 0; i < n * m; i++) sums[i / m] += negate ? -a[i] : a[i];
    *count = (int)(n * m);
}
void corner_(double *a, int *n, char *text, double *y, size_t length) { *y = a[*n] + length; }
const char *twice(const char *text) {
    return strcat(strcpy(ModelicaAllocateString(2 * strlen(text)), text), text);
}
int length(const char *text) { return (int)strlen(text); }
void *open_tally(const char *file, double step) {
    double *tally = malloc(2 * sizeof *tally);
    FILE *stream = fopen(file, "r");
    if (!stream || fscanf(stream, "%lf", tally) != 1) ModelicaError("the file has no number");
    fclose(stream);
    tally[1] = step;
    return tally;
}
void close_tally(void *tally) {
    ModelicaFormatWarning("closed at %g", *(double *)tally);
    free(tally);
}
double next(void *tally) { return ((double *)tally)[0] += ((double *)tally)[1]; }
"""
INCLUDE = r'annotation(Include = "#include \"code.c\"");'
PACKAGE = f"""package Lab
  pure function cube input Real x; output Real y; external "C" {INCLUDE}
    annotation(derivative = cube_rate); end cube;
  pure function cube_rate input Real x, dx; output Real dy; external "C" {INCLUDE} end cube_rate;
  function root input Real x; output Real y; external "C" {INCLUDE} end root;
  function rows input Real a[:, :]; input Boolean negate; output Real sums[size(a, 1)];
    output Integer count;
    external "C" rows(a, size(a, 1), size(a, 2), negate, sums, count) {INCLUDE} end rows;
  function corner input Real a[2, 2]; output Real y;
    external "FORTRAN 77" corner(a, size(a, 1), "abc", y) {INCLUDE} end corner;
  function twice input String s; output String t; external "C" {INCLUDE} end twice;
  function length input String s; output Integer n; external "C" {INCLUDE} end length;
  class Tally extends ExternalObject;
    function constructor input String file; input Real step; output Tally t;
      external "C" t = open_tally(file, step) {INCLUDE} end constructor;
    function destructor input Tally t; external "C" close_tally(t) {INCLUDE} end destructor;
  end Tally;
  function next input Tally t; output Real y; external "C" {INCLUDE} end next;
  model Counter
    parameter Real step = 2;
    Tally a = Tally("modelica://Lab/Resources/a b.txt", step);
    Tally b = Tally("modelica://Lab/Resources/a b.txt", step);
    output Real y(start = 0, fixed = true), z(start = 0, fixed = true);
  equation
    when sample(0.25, 0.25) then y = next(a); end when;
    when time > 0.4 then z = next(b); end when;
  end Counter;
  model M BODY end M;
end Lab;"""


@pytest.fixture
def lab(write):
    write("Lab/Resources/Include/code.c", CODE)
    write("Lab/Resources/a b.txt", "100")

    def build(body="", name="M"):
        source = write("Lab/package.mo", PACKAGE.replace("BODY", body))
        return cosim.build(f"Lab.{name}", source, "embedded")

    return build


def test_arguments_of_each_kind_arrive(lab):
    path = lab(r"""
        Real sums[2]; Integer count;
        output Real y = sums*{1, 10} + 1000*count;
        output Real fortran = corner([1, 10*time; 3, 4]);
        parameter Real sized[length(twice("ab"))] = fill(1, 4);
        output Real n = sum(sized), odd = length("\"); ??/ %s \\ é");
        equation (sums, count) = rows([1, 2, time; 4, 5, 6], true);""")
    result = simulate(path)
    assert [result[f"plant.{x}"][-1] for x in ("y", "fortran", "n", "odd")] == [5846, 13, 4, 15]
    assert validate_fmu(str(path)) == []


def test_derivatives_come_from_the_annotation_or_from_differences(lab):
    result = simulate(
        lab("""
        output Real exact = der(cube(time + 1)), near = der(root(time + 3)), x(start = 1);
        equation cube(x) + root(x) = 65 + time;""")
    )
    assert result["plant.exact"][-1] == pytest.approx(12, rel=1e-14)
    assert result["plant.near"][-1] == pytest.approx(0.25, rel=1e-8)
    assert result["plant.x"][-1] == pytest.approx(4)


def test_code_runs_only_in_its_branch_and_its_errors_are_shown(lab):
    path = lab("""parameter Real limit = 0.5;
        output Real y = if noEvent(time < limit) then root(0.5 - time) else 7;""")
    assert simulate(path)["plant.y"][-1] == 7
    for kind in (CS, ME):
        with pytest.raises(
            cosim.SimulationError, match=r"root \(package.mo:5\) failed: no root of"
        ):
            simulate(path, kind, parameters={"limit": 2})


def test_objects_are_apart_and_their_data_travels(lab, tmp_path):
    path = shutil.copy(lab(name="Counter"), tmp_path / "far away é.fmu")
    shutil.rmtree(tmp_path / "Lab")
    for kind in (CS, ME):
        log = []
        result = fmpy.simulate_fmu(
            path, stop_time=0.9, fmi_type=kind, start_values={"step": 3}, debug_logging=True,
            logger=lambda *words, log=log: log.append(words[-1].decode()),
        )  # fmt: skip
        assert (result["y"][-1], result["z"][-1]) == (109, 103)
        assert sorted(log) == ["closed at 103", "closed at 109"]
    assert [simulate(path, stop=0.9)["plant.y"][-1] for _ in range(2)] == [106, 106]
    description = fmpy.read_model_description(path)
    assert not description.coSimulation.canGetAndSetFMUstate
    assert not description.modelExchange.canSerializeFMUstate
    assert {each.name: each.variability for each in description.modelVariables}["step"] == "fixed"


def test_a_constructor_that_fails_says_why(lab, write):
    write("Lab/Resources/a b.txt", "none")
    with pytest.raises(cosim.SimulationError, match=r"open_tally.*the file has no number"):
        simulate(lab(name="Counter"))


def test_a_change_to_included_code_builds_anew(build_text, write):
    for value in (1, 2):
        header = write("elsewhere/k.h", f"static double k(double x) {{ return {value}; }}")
        path = build_text(f"""model M output Real y = k(time);
            function k input Real x; output Real y;
            external "C" annotation(Include = "#include \\"{header.as_posix()}\\"");
            end k; end M;""")
        assert simulate(path)["plant.y"][-1] == value
        assert fmpy.read_model_description(path).coSimulation.canGetAndSetFMUstate


@pytest.mark.skipif(sys.platform != "linux", reason="the library is built for Linux")
def test_a_shared_library_travels(lab, write, tmp_path):
    folder = write(
        f"Lab/Resources/Library/{binary_folder(2)}/x.c", "double half(double x) { return x / 2; }"
    ).parent
    require_compiler().link(["x.c"], folder / f"libhalves{LIBRARY_SUFFIX}", folder)
    path = lab("""output Real y = half(time) + erf(time);
        function half input Real x; output Real y;
        external "C" annotation(Library = "halves"); end half;
        function erf input Real x; output Real y; external "C"; end erf;""")
    shutil.rmtree(tmp_path / "Lab")
    assert f"binaries/{binary_folder(2)}/libhalves.so" in zipfile.ZipFile(path).namelist()
    assert simulate(path)["plant.y"][-1] == pytest.approx(0.5 + math.erf(1))


@pytest.mark.parametrize(
    ("clause", "message"),
    [
        ('external "C" y = nowhere(x);', "nowhere"),
        ('external "C" y = erf(x) annotation(Include = "#include <stdio.h>");', "erf"),
        ('external "C" y = erf(x) annotation(Library = "absent");', "absent"),
        ("external \"C\" y = 'f(); g'(x);", "cannot be the name"),
        ('external "Java";', "external functions in 'Java'"),
    ],
)
def test_code_that_cannot_be_called_is_refused(build_text, clause, message):
    with pytest.raises(cosim.BuildError, match=f"(?s)M.mo:2: .*{message}"):
        build_text(f"""model M Real y = f(time); function f input Real x; output Real y;
            {clause} end f; end M;""")
