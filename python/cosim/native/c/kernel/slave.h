/* One interface over the FMI flavours: get, set and step.
 * Model Exchange is driven by the solver in ode.h, so that it steps like Co-Simulation.
 * The function pointers are those that FMPy loaded. kernel.py mirrors the Slave structure. */
#ifndef COSIM_SLAVE_H
#define COSIM_SLAVE_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#include "common.h"
#include "ode.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

/* The FMI status values, followed by our own. */
enum {
    FMI_OK,
    FMI_WARNING,
    FMI_DISCARD,
    FMI_ERROR,
    FMI_FATAL,
    SLAVE_TERMINATED = 100,
    SLAVE_RETURNED_EARLY,
    SLAVE_INTERRUPTED,
    SLAVE_EVENTS_ENDLESS,
    SLAVE_EVENT_NEEDED,   /* the step is complete, and ends at an event */
    SLAVE_LEFT_TO_PYTHON, /* nothing was done */
    SLAVE_SOLVER_FAILED   /* plus the OdeStatus */
};

typedef void (*Function)(void);

/* The code has the cell of each variable, then four numbers for each step (its operation, result
 * and operands), and then the cell of each hint. Cell 0 is the time, and room to read follows. */
typedef struct {
    size_t count, n_references, n_steps, n_cells;
    const unsigned *references;
    const int *code;
    double *cells;
} Hints;

typedef struct {
    void *instance;
    int fmi3;
    int may_roll_back;
    int watched; /* Python wants to see each change of the inputs */
    int lost;    /* the status after which the solver must make no more calls */
    double time;
    double fixed_step; /* the only step that the FMU takes, or 0 */
    Function get, set, do_step;

    /* Model Exchange. Co-Simulation with event mode has the three functions of an event, and
     * its enter_continuous_mode is fmi3EnterStepMode. */
    Function set_time, set_states, get_states, get_derivatives, get_indicators, get_nominals;
    Function completed_step, enter_event_mode, update_discrete, enter_continuous_mode;
    int (*interrupted)(void);
    OdeChanges *changes; /* only in FMUs of the embedded compiler */
    Ode *ode;
    double next_event, max_step;
    double least_steps; /* per call, or 0 */
    int in_event_mode, was_interrupted, wants_to_end;

    /* For OpenModelica's FMUs. They compute indicators from stale variables unless these are read
     * first, check assertions only once a step is complete, give every nominal as 1, and report
     * terminate() only in a global variable. */
    int from_openmodelica;
    const double *nominals;
    int *end_flag;
    const double *stops; /* see fmi/openmodelica/time_windows.py */
    const Hints *hints;  /* see fmi/openmodelica/conditions.py */
} Slave;

static inline int failed(int status) { return status > FMI_WARNING; }

/* A time event that misses the end of a step by no more than this belongs to that instant. */
static inline double slack_of(double t, double end) {
    return 8 * DBL_EPSILON * fabs(end) + 1e-11 * (end - t);
}

SHARED int slave_get(Slave *slave, const unsigned *references, size_t n, double *values);
SHARED int slave_set(Slave *slave, const unsigned *references, size_t n, const double *values);
SHARED int compute_hints(Slave *slave, double t, double *z);
SHARED int slave_step(Slave *slave, double t, double end);

EXPORT int slave_begin_event(Slave *slave);
EXPORT int slave_settle(Slave *slave);
EXPORT int slave_integrate(Slave *slave, double end);

#endif
