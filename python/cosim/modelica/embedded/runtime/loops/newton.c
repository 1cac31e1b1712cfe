/* Newton's method, damped by Deuflhard's test. Its steps say when to stop, but only the residuals
 * say whether it has stopped at a solution. */
#include "newton.h"

#define LOOP_ROUNDS 200
#define LOOP_VECTORS 9
#define STEP_TOLERANCE 1e-11
/* A residual may be what this relative change of the unknowns explains, */
#define UNKNOWN_TOLERANCE 1e-12
/* and this share of the terms that it is the sum of. */
#define TERM_TOLERANCE 1e-9

size_t newton_size(const Loop *loop) {
    return (size_t)loop->n * (size_t)(LOOP_VECTORS + (loop->pattern.n ? 0 : loop->n));
}

Newton newton_for(Instance *m, int index) {
    const Loop *loop = &MODEL.loops[index];
    const size_t n = (size_t)loop->n;
    double *w = m->newton;
    Newton s = {.m = m, .loop = loop, .n = loop->n,
                .x = w, .residual = w + n, .trial = w + 2 * n, .column = w + 3 * n,
                .step = w + 4 * n, .next_step = w + 5 * n, .leverage = w + 6 * n,
                .row_sizes = w + 7 * n, .spare = w + 8 * n, .matrix = w + 9 * n};
    if (loop->pattern.n) {
        s.large = &m->large_loops[index];
        s.matrix = m->v + loop->matrix;
        s.row_sizes = s.matrix + loop->pattern.starts[n];
    }
    return s;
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

/* Moves the model to x. Returns 0 if the residuals are not finite there. */
int residuals_at(const Newton *s, const double *x, double *residual) {
    double *v = s->m->v;
    for (int i = 0; i < s->n; i++) v[s->loop->unknowns[i].slot] = x[i];
    s->loop->residuals(s->m, v, NULL, residual);
    return all_finite(residual, s->n);
}

/* Puts a share of the step into `trial`, and its residuals into `column`. It goes only most of the
 * way to a bound, since the slope is often zero or infinite on it. */
int try_along(const Newton *s, double share) {
    for (int i = 0; i < s->n; i++) s->trial[i] = s->x[i] + share * s->step[i];
    for (int i = 0; s->bounded && i < s->n; i++) {
        const double x = s->x[i], lower = lower_bound(s, i), upper = upper_bound(s, i);
        if (s->trial[i] < lower) s->trial[i] = x + 0.9 * (lower - x);
        if (s->trial[i] > upper) s->trial[i] = x + 0.9 * (upper - x);
    }
    return residuals_at(s, s->trial, s->column);
}

void take_trial(const Newton *s) {
    for (int i = 0; i < s->n; i++) {
        s->x[i] = s->trial[i];
        s->residual[i] = s->column[i];
    }
}

/* The model must be at x. */
void fill_jacobian(const Newton *s) {
    const Loop *loop = s->loop;
    double *seeds = s->m->seeds;
    if (s->large) fill_large_jacobian(s);
    for (int j = 0; !s->large && j < s->n; j++) {
        seeds[loop->unknowns[j].slot] = 1;
        loop->tangent(s->m, s->m->v, seeds, s->matrix + (size_t)j * (size_t)s->n);
        seeds[loop->unknowns[j].slot] = 0;
    }
    for (int i = 0; i < loop->n_inner; i++) seeds[loop->inner[i]] = 0;
}

static void weigh_rows(const Newton *s) {
    double *row_sizes = s->row_sizes;
    for (int i = 0; i < s->n; i++) s->leverage[i] = row_sizes[i] = 0;
    for (int j = 0; j < s->n; j++)
        for (int at = column_start(s, j), end = column_start(s, j + 1); at < end; at++) {
            s->leverage[row_of(s, at, j)] += fabs(s->matrix[at] * s->x[j]);
            row_sizes[row_of(s, at, j)] += fabs(s->matrix[at]) * nominal_of(s, j);
        }
    for (int i = 0; i < s->n; i++) {
        if (!(s->leverage[i] < INFINITY)) s->leverage[i] = 0;
        row_sizes[i] = s->leverage[i] + FINE_SHARE * row_sizes[i];
    }
}

/* The same, and quicker for a few unknowns. */
INLINE void weigh_dense_rows(const Newton *s) {
    const size_t n = (size_t)s->n;
    for (size_t i = 0; i < n; i++) {
        double leverage = 0, at_nominals = 0;
        for (size_t j = 0; j < n; j++) {
            const double slope = fabs(s->matrix[j * n + i]);
            leverage += slope * fabs(s->x[j]);
            at_nominals += slope * nominal_of(s, (int)j);
        }
        s->leverage[i] = leverage < INFINITY ? leverage : 0;
        s->row_sizes[i] = s->leverage[i] + FINE_SHARE * at_nominals;
    }
}

/* Returns 0 if it is singular. */
int exact_jacobian(Newton *s) {
    fill_jacobian(s);
    s->large ? weigh_rows(s) : weigh_dense_rows(s);
    s->orientation = decompose(s);
    return s->orientation != 0;
}

static int has_small_unknown(const Newton *s, double share) {
    for (int i = 0; i < s->n; i++)
        if (fabs(s->x[i]) < share * nominal_of(s, i) && s->x[i] != 0) return 1;
    return 0;
}

/* Fills the columns of unknowns that share no residual. */
static void take_secants(const Newton *s, double reach, const int *first, const int *end) {
    double *shifts = s->spare;
    for (const int *j = first; j < end; j++) {
        shifts[*j] = reach * larger(fabs(s->x[*j]), nominal_of(s, *j));
        if (s->x[*j] + shifts[*j] > upper_bound(s, *j)) shifts[*j] *= -1;
        s->trial[*j] = s->x[*j] + shifts[*j];
    }
    if (!residuals_at(s, s->trial, s->column)) {
        for (const int *j = first; j < end; j++) {
            int fails = 0;
            for (int at = column_start(s, *j); at < column_start(s, *j + 1); at++)
                fails |= !isfinite(s->column[row_of(s, at, *j)]);
            if (fails) s->trial[*j] = s->x[*j] + (shifts[*j] *= -1);
        }
        residuals_at(s, s->trial, s->column);
    }
    for (const int *j = first; j < end; j++) {
        s->trial[*j] = s->x[*j];
        for (int at = column_start(s, *j); at < column_start(s, *j + 1); at++) {
            const int i = row_of(s, at, *j);
            s->matrix[at] = (s->column[i] - s->residual[i]) / shifts[*j];
        }
    }
}

/* Secants give a direction where the slope is zero or infinite, as for q*abs(q) at no flow. */
int secant_jacobian(Newton *s, double reach) {
    const int n = s->n;
    const Shape *shape = s->large ? s->large->factors.shape : NULL;
    copy_vector(s->trial, s->x, n);
    for (int j = 0; !shape && j < n; j++) take_secants(s, reach, &j, &j + 1);
    for (int group = 0; shape && group < shape->n_groups; group++)
        take_secants(s, reach, shape->grouped + shape->group_starts[group],
                     shape->grouped + shape->group_starts[group + 1]);
    weigh_rows(s);
    /* Only a secant that is short beside the unknowns tells what their rounding can explain. */
    if (reach > SHORT_SECANT || has_small_unknown(s, 1e-3))
        memset(s->leverage, 0, (size_t)n * sizeof(double));
    const int regular = decompose(s) != 0;
    if (s->large) forget_large_factors(s); /* secants serve this step only */
    return regular;
}

COLD int is_within_terms(const Newton *s) {
    double *terms = s->column;
    s->loop->terms(s->m, s->m->v, NULL, terms);
    for (int i = 0; i < s->n; i++) {
        const double allowed = UNKNOWN_TOLERANCE * s->leverage[i] + DBL_MIN +
                               (terms[i] < INFINITY ? TERM_TOLERANCE * terms[i] : 0);
        if (!(fabs(s->residual[i]) <= allowed)) return 0;
    }
    return 1;
}

/* The model must be at x, and the last Jacobian from near there. */
int is_solved(const Newton *s) {
    for (int i = 0; i < s->n; i++)
        if (!(fabs(s->residual[i]) <= UNKNOWN_TOLERANCE * s->leverage[i]))
            return is_within_terms(s);
    return 1;
}

/* The squares of a step's size: against the nominals, and against a small share of them. */
typedef struct {
    double coarse, fine;
} Size;

INLINE Size size_of(const Newton *s, const double *step) {
    Size size = {0, 0};
    for (int i = 0; i < s->n; i++) {
        const double own = fabs(s->x[i]), nominal = nominal_of(s, i);
        const double coarse = step[i] / larger(own, nominal);
        const double fine = step[i] / larger(own, FINE_SHARE * nominal);
        size.coarse += coarse * coarse;
        size.fine += fine * fine;
    }
    return size;
}

/* At ARRIVED, one more correction with the same Jacobian leaves only rounding. */
typedef enum { STUCK, SLOW, FAST, ARRIVED } Advance;

/* Goes as far along the Newton step as brings the solution nearer. */
static Advance damped_step(Newton *s) {
    const double least = STEP_TOLERANCE * STEP_TOLERANCE;
    correction(s, s->residual, s->step);
    const Size size = size_of(s, s->step);
    double damping = 1;
    for (int tries = 0; tries < 60 && isfinite(size.coarse); tries++) {
        if (try_along(s, damping)) {
            correction(s, s->column, s->next_step);
            const Size rest = size_of(s, s->next_step);
            const double wanted = 1 - damping / 4 - 1e-9;
            if (rest.coarse < wanted * wanted * size.coarse) {
                take_trial(s);
                if (damping < 1 || rest.coarse >= size.coarse / 4) return SLOW;
                const int near = rest.fine * rest.fine < 1e-30 * smaller(size.fine, 1);
                return near || rest.fine < least ? ARRIVED : FAST;
            }
        }
        damping *= tries < 6 ? 0.5 : 0.1;
        if (damping * damping * size.fine < least) break;
    }
    return STUCK;
}

/* Solvers take differences of the results, so these must be as exact as they can be. */
static void polish(Newton *s) {
    for (int i = 0; i < s->n; i++) s->trial[i] = s->x[i] + s->next_step[i];
    if (residuals_at(s, s->trial, s->column)) {
        take_trial(s);
    } else {
        residuals_at(s, s->x, s->residual);
    }
}

/* The steps have become negligible beside the nominals, but the residuals have not vanished. Either
 * the solution is zero, which no relative test confirms, or it is far below the nominals. */
COLD int finish_near_zero(Newton *s) {
    double *before = s->next_step;
    int any = 0;
    for (int i = 0; i < s->n; i++) {
        before[i] = s->x[i];
        if (fabs(s->x[i]) < STEP_TOLERANCE * nominal_of(s, i)) s->x[i] = 0, any = 1;
    }
    if (any && residuals_at(s, s->x, s->residual)) {
        exact_jacobian(s);
        if (is_solved(s)) return 1;
    }
    copy_vector(s->x, before, s->n);
    return any && iterate_boldly(s);
}

/* Where Newton's step does not help, x may be a solution already, or secants may help. */
COLD Advance get_unstuck(Newton *s, int *solved) {
    residuals_at(s, s->x, s->residual);
    *solved = is_solved(s);
    if (*solved && s->orientation != 0 && size_of(s, s->step).fine < STEP_TOLERANCE * STEP_TOLERANCE)
        return STUCK;
    for (double reach = SHORT_SECANT; reach < 2; reach *= 1e3) {
        const int regular = secant_jacobian(s, reach);
        if (!*solved) *solved = residuals_at(s, s->x, s->residual) && is_solved(s);
        if (regular && damped_step(s)) return *solved = 0, SLOW;
        if (*solved) break;
    }
    residuals_at(s, s->x, s->residual);
    return STUCK;
}

/* If nothing has changed since the last solution, that one stands to the last bit. */
int is_unchanged(const Newton *s) {
    for (int i = 0; i < s->n; i++)
        if (s->residual[i] != last_residuals(s)[i] || s->x[i] != last_solution(s)[i]) return 0;
    return 1;
}

/* Iterates from x. Returns 1 if it ends at a solution, and then leaves the model there. */
int iterate(Newton *s) {
    if (!residuals_at(s, s->x, s->residual)) return 0;
    if (!is_starting(s->m) && is_unchanged(s)) return 1;
    for (int round = 0; round < LOOP_ROUNDS; round++) {
        if (all_zero(s->residual, s->n)) return 1;
        Advance progress = exact_jacobian(s) ? damped_step(s) : STUCK;
        if (progress == STUCK) {
            int solved = 0;
            progress = get_unstuck(s, &solved);
            if (progress == STUCK) return solved || finish_near_zero(s);
        }
        s->hesitated |= progress == SLOW;
        if (progress == ARRIVED) {
            polish(s);
            if (has_small_unknown(s, FINE_SHARE)) exact_jacobian(s); /* it may have moved far */
            return is_solved(s) || finish_near_zero(s);
        }
    }
    return 0;
}

/* Such a loop may be harmless, as for the pressure between two closed valves. */
void warn_of_singular_loops(Instance *m) {
    for (int i = MODEL.n_running_loops; i < MODEL.n_loops; i++) {
        Newton s = newton_for(m, i);
        copy_vector(s.x, last_solution(&s), s.n);
        if (s.loop->linear && !exact_jacobian(&s))
            log_message(m, fmi2Warning,
                        "the equations of %s are singular at the start: one of their many "
                        "solutions is taken",
                        s.loop->label);
    }
}

/* The implicit function theorem. */
void cosim_solve_tangent(Instance *m, int index, double *d) {
    Newton s = newton_for(m, index);
    const Loop *loop = s.loop;
    for (int i = 0; i < s.n; i++) {
        s.x[i] = m->v[loop->unknowns[i].slot];
        d[loop->unknowns[i].slot] = 0;
    }
    loop->tangent(m, m->v, d, s.residual);
    if (all_zero(s.residual, s.n)) return;
    const int regular = s.large ? jacobian_of_solution(&s) : exact_jacobian(&s);
    if (regular) correction(&s, s.residual, s.step);
    for (int i = 0; i < s.n; i++) d[loop->unknowns[i].slot] = regular ? s.step[i] : NAN;
    loop->tangent(m, m->v, d, s.residual);
}
