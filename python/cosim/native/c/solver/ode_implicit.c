/* The L-stable, stiffly accurate SDIRK 4(3) method with gamma = 1/4 (Hairer and Wanner,
 * Solving Ordinary Differential Equations II). Stage i keeps its slope in k[i + 1]. */
#include <string.h>

#include "ode_parts.h"

#define SDIRK_STAGES 5
#define SDIRK_GAMMA 0.25
#define NEWTON_ITERATIONS 8
#define NEWTON_TOLERANCE 0.005
#define JACOBIAN_LIFETIME 50

static const double SDIRK_C[SDIRK_STAGES] = {0.25, 0.75, ODE_MID, 0.5, 1};
static const double SDIRK_A[SDIRK_STAGES][SDIRK_STAGES - 1] = {
    {0},
    {0.5},
    {17. / 50, -1. / 25},
    {371. / 1360, -137. / 2720, 15. / 544},
    {25. / 24, -49. / 48, 125. / 16, -85. / 12}};
static const double SDIRK_ERROR[SDIRK_STAGES] = {-3. / 16, -27. / 32, 25. / 32, 0, 0.25};

/* Solves y = base + c f(t, y), starting from work->y. */
static Trial solve_stage(Ode *ode, double t, double c) {
    const size_t n = ode->model.n_states;
    OdeImplicit *work = ode->implicit;
    double *change = ode->scratch, *miss = work->given, previous = 0;
    int is_stuck = 0;
    for (int iteration = 0; iteration < NEWTON_ITERATIONS; iteration++) {
        if (ode_derivatives(ode, t, work->y, change)) return TRIAL_MODEL_FAILED;
        /* An old Jacobian that is too large gives tiny changes that pass for convergence.
         * A residual that does not shrink gives it away. */
        int stalled = 0;
        for (size_t i = 0; i < n; i++) {
            miss[i] = work->base[i] + c * change[i] - work->y[i];
            const double size = fabs(miss[i]) * plain_weight(ode, i);
            stalled |= size > NEWTON_TOLERANCE && (!iteration || size > 0.5 * work->residual[i]);
            work->residual[i] = size;
        }
        solve_newton_matrix(ode, change);
        work->toil += iteration > 1;
        const double norm = ode_norm(ode, change);
        if (!isfinite(norm)) return TRIAL_DIVERGED;
        for (size_t i = 0; i < n; i++) work->y[i] += change[i];
        const double rate = iteration && previous > 0 ? norm / previous : 1;
        const int small = norm < 0.04 * NEWTON_TOLERANCE || norm * rate < NEWTON_TOLERANCE * (1 - rate);
        /* With a new Jacobian, only rounding can be the cause. */
        is_stuck = small && iteration && work->age == 0;
        if (small && (!stalled || (is_stuck && work->is_sure))) return TRIAL_DONE;
        if (iteration > 1 && rate >= 0.9) break;
        previous = norm;
    }
    work->needs_probe |= is_stuck;
    return TRIAL_DIVERGED;
}

/* No stage lies in the first quarter of a step. A rate that jumps there shows only in that the slope
 * at the start lies far from those of all stages. */
static double error_of_early_jump(Ode *ode, double h) {
    double *const *slopes = ode->k + 1;
    int has_jumped = 0;
    for (size_t i = 0; i < ode->model.n_states; i++) {
        double spread = 0;
        for (int j = 1; j < SDIRK_STAGES; j++) spread = larger(spread, fabs(slopes[j][i] - slopes[0][i]));
        const double gap = slopes[0][i] - ode->k[0][i];
        ode->implicit->given[i] = fabs(gap) > 4 * spread ? SDIRK_C[0] * h * gap : 0;
        has_jumped |= fabs(ode->implicit->given[i]) * ode->weight[i] > 1;
    }
    if (!has_jumped) return 0;
    solve_newton_matrix(ode, ode->scratch);
    return ode_norm(ode, ode->scratch);
}

static Trial solve_stages(Ode *ode, double t, double end) {
    const size_t n = ode->model.n_states;
    OdeImplicit *work = ode->implicit;
    const double h = end - t, c = SDIRK_GAMMA * h;
    double *const *slopes = ode->k + 1;
    const Trial factored = factor_newton_matrix(ode, c);
    if (factored != TRIAL_DONE) return factored;
    memcpy(work->y, ode->x, n * sizeof(double));
    for (int stage = 0; stage < SDIRK_STAGES; stage++) {
        for (size_t i = 0; i < n; i++) {
            double sum = 0;
            for (int j = 0; j < stage; j++) sum += SDIRK_A[stage][j] * slopes[j][i];
            work->base[i] = ode->x[i] + h * sum;
            if (stage) work->y[i] = work->base[i] + c * slopes[stage - 1][i];
        }
        const double fraction = SDIRK_C[stage];
        const Trial trial = solve_stage(ode, fraction == 1 ? end : t + fraction * h, c);
        if (trial != TRIAL_DONE) return trial;
        for (size_t i = 0; i < n; i++) slopes[stage][i] = (work->y[i] - work->base[i]) / c;
        if (fraction == ODE_MID) memcpy(ode->x_mid, work->y, n * sizeof(double));
    }
    for (size_t i = 0; i < n; i++) {
        double sum = 0;
        for (int j = 0; j < SDIRK_STAGES; j++) sum += SDIRK_ERROR[j] * slopes[j][i];
        work->given[i] = h * sum;
        ode->x_new[i] = work->y[i];
    }
    /* Filtered, since the raw estimate does not vanish for the stiff components. */
    solve_newton_matrix(ode, ode->scratch);
    ode->error = ode_norm(ode, ode->scratch);
    if (ode->has_slope && ode->error <= 1) ode->error = larger(ode->error, error_of_early_jump(ode, h));
    ode->h_rho = h * work->rho;
    return TRIAL_DONE;
}

/* A large Jacobian is kept for as long as it serves, and with it its factors. */
static int is_usable(const Ode *ode) {
    const OdeImplicit *work = ode->implicit;
    if (work->age <= JACOBIAN_LIFETIME) return work->age >= 0;
    return is_large(ode) && work->toil < JACOBIAN_LIFETIME;
}

Trial implicit_step(Ode *ode, double t, double end) {
    if (!ode->implicit && !(ode->implicit = implicit_new(&ode->model))) return TRIAL_OUT_OF_MEMORY;
    OdeImplicit *work = ode->implicit;
    Trial trial = is_usable(ode) ? solve_stages(ode, t, end) : TRIAL_DIVERGED;
    if (trial != TRIAL_DONE && work->age != 0) {
        trial = update_jacobian(ode, t);
        if (trial == TRIAL_DONE) trial = solve_stages(ode, t, end);
    }
    /* A probe takes an evaluation for each state, so it waits until as many have been spent. */
    if (trial == TRIAL_DIVERGED && work->since_probe > 10 + (int)ode->model.n_states / 50)
        work->needs_probe = 1;
    if (work->needs_probe) work->age = -1;
    return trial;
}
