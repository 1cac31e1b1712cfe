/* The Newton matrix I - c J, whose equations of auxiliaries have no part of I.
 *
 * Under a sampled controller, each sample takes much the same steps. So those of a large model are
 * kept to a few lengths, whose factors last from sample to sample. */
#include "ode_parts.h"

/* Newton's method corrects what a poor pivot loses, and any but the diagonal fills in. */
#define PIVOT_THRESHOLD 1e-6
#define SOLVES_PER_STEP 11
#define OPERATIONS_PER_STATE 50
#define MOST_KEPT_ENTRIES 2e7

void forget_factors(OdeImplicit *work) {
    for (int i = 0; i < ODE_KEPT_FACTORS && work->matrices[i].last_use; i++) work->matrices[i].c = 0;
}

static double entries_of(const Factors *factors) {
    const int n = factors->shape->n;
    return (double)(factors->lower.starts[n] + factors->upper.starts[n]) + n;
}

static Trial decompose_into(Ode *ode, NewtonMatrix *matrix, double c) {
    const OdeImplicit *work = ode->implicit;
    const Shape *shape = matrix->factors.shape = work->shape;
    const int n = (int)ode->model.n_states;
    double *row_sizes = work->found;
    for (int i = 0; i < shape->n; i++) row_sizes[i] = 0;
    for (int j = 0; j < shape->n; j++)
        for (int at = shape->starts[j]; at < shape->starts[j + 1]; at++) {
            const int i = shape->rows[at];
            row_sizes[i] += fabs(work->entries[at] = (i == j && i < n) - c * work->jacobian[at]);
        }
    matrix->c = 0;
    if (sparse_factor(&matrix->factors, work->entries, row_sizes, PIVOT_THRESHOLD) == SPARSE_NO_MEMORY)
        return TRIAL_OUT_OF_MEMORY;
    /* An auxiliary may be left open, as the pressure between two closed valves. */
    if (matrix->factors.first_free < n) return TRIAL_DIVERGED;
    matrix->c = c;
    return TRIAL_DONE;
}

/* That for c, else an idle one, else the one that was used longest ago. */
static NewtonMatrix *find_matrix(const Ode *ode, double c) {
    OdeImplicit *work = ode->implicit;
    NewtonMatrix *oldest = work->matrices;
    double entries = 0;
    for (int i = 0; is_large(ode) && i < ODE_KEPT_FACTORS && entries < MOST_KEPT_ENTRIES; i++) {
        NewtonMatrix *each = &work->matrices[i];
        if (each->c == c) return each;
        if (oldest->c != 0 && (each->c == 0 || each->last_use < oldest->last_use)) oldest = each;
        entries += (double)(each->factors.lower.capacity + each->factors.upper.capacity);
    }
    return oldest;
}

/* By counts, since a result must not depend on a clock. The weights are rough nanoseconds. */
static void weigh_costs(Ode *ode, const Factors *factors) {
    const double n = (double)ode->model.n_states, known = ode->model.structure.operations;
    const double evaluation = 2.5 * n + 0.4 * (known > 0 ? known : OPERATIONS_PER_STATE * n);
    const double solves = 1.5 * SOLVES_PER_STEP * entries_of(factors);
    ode->dearness = (10 * evaluation + 50 * n + solves) / (6 * evaluation + 16 * n);
}

Trial factor_newton_matrix(Ode *ode, double c) {
    OdeImplicit *work = ode->implicit;
    /* Equal steps differ by rounding, which is no reason to factor again. */
    c = (float)smaller(c, 1e38);
    NewtonMatrix *matrix = work->matrix = find_matrix(ode, c);
    matrix->last_use = ++work->uses;
    const Trial trial = matrix->c == c ? TRIAL_DONE : decompose_into(ode, matrix, c);
    if (trial == TRIAL_DONE && is_large(ode)) weigh_costs(ode, &matrix->factors);
    return trial;
}

/* Solves for the right side in work->given. */
void solve_newton_matrix(const Ode *ode, double *x) {
    const OdeImplicit *work = ode->implicit;
    const size_t n = ode->model.n_states, size = (size_t)work->shape->n;
    for (size_t i = n; i < size; i++) work->given[i] = 0;
    sparse_solve(&work->matrix->factors, work->given, size > n ? work->found : x);
    for (size_t i = 0; size > n && i < n; i++) x[i] = work->found[i];
}

/* The span over a power of two, and such that the time that is left is a multiple of it. */
double reusable_step(double wanted, double left, double span) {
    double step = span;
    while (step > 1.001 * wanted) step /= 2;
    for (double shorter = step; shorter > 1e-4 * step; shorter /= 2)
        if (fabs(remainder(left, shorter)) < 1e-4 * shorter) return shorter;
    return step;
}
