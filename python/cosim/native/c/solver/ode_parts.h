/* What the solver's files share. Each method tries one step of length h from (t, ode->x), and
 * fills ode->x_new, ode->error (1 is the tolerance) and ode->h_rho (h times the fastest rate). */
#ifndef COSIM_ODE_PARTS_H
#define COSIM_ODE_PARTS_H

#include <math.h>

#include "common.h"
#include "ode.h"
#include "ode_band.h"

/* Where in a step the indicators are sampled: the third stage of the implicit method. */
#define ODE_MID 0.55

typedef enum { TRIAL_DONE, TRIAL_MODEL_FAILED, TRIAL_DIVERGED, TRIAL_OUT_OF_MEMORY } Trial;

struct OdeImplicit {
    Band jacobian, factors; /* in the order of `order` */
    size_t *order, *pivots;
    unsigned char *linked;
    double *y, *base, *residual, *permuted;
    double factored_c; /* 0: there are no factors */
    double rho;        /* the estimated spectral radius */
    int age;           /* accepted steps since the Jacobian was computed; negative: there is none */
    int needs_probe, since_probe;
};

/* ode_control.c */
SHARED Trial try_step(Ode *ode, double t, double end);
/* ode_events.c */
SHARED int ode_indicators(const Ode *ode, double t, const double *x, double *z);
SHARED int crossed(const Ode *ode, const double *z);
SHARED double indicator_roughness(const Ode *ode);
SHARED double blind_step_limit(const Ode *ode, double t);
SHARED Trial locate_crossing(Ode *ode, double t, double *end);
/* ode_explicit.c */
SHARED Trial explicit_step(Ode *ode, double t, double end);
SHARED void explicit_midpoint(Ode *ode, double h);
/* ode_implicit.c */
SHARED Trial implicit_step(Ode *ode, double t, double end);
/* ode_jacobian.c */
SHARED void implicit_free(OdeImplicit *work);
SHARED OdeImplicit *implicit_new(size_t n);
SHARED int shape_jacobian(OdeImplicit *work, size_t n, size_t half);
SHARED Trial update_jacobian(Ode *ode, double t);
SHARED int factor_newton_matrix(OdeImplicit *work, double c);
SHARED void solve_newton_matrix(OdeImplicit *work, double *v);
/* ode_scales.c */
SHARED void start_scales(Ode *ode);
SHARED_INLINE void update_weights(Ode *ode);
SHARED int is_erratic(const Ode *ode, double h);
SHARED void note_strain(Ode *ode, int strained);
SHARED void update_shares(Ode *ode, double h);

/* That of a state's size alone. */
static inline double plain_weight(const Ode *ode, size_t i) {
    return ode->weight[i] * ode->share[i];
}

static inline int ode_derivatives(const Ode *ode, double t, const double *x, double *dx) {
    return ode->model.n_states && ode->model.derivatives(ode->model.context, t, x, dx);
}

/* The maximum norm, so that one moving state among hundreds is still held to the tolerance. */
static inline double ode_norm(const Ode *ode, const double *v) {
    double norm = 0;
    for (size_t i = 0; i < ode->model.n_states; i++) {
        const double size = fabs(v[i]) * ode->weight[i];
        if (!isfinite(size)) return INFINITY;
        norm = larger(norm, size);
    }
    return norm;
}

#endif
