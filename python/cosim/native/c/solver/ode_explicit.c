/* The Dormand-Prince 5(4) pair. k[0] holds the slope at the start, and k[6] that at the end. */
#include "ode_parts.h"

#define ODE_STAGE(target, slope, fraction, sum)                                   \
    do {                                                                          \
        for (size_t i = 0; i < n; i++) (target)[i] = x[i] + h * (sum);            \
        if (ode_derivatives(ode, (fraction) == 1 ? end : t + (fraction) * h, target, slope)) \
            return TRIAL_MODEL_FAILED;                                            \
    } while (0)

Trial explicit_step(Ode *ode, double t, double end) {
    const size_t n = ode->model.n_states;
    const double h = end - t, *x = ode->x, *k1 = ode->k[0];
    double *k2 = ode->k[1], *k3 = ode->k[2], *k4 = ode->k[3], *k5 = ode->k[4];
    double *k6 = ode->k[5], *k7 = ode->k[6], *y = ode->scratch, *x_new = ode->x_new;

    ODE_STAGE(y, k2, 0.2, 0.2 * k1[i]);
    ODE_STAGE(y, k3, 0.3, 3. / 40 * k1[i] + 9. / 40 * k2[i]);
    ODE_STAGE(y, k4, 0.8, 44. / 45 * k1[i] - 56. / 15 * k2[i] + 32. / 9 * k3[i]);
    ODE_STAGE(y, k5, 8. / 9,
              19372. / 6561 * k1[i] - 25360. / 2187 * k2[i] + 64448. / 6561 * k3[i] -
                  212. / 729 * k4[i]);
    ODE_STAGE(y, k6, 1,
              9017. / 3168 * k1[i] - 355. / 33 * k2[i] + 46732. / 5247 * k3[i] +
                  49. / 176 * k4[i] - 5103. / 18656 * k5[i]);
    ODE_STAGE(x_new, k7, 1,
              35. / 384 * k1[i] + 500. / 1113 * k3[i] + 125. / 192 * k4[i] -
                  2187. / 6784 * k5[i] + 11. / 84 * k6[i]);

    double error = 0, slope_gap = 0, state_gap = 0;
    for (size_t i = 0; i < n; i++) {
        const double weight = ode->weight[i];
        const double local =
            weight * fabs(71. / 57600 * k1[i] - 71. / 16695 * k3[i] + 71. / 1920 * k4[i] -
                          17253. / 339200 * k5[i] + 22. / 525 * k6[i] - 1. / 40 * k7[i]);
        if (!isfinite(local + x_new[i])) return TRIAL_DIVERGED;
        error = larger(error, local);
        /* The last two stages share one time, so their difference reveals the fastest rate. */
        slope_gap = larger(slope_gap, weight * fabs(k7[i] - k6[i]));
        state_gap = larger(state_gap, weight * fabs(x_new[i] - y[i]));
    }
    ode->error = h * error;
    ode->h_rho = state_gap > 0 ? h * slope_gap / state_gap : 0;
    return TRIAL_DONE;
}

/* Cubic Hermite interpolation of the step just tried, at ODE_MID. */
void explicit_midpoint(Ode *ode, double h) {
    const double s = ODE_MID;
    for (size_t i = 0; i < ode->model.n_states; i++) {
        const double rise = ode->x_new[i] - ode->x[i];
        const double bend = (1 - s) * (h * ode->k[0][i] - rise) - s * (h * ode->k[6][i] - rise);
        ode->x_mid[i] = ode->x[i] + s * rise + s * (1 - s) * bend;
    }
}
