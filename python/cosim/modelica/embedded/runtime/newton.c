/* Algebraic loops: Newton's method, damped by Deuflhard's test, which needs no scale for the
 * residuals. Each solution starts from the last. */
#include "parts.h"

#define LOOP_ROUNDS 200
#define LOOP_TOLERANCE 1e-11
/* Where rounding stops progress, a correction this small is good enough. */
#define LOOP_NOISE 1e-7
#define LOOP_STARTS 9
/* With no start values, the region in which the equations are defined has to be searched for. */
#define LOOP_SEARCHES 64
#define LOOP_VECTORS 6

typedef struct {
    Instance *m;
    const Loop *loop;
    int bounded;
    double *x, *trial, *residual, *step, *next_step, *column, *matrix;
} Newton;

size_t newton_size(size_t n) { return n * (n + LOOP_VECTORS); }

static Newton newton_for(Instance *m, int index) {
    const Loop *loop = &MODEL.loops[index];
    const size_t n = (size_t)loop->n;
    double *w = m->newton;
    return (Newton){m, loop, 0, w, w + n, w + 2 * n, w + 3 * n, w + 4 * n, w + 5 * n, w + 6 * n};
}

static double lower_bound(const Newton *s, int i) {
    return s->bounded ? s->m->v[s->loop->ranges[i].min] : -INFINITY;
}

static double upper_bound(const Newton *s, int i) {
    return s->bounded ? s->m->v[s->loop->ranges[i].max] : INFINITY;
}

int all_finite(const double *values, int n) {
    for (int i = 0; i < n; i++)
        if (!isfinite(values[i])) return 0;
    return 1;
}

static int all_zero(const double *values, int n) {
    for (int i = 0; i < n; i++)
        if (values[i] != 0) return 0;
    return 1;
}

/* LU decomposition of a matrix stored by columns. Returns 0 if it is singular. */
static int decompose(double *a, int *pivots, size_t n) {
    for (size_t k = 0; k < n; k++) {
        double *own = a + k * n;
        size_t pivot = k;
        if (!all_finite(own, (int)n)) return 0;
        for (size_t i = k + 1; i < n; i++)
            if (fabs(own[i]) > fabs(own[pivot])) pivot = i;
        const double top = own[pivot];
        if (top == 0) return 0;
        pivots[k] = (int)pivot;
        own[pivot] = own[k];
        own[k] = top;
        for (size_t i = k + 1; i < n; i++) own[i] /= top;
        for (double *other = own + n; other < a + n * n; other += n) {
            const double factor = other[pivot];
            other[pivot] = other[k];
            other[k] = factor;
            if (factor != 0)
                for (size_t i = k + 1; i < n; i++) other[i] -= factor * own[i];
        }
    }
    return 1;
}

/* x = -J^-1 b. */
static void correction(const Newton *s, const double *b, double *x) {
    const size_t n = (size_t)s->loop->n;
    for (size_t i = 0; i < n; i++) x[i] = -b[i];
    for (size_t k = 0; k < n; k++) {
        const double factor = x[s->m->pivots[k]];
        x[s->m->pivots[k]] = x[k];
        x[k] = factor;
        for (size_t i = k + 1; i < n; i++) x[i] -= factor * s->matrix[k * n + i];
    }
    for (size_t k = n; k--;) {
        x[k] /= s->matrix[k * n + k];
        for (size_t i = 0; i < k; i++) x[i] -= x[k] * s->matrix[k * n + i];
    }
}

/* Moves the model to x. Returns 0 if the residuals are not finite there. */
static int residuals_at(const Newton *s, const double *x, double *residual) {
    for (int i = 0; i < s->loop->n; i++) s->m->v[s->loop->unknowns[i].slot] = x[i];
    s->loop->residuals(s->m, s->m->v, NULL, residual);
    return all_finite(residual, s->loop->n);
}

static int exact_jacobian(const Newton *s) {
    const Loop *loop = s->loop;
    double *seeds = s->m->seeds;
    for (int j = 0; j < loop->n; j++) {
        seeds[loop->unknowns[j].slot] = 1;
        loop->tangent(s->m, s->m->v, seeds, s->matrix + (size_t)j * (size_t)loop->n);
        seeds[loop->unknowns[j].slot] = 0;
    }
    for (int i = 0; i < loop->n_inner; i++) seeds[loop->inner[i]] = 0;
    return decompose(s->matrix, s->m->pivots, (size_t)loop->n);
}

/* Secants give a direction where the slope is zero or infinite, as for q*abs(q) at no flow. */
COLD int secant_jacobian(const Newton *s, double reach) {
    const int n = s->loop->n;
    memcpy(s->trial, s->x, (size_t)n * sizeof(double));
    for (int j = 0; j < n; j++) {
        const Unknown *unknown = &s->loop->unknowns[j];
        double shift = reach * larger(fabs(s->x[j]), unknown->nominal);
        if (s->x[j] + shift > upper_bound(s, j)) shift = -shift;
        s->trial[j] = s->x[j] + shift;
        if (!residuals_at(s, s->trial, s->column)) {
            s->trial[j] = s->x[j] + (shift = -shift);
            residuals_at(s, s->trial, s->column);
        }
        s->trial[j] = s->x[j];
        for (int i = 0; i < n; i++)
            s->matrix[(size_t)j * (size_t)n + (size_t)i] = (s->column[i] - s->residual[i]) / shift;
    }
    return decompose(s->matrix, s->m->pivots, (size_t)n);
}

/* The size of a step, relative to x or to this share of the nominals. */
static double step_size(const Newton *s, const double *step, double share) {
    double sum = 0;
    for (int i = 0; i < s->loop->n; i++) {
        const double part = step[i] / larger(fabs(s->x[i]), share * s->loop->unknowns[i].nominal);
        sum += part * part;
    }
    return sqrt(sum);
}

typedef enum { STUCK, SLOW, FAST } Advance;

/* Goes as far along the Newton step as brings the solution nearer. */
static Advance damped_step(Newton *s) {
    const int n = s->loop->n;
    correction(s, s->residual, s->step);
    const double size = step_size(s, s->step, 1), fine_size = step_size(s, s->step, 1e-6);
    double damping = 1;
    for (int tries = 0; tries < 60 && isfinite(size); tries++) {
        for (int i = 0; i < n; i++) {
            const double x = s->x[i], lower = lower_bound(s, i), upper = upper_bound(s, i);
            s->trial[i] = x + damping * s->step[i];
            /* Most of the way to a bound, since the slope is often zero or infinite on it. */
            if (s->trial[i] < lower) s->trial[i] = x + 0.9 * (lower - x);
            if (s->trial[i] > upper) s->trial[i] = x + 0.9 * (upper - x);
        }
        if (residuals_at(s, s->trial, s->column)) {
            correction(s, s->column, s->next_step);
            if (step_size(s, s->next_step, 1) < (1 - damping / 4 - 1e-9) * size) {
                memcpy(s->x, s->trial, (size_t)n * sizeof(double));
                memcpy(s->residual, s->column, (size_t)n * sizeof(double));
                return damping == 1 && step_size(s, s->next_step, 1) < size / 2 ? FAST : SLOW;
            }
        }
        damping *= tries < 6 ? 0.5 : 0.1;
        if (damping * fine_size < LOOP_TOLERANCE) break;
    }
    return STUCK;
}

/* Whether one more correction with the same Jacobian leaves only rounding. */
static int is_within_reach(const Newton *s) {
    const double rest = step_size(s, s->next_step, 1e-6);
    return rest < LOOP_TOLERANCE || rest * rest < 1e-15 * smaller(step_size(s, s->step, 1e-6), 1);
}

/* Solvers take differences of the results, so these must be as exact as they can be. */
static int polish(Newton *s) {
    const int n = s->loop->n;
    for (int i = 0; i < n; i++) s->trial[i] = s->x[i] + s->next_step[i];
    if (!residuals_at(s, s->trial, s->residual)) return residuals_at(s, s->x, s->residual);
    memcpy(s->x, s->trial, (size_t)n * sizeof(double));
    return 1;
}

/* If nothing has changed since the last solution, that one stands to the last bit. */
static int is_unchanged(const Newton *s) {
    for (int i = 0; i < s->loop->n; i++)
        if (s->residual[i] != s->m->v[s->loop->unknowns[i].residual]) return 0;
    return 1;
}

/* Iterates from x, and leaves the model at the last iterate. Returns 1 if that is a solution. */
static int iterate(Newton *s) {
    const int n = s->loop->n;
    if (!residuals_at(s, s->x, s->residual)) return 0;
    if (!is_starting(s->m) && is_unchanged(s)) return 1;
    for (int round = 0; round < LOOP_ROUNDS; round++) {
        if (all_zero(s->residual, n)) return 1;
        Advance progress = STUCK;
        if (exact_jacobian(s)) {
            progress = damped_step(s);
            if (!progress && step_size(s, s->step, 1e-6) < 100 * DBL_EPSILON)
                return residuals_at(s, s->x, s->residual);
        }
        for (double reach = 1e-6; !progress && reach < 2; reach *= 1e3) {
            if (!secant_jacobian(s, reach)) continue;
            progress = damped_step(s);
            if (!progress && step_size(s, s->step, 1e-2) < LOOP_NOISE)
                return residuals_at(s, s->x, s->residual);
        }
        if (!progress) break;
        /* Only a step that brought fast progress says how far the solution still is. */
        if (progress == FAST && is_within_reach(s)) return polish(s);
    }
    residuals_at(s, s->x, s->residual);
    return 0;
}

/* The last solution, then points ever further from it. Those differ from unknown to unknown,
 * since equal pressures and the like are what makes a start singular. */
static void choose_start(Newton *s, int attempt) {
    static const double shifts[LOOP_STARTS] = {0, 1e-3, -1e-3, 1, -1, 30, -30, 1e3, 1e5};
    const double shift =
        attempt < LOOP_STARTS ? shifts[attempt] : pow(10, (attempt - LOOP_STARTS) / 8.0);
    for (int i = 0; i < s->loop->n; i++) {
        const Unknown *unknown = &s->loop->unknowns[i];
        const double guess = s->m->v[unknown->guess];
        double x = isfinite(guess) ? guess : 0;
        if (attempt)
            x += shift * larger(0.1 * fabs(x), unknown->nominal) * (1 - 0.5 * fmod(0.618 * i, 1));
        s->x[i] = smaller(larger(x, lower_bound(s, i)), upper_bound(s, i));
    }
}

/* The iteration itself keeps only the unknowns within their bounds. */
static int is_in_range(const Newton *s) {
    for (int i = s->loop->n; s->bounded && i < s->loop->n_ranges; i++) {
        const double value = s->m->v[s->loop->ranges[i].slot];
        if (larger(lower_bound(s, i) - value, value - upper_bound(s, i)) > LOOP_TOLERANCE) return 0;
    }
    return 1;
}

void cosim_solve(Instance *m, int index) {
    Newton s = newton_for(m, index);
    const Unknown *unknowns = s.loop->unknowns;
    const int attempts = LOOP_STARTS + (is_starting(m) && !s.loop->linear ? LOOP_SEARCHES : 0);
    int solved = 0;
    /* Bounds steer towards the physical solution. They do not forbid the only one. */
    for (s.bounded = s.loop->n_ranges > 0; s.bounded >= 0 && !solved; s.bounded--) {
        for (int attempt = 0; attempt < attempts && !solved; attempt++) {
            choose_start(&s, attempt);
            solved = iterate(&s) && is_in_range(&s);
        }
    }
    if (solved) {
        for (int i = 0; i < s.loop->n; i++) {
            m->v[unknowns[i].guess] = s.x[i];
            m->v[unknowns[i].residual] = s.residual[i];
        }
        return;
    }
    cosim_fault(m, "no solution is found for the equations of %s", s.loop->label);
    if (is_starting(m)) {
        /* Other values may still be read then, so what depends on these must show it. */
        for (int i = 0; i < s.loop->n; i++) s.x[i] = NAN;
        residuals_at(&s, s.x, s.residual);
    }
}

/* Such a loop may be harmless, as for the pressure between two closed valves. */
void warn_of_singular_loops(Instance *m) {
    for (int i = MODEL.n_running_loops; i < MODEL.n_loops; i++) {
        const Newton s = newton_for(m, i);
        if (s.loop->linear && !exact_jacobian(&s))
            log_message(m, fmi2Warning,
                        "the equations of %s are singular at the start: one of their many "
                        "solutions is taken",
                        s.loop->label);
    }
}

/* The implicit function theorem. */
void cosim_solve_tangent(Instance *m, int index, double *d) {
    const Newton s = newton_for(m, index);
    const Loop *loop = s.loop;
    for (int i = 0; i < loop->n; i++) d[loop->unknowns[i].slot] = 0;
    loop->tangent(m, m->v, d, s.residual);
    if (all_zero(s.residual, loop->n)) return;
    const int regular = exact_jacobian(&s);
    if (regular) correction(&s, s.residual, s.step);
    for (int i = 0; i < loop->n; i++) d[loop->unknowns[i].slot] = regular ? s.step[i] : NAN;
    loop->tangent(m, m->v, d, s.residual);
}
