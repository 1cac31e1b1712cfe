/* What the two methods share. Each tries one step of length h from (t, ode->x), and fills
 * ode->x_new, ode->error (1 is the tolerance) and ode->h_rho (h times the fastest rate). */
#ifndef COSIM_ODE_STEP_H
#define COSIM_ODE_STEP_H

#include <math.h>

#include "ode.h"

/* Where in a step the indicators are sampled: the third stage of the implicit method. */
#define ODE_MID 0.55

typedef enum { TRIAL_DONE, TRIAL_MODEL_FAILED, TRIAL_DIVERGED, TRIAL_OUT_OF_MEMORY } Trial;

/* Unlike fmax, these compile to one instruction; a NaN in b comes through. */
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }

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
