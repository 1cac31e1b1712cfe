/* The state machines of FMI 2.0 (sections 3.2.3 and 4.2.4) and FMI 3.0 (2.3, 3.2.1 and 4.2.1).
 *
 * Each function judges one call, and moves the machine on. It returns NULL, or the broken rule. */
#ifndef REFEREE_H
#define REFEREE_H

#include <stdbool.h>

typedef enum {
    INSTANTIATED = 1, CONFIGURING = 2, INITIALIZING = 4, EVENT_MODE = 8, CONTINUOUS = 16,
    STEP_MODE = 32, STEP_FAILED = 64, TERMINATED = 128, IN_ERROR = 256, DEAD = 512,
    RUNNING = EVENT_MODE | CONTINUOUS | STEP_MODE,
    READABLE = INITIALIZING | RUNNING | STEP_FAILED | TERMINATED | IN_ERROR,
    ALIVE = INSTANTIATED | CONFIGURING | READABLE
} Mode;

typedef enum { COMPUTED, STRUCTURAL, FIXED, TUNABLE, DISCRETE_INPUT, CONTINUOUS_INPUT } Role;

typedef struct {
    int version;
    bool co_simulation, uses_events, may_return_early;
    bool rolls_back, serializes, fixed_step, has_event_mode; /* as the description declares */
    Mode mode;
    bool is_set_up, set_since_step, settled, owes_event;
    double stop, step, earliest, last_completed, no_return_before;
} Referee;

/* `declared` names the capabilities in words. */
const char *judge_instantiation(Referee *r, int version, const char *declared, bool co_simulation,
                                bool uses_events, bool may_return_early);
const char *judge_mode(Referee *r, int allowed, Mode next); /* a next of 0 keeps the mode */
const char *judge_reset(Referee *r);
const char *judge_set_up(Referee *r, double start, bool has_stop, double stop);
const char *judge_initialization(Referee *r);
const char *judge_end_of_initialization(Referee *r);
/* Most FMUs allow a get after a set in Co-Simulation, so that rule is held only if `strictly`. */
const char *judge_get(Referee *r, bool strictly);
const char *judge_set(Referee *r, Role role);
const char *judge_event(Referee *r, double now);
const char *judge_end_of_event(Referee *r, Mode next);
const char *judge_time(Referee *r, double t);
const char *judge_completed_step(Referee *r, double now, bool no_return);
const char *judge_step(Referee *r, double t, double h, bool no_return);
const char *judge_rollback(Referee *r, double to);
/* Takes note of what a call has returned. */
int note_status(Referee *r, int status);

#endif
