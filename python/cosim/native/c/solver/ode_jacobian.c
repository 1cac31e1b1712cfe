/* The Jacobian by finite differences, and the Newton matrix I - c J.
 * The pattern is found by probing, so the model need not declare one. An entry that the probe
 * misses slows Newton's method, which triggers another probe; it cannot change the solution. */
#include <stdlib.h>
#include <string.h>

#include "ode_parts.h"

#define ODE_DENSE_LIMIT 12

void implicit_free(OdeImplicit *work) {
    if (!work) return;
    free(work->jacobian.values);
    free(work->order);
    free(work->linked);
    free(work->y);
    free(work);
}

OdeImplicit *implicit_new(size_t n) {
    OdeImplicit *work = calloc(1, sizeof *work);
    if (!work) return NULL;
    work->order = calloc(2 * n, sizeof(size_t));
    work->linked = calloc(n, n);
    work->y = calloc(4 * n, sizeof(double));
    if (!work->order || !work->linked || !work->y) {
        implicit_free(work);
        return NULL;
    }
    work->pivots = work->order + n;
    work->base = work->y + n;
    work->residual = work->y + 2 * n;
    work->permuted = work->y + 3 * n;
    work->age = -1;
    work->needs_probe = 1;
    return work;
}

/* Returns 1 if memory runs out. */
int shape_jacobian(OdeImplicit *work, size_t n, size_t half) {
    free(work->jacobian.values);
    work->jacobian = work->factors = (Band){n, half, NULL};
    const size_t size = n * band_rows(&work->jacobian);
    work->jacobian.values = calloc(2 * size, sizeof(double));
    if (!work->jacobian.values) return 1;
    work->factors.values = work->jacobian.values + size;
    return 0;
}

/* The geometric mean of the state's rounding and the scale on which it matters. */
static double nudge_of(const Ode *ode, size_t i) {
    return 1.5e-8 * sqrt(ode->share[i]) / (plain_weight(ode, i) * ode->tolerance);
}

/* Evaluates the slope into k[1] with states order[first], order[first + stride], ... nudged.
 * Where the model is undefined on one side, the other side serves. */
static int nudged_slope(Ode *ode, double t, size_t first, size_t stride) {
    const size_t n = ode->model.n_states;
    OdeImplicit *work = ode->implicit;
    for (int side = 1; side >= -1; side -= 2) {
        memcpy(work->y, ode->x, n * sizeof(double));
        for (size_t j = first; j < n; j += stride) {
            const size_t state = work->order[j];
            work->y[state] += side * nudge_of(ode, state);
        }
        if (!ode_derivatives(ode, t, work->y, ode->k[1]) && isfinite(ode_norm(ode, ode->k[1])))
            return 0;
    }
    return 1;
}

static Trial probe_pattern(Ode *ode, double t) {
    const size_t n = ode->model.n_states;
    OdeImplicit *work = ode->implicit;
    size_t half = n - 1;
    for (size_t j = 0; j < n; j++) work->order[j] = j;
    work->age = -1;
    if (n > ODE_DENSE_LIMIT) {
        for (size_t j = 0; j < n; j++) {
            if (nudged_slope(ode, t, j, n)) return TRIAL_MODEL_FAILED;
            for (size_t i = 0; i < n; i++)
                if (ode->k[1][i] != ode->k[0][i])
                    work->linked[i * n + j] = work->linked[j * n + i] = 1;
        }
        half = band_order(work->linked, n, work->order, work->pivots);
    }
    if (shape_jacobian(work, n, half)) return TRIAL_OUT_OF_MEMORY;
    work->needs_probe = work->since_probe = 0;
    return TRIAL_DONE;
}

/* Gershgorin's bound, in the scale of the states. Too large only delays a return to the
 * explicit method. */
static double rate_bound(const Ode *ode) {
    const OdeImplicit *work = ode->implicit;
    const Band *jacobian = &work->jacobian;
    double bound = 0;
    for (size_t i = 0; i < jacobian->n; i++) {
        double sum = 0;
        for (size_t j = band_first(i, jacobian->half); j < band_end(jacobian, i, jacobian->half); j++)
            sum += fabs(*band_at(jacobian, i, j)) / plain_weight(ode, work->order[j]);
        bound = larger(bound, sum * plain_weight(ode, work->order[i]));
    }
    return bound;
}

Trial update_jacobian(Ode *ode, double t) {
    const size_t n = ode->model.n_states;
    OdeImplicit *work = ode->implicit;
    if (ode_derivatives(ode, t, ode->x, ode->k[0])) return TRIAL_MODEL_FAILED;
    if (work->needs_probe) {
        const Trial probed = probe_pattern(ode, t);
        if (probed != TRIAL_DONE) return probed;
    }
    const Band *jacobian = &work->jacobian;
    const size_t half = jacobian->half, stride = 2 * half + 1;
    work->age = -1;
    for (size_t first = 0; first < stride && first < n; first++) {
        if (nudged_slope(ode, t, first, stride)) return TRIAL_MODEL_FAILED;
        for (size_t j = first; j < n; j += stride) {
            const double nudge = work->y[work->order[j]] - ode->x[work->order[j]];
            for (size_t i = band_first(j, half); i < band_end(jacobian, j, half); i++) {
                const size_t state = work->order[i];
                *band_at(jacobian, i, j) = (ode->k[1][state] - ode->k[0][state]) / nudge;
            }
        }
    }
    work->rho = rate_bound(ode);
    work->age = 0;
    work->factored_c = 0;
    work->since_probe++;
    return TRIAL_DONE;
}

int factor_newton_matrix(OdeImplicit *work, double c) {
    /* Equal steps differ by rounding, which is no reason to factor again. */
    if (fabs(c - work->factored_c) < 1e-6 * c) return 0;
    const Band *factors = &work->factors;
    for (size_t i = 0; i < factors->n * band_rows(factors); i++)
        factors->values[i] = -c * work->jacobian.values[i];
    for (size_t i = 0; i < factors->n; i++) *band_at(factors, i, i) += 1;
    const int singular = band_factor(factors, work->pivots);
    work->factored_c = singular ? 0 : c;
    return singular;
}

void solve_newton_matrix(OdeImplicit *work, double *v) {
    const size_t n = work->factors.n;
    for (size_t i = 0; i < n; i++) work->permuted[i] = v[work->order[i]];
    band_solve(&work->factors, work->pivots, work->permuted);
    for (size_t i = 0; i < n; i++) v[work->order[i]] = work->permuted[i];
}
