/* An instance, and its messages. */
#ifndef COSIM_INSTANCE_H
#define COSIM_INSTANCE_H

#include <float.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "fmi2Functions.h"
#include "model.h"
#include "ode_step.h"

#define MODEL cosim_model
#define SLOT_DERIVATIVES (SLOT_STATES + MODEL.n_states)
#define SLOT_INPUTS (SLOT_DERIVATIVES + MODEL.n_states)
#define SLOT_DISCRETE (SLOT_INPUTS + MODEL.n_inputs)
#define TEXT_SIZE 1024

typedef enum { INSTANTIATED, INITIALIZING, EVENT_MODE, CONTINUOUS, STEPPING, ENDED } Mode;

/* Events that follow one another ever faster, or with no time to speak of between them. */
typedef struct {
    double first, last, gap;
    int count;
} Burst;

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
    int terminated, has_small_states;
    Burst switches, bounces;
} Progress;

typedef struct History History;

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

    int faulty; /* the last evaluation failed, and fault says why */
    int probing; /* at a trial point, where nothing is logged */
    int assertion_failed;
    int switched; /* the argument of the relation that switched last in this event, or 0 */
    char fault[TEXT_SIZE], words[TEXT_SIZE];

    char *name;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
};

static int is_starting(const Instance *m) { return m->now.mode <= INITIALIZING; }

/* Times that differ by no more than this are one instant. */
static double rounding(double time) { return 32 * DBL_EPSILON * fabs(time); }

static int is_due(const Instance *m, double time) {
    return m->v[SLOT_TIME] >= time - rounding(m->v[SLOT_TIME]);
}

COLD fmi2Status log_message(const Instance *m, fmi2Status status, const char *format, ...) {
    static const char *const categories[] = {"logEvents", "logStatusWarning", "logStatusDiscard",
                                             "logStatusError"};
    char text[2 * TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (m->logger) m->logger(m->environment, m->name, status, categories[status], "%s", text);
    return status;
}

COLD fmi2Status log_fault(const Instance *m, fmi2Status status) {
    return log_message(m, status, "%s at t = %.9g s", m->fault, m->v[SLOT_TIME]);
}

/* The first fault of an evaluation is its cause. */
void cosim_fault(Instance *m, const char *format, ...) {
    if (m->faulty) return;
    m->faulty = 1;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(m->fault, sizeof m->fault, format, arguments);
    va_end(arguments);
}

/* For what goes wrong outside an evaluation. Returns 1. */
COLD int fail(Instance *m, const char *text, const char *place) {
    m->faulty = 0;
    cosim_fault(m, place ? "%s (%s)" : "%s", text, place);
    return 1;
}

void cosim_say(Instance *m, const char *text) {
    const size_t used = strlen(m->words);
    snprintf(m->words + used, sizeof m->words - used, "%s", text);
}

void cosim_say_number(Instance *m, double number) {
    char text[32];
    snprintf(text, sizeof text, "%g", number);
    cosim_say(m, text);
}

void cosim_report(Instance *m, Report kind, const char *place) {
    if (kind == REPORT_ERROR) {
        if (!m->assertion_failed) m->assertion_failed = fail(m, m->words, place);
    } else if (!m->probing) {
        m->now.terminated |= kind == REPORT_TERMINATE;
        log_message(m, kind == REPORT_WARNING ? fmi2Warning : fmi2OK, "%s (%s) at t = %.9g s",
                    m->words, place, m->v[SLOT_TIME]);
    }
    m->words[0] = 0;
}

#endif
