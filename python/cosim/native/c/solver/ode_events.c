/* Watching the event indicators over a step, and locating the first crossing. */
#include <float.h>
#include <string.h>

#include "ode_parts.h"

int ode_indicators(const Ode *ode, double t, const double *x, double *z) {
    return ode->model.indicators(ode->model.context, t, x, z);
}

static size_t n_switches(const Ode *ode) { return ode->model.n_indicators - ode->n_hints; }

int crossed(const Ode *ode, const double *z) {
    for (size_t i = 0; i < n_switches(ode); i++)
        if ((ode->z[i] > 0) != (z[i] > 0)) return 1;
    return 0;
}

/* Above 1, the step is too long for the indicators: one may have crossed zero and come back.
 * The states' error cannot show that, as when a constant slope is switched by sin(time) > 0. */
double indicator_roughness(const Ode *ode) {
    double worst = 0;
    for (size_t i = 0; i < ode->model.n_indicators; i++) {
        const double z0 = ode->z[i], mid = ode->z_mid[i], z1 = ode->z_new[i];
        const double sag = mid - (z0 + ODE_MID * (z1 - z0));
        double margin = larger(fabs(z0), fabs(z1));
        const int crosses = (z0 > 0) != (z1 > 0);
        /* Some exporters give only the sign, which says nothing about the shape. */
        if (crosses && (mid == z0 || mid == z1)) continue;
        if (!crosses) {
            /* The parabola through the three samples, and its turning point. */
            const double bend = sag / (ODE_MID * (1 - ODE_MID));
            const double turn = bend != 0 ? 0.5 + 0.5 * (z1 - z0) / bend : 0;
            const double extreme = z0 + turn * (z1 - z0 + (1 - turn) * bend);
            if (turn > 0 && turn < 1 && (bend < 0) == (z0 > 0))
                margin = (extreme > 0) == (z0 > 0) ? fabs(extreme) : 0;
        }
        /* Rounding noise around zero is not a shape either. */
        if (fabs(sag) > ode->noise) worst = larger(worst, smaller(fabs(sag) / (0.1 * margin), 16));
    }
    return worst;
}

/* Indicators that give only a sign cannot warn of a coming crossing. Steps then stay short
 * beside the time between recent events, so that no regular switching is stepped over. */
double blind_step_limit(const Ode *ode, double t) {
    for (size_t i = 0; i < n_switches(ode); i++)
        if (fabs(ode->z[i]) != 1) return INFINITY;
    return 0.2 * larger(ode->event_gap, t - ode->last_event);
}

static double earliest_secant(const Ode *ode, const double *z_high) {
    double fraction = 1;
    for (size_t i = 0; i < n_switches(ode); i++)
        if ((ode->z[i] > 0) != (z_high[i] > 0))
            fraction = smaller(ode->z_low[i] / (ode->z_low[i] - z_high[i]), fraction);
    return fraction;
}

/* Shortens the step from t to *end until it ends just past the first crossing. Each probe is a
 * real step, so the event is as accurate as the solution. */
Trial locate_crossing(Ode *ode, double t, double *end) {
    const size_t bytes = ode->model.n_indicators * sizeof(double);
    double low = t, high = *end, probe = high;
    const double resolution = larger(8 * DBL_EPSILON * fabs(high), 1e-12 * (high - t));
    memcpy(ode->z_low, ode->z, bytes);
    for (int round = 1; high - low > resolution; round++) {
        /* Every third probe bisects, because secants crawl on curved or stepped indicators. */
        const double fraction = round % 3 ? earliest_secant(ode, ode->z_new) : 0.5;
        probe = larger(low + fraction * (high - low), low + 0.4 * resolution);
        probe = smaller(probe, high - 0.4 * resolution);
        const Trial trial = try_step(ode, t, probe);
        if (trial != TRIAL_DONE) return trial;
        if (ode_indicators(ode, probe, ode->x_new, ode->z_mid)) return TRIAL_MODEL_FAILED;
        const int past = crossed(ode, ode->z_mid);
        memcpy(past ? ode->z_new : ode->z_low, ode->z_mid, bytes);
        *(past ? &high : &low) = probe;
    }
    *end = high;
    return probe == high ? TRIAL_DONE : try_step(ode, t, high);
}
