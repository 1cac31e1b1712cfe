/* An instance of the model. */
#ifndef COSIM_INSTANCE_H
#define COSIM_INSTANCE_H

#include <float.h>
#include <stdlib.h>

#include "fmi2Functions.h"
#include "model.h"
#include "ode.h"

#define MODEL cosim_model
#define SLOT_DERIVATIVES (SLOT_STATES + MODEL.n_states)
#define SLOT_INPUTS (SLOT_DERIVATIVES + MODEL.n_states)
#define SLOT_DISCRETE (SLOT_INPUTS + MODEL.n_inputs)
#define N_HISTORIES (MODEL.n_delays + 2 * MODEL.n_pipes)
#define NEVER DBL_MAX
#define TEXT_SIZE 1024

typedef enum { INSTANTIATED, INITIALIZING, EVENT_MODE, CONTINUOUS, STEPPING, ENDED } Mode;

/* What a loop does if it strays from its last solution: give up, or take any other. */
typedef enum { WARY, LENIENT, FORCED } Wariness;

/* Events that follow one another ever faster, or with no time to speak of between them. */
typedef struct {
    double first, last, gap;
    int count;
} Burst;

/* A relation whose indicator was last seen on the other side than the one that is held. */
typedef struct {
    const Crossing *crossing;
    double time, held, miss;
} Alarm;

/* With the values, the solver and the histories, this is the state of the FMU. */
typedef struct {
    double tolerance, start_time, next_event;
    double left_at; /* the time that was last gone back from */
    Mode mode;
    int fresh; /* the stages up to this one are computed */
    int parameters_fresh, initialized;
    int event_open;
    int disturbed; /* something has jumped in this event */
    int ramping, has_ramped; /* an input has a slope in this step, or has ever had one */
    int advances; /* moves forward in time since the last accepted step */
    int terminated, has_small_states, has_leapt;
    int reinitialized; /* a state has jumped, and the importer has not been told */
    int false_alarms; /* steps in a row that have ended in an event at which nothing changed */
    Burst switches, bounces;
} Progress;

typedef struct History History;
typedef struct Externals Externals;
typedef struct LargeLoop LargeLoop;

struct Instance {
    Progress now;
    double *v;
    double *nominals, *slopes; /* of the states and of the inputs; they follow v in memory */
    double *ramp_starts, ramp_time;
    Ode *ode;
    History *histories;

    /* Work space. seeds is all zero between uses. */
    double *changes, *seeds, *new_states, *backup, *newton;
    int *pivots;
    LargeLoop *large_loops; /* by loop */

    int depth, too_deep; /* of a recursive function */
    int faulty; /* the last evaluation failed, and fault says why */
    Wariness wariness;
    int strayed; /* a wary loop has given up, and the rest are skipped */
    int probing; /* at a trial point, where nothing is logged */
    int assertion_failed;
    int switched; /* the argument of the relation that switched last in this event, or 0 */
    Alarm alarm;
    char fault[TEXT_SIZE], words[TEXT_SIZE];

    Externals *externals;
    char complaint[TEXT_SIZE]; /* of an external function that has failed, and not run since */

    char *name, *resources;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
};

static inline int is_starting(const Instance *m) { return m->now.mode <= INITIALIZING; }

/* Call it when a step to t has been accepted. */
static inline void note_step(Instance *m, double t) {
    if (m->alarm.time != t) m->now.false_alarms = 0;
}

/* Times that differ by no more than this are one instant. */
static inline double rounding(double time) { return 32 * DBL_EPSILON * fabs(time); }

static inline int is_due(const Instance *m, double time) {
    return m->v[SLOT_TIME] >= time - rounding(m->v[SLOT_TIME]);
}

#endif
