/* Loops with a sparse Jacobian. It costs many evaluations of the residuals, so it serves for as long
 * as the iteration converges quickly with it. */
#include <stdint.h>

#include "newton.h"

#define PIVOT_THRESHOLD 1e-3
#define MOST_ROUNDS 10
/* A new Jacobian would save the rounds beyond the first number, and costs about the second. */
#define QUICK_ROUNDS 3
#define MOST_TOIL 30
#define CONTRACTION 0.1
/* As shares of the unknowns: an error that is rounding, and the steps that rounding may cause in a
 * long network. */
#define NO_ERROR 1e-14
#define STEP_NOISE 1e-10

/* These slots follow the matrix and the sizes of its rows among the values, so that a saved state
 * has all of them. The stamp tells whether the factors are of that matrix; 0 means there are none. */
static double *stamp(const Newton *s) { return s->row_sizes + s->n; }
static double *is_of_solution(const Newton *s) { return stamp(s) + 1; }
static double *toil(const Newton *s) { return stamp(s) + 2; }

void fill_large_jacobian(const Newton *s) {
    const Shape *shape = s->large->factors.shape;
    const Unknown *unknowns = s->loop->unknowns;
    double *seeds = s->m->seeds, *changes = s->spare;
    forget_large_factors(s);
    for (int group = 0; group < shape->n_groups; group++) {
        const int *first = shape->grouped + shape->group_starts[group];
        const int *end = shape->grouped + shape->group_starts[group + 1];
        for (const int *j = first; j < end; j++) seeds[unknowns[*j].slot] = 1;
        s->loop->tangent(s->m, s->m->v, seeds, changes);
        for (const int *j = first; j < end; seeds[unknowns[*j++].slot] = 0)
            for (int at = shape->starts[*j]; at < shape->starts[*j + 1]; at++)
                s->matrix[at] = changes[shape->rows[at]];
    }
}

void forget_large_factors(const Newton *s) { *stamp(s) = *is_of_solution(s) = *toil(s) = 0; }

int decompose_large(const Newton *s) {
    const int sign = sparse_factor(&s->large->factors, s->matrix, s->row_sizes, PIVOT_THRESHOLD);
    const int is_regular = sign == 1 || sign == -1;
    uint64_t sum = 1, bits;
    for (const double *each = s->matrix; each < stamp(s); each++) {
        memcpy(&bits, each, sizeof bits);
        sum = (sum ^ bits ^ sum >> 29) * 1099511628211u;
    }
    *stamp(s) = s->large->stamp = is_regular ? (double)(sum >> 12) + 1 : 0;
    return is_regular ? sign : 0;
}

static int has_factors(const Newton *s) {
    return *stamp(s) != 0 && (*stamp(s) == s->large->stamp || decompose_large(s));
}

/* One Jacobian serves for all directions at a point. The model must be at its solution. */
int jacobian_of_solution(Newton *s) {
    if (*is_of_solution(s) != 0 && has_factors(s)) return 1;
    const int is_regular = exact_jacobian(s);
    *is_of_solution(s) = is_regular;
    return is_regular;
}

/* Moves x and the model's unknowns in one pass, which is much of a round's cost. Returns the size of
 * the step, which is infinite if it is not finite or passes a bound. */
static double step_with_last_factors(const Newton *s, const double *weights) {
    const Unknown *unknowns = s->loop->unknowns;
    double *v = s->m->v, *x = s->x, *step = s->step, size = 0, sum = 0;
    sparse_solve(&s->large->factors, s->residual, step);
    for (int i = 0, n = s->n; i < n; i++) {
        v[unknowns[i].slot] = x[i] -= step[i];
        size = larger(size, fabs(step[i]) * weights[i]);
        sum += step[i];
    }
    for (int i = 0; s->bounded && i < s->n; i++)
        if (x[i] < lower_bound(s, i) || x[i] > upper_bound(s, i)) return INFINITY;
    return isfinite(sum) ? size : INFINITY;
}

/* Iterates from the last solution with the last factors. Returns 1 if that ends at a solution, and
 * otherwise leaves x at the start. */
int iterate_with_last_factors(Newton *s) {
    *is_of_solution(s) = 0;
    /* At an event, a slope may have changed its sign, and the last bits decide the conditions. */
    if (is_starting(s->m) || s->m->now.event_open || s->m->probing) return 0;
    if (!has_factors(s) || !residuals_at(s, s->x, s->residual)) return 0;
    if (is_unchanged(s)) return 1;
    double before = INFINITY, *weights = s->next_step;
    for (int i = 0; i < s->n; i++)
        weights[i] = 1 / larger(fabs(s->x[i]), FINE_SHARE * nominal_of(s, i));
    for (int round = 1; round <= MOST_ROUNDS; round++) {
        const double size = step_with_last_factors(s, weights);
        const int contracts = size < CONTRACTION * before;
        if (!(contracts || size < STEP_NOISE)) break;
        s->loop->residuals(s->m, s->m->v, NULL, s->residual);
        if (!contracts || size < NO_ERROR || (round > 1 && size * size < NO_ERROR * before)) {
            /* An old slope may be far too steep. Its steps are then tiny, and it excuses nothing. */
            memset(s->leverage, 0, (size_t)s->n * sizeof(double));
            if (!is_solved(s)) break;
            if (round > QUICK_ROUNDS && (*toil(s) += round - QUICK_ROUNDS) > MOST_TOIL)
                forget_large_factors(s);
            return 1;
        }
        before = size;
    }
    start_from_last(s);
    return 0;
}

/* Returns 0 when memory runs out. */
int allocate_large_loops(Instance *m) {
    if (!(m->large_loops = calloc((size_t)MODEL.n_loops + 1, sizeof(LargeLoop)))) return 0;
    for (int i = 0; i < MODEL.n_loops; i++) {
        const Pattern *pattern = &MODEL.loops[i].pattern;
        if (pattern->n && !(m->large_loops[i].factors.shape = sparse_shape(pattern, pattern->n)))
            return 0;
    }
    return 1;
}

void free_large_loops(Instance *m) {
    for (int i = 0; m->large_loops && i < MODEL.n_loops; i++) {
        sparse_release(&m->large_loops[i].factors);
        free((Shape *)m->large_loops[i].factors.shape);
    }
    free(m->large_loops);
}
