/* What the generated model.c gives the runtime, and what it may call.
 *
 * Every value of an instance is a double in one array, and is known by its slot there. The array
 * starts with the time, the homotopy parameter and the stop time. Then come the states, their
 * derivatives, the inputs, and what the event iteration computes. */
#ifndef COSIM_MODEL_H
#define COSIM_MODEL_H

#include <math.h>
#include <stddef.h>
#include <string.h>

#include "common.h"
#include "sparse.h"

typedef struct Instance Instance;

/* v holds the values, d their changes in one direction, and r the procedure's other results. */
typedef void Procedure(Instance *m, double *v, double *d, double *r);

/* From the arguments a to the results r. */
typedef void Function(Instance *m, const double *a, double *r);

enum { SLOT_TIME, SLOT_HOMOTOPY, SLOT_STOP, SLOT_STATES };

/* The continuous equations come in stages, so that no more is computed than is asked for. */
enum { STAGE_DERIVATIVES = 1, STAGE_CROSSINGS, STAGE_EVENTS, STAGE_OUTPUTS, STAGE_ALL };

/* A variable of the model description, by value reference. */
typedef enum { TYPE_REAL, TYPE_INTEGER, TYPE_BOOLEAN } Type;
typedef enum {
    RESULT,
    DELAY_RESULT, /* these two are not in the description: see set_delay */
    DELAY_PAST,
    INPUT,
    TUNABLE_PARAMETER,
    FIXED_PARAMETER,
    DERIVED_PARAMETER
} Role;
typedef struct {
    const char *name;
    int slot;
    int start; /* the slot of its start value, or 0 if that cannot be set */
    signed char sign, type, role, stage;
} Entry;

typedef struct {
    int slot;
    double value;
} Preset;

/* A computed value, as messages name it. */
typedef struct {
    const char *label;
    int slot, stage;
} Result;

typedef struct {
    int slot;
    double nominal;
} Unknown;

/* Three slots: the bounds may follow parameters. */
typedef struct {
    int slot, min, max;
} Range;

typedef struct {
    const char *label;
    int n, n_inner, n_ranges, n_landmarks, linear;
    int track; /* the first of 2 n + 2 + n_landmarks slots: see newton.h */
    const Unknown *unknowns;
    const Range *ranges; /* none, or those of the unknowns and then of bounded inner values */
    const int *inner; /* the slots that the first two procedures write on their way to r */
    Procedure *residuals, *tangent;
    Procedure *terms; /* the sizes of what each residual is the sum of */
    Procedure *landmarks; /* values that change by less than 0.5 within sight of a solution */
    Pattern pattern;      /* of the Jacobian, unless that is small and taken as dense */
    int matrix;           /* with it, the first of the slots for its entries and n + 3 more */
} Loop;

/* At events, held becomes: argument > 0, floor(argument), time >= argument, time < argument.
 * STEADY is as POSITIVE, for an argument that only parameters move. WATCHED is an indicator alone. */
typedef enum { STEADY, POSITIVE, FLOOR, WATCHED, AFTER, BEFORE } CrossingKind;
typedef struct {
    CrossingKind kind;
    int held, argument;
    /* Relations whose arguments depend on their own values have a group, and two more slots: what
     * is added to the argument, and the argument's largest size so far. */
    int group, slack;
} Crossing;

/* A variable that must not jump. course is the first of three slots: see jumps.c. */
typedef struct {
    const char *label;
    int slot, rate, course;
} Gradual;

typedef struct {
    int slot, pre, continuous;
} Memory;

typedef struct {
    const char *place;
    int due, start, interval, last, next;
} Sample;

typedef enum { MOVES_AT_EVENTS, MOVES_WITH_INPUTS, MOVES_ITSELF } Motion;
typedef struct {
    const char *place;
    int delayed, argument, time, longest;
    Motion motion; /* of the argument */
    int time_varies, may_be_zero;
} Delay;

/* A spatialDistribution. flow is the first of three slots: see pipes.c. */
typedef struct {
    const char *place;
    int outlets[2], inlets[2], position, forwards, flow, n_points;
    const int *profile; /* the slots of the initial points, and then of their values */
} Pipe;

typedef struct {
    const char *guid;
    double tolerance;
    int n_slots, n_states, n_inputs, n_discrete, n_indicators;
    int has_events, has_homotopy, has_terminal, starts_follow_inputs;
    int events_ignore_inputs; /* no change of an input can switch or trigger anything at once */
    int has_direct_crossings; /* their stage takes nothing from that of the derivatives */
    int can_save; /* no external code keeps a part of the state */
    void (*close_externals)(Instance *m); /* null if there is no external code */
    Procedure *parameters, *guess, *initialize, *stages[STAGE_ALL], *tangents[STAGE_ALL];
    Procedure *discrete; /* sets r[0] if a value changes */
    Procedure *initial_actions, *when_actions, *checks; /* reinit writes the states in r */

    int n_entries, n_presets, n_results, n_nominals, n_crossings, n_memories, n_samples, n_delays;
    int n_loops, n_running_loops; /* those of initialisation come last */
    int tracks, n_tracks; /* see branches.c */
    int n_gradual, n_pipes, n_pulses;
    /* Of the derivatives by the states, as in ode.h. The tangents of their stage take the changes of
     * the auxiliaries as given if they get an r, and write those of their equations there. */
    Pattern pattern;
    const int *auxiliaries; /* their slots */
    double operations;
    const Entry *entries;
    const Preset *presets;
    const Result *results;
    const double *nominals; /* of the states: 0 for none, and negative for a guess (sizes.py) */
    const int *exact_starts; /* whether a state begins at its start value */
    const Loop *loops;
    const Crossing *crossings;
    const Gradual *gradual;
    const Memory *memories;
    const Sample *samples;
    const Delay *delays;
    const Pipe *pipes;
    const int *pulses; /* the slots of the times around which a history needs close points */
} Model;

extern const Model cosim_model;

void cosim_solve(Instance *m, int loop);
void cosim_solve_tangent(Instance *m, int loop, double *d);
double cosim_delayed(Instance *m, int delay, double time);
/* How far a delay whose time varies is past the next break, or on side 0 before the last. */
double cosim_overdue(Instance *m, int delay, int side, double time);
double cosim_carried(Instance *m, int pipe, int end, double position);
/* How far the next break in a pipe's contents is past the outlet. */
double cosim_overrun(Instance *m, int pipe, double position);
const double *cosim_recall(Instance *m, Function *function, int n, const double *a, double *memory);
int cosim_descend(Instance *m, int n_results, double *results);
void cosim_ascend(Instance *m);
void cosim_fault(Instance *m, const char *format, ...);

/* A message is said piece by piece, and then reported. */
typedef enum { REPORT_ERROR, REPORT_WARNING, REPORT_TERMINATE } Report;
void cosim_say(Instance *m, const char *text);
void cosim_say_number(Instance *m, double number);
void cosim_report(Instance *m, Report kind, const char *place);

#define USE_ARGUMENTS (void)m, (void)v, (void)d, (void)r
#define INLINE static ALWAYS_INLINE

/* model.c compiles as a whole, or, for several processors, part by part. */
#ifdef COSIM_PART
#define LINKED
#else
#define LINKED static
#endif
#define COLD LINKED RARELY
#ifdef __GNUC__
#define HOT LINKED __attribute__((noinline))
#else
#define HOT LINKED
#endif

/* Unlike fmin and fmax, these let a NaN through. */
static inline double least(double a, double b) { return UNLIKELY(b != b) ? b : smaller(b, a); }
static inline double most(double a, double b) { return UNLIKELY(b != b) ? b : larger(b, a); }
static inline double sign(double x) { return x > 0 ? 1 : x < 0 ? -1 : x; }
static inline double scaled(double slope, double change) {
    return change == 0 ? 0 : slope * change;
}

static inline double pick(double index, int count, const double *items) {
    return index >= 1 && index <= count ? items[(int)index - 1] : NAN;
}

static inline int differs(double a, double b) { return a != b && (a == a || b == b); }

static inline void update(double *changed, double *slot, double value) {
    if (differs(*slot, value)) *changed = 1;
    *slot = value;
}

static inline int rises(double *was, int is) {
    const int risen = is && *was == 0;
    *was = is;
    return risen;
}

static inline int endless(Instance *m, long round) {
    if (round < 10000000) return 0;
    cosim_fault(m, "a while loop does not end");
    return 1;
}

#endif
