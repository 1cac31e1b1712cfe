/* A one-step, error-controlled ODE solver with event location.
 *
 * It runs Dormand-Prince 5(4), and changes to an L-stable SDIRK 4(3) while the model is stiff.
 * A one-step method restarts at no cost, which matters when a controller moves the inputs at
 * every sample. */
#ifndef COSIM_ODE_H
#define COSIM_ODE_H

#include "sparse.h"

#define ODE_DEFAULT_TOLERANCE 1e-7

typedef enum {
    ODE_OK,
    ODE_EVENT,          /* stopped at an event: handle it, call ode_restart, and go on */
    ODE_MODEL_FAILED,   /* the model cannot be evaluated, however short the step */
    ODE_STEP_TOO_SMALL, /* the tolerance cannot be met: the solution is singular or not finite */
    ODE_CHATTERING,     /* events follow one another without time advancing */
    ODE_OUT_OF_MEMORY,
    ODE_CRAWLING,       /* erratic steps stay so short that the end is out of reach */
    ODE_TAKE_BACK       /* from `accepted` only: the step went too far, so try a shorter one */
} OdeStatus;

/* How the derivatives, and then the equations of the auxiliaries, change at the last point that was
 * evaluated, if the states and the auxiliaries change by `seeds`. */
typedef void OdeChanges(void *context, const double *seeds, double *changes);

/* What may be known of a large model. All of it may be zero. */
typedef struct {
    /* Where the Jacobian has entries, the diagonal included. Where it would be dense, as behind a
     * large loop or a sum of all states, it may go on with auxiliary unknowns and their equations. */
    Pattern pattern;
    OdeChanges *changes; /* only with auxiliaries */
    double operations;   /* in one evaluation of the derivatives */
} OdeStructure;

typedef struct {
    size_t n_states, n_indicators;
    void *context;
    /* These two are called at trial points too. Nonzero makes the solver try a shorter step. */
    int (*derivatives)(void *context, double t, const double *x, double *dx);
    int (*indicators)(void *context, double t, const double *x, double *z);
    /* Called last in every accepted step. Returns ODE_OK, ODE_EVENT, ODE_MODEL_FAILED or
     * ODE_TAKE_BACK. */
    OdeStatus (*accepted)(void *context, double t, const double *x);
    OdeStructure structure;
} OdeModel;

typedef struct OdeImplicit OdeImplicit;

typedef struct {
    /* The caller may write these between calls, followed by ode_restart. */
    double *x, *nominal;
    double tolerance;
    double max_step;
    /* Nonzero keeps steps so short that straight lines between them follow the states.
     * A model that interpolates a delay between accepted steps needs that. */
    int straight_steps;
    /* Nonzero says that the ends lie a few steps ahead, however long those are, as for a history. */
    int ends_follow_steps;
    /* So many of the indicators, the last ones, only keep steps short, and make no events. */
    size_t n_hints;

    /* The rest is the solver's own. */
    OdeModel model;
    double h;
    int stiff, switch_votes, strain, sorting_rest;
    int burst_events;
    double burst_start, last_event, event_gap;
    double noise; /* of the indicators, since the last event */
    int has_slope, has_z;
    double *peak, *weight, *k[7], *x_new, *x_mid, *scratch, *z, *z_new, *z_mid, *z_low;
    double *share, *unit, *least_rate, *most_rate, *gap, *by_size; /* see ode_scales.c */
    double error, h_rho;
    double dearness; /* of a large model's implicit step, in explicit ones; 0 if unknown */
    double stable_step; /* the longest explicit one, as far as is known */
    OdeImplicit *implicit;
} Ode;

/* Returns NULL when memory runs out. States start at 0, nominals at 1. */
Ode *ode_new(const OdeModel *model);
void ode_free(Ode *ode);

/* Integrates from *t towards end, and leaves the time reached in *t and the states in ode->x.
 * An event is a change of (z > 0) in any indicator; the solver stops just past it. */
OdeStatus ode_advance(Ode *ode, double *t, double end);

/* Call when states, inputs, parameters or discrete variables have changed. */
static inline void ode_restart(Ode *ode) { ode->has_slope = ode->has_z = 0; }
/* This is enough if no indicator can have changed. */
static inline void ode_forget_slope(Ode *ode) { ode->has_slope = 0; }

/* Forgets all that was learnt about the model, as for a new run. */
void ode_reset(Ode *ode);

/* All that later steps depend on, as ode_memory_size doubles: a number that changes during a run.
 * Saving changes nothing, and the steps after a load repeat those after the save. */
size_t ode_memory_size(const Ode *ode);
void ode_save(const Ode *ode, double *memory);
void ode_load(Ode *ode, const double *memory);

const char *ode_explain(OdeStatus status);

#endif
