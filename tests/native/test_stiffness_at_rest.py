"""A stiff model at rest shows its fast mode only in the steps that fail."""

import ctypes

from cosim.native.toolchain import SOLVER_SOURCES, cached_library, require_compiler

AT_REST = """#include "ode.h"
static int rate(void *calls, double t, const double *x, double *dx) {
    dx[0] = 1e6 * (1 - x[0]) + 1e-15; /* too little to move x by a bit in a stable step */
    return ++*(int *)calls > 100000;
}
static OdeStatus go_on(void *calls, double t, const double *x) { return ODE_OK; }
int evaluations(void) {
    int calls = 0;
    double t = 0;
    Ode *ode = ode_new(&(OdeModel){1, 0, &calls, rate, 0, go_on});
    ode->x[0] = 1;
    for (int second = 1; second <= 100; second++) ode_advance(ode, &t, second);
    const int is_right = t == 100 && ode->x[0] > 1 - 1e-9 && ode->x[0] < 1 + 1e-9;
    ode_free(ode);
    return is_right ? calls : -1;
}"""


def test_it_takes_long_steps(tmp_path):
    (source := tmp_path / "at_rest.c").write_text(AT_REST)
    library = ctypes.CDLL(
        str(cached_library(require_compiler(), "rest", [*SOLVER_SOURCES, source]))
    )
    assert 0 < library.evaluations() < 5000
