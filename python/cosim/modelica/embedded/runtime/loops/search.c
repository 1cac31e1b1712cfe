/* Finding a solution that damped steps from the last one do not reach: other methods, from other
 * starts. */
#include "newton.h"

#define BOLD_ROUNDS 100
#define DESCENT_ROUNDS 100
#define SHIFTED_STARTS 9
#define NEAR_STARTS 3
/* At the start, the region in which the equations are defined may have to be searched for. */
#define FAR_STARTS 64
#define DECADES_TO_BOUND 24
#define RANGE_TOLERANCE 1e-11

static void keep_within_bounds(const Newton *s) {
    for (int i = 0; s->bounded && i < s->n; i++)
        s->x[i] = smaller(larger(s->x[i], lower_bound(s, i)), upper_bound(s, i));
}

void start_from_last(const Newton *s) {
    const double *last = last_solution(s);
    for (int i = 0; i < s->n; i++) s->x[i] = isfinite(last[i]) ? last[i] : 0;
    keep_within_bounds(s);
}

/* Points ever further from the last solution. The shifts differ from unknown to unknown, since
 * equal pressures and the like are what makes a start singular. */
static void start_shifted(const Newton *s, int attempt) {
    static const double shifts[SHIFTED_STARTS] = {0, 1e-3, -1e-3, 1, -1, 30, -30, 1e3, 1e5};
    const double shift =
        attempt < SHIFTED_STARTS ? shifts[attempt] : pow(10, (attempt - SHIFTED_STARTS) / 8.0);
    start_from_last(s);
    for (int i = 0; i < s->n; i++)
        s->x[i] += shift * larger(0.1 * fabs(s->x[i]), nominal_of(s, i)) *
                   (1 - 0.5 * fmod(0.618 * i, 1));
    keep_within_bounds(s);
}

/* A concentration may lie any number of decades above zero. Returns 0 if nothing is bounded so. */
static int start_above_zero(const Newton *s, int decades) {
    int any = 0;
    start_from_last(s);
    for (int i = 0; i < s->n; i++)
        if (lower_bound(s, i) == 0) s->x[i] = nominal_of(s, i) * pow(10, -decades), any = 1;
    keep_within_bounds(s);
    return any;
}

/* The iteration itself keeps only the unknowns within their bounds. */
int is_in_range(const Newton *s) {
    const double *v = s->m->v;
    for (const Range *range = s->loop->ranges; range != s->loop->ranges + s->loop->n_ranges; range++)
        if (larger(v[range->min] - v[range->slot], v[range->slot] - v[range->max]) > RANGE_TOLERANCE)
            return 0;
    return 1;
}

/* Undamped steps cross the jumps of conditions, and need no scale for the unknowns. The residuals
 * must pass twice in a row, so that the last step takes them to rounding. */
int iterate_boldly(Newton *s) {
    if (!residuals_at(s, s->x, s->residual)) return 0;
    s->hesitated = 1;
    for (int round = 0, passed = 0; round < BOLD_ROUNDS; round++) {
        const int regular = exact_jacobian(s), solved = is_solved(s);
        if (solved && (passed || !regular)) return 1;
        passed = solved;
        if (!regular && !secant_jacobian(s, SHORT_SECANT)) return 0;
        correction(s, s->residual, s->step);
        for (double share = 1; !try_along(s, share); share /= 4)
            if (share < 1e-12) return 0;
        take_trial(s);
    }
    return 0;
}

static double dot(const double *a, const double *b, int n) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

static double unknown_scale(const Newton *s, int j) {
    return larger(fabs(s->x[j]), nominal_of(s, j));
}

/* The Jacobian, with columns and rows of size 1. Leaves the rows' factors in next_step. */
static void scale_jacobian(const Newton *s) {
    double *factors = s->next_step;
    fill_jacobian(s);
    for (int i = 0; i < s->n; i++) factors[i] = fabs(s->residual[i]);
    for (int j = 0; j < s->n; j++)
        for (int at = column_start(s, j); at < column_start(s, j + 1); at++) {
            s->matrix[at] = isfinite(s->matrix[at]) ? s->matrix[at] * unknown_scale(s, j) : 0;
            factors[row_of(s, at, j)] += fabs(s->matrix[at]);
        }
    for (int i = 0; i < s->n; i++) factors[i] = factors[i] > DBL_MIN ? 1 / factors[i] : 0;
    for (int j = 0; j < s->n; j++)
        for (int at = column_start(s, j); at < column_start(s, j + 1); at++)
            s->matrix[at] *= factors[row_of(s, at, j)];
}

/* Scales the residuals into `scaled`, and returns the sum of their squares. */
static double misfit(const Newton *s, const double *residual, double *scaled) {
    for (int i = 0; i < s->n; i++) scaled[i] = residual[i] * s->next_step[i];
    return dot(scaled, scaled, s->n);
}

/* Whether the step that `caution` shortens lessens the misfit. */
static int try_descent(const Newton *s, double caution) {
    const double before = misfit(s, s->residual, s->trial);
    if (!cautious_correction(s, s->trial, caution, s->step)) return 0;
    for (int j = 0; j < s->n; j++) s->step[j] *= unknown_scale(s, j);
    return try_along(s, 1) && misfit(s, s->column, s->step) < before;
}

/* Levenberg and Marquardt's method. It leaves alone what singular equations do not determine. */
static int descend(Newton *s) {
    if (!residuals_at(s, s->x, s->residual)) return 0;
    double caution = 1e-6;
    for (int round = 0; round < DESCENT_ROUNDS && caution < 1e3; round++) {
        scale_jacobian(s);
        while (caution < 1e3 && !try_descent(s, caution)) caution *= 30;
        if (caution >= 1e3) break;
        take_trial(s);
        caution = larger(caution / 100, 1e-24);
    }
    residuals_at(s, s->x, s->residual);
    return iterate(s);
}

static int succeeds(Newton *s, int (*method)(Newton *)) {
    return method(s) && (!s->bounded || is_in_range(s));
}

/* The nearest starts and the most careful methods come first, since they keep to the solution that
 * the start values mean. */
static int search_within(Newton *s) {
    const int starting = is_starting(s->m) && !s->loop->linear;
    for (int attempt = 0; attempt < SHIFTED_STARTS + (starting ? FAR_STARTS : 0); attempt++) {
        start_shifted(s, attempt);
        if (succeeds(s, iterate)) return 1;
        if (attempt != NEAR_STARTS - 1) continue;
        start_from_last(s);
        if (succeeds(s, descend)) return 1;
        start_from_last(s);
        if (succeeds(s, iterate_boldly)) return 1;
    }
    for (int attempt = 1; starting && attempt < SHIFTED_STARTS; attempt++) {
        start_shifted(s, attempt);
        if (succeeds(s, iterate_boldly)) return 1;
    }
    for (int decades = 0; decades <= DECADES_TO_BOUND && start_above_zero(s, decades); decades += 3)
        if (succeeds(s, iterate_boldly)) return 1;
    return 0;
}

/* Bounds steer towards the physical solution. They do not forbid the only one. */
int search(Newton *s) {
    s->hesitated = 1;
    s->bounded = s->loop->n_ranges > 0;
    if (search_within(s)) return 1;
    if (!s->bounded) return 0;
    s->bounded = 0;
    return search_within(s);
}
