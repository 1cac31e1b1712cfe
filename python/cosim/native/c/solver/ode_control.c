/* Step-size control and the choice of method. See ode.h. */
#include <float.h>
#include <limits.h>
#include <string.h>

#include "ode_parts.h"

/* Straight lines between steps may be this many tolerances off. */
#define CHORD_TOLERANCES 100
#define MAX_GROWTH 5
#define VOTES_TO_SWITCH 15
#define EVENT_BURST 2000
/* An error below this lets the next step be as long as it may. */
#define NO_ERROR 1e-4
#define EXPLOSION 1e8
#define EASY_ERROR 0.3
#define SMOOTH 0.02
#define CRAWL 1e-2
#define LEAST_NOISE 1e-12
#define MOST_NOISE 1e-6

const char *ode_explain(OdeStatus status) {
    switch (status) {
    case ODE_MODEL_FAILED:
        return "the model cannot be evaluated";
    case ODE_STEP_TOO_SMALL:
        return "the solver cannot go on: the solution is singular or not finite";
    case ODE_CHATTERING:
        return "events chatter: a condition switches back and forth without time advancing. "
               "Give it hysteresis, or wrap it in noEvent";
    case ODE_CRAWLING:
        return "the run stalls: a rate jumps back and forth without an event, as with sign or "
               "noEvent, and the steps stay tiny. Make the jump smooth, or give it hysteresis";
    case ODE_OUT_OF_MEMORY:
        return "the solver ran out of memory";
    default:
        return "no error";
    }
}

Trial try_step(Ode *ode, double t, double end) {
    if (ode->stiff) return implicit_step(ode, t, end);
    if (!ode->has_slope && ode_derivatives(ode, t, ode->x, ode->k[0])) return TRIAL_MODEL_FAILED;
    ode->has_slope = 1;
    return explicit_step(ode, t, end);
}

static double chord_error(Ode *ode) {
    for (size_t i = 0; i < ode->model.n_states; i++) {
        const double sag = ode->x_mid[i] - ode->x[i] - ODE_MID * (ode->x_new[i] - ode->x[i]);
        ode->scratch[i] = sag * ode->share[i];
    }
    return ode_norm(ode, ode->scratch) / CHORD_TOLERANCES;
}

/* Samples the inside of an accurate step. *roughness above 1 means that it is too long anyway. */
static Trial inspect_step(Ode *ode, double t, double end, double *roughness) {
    if (!ode->stiff) explicit_midpoint(ode, end - t);
    if (ode->straight_steps) *roughness = chord_error(ode);
    if (!ode->model.n_indicators) return TRIAL_DONE;
    if (ode_indicators(ode, t + ODE_MID * (end - t), ode->x_mid, ode->z_mid) ||
        ode_indicators(ode, end, ode->x_new, ode->z_new))
        return TRIAL_MODEL_FAILED;
    *roughness = larger(*roughness, indicator_roughness(ode));
    return TRIAL_DONE;
}

static double step_factor(const Ode *ode, double roughness) {
    double factor = MAX_GROWTH;
    if (ode->error > NO_ERROR) factor = 0.9 * pow(ode->error, ode->stiff ? -0.25 : -0.2);
    if (ode->model.n_indicators) factor = smaller(factor, 2);
    if (roughness > SMOOTH) factor = smaller(factor, 0.8 / sqrt(roughness));
    return larger(smaller(factor, MAX_GROWTH), 0.1);
}

static void switch_method(Ode *ode) {
    ode->stiff = !ode->stiff && ode->model.n_states;
    if (ode->stiff) ode->stable_step = 0;
    ode->switch_votes = ode->has_slope = 0;
    if (ode->implicit && !is_large(ode)) ode->implicit->age = -1;
}

/* While a front runs through a large plant, implicit steps are too short to be worth their cost. */
static void leave_dear_steps(Ode *ode) {
    if (!(smaller(ode->h, ode->max_step) < ode->dearness * ode->stable_step)) return;
    switch_method(ode);
    ode->switch_votes = -(int)(4 * ode->dearness); /* the next try waits until it is a small cost */
    ode->h = smaller(ode->h, ode->stable_step);
}

/* While the explicit pair crosses the span in a few steps, it is the cheaper one even at the limit
 * of its stability. */
static void vote_on_method(Ode *ode, double h, double span) {
    /* For a barely damped swing that limit is near 1, and there the swing never dies out. */
    const double limit = span > 1e4 * h ? 0.8 : 1.5;
    const int vote = ode->stiff ? ode->h_rho < 0.5 || ode->h_rho * span < 5 * h
                                : ode->h_rho > limit && (span > 8 * h || ode->ends_follow_steps);
    if (!vote) {
        ode->switch_votes -= ode->switch_votes > 0;
    } else if ((ode->switch_votes += 2) >= 2 * VOTES_TO_SWITCH) {
        switch_method(ode);
        if (!ode->stiff) return;
        ode->stable_step = h;
        ode->h = larger(ode->h, 1.2 * ode->dearness * h);
    }
}

/* At rest, stiffness shows in no accepted step. But rounding errors explode in the longer ones. */
static int has_exploded(Ode *ode, Trial trial) {
    /* A jump in a rate gives a huge error too, but no fast mode. */
    const int exploded =
        trial == TRIAL_DONE ? ode->error > EXPLOSION && ode->h_rho > 3 : ode->error < NO_ERROR;
    return exploded && (ode->switch_votes += 10) >= 2 * VOTES_TO_SWITCH;
}

static void swap(double **a, double **b) {
    double *old = *a;
    *a = *b;
    *b = old;
}

/* Leaves the old states in x_mid, in case the step is taken back. */
static void accept_step(Ode *ode) {
    for (size_t i = 0; i < ode->model.n_states; i++) {
        ode->x_mid[i] = ode->x[i];
        ode->x[i] = ode->x_new[i];
    }
    swap(&ode->z, &ode->z_new);
    swap(&ode->k[0], &ode->k[ode->stiff ? 5 : 6]);
    ode->has_slope = 1;
    if (ode->implicit) ode->implicit->age += ode->implicit->age >= 0 && ode->implicit->age < INT_MAX;
}

static OdeStatus count_event(Ode *ode, double t, double span) {
    ode->event_gap = larger(t - ode->last_event, 1e-6 * span);
    ode->last_event = t;
    ode->noise = LEAST_NOISE;
    if (ode->burst_events++ == 0) ode->burst_start = t;
    if (ode->burst_events < EVENT_BURST) return ODE_EVENT;
    ode->burst_events = 0;
    return t - ode->burst_start < 1e-4 * span ? ODE_CHATTERING : ODE_EVENT;
}

OdeStatus ode_advance(Ode *ode, double *time, double end) {
    const OdeModel *model = &ode->model;
    const double span = end - *time;
    const int inspects = model->n_indicators || ode->straight_steps;
    int rejected = 0, switched = 0;
    Crawl crawl = {0};
    /* The first step is short, so that no fast input or indicator is stepped over unseen. */
    if (ode->h == 0 && span > 0) {
        ode->h = ode->event_gap = 1e-6 * span;
        ode->last_event = *time;
        ode->noise = LEAST_NOISE;
        start_scales(ode);
    }

    while (*time < end) {
        const double t = *time;
        const double shortest = larger(16 * DBL_EPSILON * fabs(t), 1e-30);
        if (ode->stiff && !switched) leave_dear_steps(ode);
        double wanted = smaller(ode->h, ode->max_step);
        if (model->n_indicators) {
            if (!ode->has_z && ode_indicators(ode, t, ode->x, ode->z)) return ODE_MODEL_FAILED;
            ode->has_z = 1;
            wanted = smaller(wanted, blind_step_limit(ode, t));
        }
        wanted = larger(wanted, shortest);
        const double taken =
            ode->stiff && is_large(ode) ? larger(reusable_step(wanted, end - t, span), shortest) : wanted;
        double reached = t + 1.001 * taken >= end ? end : t + taken;
        const double h = reached - t;
        update_weights(ode);

        double roughness = 0;
        Trial trial = try_step(ode, t, reached);
        int good = trial == TRIAL_DONE && ode->error <= 1;
        if (good && inspects) {
            trial = inspect_step(ode, t, reached, &roughness);
            /* A jump stays rough however short the step. */
            if (h <= larger(1e-7 * span, 4 * shortest)) roughness = 0;
            /* So does noise, but at every step, and without ever leading to an event. */
            if (roughness > 1 && h < 1e-3 * span) ode->noise = smaller(1.05 * ode->noise, MOST_NOISE);
            good = trial == TRIAL_DONE && roughness <= 1;
        }
        /* An easy step that the end has cut short teaches nothing, and is the most common one. */
        const int easy = good && reached == end && h < 0.999 * wanted && ode->error < EASY_ERROR &&
                         roughness <= SMOOTH;
        const double factor = easy ? 1 : trial == TRIAL_DONE ? step_factor(ode, roughness) : 0.25;
        const int event = good && model->n_indicators && crossed(ode, ode->z_new);
        if (event) trial = locate_crossing(ode, t, &reached);
        if (trial == TRIAL_OUT_OF_MEMORY) return ODE_OUT_OF_MEMORY;
        /* The shortened step may end in a pulse that the long one has passed. */
        if (event && trial == TRIAL_DONE && ode->error > 1 && reached - t > 1e-7 * span + 4 * shortest) {
            rejected = 1;
            ode->h = (reached - t) / 2;
            continue;
        }

        if (!good || trial != TRIAL_DONE) {
            rejected = 1;
            ode->h = h * (trial == TRIAL_DONE ? factor : 0.25);
            if (!ode->stiff && has_exploded(ode, trial)) switch_method(ode);
            if (wanted > shortest && h > shortest) continue;
            if (trial == TRIAL_MODEL_FAILED) return ODE_MODEL_FAILED;
            if (switched || !model->n_states) return ODE_STEP_TOO_SMALL;
            /* The other method gets one chance: it may step over what this one cannot resolve. */
            switched = 1;
            switch_method(ode);
            ode->h = 1e-3 * span;
            continue;
        }

        /* A step cut short by the end says nothing against the longer one that was planned. */
        const double next = h * (rejected ? smaller(factor, 1) : factor);
        ode->h = h < wanted && factor >= 1 ? larger(next, wanted) : next;
        if (rejected || (ode->error > NO_ERROR && !easy)) {
            note_strain(ode, h < CRAWL * span && (rejected || is_erratic(ode, h)));
            if (is_crawling(ode, &crawl, t, span)) return ODE_CRAWLING;
            if (!event) update_shares(ode, h);
        }
        rejected = 0;
        accept_step(ode);
        vote_on_method(ode, h, span);
        *time = reached;
        const OdeStatus status = model->accepted(model->context, reached, ode->x);
        if (status == ODE_MODEL_FAILED) return status;
        if (status == ODE_TAKE_BACK) {
            if (h <= larger(1e-12 * span, 4 * shortest)) return ODE_MODEL_FAILED;
            memcpy(ode->x, ode->x_mid, model->n_states * sizeof(double));
            ode_restart(ode);
            *time = t;
            ode->h = 0.25 * h;
            rejected = 1;
            continue;
        }
        if (event) return count_event(ode, reached, span);
        if (status != ODE_OK) return status;
    }
    return ODE_OK;
}
